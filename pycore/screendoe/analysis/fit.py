"""The analysis of one response, as a record in the user's own names."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from typing import Any

from screendoe.analysis.averaging import Posterior
from screendoe.analysis.checks import cautions
from screendoe.analysis.choice import Choice, Scored
from screendoe.analysis.inference import Estimate, FTest
from screendoe.analysis.options import Method, Options
from screendoe.analysis.refit import Refit, refit
from screendoe.analysis.sample import Sample, forced_by_name
from screendoe.analysis.two_stage.stage_one import (
    StageOne,
)
from screendoe.analysis.two_stage.stage_two import mbic_of
from screendoe.analysis.two_stage.stages import Stages, add_averaging, run_stages
from screendoe.errors import listed
from screendoe.linalg import sum_of_squares
from screendoe.terms import term_name


@dataclass(frozen=True)
class NamedModel:
    factors: tuple[str, ...]
    terms: tuple[str, ...]
    score: float


@dataclass(frozen=True)
class Selection:
    """What one method selected, by name."""

    active_factors: tuple[str, ...]
    second_order_terms: tuple[str, ...]
    tied_models: tuple[tuple[str, ...], ...]
    exact: bool
    proven_size: int | None
    remark: str

    @property
    def effects(self) -> tuple[str, ...]:
        return self.active_factors + self.second_order_terms


@dataclass(frozen=True)
class ProbableModel:
    factors: tuple[str, ...]
    terms: tuple[str, ...]
    probability: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    response: str
    runs: int
    factors: tuple[str, ...]
    method: Method
    options: Options
    forced: tuple[str, ...]
    missing_runs: tuple[str, ...]
    error_df: int
    pure_error_df: int
    sigma: float | None
    main_effects: dict[str, Estimate]
    p_values: dict[str, float | None]
    active_factors: tuple[str, ...]
    pooled_sigma: float | None
    pooled_df: int | None
    f_tests: dict[str, FTest | None]
    overall_f_p_value: float | None
    second_order_terms: tuple[str, ...]
    tied_models: tuple[tuple[str, ...], ...]
    mbic: float | None
    aicc: float | None
    exact: bool
    proven_size: int | None
    best_models: tuple[NamedModel, ...]
    selections: dict[str, Selection]
    inclusion_probabilities: dict[str, float] | None = None
    probable_models: tuple[ProbableModel, ...] = ()
    model_probability: float | None = None  # of the model that averaging selects
    omitted_probability: float | None = None
    coefficients: dict[str, float]
    final_model: dict[str, Estimate]
    residual_sigma: float
    residual_df: int
    r_squared: float
    warnings: tuple[str, ...]
    _sample: Sample
    _stages: Stages
    _refit: Refit


def fit_response(sample: Sample, options: Options, force: Sequence[str] = ()) -> Fit:
    stages = run_stages(sample, options, forced_by_name(sample, force, options.heredity))
    first, names = stages.first, sample.runs.names
    method = options.method if first else "overall"
    choice = stages.choices[method]
    final = refit(sample.runs, sample.model, sample.y, choice.best, options.alpha)
    if not first:
        sample.check_residual(sum_of_squares(sample.y - final.fitted))
    selections = {name: _selection(sample, each) for name, each in stages.choices.items()}
    selected, overall_f = selections[method], stages.f_tests.get("overall")
    effects = dict(zip(names, first.effects, strict=True)) if first else {}
    ranked = stages.choices["overall" if method == "overall" else "mbic"].ranked
    return Fit(
        response=sample.response,
        runs=sample.model.runs,
        factors=names,
        method=method,
        options=options,
        forced=tuple(force),
        missing_runs=sample.missing,
        error_df=sample.model.error_df,
        pure_error_df=sample.model.pure_error_df,
        sigma=math.sqrt(first.variance.value) if first else None,
        main_effects=effects,
        p_values={name: effects[name].p_value if effects else None for name in names},
        active_factors=selected.active_factors,
        pooled_sigma=math.sqrt(first.pooled.value) if first else None,
        pooled_df=int(first.pooled.df) if first and first.pooled.df < math.inf else None,
        f_tests=stages.f_tests,
        overall_f_p_value=overall_f.p_value if overall_f else None,
        second_order_terms=selected.second_order_terms,
        tied_models=selected.tied_models,
        mbic=_mbic(sample, first, choice.best, options) if first else None,
        aicc=None if first else choice.best.score,
        exact=selected.exact,
        proven_size=selected.proven_size,
        best_models=tuple(_named(sample, scored) for scored in ranked),
        selections=selections,
        **_probabilities(sample, stages.posterior, options),
        coefficients={name: estimate.estimate for name, estimate in final.estimates.items()},
        final_model=final.estimates,
        residual_sigma=final.sigma,
        residual_df=final.df,
        r_squared=final.r_squared,
        warnings=_warnings(sample, options, stages, selections, method, final),
        _sample=sample,
        _stages=stages,
        _refit=final,
    )


def with_averaging(fit: Fit) -> Fit:
    """The same analysis, with model averaging beside it. That is slower than the rest, so it waits until needed."""
    if fit._stages.posterior or not fit._stages.first:
        return fit
    stages = add_averaging(fit._sample, fit.options, fit._stages)
    selections = fit.selections | {"averaged": _selection(fit._sample, stages.choices["averaged"])}
    probabilities = _probabilities(fit._sample, stages.posterior, fit.options)
    return replace(fit, selections=selections, _stages=stages, **probabilities)


def _probabilities(sample: Sample, posterior: Posterior | None, options: Options) -> dict[str, Any]:
    if posterior is None:
        return {}
    names, models = [*sample.runs.names, *sample.runs.term_names(sample.model)], posterior.models[: options.keep]
    models += [tie for tie in posterior.choice.ties if tie[:2] not in [model[:2] for model in models]]
    return {
        "inclusion_probabilities": dict(
            zip(names, [*posterior.factors.tolist(), *posterior.terms.tolist()], strict=True)
        ),
        "probable_models": tuple(ProbableModel(*astuple(_named(sample, scored))) for scored in models),
        "model_probability": posterior.choice.best.score,
        "omitted_probability": posterior.omitted,
    }


def _mbic(sample: Sample, first: StageOne, chosen: Scored, options: Options) -> float:
    if options.method == "overall":
        return chosen.score
    return mbic_of(sample.model, sample.centred, chosen.terms, first.pooled, options)


def _named(sample: Sample, scored: Scored) -> NamedModel:
    names, terms = sample.runs.names, sample.model.terms
    return NamedModel(
        tuple(names[j] for j in scored.factors),
        tuple(term_name(terms[t], names) for t in scored.terms),
        scored.score,
    )


def _selection(sample: Sample, choice: Choice) -> Selection:
    best, ties = _named(sample, choice.best), [_named(sample, scored) for scored in choice.ties]
    # Only where tied models differ in their main effects do those need listing too.
    same_factors = all(tie.factors == best.factors for tie in ties)
    tied = tuple(tie.terms if same_factors else tie.factors + tie.terms for tie in ties)
    return Selection(best.factors, best.terms, tied, choice.exact, choice.proven_size, choice.remark)


def _warnings(
    sample: Sample,
    options: Options,
    stages: Stages,
    selections: dict[str, Selection],
    method: str,
    final: Refit,
) -> tuple[str, ...]:
    warnings = [
        *cautions.about_the_runs(sample, options),
        *cautions.about_ties(selections[method].tied_models),
        *cautions.about_outside_signal(stages.f_tests.get("outside_heredity"), options),
        *cautions.about_lack_of_fit(stages.f_tests.get("lack_of_fit"), options),
        *(text for name, each in selections.items() for text in cautions.about_time(name, each.proven_size)),
    ]
    if stages.posterior:
        warnings += cautions.about_omitted(stages.posterior.omitted)
    if final.left_out:
        warnings.append(
            f"The refit leaves out {listed(final.left_out)}, which the other selected terms already span. Read the "
            "selection as a list of suspects, and separate them with `screendoe augment`."
        )
    return tuple(warnings)
