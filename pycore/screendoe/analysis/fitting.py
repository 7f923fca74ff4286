"""The steps of an analysis, from a sample to its `Fit`."""

import math
from collections.abc import Sequence
from dataclasses import astuple, replace
from typing import Any

from screendoe.advice import option
from screendoe.analysis.averaging.selecting import most_probable
from screendoe.analysis.before_selection import covariate_tests, main_effects_by_likelihood
from screendoe.analysis.checks.three_factor import with_clear_cubic_terms
from screendoe.analysis.choice import Scored
from screendoe.analysis.evidence import Evidence
from screendoe.analysis.final_model.refit import Refit, refit
from screendoe.analysis.fit import Fit
from screendoe.analysis.inference import Regression
from screendoe.analysis.mixtures import with_cubic_terms_forced
from screendoe.analysis.named_terms import forced_by_name, own_model, with_three_factor_terms
from screendoe.analysis.naming import ProbableModel, named, selection
from screendoe.analysis.options import Options
from screendoe.analysis.precision import at_true_precision
from screendoe.analysis.sample import Sample, with_error_df
from screendoe.analysis.two_stage.overall import aicc_of
from screendoe.analysis.two_stage.stage_one import StageOne
from screendoe.analysis.two_stage.stage_two import mbic_of
from screendoe.analysis.two_stage.stages import Stages, run_stages
from screendoe.errors import InputError


def fit_response(
    sample: Sample, options: Options, force: Sequence[str] = (), terms: Sequence[str] | None = None
) -> Fit:
    """`force` names effects that every model holds, and `terms` the whole of the user's own model."""
    sample = _with_testable_terms(sample, options, force, terms)
    sample = at_true_precision(sample, options, has_own_model=terms is not None)
    if sample.family.kind == "known":  # Nothing is left to choose.
        options, force, terms = replace(options, sigma=None, soft_heredity=True), (), None
    if not sample.is_normal:
        options = _without_the_stages(sample, options)
    if sample.additive:
        options = replace(options, model="main")
    with_own_terms = with_three_factor_terms(sample, terms or ())
    given = {} if terms is None else {"given": own_model(with_own_terms, terms)}
    forced = with_cubic_terms_forced(sample.model, forced_by_name(sample, force, options.heredity))
    with options.working():
        stages = run_stages(sample, options, forced)
    evidence = Evidence(sample, options, stages)

    method: Any = "given" if given else _method_in_use(sample, options, stages)
    choices = stages.choices | given
    if method in ("averaged", "known"):
        choices[method] = evidence.choice
    selections = {name: selection(with_own_terms, each) for name, each in choices.items()}
    choice = choices[method]
    selected = selections[method]

    effects = set(choice.best.effects(sample.model.factor_count))
    if stages.first and not given:
        effects.update(stages.first.untested)
    final = refit(with_own_terms, list(effects), options.alpha)

    overall_f = stages.f_tests.get("overall")
    first_order = None
    if sample.likelihood and sample.likelihood.can_test(sample.model.first_order.shape[1]):
        first_order = sample.family.reported(sample.recorded, sample.model.first_order, sample.model.strata)
    return Fit(
        response=sample.response,
        family=sample.family.kind,
        transform=sample.transform,
        factors=sample.runs.names,
        method=method,
        options=options,
        forced=tuple(force),
        **_about_the_runs(sample),
        **_about_stage_one(sample, stages.first, first_order, final),
        f_tests=stages.f_tests,
        overall_f_p_value=overall_f.p_value if overall_f else None,
        active_factors=selected.active_factors,
        second_order_terms=selected.second_order_terms,
        tied_models=selected.tied_models,
        exact=selected.exact,
        proven_size=selected.proven_size,
        mbic=_mbic(with_own_terms, stages.first, choice.best, options) if stages.first else None,
        aicc=aicc_of(with_own_terms.model, sample.centred, choice.best)
        if sample.is_normal and not stages.first
        else None,
        best_models=tuple(named(sample, scored) for scored in _best_models(evidence, method)),
        selections=selections,
        **(_about_averaging(evidence) if method == "averaged" else {}),
        **_about_the_final_model(final),
        sample=sample,
        stages=stages,
        choice=choice,
        refit=final,
        evidence=evidence,
        first_order=first_order,
    )


def _with_testable_terms(sample: Sample, options: Options, force: Sequence[str], terms: Sequence[str] | None) -> Sample:
    """Unless the user names them, interactions give way to an error, and a mixture's clear cubic terms join."""
    names_no_term = all(name in sample.runs.names or name == "all" for name in [*force, *(terms or ())])
    if options.sigma is None and names_no_term:
        sample = with_error_df(sample)
    return with_clear_cubic_terms(sample) if terms is None else sample


def _without_the_stages(sample: Sample, options: Options) -> Options:
    if options.sigma is not None:
        raise InputError(
            f"{sample.response} is {sample.family.kind}, so its σ cannot be given. Leave out " + option("sigma") + "."
        )
    return replace(options, method="averaged")


def _best_models(evidence: Evidence, method: str) -> Sequence[Scored]:
    """Those of the all-subsets search. Without one they are averaging's, each scored by −2 log of its probability."""
    stages = evidence.stages
    if stages.choices:
        return stages.choices[stages.search].ranked
    if method == "given":
        return []
    models = most_probable(evidence.posterior, evidence.sample.model, evidence.options.keep)
    return [each._replace(score=0.0 - 2 * math.log(each.score)) for each in models]


def _method_in_use(sample: Sample, options: Options, stages: Stages) -> str:
    """The paper's methods need the error of stage 1."""
    if sample.family.kind == "known":
        return "known"
    return options.method if stages.first or options.method == "averaged" else "overall"


def _about_the_runs(sample: Sample) -> dict[str, Any]:
    model = sample.model
    return {
        "runs": model.runs,
        "missing_runs": sample.missing,
        "excluded_runs": sample.runs.excluded,
        "error_df": model.error_df,
        "pure_error_df": model.pure_error_df,
        "whole_plots": model.strata.plot_count,
        "whole_plot_factors": tuple(sample.runs.names[j] for j in model.hard),
        "whole_plot_df": model.plot_df if model.strata.is_split else None,
    }


def _about_stage_one(
    sample: Sample, first: StageOne | None, first_order: Regression | None, final: Refit
) -> dict[str, Any]:
    """Without a stage 1, the covariates and the whole plots are as the final model has them."""
    if first:
        errors = first.errors
        mains = dict(zip(sample.runs.names, first.effects, strict=True))
        covariates = {name: slope for name, (slope, _) in covariate_tests(sample, errors, final.alpha).items()}
    elif first_order:
        errors = first_order.errors
        estimates = {
            name: own for name, (own, _) in main_effects_by_likelihood(sample, first_order, final.alpha).items()
        }
        mains = {name: estimates[name] for name in sample.runs.names}
        covariates = {name: estimates[name] for name in sample.runs.covariates}
    else:
        errors = final.regression.errors
        mains = {}
        covariates = {name: final.estimates[name] for name in sample.runs.covariates}
    tested = {name: each.p_value for name, each in (mains | covariates).items() if not math.isnan(each.p_value)}
    return {
        "main_effects": mains,
        "covariate_effects": covariates,
        "p_values": dict.fromkeys(sample.runs.names) | tested,
        "sigma": math.sqrt(errors.within.value) if first or first_order else None,
        "whole_plot_sigma": math.sqrt(errors.between.value) if errors.between.df else None,
        "pooled_sigma": math.sqrt(first.pooled.value) if first else None,
        "pooled_df": int(first.pooled.df) if first and first.pooled.df < math.inf else None,
    }


def _about_the_final_model(final: Refit) -> dict[str, Any]:
    return {
        "coefficients": final.coefficients,
        "final_model": final.estimates,
        "residual_sigma": final.sigma,
        "residual_df": final.df,
        "r_squared": final.r_squared,
    }


def _about_averaging(evidence: Evidence) -> dict[str, Any]:
    sample, posterior = evidence.sample, evidence.posterior
    models = most_probable(posterior, sample.model, evidence.options.keep)
    models += [tie for tie in evidence.choice.ties if tie not in models]
    return {
        "inclusion_probabilities": dict(zip(sample.effect_names, posterior.chances.tolist(), strict=True)),
        "probable_models": tuple(ProbableModel(*astuple(named(sample, scored))) for scored in models),
        "model_probability": evidence.choice.best.score,
        "omitted_probability": 0.0,
    }


def _mbic(sample: Sample, first: StageOne, chosen: Scored, options: Options) -> float:
    if options.method == "overall":
        return chosen.score
    model = sample.model.at_ratio(first.errors.ratio)
    return mbic_of(model, model.whiten(sample.centred), chosen.terms, first.pooled, options)
