"""Recommended settings and their intervals, on surfaces that are not quadratics."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
import typer

import screendoe as sd
from screendoe.runtime.workers import each_result
from validation import field
from validation.mechanisms import MECHANISMS
from validation.printing import mean_cell, print_table

_MOST_REGRET = 0.19


def all_surfaces() -> dict[str, Any]:
    """Those that come with the field data, and then our own."""
    campaign = field.campaign_script()
    return campaign.SURFACES | {each.__name__.replace("_", " "): campaign.simulated(each) for each in MECHANISMS}


def groups() -> dict[str, list[str]]:
    given = field.campaign_script().SURFACES
    return {
        "The three laboratories": [name for name, surface in given.items() if surface.simulated],
        "The four grids": [name for name, surface in given.items() if not surface.simulated],
        "Those seven": list(given),
        "Our other five": [name for name in all_surfaces() if name not in given],
    }


def surfaces(reps: int = 20) -> None:
    """Regret and coverage after a first design. Fails if the mean regret over the seven is above 0.19."""
    tasks = [(name, seed) for name in all_surfaces() for seed in range(reps)]
    scores = pd.DataFrame(each_result(_first_design, tasks, name="Studying", jobs=None, prefer="processes"))
    print_scores("After the first design (standard error)", scores.set_index(pd.Index([name for name, _ in tasks])))
    given = [name in groups()["Those seven"] for name, _ in tasks]
    raise typer.Exit(bool(scores.Regret[given].mean() > _MOST_REGRET))


def print_scores(title: str, scores: pd.DataFrame) -> None:
    """They have a row for each study, labelled by its surface."""
    rows = {name: [name] for name in all_surfaces()} | groups()
    cells = ([name, *(mean_cell(scores.loc[own, key]) for key in scores)] for name, own in rows.items())
    print_table(title, ["Surface", *scores], cells)


def _first_design(name: str, seed: int) -> dict[str, float]:
    """The same studies as the campaign's script makes."""
    campaign, surface, rng = field.campaign_script(), all_surfaces()[name], np.random.default_rng(seed)
    table = surface.table(seed)
    settings, true = table.drop(columns="y"), table.y
    sigma = true.std(ddof=0) / campaign.SIGNAL_TO_NOISE if surface.simulated else 0
    rows = campaign.first_design(settings, surface.first, rng)
    # The round's shift cannot be told from the surface, so new runs share it.
    shift = sigma * campaign.ROUND_SHIFT * rng.normal()
    runs = settings.loc[rows].assign(y=true[rows] + shift + sigma * rng.normal(size=len(rows)))
    labels = [factor for factor, x in settings.items() if not pd.api.types.is_numeric_dtype(x)]
    known = settings
    for factor in labels:  # A label that no run had cannot be predicted.
        known = known[known[factor].isin(runs[factor])]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        fit = sd.analyze(runs.reset_index(drop=True), factors=list(settings), categorical=labels or None)
        band = fit.prediction(known)
    new = true[known.index] + shift + sigma * rng.normal(size=len(known))
    covered, best = new.between(band.obs_ci_lower, band.obs_ci_upper), band["mean"].idxmax()
    return {
        "Regret": (true.max() - true[best]) / (true.max() - true.mean()),
        "That of the best run": (true.max() - true[runs.y.idxmax()]) / (true.max() - true.mean()),
        "Coverage where not run": covered.drop(rows).mean(),
        "At the recommended setting": float(covered[best]),
    }
