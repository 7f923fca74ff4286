"""Everything that can be said of a design before it is run."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, get_args

import pandas as pd

from screendoe import arguments, defaults
from screendoe.advice import command, option
from screendoe.criteria.background import Capacities, Chances, capacities, qb
from screendoe.criteria.classical import a_efficiency, d_efficiency
from screendoe.criteria.discrimination import Discrimination, discrimination
from screendoe.criteria.eci import eci
from screendoe.criteria.named_terms import ForTerms, for_terms, wanted_terms
from screendoe.criteria.noise import is_estimable, noise_model
from screendoe.criteria.power import Precision, power_of, precisions
from screendoe.criteria.prediction_variance import i_value, model_matrix
from screendoe.criteria.rlof import BATCHES, FEW_BATCHES, rlof
from screendoe.criteria.term_power import lone_precisions
from screendoe.errors import listed
from screendoe.experiment.factors import target_levels
from screendoe.experiment.model import Model
from screendoe.experiment.region import Region
from screendoe.experiment.runs import Runs
from screendoe.experiment.terms import ModelName, Term, second_order_terms

CAPACITIES = ("estimation_capacity", "information_capacity")
DISCRIMINATION = ("subspace_angle", "max_prediction_difference", "expected_prediction_difference")
ON_DEMAND = ("i_value", "qb", *CAPACITIES, *DISCRIMINATION)


@dataclass(frozen=True)
class Conditions:
    """The conditions under which a design is judged. Two designs are comparable only under the same ones."""

    model: ModelName = defaults.MODEL
    alpha: float = defaults.ALPHA
    tau2: float = defaults.TAU2
    rlof_size: int | None = None
    snr: float = defaults.SNR
    variance_ratio: float = defaults.VARIANCE_RATIO  # between whole plots, to that within
    terms: tuple[str, ...] = ("all",)  # the model for the I value, beside the main effects
    chances: Chances = field(default_factory=Chances)  # for Q_B
    asked: tuple[str, ...] = ()  # those of the `ON_DEMAND` criteria that are to be shown
    names_terms: bool = False  # whether the user gave `terms`, which matters where they are the default

    def __post_init__(self) -> None:
        arguments.choice("model", self.model, get_args(ModelName))
        arguments.probability("alpha", self.alpha)
        arguments.number("tau2", self.tau2, 0)
        arguments.positive("snr", self.snr)
        arguments.number("variance_ratio", self.variance_ratio, 0, 10_000)
        if self.rlof_size is not None:
            object.__setattr__(self, "rlof_size", arguments.whole("rlof_size", self.rlof_size))

    @property
    def is_for_prediction(self) -> bool:
        """Whether the design was planned for the `terms`."""
        return self.asked == ("i_value",)


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics:
    runs: int
    factors: tuple[str, ...]
    blocks: int
    model: ModelName
    alpha: float
    tau2: float
    whole_plots: int | None
    whole_plot_factors: tuple[str, ...]
    whole_plot_df: int | None
    variance_ratio: float | None
    error_df: int  # within any whole plots
    pure_error_df: int
    lack_of_fit_df: int
    second_order_rank: int
    curvature_estimable: bool
    eci: float | None
    rlof: float
    rlof_size: int
    rlof_exact: bool
    d_efficiency: float
    a_efficiency: float
    standard_errors: dict[str, float]
    aliasing: dict[str, float]
    snr: float
    power: dict[str, float | None]  # in stage 1
    for_terms: ForTerms | None  # where a model was named
    warnings: tuple[str, ...]
    layout: Runs = field(repr=False, kw_only=True)
    matrices: Model = field(repr=False, kw_only=True)
    named_model: Model = field(repr=False, kw_only=True)  # the main effects and `conditions.terms`
    full_model: Model = field(repr=False, kw_only=True)  # with every second-order term, whatever the `model`
    conditions: Conditions = field(repr=False, kw_only=True)

    @property
    def region(self) -> Region:
        return Region(self.layout.factors, self.layout.rules)

    @cached_property
    def main_precisions(self) -> dict[str, Precision]:
        """Those of the main effects that can be tested: in the named model, or else in stage 1."""
        if self.for_terms:
            return {name: own for name in self.factors if (own := self.for_terms.precisions[name])}
        return {name: own for name, own in zip(self.factors, precisions(self.matrices), strict=True) if own.error_df}

    @cached_property
    def term_power(self) -> dict[str, float | None]:
        """The power of each term's test in the named model, or else in that of the main effects and the term alone."""
        if self.for_terms:
            each = {name: self.for_terms.precisions[name] for name in self.for_terms.terms}
        else:
            each = dict(zip(self.layout.term_names(self.matrices), lone_precisions(self.matrices), strict=True))
        return {name: power_of(own, self.snr, self.alpha) for name, own in each.items()}

    @cached_property
    def i_value(self) -> float | None:
        """The average variance of prediction over the region, in σ². None if the runs cannot estimate the terms."""
        return i_value(self.named_model, self.region)

    @cached_property
    def qb(self) -> float | None:
        """Tsai, Gilmour and Mead's Q_B: lower is better. None for a mixture or a split plot."""
        if self.matrices.blend or self.whole_plots:
            return None
        return qb(self.named_model, self.conditions.chances)

    @cached_property
    def capacities(self) -> Capacities:
        return capacities(self.named_model, self.rlof_size)

    @property
    def estimation_capacity(self) -> float:
        """The share of the models with all main effects and `rlof_size` terms that can be estimated."""
        return self.capacities.estimation

    @property
    def information_capacity(self) -> float:
        """The mean D-efficiency of those models."""
        return self.capacities.information

    @property
    def rival_model(self) -> Model:
        """It holds the terms of the models to tell apart: those named, unless they are too few to make two models."""
        return self.named_model if len(self.named_model.terms) > self.rlof_size else self.matrices

    @cached_property
    def discrimination(self) -> Discrimination:
        return discrimination(self.rival_model, self.rlof_size)

    @property
    def subspace_angle(self) -> float | None:
        """The least angle, in radians, between two estimable models with all main effects and `rlof_size` terms."""
        return self.discrimination.subspace_angle

    @property
    def max_prediction_difference(self) -> float | None:
        """The least, over those pairs, of the longest difference between their fits to a response of unit length."""
        return self.discrimination.max_prediction_difference

    @property
    def expected_prediction_difference(self) -> float | None:
        """The least, over those pairs, of the mean squared length of that difference."""
        return self.discrimination.expected_prediction_difference

    @property
    def discrimination_exact(self) -> bool:
        """If not, those three are upper bounds."""
        return self.discrimination.exact

    @property
    def alias_matrix(self) -> pd.DataFrame:
        """The bias of each main effect for each unit of each second-order effect, in the `model` or not."""
        names = self.layout.term_names(self.full_model)
        return pd.DataFrame(self.full_model.alias_matrix.copy(), index=list(self.factors), columns=list(names))


def diagnose(runs: Runs, conditions: Conditions, is_rlof_aside: bool = False) -> Diagnostics:
    """With `is_rlof_aside`, the runs were chosen for something else, so a bound on rLOF gets less time."""
    model = runs.model(conditions.model).at_ratio(conditions.variance_ratio)
    split = runs.strata.is_split
    named_model = _with_terms(model, wanted_terms(conditions.terms, runs.factors, conditions.model))
    full_model = _with_terms(model, _every_term(runs))
    named = None
    if _is_one_model(conditions, named_model):
        named = for_terms(runs, named_model, conditions.snr, conditions.alpha)
    size = model.second_order_rank // 2 if conditions.rlof_size is None else conditions.rlof_size
    is_for_prediction = bool(model.blend) or conditions.is_for_prediction
    batches = FEW_BATCHES if is_for_prediction or is_rlof_aside else BATCHES
    separation = rlof(model.adjusted_second_order, model.second_order_rank, size, batches=batches)
    chances = [power_of(each, conditions.snr, conditions.alpha) for each in precisions(model)]

    def by_factor(values: list[Any]) -> dict[str, Any]:
        return dict(zip(runs.names, values, strict=True))

    return Diagnostics(
        runs=model.runs,
        factors=runs.names,
        blocks=runs.strata.block_count,
        model=conditions.model,
        alpha=float(conditions.alpha),
        tau2=float(conditions.tau2),
        whole_plots=runs.strata.plot_count,
        whole_plot_factors=tuple(runs.names[j] for j in model.hard),
        whole_plot_df=model.plot_df if split else None,
        variance_ratio=float(model.strata.ratio) if split else None,
        error_df=model.error_df,
        pure_error_df=model.pure_error_df,
        lack_of_fit_df=model.lack_of_fit_df,
        second_order_rank=model.second_order_rank,
        curvature_estimable=model.curvature_estimable,
        eci=eci(model, conditions.alpha, conditions.tau2),
        rlof=separation.value,
        rlof_size=size,
        rlof_exact=separation.exact,
        d_efficiency=d_efficiency(model),
        a_efficiency=a_efficiency(model),
        standard_errors=by_factor(model.standard_errors.tolist()),
        aliasing=by_factor(full_model.aliasing.tolist()),
        snr=float(conditions.snr),
        power=by_factor(chances),
        for_terms=named,
        warnings=(
            *runs.warnings,
            *_about_noise(runs),
            *(_about_named_terms(named) if named else _about_two_stages(model, runs.names)),
            *_about_rlof(separation.exact or is_for_prediction),
        ),
        layout=runs,
        matrices=model,
        named_model=named_model,
        full_model=full_model,
        conditions=replace(conditions, rlof_size=size, variance_ratio=model.strata.ratio),
    )


def _with_terms(model: Model, terms: tuple[Term, ...]) -> Model:
    """The same model keeps the matrices that it has worked out."""
    return model if terms == model.terms else replace(model, terms=terms)


def _every_term(runs: Runs) -> tuple[Term, ...]:
    """The second-order terms that the runs' sheet would be read with: centre runs give two levels a quadratic."""
    as_run = [
        replace(factor, curved=True) if factor.width == 1 and len(target_levels(settings)) > 2 else factor
        for factor, settings in zip(runs.factors, runs.coded.T, strict=True)
    ]
    return second_order_terms(as_run, "quadratic")


def _is_one_model(conditions: Conditions, named_model: Model) -> bool:
    """Whether the terms are to be fitted together. A design with too few runs for all terms is for selecting them."""
    if conditions.names_terms or conditions.terms != ("all",):
        return True
    return conditions.is_for_prediction and is_estimable(named_model)


def _about_noise(runs: Runs) -> list[str]:
    model = noise_model(runs)
    if not model.terms or is_estimable(model):
        return []
    needed = model_matrix(model).shape[1]
    return [
        "The interactions of the noise factors with the control factors cannot all be estimated together, so the "
        f"design may not show which settings resist the noise. That takes at least {needed} runs that are chosen "
        "for it, as those of the default design are, and no forbidden pair of labels."
    ]


def _about_named_terms(named: ForTerms) -> list[str]:
    fix = "Name fewer " + option("terms") + f", or add runs with {command('augment')}."
    if not named.estimable:
        return ["The runs cannot estimate all the effects of the named model together. " + fix]
    if named.error_df == 0 and not named.whole_plot_df:
        return ["The named model leaves no error degrees of freedom, so its effects cannot be tested. " + fix]
    if not named.untestable:
        return []
    cause = f"{listed(named.untestable)} cannot be tested, because the named model leaves no error degrees of freedom"
    if named.whole_plot_df == 0:
        return [f"{cause} between whole plots. Add whole plots."]
    return [f"{cause} within whole plots. " + fix]


def _about_two_stages(model: Model, names: tuple[str, ...]) -> list[str]:
    cautions = []
    if model.error_df == 0:
        cautions.append(
            "The design has no error degrees of freedom, so ECI and power are undefined and main effects "
            f"cannot be t-tested. Replicate two runs, or add runs with {command('augment')}."
        )
    if model.hard and model.plot_df == 0:
        cautions.append(
            f"{listed(names[j] for j in model.hard)} cannot be tested, because the design has no error degrees of "
            "freedom between whole plots. Add whole plots."
        )
    if not model.curvature_estimable:
        cautions.append(
            "The quadratic effects cannot all be estimated together, so the design may show curvature without "
            "showing which factor causes it. If that matters, use more runs with a factor at its middle level."
        )
    return cautions


def _about_rlof(is_exact: bool) -> list[str]:
    if is_exact:
        return []
    return [
        "rLOF is an upper bound: there are too many models, so the worst was searched for and not "
        "enumerated. A smaller " + option("rlof_size") + " gives an exact value."
    ]
