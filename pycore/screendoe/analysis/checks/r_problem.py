"""An analysis as the arguments of R's ``two_stage``, for the live check and the exported script alike."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from screendoe.advice import option
from screendoe.analysis.fit import Fit
from screendoe.analysis.two_stage.overall import largest_size
from screendoe.errors import InputError
from screendoe.experiment.runs import Runs
from screendoe.linalg import span


def recorded_model(fit: Fit) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The selection that R can repeat: that of the all-subsets search."""
    chosen = fit if fit.method == fit.stages.search else fit.selections[fit.stages.search]
    return chosen.active_factors, chosen.second_order_terms


def added_df(fit: Fit, terms: Sequence[int]) -> int:
    """What some terms add to X1 and the forced ones."""
    model = fit.sample.model
    forced = span(np.hstack([model.first_order, model.second.of(fit.stages.forced.terms)]))
    return span(model.second.of(terms), forced).shape[1]


def check_repeatable(runs: Runs) -> None:
    if any(factor.total for factor in runs.factors):
        raise InputError(
            "R's check and script cannot test the parts of a mixture. Leave out "
            + option("check_r")
            + " and the script, and compare the final model with lm instead."
        )
    if runs.strata.is_split:
        raise InputError(
            "R's check and script take the errors to be independent, which those of a split plot are not. "
            "Leave out " + option("check_r") + " and the script, and compare with lmerTest's anova instead."
        )


def r_arguments(fit: Fit) -> dict[str, Any]:
    """R counts from 1."""
    sample, options, forced = fit.sample, fit.options, fit.stages.forced
    check_repeatable(sample.runs)
    if not sample.is_normal:
        raise InputError(
            f"R's check repeats the paper's stages, and those are not run on {fit.response}, which is {fit.family}. "
            "Leave out " + option("check_r") + ". The R script refits its model with glm or survreg instead."
        )
    model, term_names = sample.model, sample.runs.term_names(sample.model)
    mains, terms = recorded_model(fit)
    guided = fit.stages.choices.get("guided")
    settings = {
        "alpha": options.alpha,
        "heredity": options.heredity,
        "pool": bool(options.pool),
        "sigma": options.sigma,
        "penalty": options.penalty_for(model),
        "gate": options.gate,
        "max_size": options.max_size,
        "guided_size": added_df(fit, guided.best.terms) if guided and not options.guided_union else 0,
        "labels": np.array([len(model.contrasts.get(j, ())) for j in range(model.factor_count)]),
        "covariates": None if model.covariates is None else model.covariates.ravel("F"),
        "overall_size": largest_size(model, options, forced) if fit.stages.search == "overall" else None,
        "forced_mains": np.add(forced.factors, 1),
        "forced_terms": np.add(forced.terms, 1),
        "recorded_mains": np.add([fit.factors.index(name) for name in mains], 1),
        "recorded_terms": np.add([term_names.index(name) for name in terms], 1),
    }
    return {
        "coded": model.coded,
        "y": sample.y,
        "block": model.strata.blocks + 1,
        "pairs": np.reshape(model.terms, (-1, 2)) + 1,
        "settings": {name: value for name, value in settings.items() if value is not None},
    }
