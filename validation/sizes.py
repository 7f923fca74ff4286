"""Whether a conclusion's intervals hold the true change that a found factor makes, with the rest at their centres."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

import screendoe as sd
from screendoe.analysis.prediction.ordinary import Ordinary
from screendoe.linalg import Floats
from screendoe.runtime.workers import each_result
from validation import field
from validation.kinetics import intermediate_yield
from validation.printing import mean_cell, print_table

Surface = Callable[[Floats], Floats]
Study = tuple[pd.DataFrame, Surface, Floats]  # the design, the truth and the noise

_ENDS = (0.025, 0.975)
_REACTION_SIGMA = 2.0  # in points of yield


def sizes(reps: int = 200) -> None:
    """Coverage and width of the sizes in a conclusion, beside those of least squares in its model."""
    cases = {
        "Real quadratics, 6 factors": list(_replayed(6)),
        "Real quadratics, 8 factors": list(_replayed(8)),
        "A simulated reaction, 7 factors": list(_reactions(reps)),
    }
    rows = []
    for name, studies in cases.items():
        outcomes = each_result(_scores, studies, name="Analysing", jobs=None, prefer="processes")
        scores = np.array([np.mean(each, axis=0) for each in outcomes if each])
        rows.append([name, len(scores), *map(mean_cell, scores.T)])
    header = ["Truth", "Studies", "Coverage", "That of least squares", "Width over theirs", "Intervals that reach zero"]
    print_table("Sizes of found main effects (standard error)", header, rows)


def _replayed(factors: int) -> Iterator[Study]:
    design = sd.dsd(factors, fake=2, seed=1).coded
    for effects, noise in field.replay_script().truths(factors, 1, 0):
        yield design, partial(_quadratic, effects), noise[: len(design)]


def _quadratic(effects: dict[tuple[int, ...], float], coded: Floats) -> Floats:
    return field.replay_script().surface(coded, effects)


def _reactions(count: int) -> Iterator[Study]:
    design = sd.dsd(7, fake=2, seed=1).coded
    rng = np.random.default_rng(count)
    for seed in range(count):
        yield design, partial(_reaction, seed), _REACTION_SIGMA * rng.normal(size=len(design))


def _reaction(seed: int, coded: Floats) -> Floats:
    rng = np.random.default_rng(seed)
    active = rng.permutation(coded.shape[1])[:5]
    return intermediate_yield(coded[:, active] * rng.choice([-1, 1], len(active)), rng)


def _scores(design: pd.DataFrame, truth: Surface, noise: Floats) -> list[list[float]]:
    """A row of the table's figures for each main effect that is found."""
    fit = sd.analyze(design.assign(y=truth(design.to_numpy(float)) + noise), factors=list(design))
    least_squares = Ordinary(fit.answer.model)

    def interval(draws: Floats) -> Floats:
        return np.quantile(np.diff(fit.predictor.scaling.bounded(draws)), _ENDS)

    rows = []
    for j, name in enumerate(fit.factors):
        if fit.verdicts[name] != "found":
            continue
        ends = np.zeros((2, len(fit.factors)))
        ends[:, j] = -1, 1
        change = np.diff(truth(ends))[0]
        low, high = interval(fit.answer.change_draws(ends, j))
        their_low, their_high = interval(least_squares.draws(ends))
        width = (high - low) / (their_high - their_low)
        rows.append([low <= change <= high, their_low <= change <= their_high, width, low <= 0 <= high])
    return rows
