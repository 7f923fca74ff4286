"""Whole published quadratics, run through a composite design and set beside least squares."""

import json

import numpy as np
import pandas as pd
import typer

from screendoe.runtime.workers import each_result
from validation import field
from validation.printing import mean_cell, print_table

# Within these, a statistician who checks an analysis with least squares would see no loss.
_MOST_MISSED = 0.05
_MOST_ERROR = 1.05
_MOST_WIDTH = 1.25
_LEAST_COVERAGE = 0.93


def textbook(reps: int = 4) -> None:
    """Our default analysis over the full quadratic's, with Holm's correction. Fails if it is clearly worse."""
    entries = json.loads(field.replay_script().EFFECTS.read_text(encoding="utf-8"))
    small = [each for each in entries if each["factors"] in (3, 4)]
    whole = [each for each in small if sum("^" in term for term in each["effects"]) == each["factors"]]
    tasks = [(entry, [place, rep]) for place, entry in enumerate(whole) for rep in range(reps)]
    studies = pd.DataFrame(each_result(_compared, tasks, name="Replaying", jobs=None, prefer="processes"))
    scores = studies.astype(float).groupby(np.arange(len(studies)) // reps).mean()  # Each response counts once.
    ratios = np.exp(scores[["error", "width"]].mean())  # These two are logarithms of ratios.

    def ratio_cell(name: str) -> str:
        return f"{ratios[name]:.3f} ({ratios[name] * scores[name].sem():.3f})"

    rows = [
        ["Studies in which a term that Holm's correction finds is not found", mean_cell(scores.misses_a_clear_term)],
        ["Error of prediction, over that of least squares", ratio_cell("error")],
        ["Width of the mean's interval, over that of least squares", ratio_cell("width")],
        ["Coverage of that interval", mean_cell(scores.coverage)],
    ]
    print_table(f"{len(whole)} published quadratics", ["", "Mean (standard error)"], rows)
    is_worse = (
        scores.misses_a_clear_term.mean() > _MOST_MISSED
        or ratios["error"] > _MOST_ERROR
        or ratios["width"] > _MOST_WIDTH
        or scores.coverage.mean() < _LEAST_COVERAGE
    )
    raise typer.Exit(bool(is_worse))


def _compared(entry: dict, seed: list[int]) -> dict[str, float]:
    truth = {field.replay_script().positions(term): size for term, size in entry["effects"].items()}
    return field.textbook_script().compare(truth, entry["factors"], np.random.default_rng(seed))
