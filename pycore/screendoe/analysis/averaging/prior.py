"""The prior of averaging, and its tables as the sampler reads them.

A factor is *involved* if its main effect or one of its terms is active. Each share below has a beta prior, so an
experiment sets its own. In units of σ, an active coefficient is ± the experiment's scale × its kind's scale × a size
of its own. Sizes keep away from zero, since an effect too small to matter is no better than none.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from screendoe.experiment.terms import Heredity
from screendoe.linalg import Floats

# The kinds of effect. A bad run is one more effect, on that run alone, and the whole plots together are one too.
# The prior counts neither those nor a mixture's terms of three parts, since they are in every model.
MAIN, INTERACTION, QUADRATIC, BAD_RUN, ALWAYS_IN = range(5)
# The tables of sizes. The first three go with the first three kinds, and any for terms of several columns come last.
UNSCALED_SIZES, PLOT_SIZES, FIRST_WIDE_SIZES = range(3, 6)
# The shares. Those of interactions and quadratics are followed by one more for each parent that has a main effect.
INVOLVED, MAINS, INTERACTIONS, QUADRATICS, UPWARD, BAD_RUNS = 0, 1, 2, 5, 7, 8
# The last axis of `Prior.sizes`.
MEAN, DEVIATION, LOG_WEIGHT = range(3)

_SCALES = 28  # each √2 times the last
_TAIL_DF = 3
_WIDEST = 2e4  # Past this many σ, a sum of squares would be lost in rounding.
# These two are on the scale of a logit or a log.
_LARGEST_UNIT = 0.35  # A typical main effect then multiplies the odds or the count by 4.
_LARGEST_SIZE = 2.5  # Separated results set no upper limit, and would follow the prior's long tail.
_LEAST_VISIBLE = 1.5  # standard errors of a main effect


class Share(NamedTuple):
    """A beta prior. The larger its strength, the less the share varies between experiments."""

    mean: float
    strength: float


class Regime(NamedTuple):
    """One way in which effects fall."""

    weight: float
    mains: Share  # of the involved factors
    interactions: tuple[Share, Share, Share]  # of their pairs, by how many of the two have a main effect
    quadratics: tuple[Share, Share]  # likewise
    upward: Share  # of the active quadratics
    scale: float  # the median
    spread: float  # of its logarithm, which has a t distribution
    kinds: tuple[float, float, float]
    sizes: tuple[tuple[float, float, float], ...]  # a mixture of normals: the mean, deviation and weight of each

    @property
    def typical_size(self) -> float:
        """The geometric mean of the size of an active main effect, in σ."""
        normals = special.ndtri((np.arange(10_000) + 0.5) / 10_000)
        logs = (weight * np.log(abs(mean + deviation * normals)).mean() for mean, deviation, weight in self.sizes)
        return self.scale * math.exp(sum(logs))


# Rounded from `python -m validation prior`, which fits them to the effects of published experiments.
REAL = Regime(
    weight=0.75,
    mains=Share(0.8, 5),
    interactions=(Share(0.35, 10), Share(0.35, 10), Share(0.35, 10)),
    quadratics=(Share(0.5, 3), Share(0.5, 3)),
    upward=Share(0.5, 0.8),
    scale=1.9,
    spread=0.5,
    kinds=(1.0, 0.6, 1.0),
    sizes=((0.65, 0.2, 0.5), (1.3, 0.45, 0.4), (1.5, 2.5, 0.09), (0, 40, 0.01)),
)
# Large effects, and almost no term without the main effects of its factors.
TEXTBOOK = Regime(
    weight=0.25,
    mains=Share(0.995, 100),
    interactions=(Share(0.1, 10), Share(0.1, 10), Share(0.35, 10)),
    quadratics=(Share(0.5, 10), Share(0.5, 10)),
    upward=Share(0.5, 100),
    scale=3.5,
    spread=0.3,
    kinds=(0.8, 1.0, 1.0),
    sizes=((0.85, 0.2, 0.6), (1.3, 0.4, 0.38), (1.5, 2.5, 0.015), (0, 40, 0.005)),
)
NOTHING_ACTIVE = 0.2
INVOLVED_SHARE = Share(0.5, 6)
BAD_RUN_SHARE = Share(0.005, 40)
# The sizes of a bad run or a forced effect. Either may be anything, and says nothing of the experiment's scale.
UNSCALED = ((0, 6, 0.6), (0, 20, 0.3), (0, 200, 0.08), (0, 1e4, 0.02))


class Prior(NamedTuple):
    """The log prior of one choice of `a` among `n` is ``counts[r, s, 0, a] + [r, s, 1, n − a] − [r, s, 2, n]``."""

    counts: Floats  # (regime, share, 3, count)
    sizes: Floats  # (regime, scale, kind, size, 3)
    scales: Floats  # (regime, scale): log probabilities


def regimes_under(heredity: Heredity | None) -> list[Regime]:
    """A named rule makes some shares zero. With "none", main effects say nothing of the other terms."""
    never = Share(0, 1)
    match heredity:
        case None:
            return [REAL, TEXTBOOK]
        case "none":
            return [REAL, TEXTBOOK._replace(mains=REAL.mains, interactions=REAL.interactions)]
    return [
        regime._replace(
            weight=0.5,  # Whoever names a rule expects the textbook's world more.
            mains=Share(1, 1) if heredity == "strong" else regime.mains,
            interactions=(never, never if heredity == "strong" else regime.interactions[1], regime.interactions[2]),
            quadratics=(never, regime.quadratics[1]),
        )
        for regime in (REAL, TEXTBOOK)
    ]


@lru_cache(maxsize=8)
def tabulated(heredity: Heredity | None, factors: int, runs: int) -> Prior:
    regimes, largest = regimes_under(heredity), max(runs, math.comb(factors, 2))
    shares = [(INVOLVED_SHARE, r.mains, *r.interactions, *r.quadratics, r.upward, BAD_RUN_SHARE) for r in regimes]
    counts = np.array([[_rising_factorials(share, largest) for share in each] for each in shares])
    none = counts[0, INVOLVED, 1, factors] - counts[0, INVOLVED, 2, factors]
    counts[:, INVOLVED, 0, 0] = special.logit(NOTHING_ACTIVE) - special.logit(math.exp(none))
    counts[:, UPWARD, 2] -= math.log(2) * np.arange(largest + 1)  # `sizes` already halves each weight for its sign.
    scales = 2 / math.sqrt(runs) * math.sqrt(2) ** np.arange(_SCALES)  # from about the least that the runs can show
    return Prior(
        counts,
        np.array([_sizes(regime, scales) for regime in regimes]),
        np.array([_log_weights(regime, scales) for regime in regimes]),
    )


def as_real_effects_fall(prior: Prior) -> Prior:
    """The prior with only its first regime, `REAL`."""
    return Prior._make(table[:1] for table in prior)


def on_a_link(prior: Prior, error: float, runs: int) -> Prior:
    """The prior of passes or counts, where one run has this standard `error` on the scale of a logit or a log.

    Sizes are in units of that error, as ever. But testing fewer parts does not make the effects any larger, so the unit
    has a cap. An experiment that could not see effects of that size is taken to be looking for larger ones.
    """
    unit = min(error, max(_LARGEST_UNIT, _LEAST_VISIBLE * error / math.sqrt(runs)))
    sizes = prior.sizes.copy()
    own = sizes[:, :, :UNSCALED_SIZES, :, :LOG_WEIGHT]
    own[:] = np.minimum(own * unit, _LARGEST_SIZE) / error
    return prior._replace(sizes=sizes)


def with_groups(prior: Prior, widths: Sequence[tuple[int, int]], plot_sizes: Floats | None) -> Prior:
    """The prior with more tables of sizes: `PLOT_SIZES`, and then one for each kind and width of a wide effect.

    Those have a mean of zero, which favours no level, and the mean square of their kind shared out among the columns.
    """
    kinds = [prior.sizes[:, :, UNSCALED_SIZES].copy(), *(prior.sizes[:, :, kind].copy() for kind, _ in widths)]
    if plot_sizes is not None:
        kinds[0][..., DEVIATION], kinds[0][..., LOG_WEIGHT] = plot_sizes, -math.log(2 * len(plot_sizes))
    for table, (_, width) in zip(kinds[1:], widths, strict=True):
        table[..., DEVIATION] = np.minimum(np.hypot(table[..., MEAN], table[..., DEVIATION]) / width**0.5, _WIDEST)
        table[..., MEAN] = 0
    return prior._replace(sizes=np.concatenate([prior.sizes, np.stack(kinds, axis=2)], axis=2))


def _rising_factorials(share: Share, largest: int) -> Floats:
    starts = share.strength * np.array([[share.mean], [1 - share.mean], [1]])
    with np.errstate(divide="ignore"):
        return np.pad(np.cumsum(np.log(starts + np.arange(largest)), axis=1), ((0, 0), (1, 0)))


def _sizes(regime: Regime, scales: Floats) -> Floats:
    table = np.array([[*[regime.sizes] * len(regime.kinds), UNSCALED]] * len(scales), dtype=float)
    table[:, :UNSCALED_SIZES, :, :LOG_WEIGHT] *= np.outer(scales, regime.kinds)[:, :, None, None]
    table[..., DEVIATION] = np.minimum(table[..., DEVIATION], _WIDEST)
    table[..., LOG_WEIGHT] = np.log(table[..., LOG_WEIGHT] / 2)
    return table


def _log_weights(regime: Regime, scales: Floats) -> Floats:
    density = -(_TAIL_DF + 1) / 2 * np.log1p((np.log(scales / regime.scale) / regime.spread) ** 2 / _TAIL_DF)
    return math.log(regime.weight) + density - special.logsumexp(density)
