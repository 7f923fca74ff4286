"""The skeletons of a design: which runs are foldover pairs, centre runs or replicates, and which share a whole plot."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, product

import numpy as np

from screendoe.construction.engine.grid import SearchGrid
from screendoe.construction.engine.shapes import Shape
from screendoe.construction.engine.trial import FIXED, FOLLOWS, LEADS, Ties
from screendoe.construction.spec import DesignSpec
from screendoe.experiment.region import Region
from screendoe.linalg import Floats, Ints, Mask

_FRAME_TRIES = 300


@dataclass(frozen=True, eq=False)
class Layout:
    """Each table has a row for each run, and a column for each factor."""

    region: Region
    shape: Shape
    leaders: Ints  # the run whose setting each cell follows
    flipped: Mask  # where it follows as the mirror image
    fixed: Floats  # the coded settings that cannot move, and NaN elsewhere
    done: int  # the first so many runs are made, so no rule applies to them
    frame: Floats  # one design with this layout that keeps to the rules, however poor

    @property
    def pairs(self) -> Ints:
        """The first run of each foldover pair."""
        return np.unique(self.leaders[self.flipped])

    def followed(self, designs: Floats) -> Floats:
        """Some designs, with each cell set from its leader."""
        led = designs[..., self.leaders, np.arange(self.leaders.shape[1])]
        if self.flipped.any():
            led = np.where(self.flipped, self.region.mirror(led.reshape(-1, led.shape[-1])).reshape(led.shape), led)
        return np.where(np.isnan(self.fixed), led, self.fixed)

    def allowed_runs(self, designs: Floats) -> Mask:
        is_done = np.arange(len(self.fixed)) < self.done
        return is_done | self.region.allows(designs.reshape(-1, designs.shape[-1])).reshape(designs.shape[:-1])

    def ties(self, has_candidates: bool) -> Ties:
        """Only a run that leads takes a candidate, so its replicates do not count as using that again."""
        runs = np.arange(len(self.leaders))[:, None]
        roles = np.where(np.isfinite(self.fixed), FIXED, np.where(self.leaders == runs, LEADS, FOLLOWS))
        is_leading = (roles == LEADS).any(axis=1)
        if has_candidates:
            roles = np.column_stack([roles, np.where(is_leading, LEADS, FIXED)])
        next_run, flipped = np.tile(runs, roles.shape[1]), np.zeros_like(roles)
        flipped[:, : self.leaders.shape[1]] = self.flipped
        for run, j in np.argwhere(self.leaders != runs).tolist():
            leader = self.leaders[run, j]
            next_run[run, j] = next_run[leader, j]
            next_run[leader, j] = run
        return Ties(roles, next_run, flipped, np.flatnonzero(is_leading))


def layouts(grid: SearchGrid, shapes: Sequence[Shape]) -> list[Layout]:
    """Those of the shapes that the runs and the rules leave room for."""
    return [layout for shape in shapes if (layout := _Builder(grid.spec, shape).layout(grid))]


class _Builder:
    """Pairs and replicates stay within a block or a whole plot, so that those are orthogonal to the main effects."""

    def __init__(self, spec: DesignSpec, shape: Shape) -> None:
        self.spec, self.shape = spec, shape
        self.factors = list(range(len(spec.region.factors)))
        self.easy = [j for j in self.factors if j not in spec.hard]
        self.leaders = np.tile(np.arange(spec.runs)[:, None], len(self.factors))
        self.flipped = np.zeros(self.leaders.shape, bool)
        self.fixed = np.full(self.leaders.shape, np.nan)
        new = np.arange(len(spec.done), spec.runs)
        # By group: the runs that have no role yet, and those that others may repeat.
        self.free = {int(group): new[spec.groups[new] == group].tolist() for group in np.unique(spec.groups[new])}
        self.originals: dict[int, list[int]] = {group: [] for group in self.free}

    def layout(self, grid: SearchGrid) -> Layout | None:
        self._fix_the_runs_done()
        self._tie_whole_plots()
        if self.shape.folds_plots and not self._fold_plots():
            return None
        if self.shape.pairs:
            self._fill_with_pairs()
        else:
            self._fill_without_pairs()
        if not self._link_plots():
            return None
        for run, j in np.argwhere(np.isfinite(self.fixed)):
            follows = (self.leaders[:, j] == self.leaders[run, j]) & np.isnan(self.fixed[:, j])
            self.fixed[follows, j] = self.fixed[run, j]
        return self._with_a_frame(grid.coded(grid.pool))

    def _with_a_frame(self, points: Floats) -> Layout | None:
        """In the frame, all runs that lead are at one point."""
        region = self.spec.enforced
        draft = Layout(region, self.shape, self.leaders, self.flipped, self.fixed, len(self.spec.done), self.fixed)
        if region.rules and self.flipped.any() and not self.spec.hard:
            points = points[region.allows(region.mirror(points))]
        for point in np.random.default_rng(0).permutation(points)[:_FRAME_TRIES]:
            frame = draft.followed(np.tile(point, (self.spec.runs, 1)))
            if draft.allowed_runs(frame).all():
                return replace(draft, frame=frame)
        return None

    def _tie(self, run: int, source: int, factors: Sequence[int], is_mirrored: bool = False) -> None:
        """Make some of a run's cells, with all that are tied to them, follow those of another."""
        for j in factors:
            members = self.leaders[:, j] == self.leaders[run, j]
            if not members[source]:
                self.flipped[members, j] ^= self.flipped[run, j] ^ self.flipped[source, j] ^ is_mirrored
                self.leaders[members, j] = self.leaders[source, j]

    def _fix_the_runs_done(self) -> None:
        """Centre runs leave a hard-to-change label to their whole plot."""
        spec = self.spec
        if len(spec.done):
            self.fixed[: len(spec.done)] = spec.done
        if spec.centers:
            self.fixed[:, [j for j in spec.hard if spec.region.factors[j].categorical]] = np.nan

    def _tie_whole_plots(self) -> None:
        groups = self.spec.groups
        for run in range(self.spec.runs):
            self._tie(run, int(np.argmax(groups == groups[run])), self.spec.hard)

    def _pairs_of_plots(self, are_equal_in_size: bool) -> Iterator[tuple[int, int]]:
        """Each pair is in one block, and has no run that is done."""
        spec = self.spec
        waiting: dict[tuple[int, int], int] = {}
        for plot in [plot for plot in self.free if plot not in spec.groups[: len(spec.done)]]:
            runs = np.flatnonzero(spec.groups == plot)
            kind = (spec.blocks[runs[0]], len(runs) if are_equal_in_size else 0)
            if kind in waiting:
                yield waiting.pop(kind), plot
            else:
                waiting[kind] = plot

    def _fold_plots(self) -> bool:
        pairs = list(self._pairs_of_plots(are_equal_in_size=True))
        for plot, image in pairs:
            for source, run in zip(self.free[plot], self.free.pop(image), strict=True):
                self._tie(run, source, self.factors, is_mirrored=True)
        return bool(pairs)

    def _turns(self, count: int, odd_first: bool = False) -> Iterator[int]:
        """The group that has the most runs left, again and again. With `odd_first`, one with an odd number wins."""

        def claim(group: int) -> tuple[bool, int]:
            return odd_first and len(self.free[group]) % 2 == 1, len(self.free[group])

        for _ in range(count):
            yield max(self.free, key=claim)

    def _fill_without_pairs(self) -> None:
        """The replicates go to the largest groups, and repeat the other runs there in turn."""
        originals = self.originals = {group: list(runs) for group, runs in self.free.items()}
        for _ in range(self.shape.repeats if originals else 0):
            largest = max(reversed(originals.values()), key=len)
            if len(largest) > 1:
                largest.pop()
        for group, runs in self.free.items():
            for run, source in zip(runs[len(originals[group]) :], cycle(originals[group])):
                self._tie(run, source, self.easy)

    def _fill_with_pairs(self) -> None:
        shape, free, originals = self.shape, self.free, self.originals
        singles = sum(map(len, free.values())) - shape.centres - 2 * (shape.pairs + shape.repeats)
        for group in self._turns(shape.centres, odd_first=True):
            self._centre(free[group].pop())
        for group in self._turns(singles, odd_first=True):
            free[group].pop()
        for group in self._turns(shape.pairs):
            if len(free[group]) >= 2:
                originals[group].append(free[group].pop(0))
                self._tie(free[group].pop(0), originals[group][-1], self.easy, is_mirrored=True)
        for group, runs in free.items():  # What is left repeats the pairs in turn.
            for run, (source, is_mirrored) in zip(runs, cycle(product(originals[group], (False, True)))):
                self._tie(run, source, self.easy, is_mirrored)

    def _centre(self, run: int) -> None:
        for j, factor in enumerate(self.spec.region.factors):
            if factor.curved:
                inner = factor.coded_levels[1:-1]
                self.fixed[run, j] = inner[np.abs(inner).argmin()]

    def _link_plots(self) -> bool:
        """Whether there were plots and runs enough."""
        pairs = list(self._pairs_of_plots(are_equal_in_size=False))[::-1]
        for count, (plot, other) in zip(self.shape.links, pairs, strict=False):
            if count > min(len(self.originals[plot]), len(self.originals[other])):
                return False
            for source, run in zip(self.originals[plot][-count:], self.originals[other][-count:], strict=True):
                self._tie(run, source, self.factors)
        return len(self.shape.links) <= len(pairs)
