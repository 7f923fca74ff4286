"""Drawing settings from a region. This is the work behind `Region.sample` and `Region.even_sample`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy.optimize import linprog

from screendoe.errors import InputError, listed
from screendoe.experiment.blends import Blend
from screendoe.experiment.ruled import Ruled
from screendoe.experiment.rules import Limit
from screendoe.linalg import Floats, nearest_places

_OVERSHOOT = 1.3  # A range is drawn this far out and cut back, so that its ends come often.
_SHARE_AT_AN_END = 0.2  # of a factor's many levels, as extra copies of each end
_SWEEPS, _TRIES = 12, 4  # of a repair: over the factors, and of each factor
_CORNERS = 30
_FEW_CORNERS_EACH = 0.1  # Dirichlet's parameter for mixes of corners. A small one keeps them away from the centre.
_ENOUGH_ALLOWED = 0.5  # the share of a sample beyond which no costlier repair is tried
_EVEN_POINTS, _EVEN_ROUNDS = 2**16, 8  # that are drawn at a time, and how often at most
_ENOUGH_EVEN, _FEWEST_EVEN = 40_000, 200  # for an average that is good to about 1%, and for any average at all


@dataclass(frozen=True, eq=False)
class Sampler:
    region: Ruled
    given: Mapping[int, Floats]  # the only coded settings of some factors. A factor with just one is held.

    @cached_property
    def levels(self) -> dict[int, Floats]:
        """Those that were given, and those of the factors that have no range."""
        own = {j: factor.coded_levels for j, factor in enumerate(self.region.factors) if not factor.slides}
        return own | dict(self.given)

    @cached_property
    def held(self) -> list[int]:
        return [j for j, own in self.levels.items() if len(own) == 1]

    @cached_property
    def blend(self) -> Blend | None:
        return self.region.blend_holding({j: float(self.levels[j][0]) for j in self.held})

    @cached_property
    def has_round_shares(self) -> bool:
        """Parts cannot each keep to levels of their own. So if they are given any, they keep to a lattice."""
        if not self.blend:
            return False
        return bool(self.blend.declared_step) or any(j in self.levels and j not in self.held for j in self.blend.places)

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        points = self._every_setting(count)
        if points is None:
            points = self._repaired(self._drawn(count, rng), rng)
        return points[self.region.allows(points)]

    def even_sample(self) -> Floats:
        """Sobol's points, less those that break a rule. A repair would crowd them at the edges."""
        from scipy.stats import qmc

        region = self.region
        if (points := self._every_setting(_EVEN_POINTS)) is not None:
            return points[region.allows(points)]
        sobol, found = qmc.Sobol(len(region.factors), seed=0), np.empty((0, len(region.factors)))
        for _ in range(_EVEN_ROUNDS):
            uniform = sobol.random(_EVEN_POINTS)
            coded = np.column_stack([each.quantiles(own) for each, own in zip(region.factors, uniform.T, strict=True)])
            if self.blend:
                coded = self.blend.placed(coded, self.blend.even_shares(uniform[:, self.blend.places]))
            found = np.vstack([found, coded[region.allows(coded) & (np.abs(coded) <= 1 + 1e-9).all(axis=1)]])
            if len(found) >= _ENOUGH_EVEN:
                break
        if len(found) < _FEWEST_EVEN:
            texts = listed(dict.fromkeys(rule.text for rule in region.rules))
            raise InputError(f"The constraints ({texts}) leave too thin a region to average over. Loosen them.")
        return found

    def _every_setting(self, most: int) -> Floats | None:
        """All combinations of the levels, or None if there are too many."""
        count = len(self.region.factors)
        if self.blend or len(self.levels) < count or math.prod(map(len, self.levels.values())) > most:
            return None
        return np.array(list(product(*(self.levels[j] for j in range(count)))))

    def _drawn(self, count: int, rng: np.random.Generator) -> Floats:
        factors = self.region.factors
        points = np.empty((count, len(factors)))
        if len(self.levels) < len(factors):
            points = rng.uniform(-_OVERSHOOT, _OVERSHOOT, points.shape).clip(-1, 1)
        for j, own in sorted(self.levels.items()):
            copies = 1 if factors[j].categorical else max(int(_SHARE_AT_AN_END * len(own)), 1)
            points[:, j] = rng.choice(np.concatenate([own, own[[0, -1]].repeat(copies - 1)]), count)
        if self.blend and self.has_round_shares:
            points = self.blend.placed(points, self.blend.landmarks(count, rng))
        return self._settable(points)

    def _settable(self, points: Floats) -> Floats:
        """The nearest points that keep to the levels, the steps and any mixture's total."""
        points = points.copy()
        for j, factor in enumerate(self.region.factors):
            if factor.total:
                continue
            if j in self.levels:
                points[:, j] = self.levels[j][nearest_places(points[:, j], self.levels[j])]
            else:
                points[:, j] = factor.on_steps(points[:, j])
        if not (blend := self.blend):
            return points
        shares = blend.rescaled(blend.shares(points), [blend.places.index(j) for j in self.held if j in blend.places])
        return blend.placed(points, blend.on_lattice(shares) if self.has_round_shares else shares)

    def _repaired(self, points: Floats, rng: np.random.Generator) -> Floats:
        """Where one factor at a time does not bring enough points in, they start again from within the limits."""
        region = self.region
        if not region.allows(points).any() and not self._limits_leave_room():
            return points
        points = self._walked(points, rng)
        if region.allows(points).mean() >= _ENOUGH_ALLOWED:
            return points
        corners = self._corners(rng.normal(size=(_CORNERS, len(region.factors))))
        if corners is None:
            return points
        real, others = rng.dirichlet(np.full(_CORNERS, _FEW_CORNERS_EACH), len(points)) @ corners, points.copy()
        for j, factor in enumerate(region.factors):
            if not factor.categorical and j not in self.held:
                others[:, j] = factor.position(real[:, j]).clip(-1, 1)
        others = self._walked(self._settable(others), rng)
        return np.where(region.allows(points)[:, None], points, others)

    def _walked(self, points: Floats, rng: np.random.Generator) -> Floats:
        """Each point that breaks a rule walks at random, but never to where it breaks the rules more."""
        region, points = self.region, points.copy()
        tied = sorted({j for places in region.places for j in places} - set(self.held))
        breaches = region.breach(points)
        for _ in range(_SWEEPS):
            if self.blend and np.mean(breaches == 0) >= _ENOUGH_ALLOWED:
                break
            for j in tied:
                if not len(rows := np.flatnonzero(breaches)):
                    return points
                tries = self._moved(points[rows].repeat(_TRIES, axis=0), j, rng)
                after = region.breach(tries)
                best = _TRIES * np.arange(len(rows)) + after.reshape(-1, _TRIES).argmin(axis=1)
                is_no_worse = after[best] <= breaches[rows]
                points[rows[is_no_worse]] = tries[best[is_no_worse]]
                breaches[rows[is_no_worse]] = after[best[is_no_worse]]
        return points

    def _moved(self, points: Floats, j: int, rng: np.random.Generator) -> Floats:
        """The points with one factor drawn again. A range is drawn within what the rules leave it."""
        factor, count = self.region.factors[j], len(points)
        if self.blend and factor.total:
            points = self.blend.moved(points, j, rng.uniform(-_OVERSHOOT, _OVERSHOOT, count))
            shares = self.blend.shares(points)
            return self.blend.placed(points, self.blend.on_lattice(shares)) if self.has_round_shares else points
        if j in self.levels:
            points[:, j] = rng.choice(self.levels[j], count)
        else:
            low, high = self.region.reach(points, j)
            shares = (rng.uniform(-_OVERSHOOT, _OVERSHOOT, count).clip(-1, 1) + 1) / 2
            points[:, j] = factor.on_steps(low + shares * (high - low))
        return points

    def _limits_leave_room(self) -> bool:
        return self._corners(np.zeros((1, len(self.region.factors)))) is not None

    def _corners(self, aims: Floats) -> Floats | None:
        """For each direction, the farthest setting that the limits on sums leave, or None if they leave none.

        It is in real units, and a factor with labels has zero.
        """
        region, factors = self.region, self.region.factors
        ends = np.zeros((len(factors), 2))
        for j, factor in enumerate(factors):
            if not factor.categorical:
                is_at_levels = j in self.levels and (j in self.held or not factor.total)
                coded = self.levels[j] if is_at_levels else np.array([-1.0, 1.0])
                ends[j] = factor.real(np.array([coded.min(), coded.max()]))
        low, spans = ends[:, 0], np.ptp(ends, axis=1)
        limits = [
            (rule, scale) for rule, scale in zip(region.rules, region.scales, strict=True) if isinstance(rule, Limit)
        ]
        weights = np.array([[limit.weights.get(f.name, 0) / scale for f in factors] for limit, scale in limits])
        weights = weights.reshape(len(limits), len(factors))
        room = np.array([limit.bound / scale for limit, scale in limits]) - weights @ low
        corners = [linprog(aim, weights * spans, room, bounds=(0, 1)).x for aim in aims]
        return None if any(corner is None for corner in corners) else low + spans * np.array(corners)
