"""The settings that a search may give each factor, the columns that they make, and the slides between them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product

import numpy as np

from screendoe.construction.engine.moves import HALFWAY, TO_THE_EDGE, Moves
from screendoe.construction.engine.trial import Lattice
from screendoe.construction.spec import DesignSpec
from screendoe.criteria.prediction_variance import column_products
from screendoe.experiment.model import Model
from screendoe.experiment.quadrature import independent_parts
from screendoe.experiment.rules import Total
from screendoe.linalg import Floats, Ints, Mask, nearest_places

# The steps into which a range is cut. One that a limit ties gets more, so that runs can lie close to that limit.
_STEPS, _TIED_STEPS = 20, 100
_SLOPES = ((1, 1), (1, 2), (2, 1))  # of the slides of two factors along a limit
_MOST_TIED_PAIRS = 10  # With more, those slides would take most of the time.
_MANY_COLUMNS = 600  # With more, each task's matrices take so much memory that tasks run one at a time.
_HASH_BITS = 55  # so that a run's key cannot overflow
CANDIDATE = -1  # the place among a run's settings of the candidate that it took, if there are candidates

Direction = tuple[int, int, int, int]


@dataclass(frozen=True, eq=False)
class SearchGrid:
    """With candidates, the settings end in one more factor, which counts their use: the candidate that a run took."""

    spec: DesignSpec
    is_fine: bool = False  # whether a range may take other settings than its factor's levels

    @property
    def model(self) -> Model:
        return self.spec.blank_model

    @cached_property
    def fixed_columns(self) -> Floats:
        strata = self.spec.strata
        return np.hstack([strata.block_columns, strata.plot_columns])

    @cached_property
    def effects(self) -> Ints:
        """For each column of the model matrix, the number of its effect, or −1 if it is a fixed one."""
        model = self.model
        kept = model.without_redundant(range(len(model.effects)))
        return np.concatenate([np.full(self.fixed_columns.shape[1], -1), np.repeat(kept, model.effects.widths[kept])])

    @property
    def is_wide(self) -> bool:
        return len(self.effects) > _MANY_COLUMNS

    @property
    def jobs(self) -> int | None:
        return 1 if self.is_wide else self.spec.jobs

    @cached_property
    def is_plot(self) -> Mask:
        return (self.effects < 0) & (np.arange(len(self.effects)) >= self.spec.block_count)

    @cached_property
    def is_second_order(self) -> Mask:
        return self.effects >= self.model.factor_count

    @cached_property
    def is_quadratic(self) -> Mask:
        quadratics = [effect for effect, own in enumerate(self.model.parents) if own == own[:1] * 2]
        return np.isin(self.effects, quadratics)

    @property
    def first_count(self) -> int:
        """The columns before the second-order ones."""
        return int(np.count_nonzero(~self.is_second_order))

    @cached_property
    def _limits(self) -> list[list[int]]:
        """The factors of each rule that cuts off a corner."""
        pairs = zip(self.spec.region.rules, self.spec.region.places, strict=True)
        return [places for rule, places in pairs if rule.sides and not isinstance(rule, Total)]

    def _slides(self, j: int) -> bool:
        factor = self.spec.region.factors[j]
        return self.spec.candidates is None and (bool(factor.total) or (factor.slides and self.is_fine))

    @property
    def slides(self) -> bool:
        """Whether any factor has many close settings."""
        return any(map(self._slides, range(len(self.levels))))

    def _is_limited(self, j: int) -> bool:
        return any(j in places for places in self._limits)

    @cached_property
    def levels(self) -> list[Floats]:
        """The coded settings that a move may give each factor."""
        levels, blend = [], self.spec.region.blend
        for j, factor in enumerate(self.spec.region.factors):
            if self.spec.candidates is not None:
                levels.append(np.unique(self.spec.candidates[:, j]))
            elif blend and factor.total:
                low, high = blend.lattice_bounds[:, blend.places.index(j)]
                levels.append(factor.code(blend.cleaned(np.arange(low, high + 1) * blend.step)))
            elif self._slides(j):
                levels.append(factor.search_levels(1 + (_TIED_STEPS if self._is_limited(j) else _STEPS)))
            else:
                levels.append(factor.coded_levels)
        return levels

    @cached_property
    def values(self) -> list[Floats]:
        """The coded value of each factor's settings: its levels, and then any others that the runs done have."""
        done = self.spec.done.reshape(len(self.spec.done), len(self.levels))
        values = [np.append(own, np.setdiff1d(column, own)) for own, column in zip(self.levels, done.T, strict=True)]
        return values + ([np.arange(len(self.distinct_candidates) + 1.0)] if self.distinct_candidates else [])

    @cached_property
    def distinct_candidates(self) -> dict[tuple[float, ...], int]:
        """Each one's number, from 1. A replicate, and a run that is none of them, has 0."""
        rows = () if self.spec.candidates is None else map(tuple, self.spec.candidates.tolist())
        return {row: number for number, row in enumerate(dict.fromkeys(rows), 1)}

    @cached_property
    def firsts(self) -> Ints:
        """Each factor's first setting, and last their number."""
        return np.cumsum([0, *map(len, self.values)])

    def coded(self, settings: Ints) -> Floats:
        return np.concatenate(self.values)[settings[..., : len(self.levels)]]

    def nearest(self, coded: Floats) -> Ints:
        """The settings that are nearest to some coded runs, or to some designs."""
        runs = coded.reshape(-1, len(self.levels))
        places = [nearest_places(column, own) for column, own in zip(runs.T, self.values, strict=False)]
        if self.distinct_candidates:
            places.append(np.zeros(len(runs), np.int64))
        return (np.column_stack(places) + self.firsts[:-1]).reshape(*coded.shape[:-1], -1)

    def candidate_settings(self, runs: Floats) -> Ints:
        return self.firsts[:-1][CANDIDATE] + np.array(
            [self.distinct_candidates.get(tuple(run), 0) for run in runs.tolist()]
        )

    @cached_property
    def pool(self) -> Ints:
        spec = self.spec
        pool = self.nearest(spec.points)
        if self.distinct_candidates:
            pool[:, CANDIDATE] = self.candidate_settings(spec.points)
        pool = np.unique(pool, axis=0)
        return np.ascontiguousarray(pool[spec.enforced.allows(self.coded(pool))])

    def _by_setting(self) -> tuple[Floats, Floats]:
        """What each setting puts in its factor's main columns, and what it adds to each rule."""
        model, region = self.model, self.spec.enforced
        columns = np.zeros((self.firsts[-1], model.mains.widths.max()))
        loads = np.zeros((self.firsts[-1], len(region.rules)))
        for j in range(model.factor_count):
            settings = slice(self.firsts[j], self.firsts[j + 1])
            coded = np.zeros((len(self.values[j]), model.factor_count))
            coded[:, j] = self.values[j]
            columns[settings, : model.mains.widths[j]] = model.mains_at(coded).of([j])
            loads[settings] = region.parts(j, self.values[j])
        return columns, loads

    @cached_property
    def lattice(self) -> Lattice:
        model, firsts = self.model, self.firsts
        columns, loads = self._by_setting()
        hashes = np.random.default_rng(0).integers(1 << _HASH_BITS, size=firsts[-1])
        movable = [len(own) for own in self.levels]
        first_columns = model.mains.starts
        one = first_columns[-1]  # the main column that stands for 1
        if self.distinct_candidates:  # Which candidate a run took is in no column, and does not tell runs apart.
            hashes[firsts[model.factor_count] :] = 0
            movable.append(len(self.values[CANDIDATE]))
            first_columns = np.append(first_columns, one)
        products = np.array([(*each, one, one)[:3] for each in column_products(model)])
        touched = [np.flatnonzero(np.isin(products, range(*ends)).any(axis=1)) for ends in pairwise(first_columns)]
        return Lattice(
            columns=columns,
            loads=loads,
            bounds=self.spec.enforced.bounds,
            hashes=hashes,
            lowest=firsts[:-1].copy(),
            highest=firsts[:-1] + movable - 1,
            first_columns=first_columns,
            products=products,
            touched=np.concatenate(touched),
            first_touched=np.cumsum([0, *map(len, touched)]),
            fixed=self.fixed_columns.shape[1],
            pool=self.pool,
            groups=self.spec.groups,
            is_hard=np.isin(range(len(movable)), self.spec.hard).astype(np.int64),
            giving_way=np.array(self._tied_to_hard_factors(), np.int64),
        )

    def _tied_to_hard_factors(self) -> list[int]:
        hard = set(self.spec.hard)
        parts = (places for places, _ in independent_parts(self.spec.region) if hard.intersection(places))
        return [j for places in parts for j in places if j not in hard]

    def moves(self, swap_share: float, jumps: int, by_small_steps: bool) -> Moves:
        """Unless it moves `by_small_steps`, a range keeps to its ends and its middle where no limit stops it."""
        count = len(self.values)
        is_from_pool = self.spec.candidates is not None
        ways = [((0, 0, 0, 0), [1])] if is_from_pool else list(self._ways(by_small_steps))
        steps = np.zeros((len(ways), max(len(own) for _, own in ways)), np.int64)
        for place, (_, own) in enumerate(ways):
            steps[place, : len(own)] = own
        directions = np.array([direction for direction, _ in ways])
        return Moves(
            directions=directions,
            first_directions=np.searchsorted(directions[:, 0], range(count + 1)),
            steps=steps,
            step_counts=np.array([len(own) for _, own in ways]),
            is_smooth=np.array([by_small_steps and self._slides(j) for j in range(len(self.levels))], np.int64),
            is_part=np.isin(range(count), self.model.parts).astype(np.int64),
            swap_share=swap_share,
            jumps=min(jumps, len(self.pool)) if is_from_pool else 0,
        )

    def _ways(self, by_small_steps: bool) -> Iterator[tuple[Direction, list[int]]]:
        """Each direction with its numbers of steps, in the order of the factors."""
        parts, sizes = self.model.parts, [len(own) - 1 for own in self.levels]
        tied = {(j, k) for places in self._limits for j in places for k in places if j < k and self._slides(k)}
        tied = {pair for pair in tied if set(pair).isdisjoint(parts)}

        def small_steps(*factors: int) -> list[int]:
            most = max(min(sizes[j] for j in factors) // 2, 1) if by_small_steps else 0
            return [step for power in range(6) for digit in (1, 3) if (step := digit * 10**power) <= most]

        for j, size in enumerate(sizes):
            if j in parts:
                yield from (((j, 1, k, -1), [TO_THE_EDGE, HALFWAY, *small_steps(j, k)]) for k in parts if k != j)
            elif self._slides(j):
                steps = [TO_THE_EDGE, *(small_steps(j) or [max(size // 2, 1)])]
                yield from (((j, sign, j, 0), steps) for sign in (-1, 1))
            else:
                yield from (((j, sign, j, 0), list(range(1, size + 1))) for sign in (-1, 1))
            if by_small_steps and self._slides(j) and len(tied) <= _MOST_TIED_PAIRS:
                partners = sorted(k for own, k in tied if own == j)
                for k, (run, rise), first, second in product(partners, _SLOPES, (-1, 1), (-1, 1)):
                    yield (j, first * run, k, second * rise), [TO_THE_EDGE, *small_steps(j, k)]
