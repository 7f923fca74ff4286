"""Everything that can be said of a design before it is run."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, get_args

import pandas as pd

from screendoe import arguments, defaults
from screendoe.advice import command, option
from screendoe.criteria.background import Capacities, Chances, capacities, qb
from screendoe.criteria.classical import a_efficiency, d_efficiency
from screendoe.criteria.eci import eci
from screendoe.criteria.noise import is_estimable, noise_model
from screendoe.criteria.power import precisions
from screendoe.criteria.prediction_variance import i_value, model_matrix
from screendoe.criteria.rlof import BATCHES, FEW_BATCHES, rlof
from screendoe.errors import listed
from screendoe.experiment.model import Model
from screendoe.experiment.region import Region
from screendoe.experiment.runs import Runs
from screendoe.experiment.terms import ModelName, terms_named

ON_DEMAND = ("i_value", "qb", "estimation_capacity", "information_capacity")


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

    def __post_init__(self) -> None:
        arguments.choice("model", self.model, get_args(ModelName))
        arguments.probability("alpha", self.alpha)
        arguments.number("tau2", self.tau2, 0)
        arguments.positive("snr", self.snr)
        arguments.number("variance_ratio", self.variance_ratio, 0, 10_000)
        if self.rlof_size is not None:
            object.__setattr__(self, "rlof_size", arguments.whole("rlof_size", self.rlof_size))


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
    power: dict[str, float | None]
    warnings: tuple[str, ...]
    layout: Runs = field(repr=False, kw_only=True)
    matrices: Model = field(repr=False, kw_only=True)
    conditions: Conditions = field(repr=False, kw_only=True)

    @property
    def region(self) -> Region:
        return Region(self.layout.factors, self.layout.rules)

    @cached_property
    def named_model(self) -> Model:
        """The model of the main effects and the terms that were named."""
        return replace(self.matrices, terms=terms_named(self.conditions.terms, self.layout.factors, self.model))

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
    def alias_matrix(self) -> pd.DataFrame:
        """The bias of each main effect for each unit of each second-order effect."""
        names = self.layout.term_names(self.matrices)
        return pd.DataFrame(self.matrices.alias_matrix.copy(), index=list(self.factors), columns=list(names))


def diagnose(runs: Runs, conditions: Conditions, is_rlof_aside: bool = False) -> Diagnostics:
    """With `is_rlof_aside`, the runs were chosen for something else, so a bound on rLOF gets less time."""
    model, split = runs.model(conditions.model).at_ratio(conditions.variance_ratio), runs.strata.is_split
    terms_named(conditions.terms, runs.factors, conditions.model)  # so that a slip is refused at once
    size = model.second_order_rank // 2 if conditions.rlof_size is None else conditions.rlof_size
    is_for_prediction = bool(model.blend) or conditions.asked == ("i_value",)
    batches = FEW_BATCHES if is_for_prediction or is_rlof_aside else BATCHES
    separation = rlof(model.adjusted_second_order, model.second_order_rank, size, batches=batches)
    chances = [float(p.power(conditions.snr, conditions.alpha)) if p.error_df else None for p in precisions(model)]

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
        aliasing=by_factor(model.aliasing.tolist()),
        snr=float(conditions.snr),
        power=by_factor(chances),
        warnings=(
            *runs.warnings,
            *_about_noise(runs),
            *_cautions(model, runs.names, separation.exact or is_for_prediction),
        ),
        layout=runs,
        matrices=model,
        conditions=replace(conditions, rlof_size=size, variance_ratio=model.strata.ratio),
    )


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


def _cautions(model: Model, names: tuple[str, ...], rlof_exact: bool) -> list[str]:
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
    if not rlof_exact:
        cautions.append(
            "rLOF is an upper bound: there are too many models, so the worst was searched for and not "
            "enumerated. A smaller " + option("rlof_size") + " gives an exact value."
        )
    return cautions
