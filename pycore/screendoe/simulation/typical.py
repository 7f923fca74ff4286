"""True models that fall as real ones do, from the regimes of averaging's prior."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from screendoe.analysis.averaging.prior import REAL, TEXTBOOK, Regime, Share
from screendoe.experiment.terms import Term
from screendoe.linalg import Floats, Ints

# The mean number of involved factors, from `python -m validation prior`. Those studies were small, so a quarter of the
# factors is taken where that is more, up to a number that the searches can still cope with.
INVOLVED, _MOST_INVOLVED = 3.1, 7
_TEXTBOOK_SHARE = 0.15
_LEAST_SIZE = 0.25  # of the experiment's scale


@dataclass(frozen=True)
class Typical:
    """A few factors are involved, and at least one effect is active. Coefficients are in units of `sigma`."""

    sigma: float = 1.0

    def check(self, factors: int, terms: Sequence[Term]) -> None:
        """Any design can have such effects."""

    def draw(self, factors: int, terms: Sequence[Term], rng: np.random.Generator, reps: int) -> Floats:
        """A row for each replicate: the coefficients of the main effects, then of the terms."""
        mean = min(max(INVOLVED, factors / 4), _MOST_INVOLVED)
        counts = 1 + rng.binomial(round(2 * (mean - 1)) + 2, (mean - 1) / (round(2 * (mean - 1)) + 2), (reps, 1))
        ranks = rng.random((reps, factors)).argsort(axis=1).argsort(axis=1)
        real, textbook = (_in_regime(regime, ranks, counts, terms, rng) for regime in (REAL, TEXTBOOK))
        return self.sigma * np.where(rng.random((reps, 1)) < _TEXTBOOK_SHARE, textbook, real)

    def in_words(self) -> str:
        return (
            "Each true model is drawn as the effects of published experiments fall: a few factors are involved, "
            f"heredity is soft, and sizes vary. In {_TEXTBOOK_SHARE:.0%} the effects are large, as in the paper."
        )


def _in_regime(regime: Regime, ranks: Ints, counts: Ints, terms: Sequence[Term], rng: np.random.Generator) -> Floats:
    reps, involved, parents = len(ranks), ranks < counts, np.array(terms, dtype=int).reshape(-1, 2)
    square = parents[:, 0] == parents[:, 1]

    def share(prior: Share) -> Floats:
        return rng.beta(prior.mean * prior.strength, (1 - prior.mean) * prior.strength, (reps, 1))

    mains = involved & (rng.random(involved.shape) < share(regime.mains))
    chances = np.where(square, share(regime.quadratics[1]), share(regime.interactions[2]))
    second = involved[:, parents].all(axis=2) & (rng.random(chances.shape) < chances)
    mains |= (ranks == 0) & ~np.hstack([mains, second]).any(axis=1, keepdims=True)
    active, kinds = np.hstack([mains, second]), np.append(np.zeros(mains.shape[1], int), 1 + square)
    means, deviations, weights = np.array(regime.sizes).T
    which = rng.choice(len(weights), active.shape, p=weights)
    sizes = np.maximum(np.abs(rng.normal(means[which], deviations[which])), _LEAST_SIZE)
    scale = regime.scale * np.exp(regime.spread * rng.normal(size=(reps, 1)))
    upward = rng.random(active.shape) < np.where(kinds == 2, share(regime.upward), 0.5)
    return active * scale * np.take(regime.kinds, kinds) * np.where(upward, sizes, -sizes)
