"""A quick forecast of a design's score, which makes the shortlist that simulation then chooses from.

It is linear in a few measures of the design. `python -m validation surrogate` fits the weights to simulated scores.
"""

import numpy as np
from scipy import special

from screendoe.analysis.averaging.prior import REAL
from screendoe.criteria.eci import critical_t
from screendoe.experiment.model import Model
from screendoe.linalg import Floats, span
from screendoe.simulation.typical import INVOLVED

WEIGHTS = {
    "Power of stage 1": 0.28,
    "Inert factors that stage 1 takes": -0.3,
    "Interactions seen": 0.11,
    "Quadratics seen": 0.11,
    "Likeness of an interaction to other terms": -0.01,
    "Likeness of a quadratic to other terms": -0.02,
}
_SIZES = np.exp(0.8 * special.ndtri((np.arange(7) + 0.5) / 7))  # of effects, over their median
_MEDIANS = REAL.typical_size * np.array(REAL.kinds)  # in σ, of main effects, interactions and quadratics
_ACTIVE = np.array([REAL.mains.mean, REAL.interactions[2].mean, REAL.quadratics[1].mean])  # among the involved
_DOUBT = 0.1  # the share of the other effects' prior variance that is still in doubt when one is judged
_SEEN = 2.8  # standard errors


class Surrogate:
    """A quick forecast of the score of designs that differ from `model` only in their settings."""

    def __init__(self, model: Model, alpha: float) -> None:
        self.model, count = model, model.factor_count
        kinds = np.array([0 if len(p) == 1 else 3 - len(set(p)) for p in model.parents])
        involved = min(INVOLVED / count, 1)
        self.kinds = kinds[model.effects.owners]
        self.chances = (_ACTIVE * involved ** np.array([1, 2, 1]))[self.kinds] / model.effects.widths[
            model.effects.owners
        ]
        self.variances = self.chances * _MEDIANS[self.kinds] ** 2
        self.mains = int(np.sum(self.kinds == 0))
        fixed = span(model.nuisance)
        self.adjusting = np.linalg.qr(fixed, mode="complete").Q[:, fixed.shape[1] :].T @ model.whiten(
            np.eye(model.runs)
        )
        self.critical = critical_t(alpha, np.maximum(np.arange(model.runs), 0.5))

    @property
    def cost(self) -> float:
        """Roughly the multiplications for one design."""
        runs, columns = self.model.runs, len(self.kinds)
        return 10 * runs**3 + 3 * runs**2 * columns + (runs + 30) * columns**2 + 100_000

    def __call__(self, designs: Floats) -> Floats:
        return np.round(self.measures(designs) @ list(WEIGHTS.values()), 9)

    def measures(self, designs: Floats) -> Floats:
        """A row for each design, in the order of `WEIGHTS`."""
        model, mains = self.model, self.mains
        x = model.effects_at(designs.reshape(-1, designs.shape[2])).columns.reshape(len(designs), model.runs, -1)
        x = self.adjusting @ x
        gram = x.swapaxes(1, 2) @ x
        between_runs = (x * (_DOUBT * self.variances)) @ x.swapaxes(1, 2)
        df = np.sum(np.linalg.eigvalsh(between_runs) < 1e-9, axis=1) - model.plot_df

        # Stage 1, where aliasing acts as more noise in each estimate.
        inverse = np.linalg.inv(gram[:, :mains, :mains] + 1e-6 * np.eye(mains))
        own, t = inverse.diagonal(axis1=1, axis2=2), self.critical[df.clip(0)][:, None]
        bias = (inverse @ gram[:, :mains, mains:]) ** 2 @ self.variances[mains:] / own
        spread = np.sqrt(1 + t**2 / (2 * df.clip(0.5)[:, None]))
        power = _found(_MEDIANS[0] / np.sqrt(own), t, np.hypot(spread, np.sqrt(bias))).mean(axis=1)
        false = (special.ndtr(-t / np.hypot(spread, np.sqrt(bias))) - special.ndtr(-t / spread)).mean(axis=1)

        # Each effect against a ridge fit of all the others.
        shrunk = (x * (np.linalg.inv(between_runs + np.eye(x.shape[1])) @ x)).sum(axis=1)
        seen = _found(_MEDIANS[self.kinds] * np.sqrt(shrunk / (1 - _DOUBT * self.variances * shrunk)), _SEEN, 1.0)
        lengths = gram.diagonal(axis1=1, axis2=2)[:, mains:] + 1e-9
        squares = gram[:, mains:, mains:] ** 2 / (lengths[:, :, None] * lengths[:, None, :])
        likeness = np.pad(np.log1p(np.maximum((squares * squares).sum(axis=2) - 1, 0)), ((0, 0), (mains, 0)))
        by_kind = (self.kinds[:, None] == [1, 2]) / np.maximum(np.bincount(self.kinds, minlength=3)[1:], 1)
        return np.column_stack([power, false * mains, seen @ by_kind, likeness @ by_kind])


def _found(median: Floats, bar: Floats | float, spread: Floats | float) -> Floats:
    """The chance that a statistic passes the bar, over the sizes of effects."""
    return special.expit(1.7 * (_SIZES[:, None, None] * median - bar) / spread).mean(axis=0)
