"""A design's score on simulated experiments: the mean of mBIC's F1 and that of a short chain of averaging."""

import math

import numpy as np

from screendoe.analysis.averaging.chains import glance
from screendoe.analysis.averaging.prior import tabulated, with_groups
from screendoe.analysis.averaging.problem import sampler_input
from screendoe.analysis.choice import Forced
from screendoe.analysis.options import Options
from screendoe.experiment.model import Model
from screendoe.linalg import Floats
from screendoe.simulation.choices import choices_for
from screendoe.simulation.metrics import Marks
from screendoe.simulation.running import BATCH, Scenario
from screendoe.simulation.typical import Typical

# Among up to so many terms, mBIC may take so many. More would need much time and memory, and a time limit would not
# repeat.
_MOST_TERMS = {200: 6, 600: 4, math.inf: 2}


def scores(model: Model, alpha: float, seed: int, first: int, count: int) -> Floats:
    """For each of some replicates within one batch, and for each method: F1, and the share of the effects found.

    A seed and a replicate's number give every design the same true model.
    """
    ratio, model = model.strata.ratio, model.at_ratio(0)
    scenario, batch = Scenario({"": model}, [], Typical(), seed, variance_ratio=ratio), first // BATCH
    effects, rows = scenario.effects(batch), slice(first % BATCH, first % BATCH + count)
    responses, true = scenario.responses(model, effects, batch)[rows], effects[rows] != 0
    most = next(size for count, size in _MOST_TERMS.items() if len(model.terms) <= count)
    by_mbic, options = np.zeros_like(true), Options(alpha=alpha, max_size=most, time_limit=None)
    for row, choice in enumerate(choices_for(model, responses, options)):
        by_mbic[row, choice.best.effects(model.factor_count)] = True
    both = (by_mbic, np.array([by_short_chain(model, y) for y in responses]))
    right, selected = (np.array([each.sum(axis=1) for each in marks]) for marks in ([true & m for m in both], both))
    return np.stack([2 * right / (selected + true.sum(axis=1)), right / true.sum(axis=1)]).transpose(2, 1, 0)


def by_short_chain(model: Model, y: Floats) -> Marks:
    """The likeliest effects, as many as give the highest expected F1."""
    inputs = sampler_input(model, y[:, None], (1.0,), None, Forced(), None, bad_runs=False, shrink_blocks=False)
    prior = with_groups(tabulated(None, model.factor_count, model.runs), inputs.wide, inputs.plot_sizes)
    chances = glance(inputs, prior)[: len(model.effects)]
    order = np.argsort(-np.round(chances, 9), kind="stable")
    expected = np.cumsum(chances[order]) / (np.arange(1, len(order) + 1) + chances.sum())
    return np.isin(np.arange(len(order)), order[: expected.argmax() + 1])
