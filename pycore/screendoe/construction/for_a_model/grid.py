"""The settings that a search may give each factor, and the moves between them, as the kernel reads them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product

import numpy as np

from screendoe.construction.for_a_model.kernel import Lattice, Moves
from screendoe.criteria.prediction_variance import column_products
from screendoe.experiment.model import Model
from screendoe.experiment.region import Region
from screendoe.experiment.rules import Total
from screendoe.linalg import Floats, Ints

# The steps into which a range is cut. One that a limit ties gets more, so that runs can lie close to that limit.
_STEPS, _TIED_STEPS = 20, 100
_SLOPES = ((1, 1), (1, 2), (2, 1))  # of the moves of two factors along a limit


@dataclass(frozen=True, eq=False)
class SearchGrid:
    region: Region
    model: Model
    keeps_levels: bool  # whether a range may take only its factor's levels

    @cached_property
    def _tied(self) -> list[list[int]]:
        pairs = zip(self.region.rules, self.region.places, strict=True)
        return [places for rule, places in pairs if rule.sides and not isinstance(rule, Total)]

    def _slides(self, j: int) -> bool:
        factor = self.region.factors[j]
        return bool(factor.total) or (factor.slides and not self.keeps_levels)

    @cached_property
    def levels(self) -> list[Floats]:
        """The coded levels of each factor."""
        levels, blend = [], self.region.blend
        for j, factor in enumerate(self.region.factors):
            if blend and factor.total:
                low, high = blend.lattice_bounds[:, blend.places.index(j)]
                levels.append(factor.code(blend.cleaned(np.arange(low, high + 1) * blend.step)))
            elif self.keeps_levels:
                levels.append(factor.coded_levels)
            else:
                steps = _TIED_STEPS if any(j in each for each in self._tied) else _STEPS
                levels.append(factor.search_levels(1 + steps))
        return levels

    @cached_property
    def _firsts(self) -> Ints:
        return np.cumsum([0, *map(len, self.levels)])

    def coded(self, settings: Ints) -> Floats:
        return np.concatenate(self.levels)[settings]

    def nearest(self, coded: Floats) -> Ints:
        """The settings that are nearest to some coded ones."""
        places = [np.searchsorted((own[1:] + own[:-1]) / 2, x) for own, x in zip(self.levels, coded.T, strict=True)]
        return np.column_stack(places) + self._firsts[:-1]

    @cached_property
    def lattice(self) -> Lattice:
        model, region = self.model, self.region
        columns = np.zeros((self._firsts[-1], model.mains.widths.max()))
        for j, own in enumerate(self.levels):
            mains = model.contrasts[j] if j in model.contrasts else (own - model.origin[j])[:, None]
            columns[self._firsts[j] : self._firsts[j + 1], : mains.shape[1]] = mains
        checked = [not isinstance(rule, Total) for rule in region.rules]  # Every move keeps a mixture's total.
        loads = np.vstack([region.parts(j, own)[:, checked] for j, own in enumerate(self.levels)])
        one, products = model.mains.starts[-1], [*[()] * model.nuisance.shape[1], *column_products(model)]
        pool = np.unique(self.nearest(region.points), axis=0)
        return Lattice(
            columns,
            np.ascontiguousarray(loads),
            region.bounds[checked],
            self._firsts,
            model.mains.starts,
            np.array([(*each, one, one, one)[:3] for each in products]),
            pool[region.allows(self.coded(pool))],
        )

    def moves(self, fine: bool) -> Moves:
        """Unless they are `fine`, a range keeps to its ends and its middle where no limit stops it."""
        ways, products = list(self._ways(fine)), self.lattice.products
        steps, touched = np.zeros((len(ways), 1 + max(len(own) for _, own in ways)), np.int64), []
        for place, ((j, _, k, _), own) in enumerate(ways):
            steps[place, : len(own)] = own
            touched.append(np.flatnonzero(np.isin(products, self.model.mains.places([j, k])).any(axis=1)))
        longest = 1 + max(map(len, touched))
        padded = [np.pad(each, (0, longest - len(each)), constant_values=-1) for each in touched]
        is_smooth = np.array([self._slides(way[0]) for way, _ in ways], dtype=np.int64)
        return Moves(np.array([way for way, _ in ways]), is_smooth, steps, np.array(padded))

    def _ways(self, fine: bool) -> Iterator[tuple[tuple[int, int, int, int], list[int]]]:
        """Each direction, with its numbers of steps."""
        parts, sizes = self.model.parts, [len(own) - 1 for own in self.levels]
        for j, sign in product(range(len(sizes)), (-1, 1)):
            if j in parts:
                continue
            if self._slides(j):
                yield (j, sign, j, 0), _fine_steps(sizes[j]) if fine else [max(sizes[j] // 2, 1)]
            else:
                yield (j, sign, j, 0), list(range(1, sizes[j] + 1))
        for (j, k), sign in product(combinations(parts, 2), (-1, 1)):
            yield (j, sign, k, -sign), _fine_steps(min(sizes[j], sizes[k])) if fine else []
        pairs = sorted({pair for places in self._tied for pair in combinations(sorted(set(places) - set(parts)), 2)})
        for (j, k), (run, rise), first, second in product(pairs, _SLOPES, (-1, 1), (-1, 1)):
            if fine and len(pairs) <= 10:
                yield (j, first * run, k, second * rise), _fine_steps(min(sizes[j], sizes[k]))


def _fine_steps(most: int) -> list[int]:
    return [step for power in range(6) for digit in (1, 3) if (step := digit * 10**power) <= max(most // 2, 1)]
