"""A design as it serves one model: that of the main effects and the terms that the user names."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from screendoe.criteria.noise import is_estimable
from screendoe.criteria.power import Precision, power_of
from screendoe.criteria.term_power import joint_precisions
from screendoe.experiment.factors import Factor
from screendoe.experiment.model import Model
from screendoe.experiment.runs import Runs
from screendoe.experiment.terms import ModelName, Term, in_usual_order, term_called, terms_named


@dataclass(frozen=True)
class ForTerms:
    terms: tuple[str, ...]
    estimable: bool  # whether all the effects can be estimated together
    error_df: int  # within any whole plots
    whole_plot_df: int | None
    power: dict[str, float | None]  # of each main effect
    least_power: float | None  # of the main effects and the terms; None unless the whole model can be tested
    precisions: dict[str, Precision | None] = field(repr=False)  # of the main effects and the terms
    untestable: tuple[str, ...] = field(repr=False)  # the effects that cannot be estimated, or have no error df


def wanted_terms(names: Sequence[str], factors: Sequence[Factor], model: ModelName) -> tuple[Term, ...]:
    """As `terms_named`, but a factor at two levels may have a quadratic, which the design then cannot estimate."""
    factor_names = [factor.name for factor in factors]
    flat = {(j, j) for j, factor in enumerate(factors) if factor.width == 1 and not (factor.curved or factor.total)}
    called = {name: term_called(name, factor_names) for name in names}
    others = [name for name in names if called[name] not in flat]
    return in_usual_order([*terms_named(others, factors, model), *flat.intersection(called.values())])


def for_terms(runs: Runs, model: Model, snr: float, alpha: float) -> ForTerms:
    terms = runs.term_names(model)
    precisions = dict(zip((*runs.names, *terms), joint_precisions(model), strict=True))
    untestable = [name for name, each in precisions.items() if not each]
    chances = [float(each.power(snr, alpha)) for each in precisions.values() if each]
    estimable = is_estimable(model)
    return ForTerms(
        terms=terms,
        estimable=estimable,
        error_df=model.error_df,
        whole_plot_df=model.plot_df if model.strata.is_split else None,
        power={name: power_of(precisions[name], snr, alpha) for name in runs.names},
        least_power=min(chances) if estimable and not untestable else None,
        precisions=precisions,
        untestable=tuple(untestable),
    )
