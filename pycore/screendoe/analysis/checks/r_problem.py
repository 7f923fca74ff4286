"""An analysis as the arguments of R's ``two_stage``, for the live check and the exported script alike."""

from typing import Any

import numpy as np

from screendoe.analysis.fit import Fit
from screendoe.analysis.two_stage.overall import largest_size


def recorded_model(fit: Fit) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The selection that R can repeat: that of the all-subsets search."""
    chosen = fit if fit.method == fit._stages.search else fit.selections[fit._stages.search]
    return chosen.active_factors, chosen.second_order_terms


def r_arguments(fit: Fit) -> dict[str, Any]:
    """R counts from 1."""
    sample, options, forced = fit._sample, fit.options, fit._stages.forced
    model, term_names = sample.model, sample.runs.term_names(sample.model)
    mains, terms = recorded_model(fit)
    guided = fit._stages.choices.get("guided")
    settings = {
        "alpha": options.alpha,
        "heredity": options.heredity,
        "pool": bool(options.pool),
        "sigma": options.sigma,
        "penalty": options.penalty_for(model),
        "gate": options.gate,
        "max_size": options.max_size,
        "guided_size": len(guided.best.terms) - len(forced.terms) if guided and not options.guided_union else 0,
        "overall_size": largest_size(model, options, forced) if fit._stages.search == "overall" else None,
        "forced_mains": np.add(forced.factors, 1),
        "forced_terms": np.add(forced.terms, 1),
        "recorded_mains": np.add([fit.factors.index(name) for name in mains], 1),
        "recorded_terms": np.add([term_names.index(name) for name in terms], 1),
    }
    return {
        "coded": model.coded,
        "y": sample.y,
        "block": model.blocks + 1,
        "pairs": np.reshape(model.terms, (-1, 2)) + 1,
        "settings": {name: value for name, value in settings.items() if value is not None},
    }
