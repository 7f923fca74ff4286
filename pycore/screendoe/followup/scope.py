"""Where the next runs may go: within the study, any new ranges, and a step from the runs so far."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from screendoe.errors import InputError, listed
from screendoe.experiment.allowed import searchable
from screendoe.experiment.blends import Blend
from screendoe.experiment.candidates import Candidates
from screendoe.experiment.entries import FactorEntry
from screendoe.experiment.factors import Factor
from screendoe.experiment.impossible.guesses import failing_draws
from screendoe.experiment.region import Region
from screendoe.experiment.rules import Rule, how_to_lift
from screendoe.experiment.runs import Runs
from screendoe.linalg import Floats, nearest_places

STEP = 1.0  # how far new runs may lie beyond the old, as a share of the old runs' own span
_DRAWS_OF_FAILURE = 100
_OFF_TARGET = 0.05  # the share of the old runs' span by which a new run may pass them unremarked


@dataclass(frozen=True, eq=False)
class Scope:
    old: Runs  # those that were made
    begun: Runs  # those, and the runs that are under way
    under_way: Runs
    rules: tuple[Rule, ...]
    ranges: Mapping[str, Factor]  # the new range or levels of some factors
    fixed: Mapping[str, Any]
    so_far: Mapping[str, Any]  # for each factor that is freed or added, the value that it had
    at_old_levels: frozenset[str]  # the factors of which the sheet can show no other setting

    @cached_property
    def factors(self) -> tuple[Factor, ...]:
        """The old ones in their old coding, with any new labels, and then those that are freed or added."""
        factors = []
        for factor in (*self.old.factors, *(self.ranges[name] for name in self.so_far)):
            if factor.categorical:
                more = [*self.ranges.get(factor.name, factor).levels, *self._held_or_former(factor.name)]
                factor = replace(factor, levels=tuple(dict.fromkeys([*factor.levels, *more])))
            factors.append(factor)
        return tuple(factors)

    def _held_or_former(self, name: str) -> list[Any]:
        return [values[name] for values in (self.fixed, self.so_far) if name in values]

    def as_candidates(self, runs: Runs) -> Candidates:
        columns = {f.name: f.decode(x) for f, x in zip(runs.factors, runs.coded.T, strict=True)}
        return Candidates.of(self.factors, columns | {name: [x] * len(runs.coded) for name, x in self.so_far.items()})

    @cached_property
    def made(self) -> Candidates:
        return self.as_candidates(self.old)

    @cached_property
    def begun_settings(self) -> Candidates:
        return self.as_candidates(self.begun)

    @cached_property
    def pending(self) -> Candidates:
        return self.as_candidates(self.under_way)

    @cached_property
    def reach(self) -> dict[str, Factor]:
        """Each factor over the range or the levels that it may take in this round."""
        reach = {factor.name: factor for factor in searchable(self.old, self.old)}
        for factor in self.old.factors:
            entry = self.old.study.factors.get(factor.name, FactorEntry())
            wanted = self.ranges.get(factor.name) or (entry.factor(factor.name, 2) if entry.first_range else None)
            if wanted and not wanted.has_range:
                reach[factor.name] = wanted
            elif wanted:
                reach[factor.name] = _within_reach(factor, self.made.column(factor.name), wanted.ends)
            elif factor.slides and not factor.total:
                reach[factor.name] = self._towards_failures(reach[factor.name], entry)
        return reach | {name: self.ranges[name] for name in self.so_far}

    def _towards_failures(self, factor: Factor, entry: FactorEntry) -> Factor:
        """Where every run at one end was impossible, the best setting may lie between that end and the others."""
        if not self.old.impossible:
            return factor
        failed = np.clip(
            [run.settings[factor.name] for run in self.old.impossible], *(entry.range or (-np.inf, np.inf))
        )
        return factor.between(min(factor.ends[0], float(failed.min())), max(factor.ends[1], float(failed.max())))

    @property
    def extremes(self) -> Candidates:
        """Two settings: every factor at its lowest level in this round, and at its highest."""
        ends = {name: [factor.ends[0], factor.ends[-1]] for name, factor in self.reach.items()}
        held = {name: [value, value] for name, value in self.fixed.items()}
        return Candidates.of(self.factors, ends | held)

    @cached_property
    def region(self) -> Region:
        """Each factor over its reach."""
        return Region(tuple(self.reach[factor.name] for factor in self.factors), self.rules)

    @cached_property
    def blend(self) -> Blend | None:
        """Where the shares of any mixture may lie in this round."""
        return self.region.blend_holding({j: float(own[0]) for j, own in self._held.items()})

    def totalled(self, values: Floats, kept: Sequence[int] = ()) -> Floats:
        """Settings as `Candidates` holds them, with any shares made into round ones that have the total.

        The factors at the places `kept` do not give way.
        """
        if blend := self.blend:
            values, parts = values.copy(), [part for part, j in enumerate(blend.places) if j in kept]
            values[:, blend.places] = blend.on_lattice(blend.rescaled(values[:, blend.places], parts))
        return values

    def steps_short(self) -> Iterator[str]:
        """A sentence for each new range that this round does not reach the end of."""
        for name, wanted in self.ranges.items():
            if self.reach[name].ends != wanted.ends:
                low, high = self.reach[name].ends
                yield f"In this round {name} keeps from {low:g} to {high:g}, as far as the old runs can guide."

    @property
    def new_labels(self) -> list[tuple[str, str]]:
        """Each label that a new range gives to an old factor, after that factor's name."""
        labelled = (factor for factor in self.old.factors if factor.categorical and factor.name in self.ranges)
        return [(f.name, label) for f in labelled for label in self.ranges[f.name].levels if label not in f.levels]

    @property
    def newly_dropped(self) -> list[str]:
        """Each level of an old factor that a new range leaves out, in words."""
        listed_levels = (f for f in self.old.factors if not f.slides and f.name in self.ranges)
        return [f"{f.name} = {x}" for f in listed_levels for x in f.levels if x not in self.ranges[f.name].levels]

    def untried(self, new: Candidates) -> list[str]:
        """The factors and labels that were added for this round, and that some new runs try."""
        factors = [name for name, before in self.so_far.items() if set(new.column(name)) != {before}]
        return [*factors, *(f"{name} = {label}" for name, label in self.new_labels if label in new.column(name))]

    def beyond_the_runs(self, new: Candidates) -> list[str]:
        """The numeric factors in which some new runs lie outside the span of the old."""
        low, high = self.made.values.min(axis=0), self.made.values.max(axis=0)
        leeway = _OFF_TARGET * (high - low)
        is_beyond = ((new.values < low - leeway) | (new.values > high + leeway)).any(axis=0)
        return [f.name for f, beyond in zip(self.old.factors, is_beyond, strict=False) if beyond and not f.categorical]

    def within_the_runs(self, new: Candidates) -> Candidates:
        """Some settings, with each of the old numeric factors cut back to the span of the old runs."""
        is_cut = [not factor.categorical and factor.name not in self.so_far for factor in self.factors]
        cut = new.values.clip(self.made.values.min(axis=0), self.made.values.max(axis=0))
        return replace(new, values=np.where(is_cut, cut, new.values))

    def steps_beyond(self, new: Candidates) -> Floats:
        """How far each of some settings lies outside the span of the old runs, in units of that span."""
        inside, squares = self.within_the_runs(new), np.zeros(len(new))
        for j, factor in enumerate(self.old.factors):
            if not factor.categorical and (span := np.ptp(self.old.coded[:, j])):
                squares += ((factor.position(new.values[:, j]) - factor.position(inside.values[:, j])) / span) ** 2
        return np.sqrt(squares)

    def halfway_to_failures(self, start: Candidates) -> Candidates:
        """The settings halfway from one to each impossible run, as far as they can be set and are not known to fail."""
        failed = self.old.impossible
        columns = {name: [run.settings.get(name, start.column(name)[0]) for run in failed] for name in start.names}
        ends = Candidates.of(self.factors, columns)
        is_labelled = [factor.categorical for factor in self.factors]
        values = np.where(is_labelled, start.values, (start.values + ends.values) / 2)
        halfway = self.at_levels(replace(start, values=values), self.levels(fine=True))
        declared = [rule for rule in self.rules if not (rule.is_learnt or rule.assumption)]
        may_work = ~failing_draws(self.old, halfway, _DRAWS_OF_FAILURE).all(axis=0)
        return halfway.take(halfway.obeying(declared) & may_work)

    def allows(self, candidates: Candidates) -> NDArray[np.bool_]:
        """A setting that is under way is not allowed again."""
        allowed = candidates.obeying(self.rules) & ~candidates.are_among(self.pending)
        for name, factor in self.reach.items():
            if name in self.fixed:
                allowed &= candidates.within(name, [self.fixed[name]], is_range=False)
            else:
                allowed &= candidates.settable(factor)
        return allowed

    def permits(self, candidates: Candidates) -> NDArray[np.bool_]:
        """Which rows of a user's own table may be run. They need keep only to what was declared."""
        allowed = candidates.obeying([rule for rule in self.rules if not rule.assumption])
        allowed &= candidates.kept_by(self.old.study, but_for=self.ranges) & ~candidates.are_among(self.pending)
        for name in candidates.names:
            entry = self.old.study.factors.get(name, FactorEntry())
            if name in self.fixed:
                allowed &= candidates.within(name, [self.fixed[name]], is_range=False)
            elif name in self.ranges or entry.first_range:
                allowed &= candidates.settable(self.reach[name])
        return allowed

    def levels(self, fine: bool) -> list[Floats]:
        """Each factor's values as `Candidates` holds them: the old levels, or if `fine`, round numbers between too."""
        return [self._levels(factor, fine) for factor in self.factors]

    def _levels(self, factor: Factor, fine: bool) -> Floats:
        name, reach = factor.name, self.reach[factor.name]
        if name in self.fixed or not reach.slides:
            values = [self.fixed[name]] if name in self.fixed else reach.settings_to_try()
            return np.array([factor.levels.index(x) for x in values] if factor.categorical else values, dtype=float)
        ran = factor.aimed_at(factor.code(self.made.column(name)))
        old = [level for level in ran if abs(reach.position(np.array(level))) < 1.05]
        old = np.unique(reach.steps.nearest(np.array(old))).tolist() if reach.steps else old
        old = np.clip(old, *reach.ends).tolist()
        if name in self.at_old_levels:
            return np.array(old or ran)
        grid = reach.settings_to_try()
        if fine:
            return np.unique([*grid, *reach.ends])
        if name not in self.ranges and len(old) > 1 and np.ptp(reach.code(old)) > 1.5:
            return np.array(old)
        middle = min(grid, key=lambda level: abs(reach.position(np.array(level))))
        if factor.curved or name in self.so_far:
            return np.unique([*reach.ends, middle])
        return np.unique(reach.ends)

    def sample(self, levels: Sequence[Floats], count: int, rng: np.random.Generator) -> Candidates:
        """The allowed combinations of some levels, or about `count` of them, after the old runs that are allowed."""
        coded = self.region.sample(count, rng, self._coded(levels))
        columns = {factor.name: factor.decode(x) for factor, x in zip(self.region.factors, coded.T, strict=True)}
        drawn = self.at_levels(Candidates.of(self.factors, columns), levels)  # Coding may have dropped last digits.
        both = self.made.followed_by(drawn)
        return both.take(self.allows(both))

    def at_levels(self, settings: Candidates, levels: Sequence[Floats]) -> Candidates:
        """Each factor moves to the nearest of its `levels`, unless it is a part of a mixture."""
        values = settings.values.copy()
        for j, own in enumerate(levels):
            if not self.factors[j].total:
                values[:, j] = own[nearest_places(values[:, j], own)]
        return replace(settings, values=values)

    def _coded(self, levels: Sequence[Floats]) -> dict[int, Floats]:
        """From values as `Candidates` holds them to the coding of the `region`."""
        coded = {}
        for j, (factor, own) in enumerate(zip(self.factors, levels, strict=True)):
            coded[j] = self.region.factors[j].code([factor.levels[int(x)] for x in own] if factor.categorical else own)
        return coded

    def check_room(self) -> None:
        """A quick refusal of rules that leave no run, before any analysis."""
        if self.rules and not self.region.has_room(self._held):
            self._refuse(self.region.in_conflict(self._held))

    @property
    def _held(self) -> dict[int, Floats]:
        places = (j for j, factor in enumerate(self.factors) if factor.name in self.fixed)
        return {j: self.region.factors[j].code([self.fixed[self.factors[j].name]]) for j in places}

    def check_some(self, candidates: Candidates) -> Candidates:
        if not len(candidates):
            pending = ["the runs that are under way"] if len(self.pending) else []
            self._refuse([*dict.fromkeys(rule.text for rule in self.rules), *pending])
        return candidates

    def _refuse(self, texts: Sequence[str]) -> NoReturn:
        limits = [*texts, *(f"{name} = {setting}" for name, setting in self.fixed.items())]
        raise InputError(
            f"No run is left within the ranges{f' and {listed(limits)}' if limits else ''}. Loosen one of "
            f"those, and check their units.{how_to_lift(self.rules, texts)}"
        )

    def novelty(self, candidates: Candidates, known: Sequence[Factor]) -> Floats:
        """Columns for what an analysis of the `known` factors cannot see: new factors, and labels that no run had."""
        columns, by_name = [np.empty((len(candidates), 0))], {factor.name: factor for factor in known}
        for factor, values in zip(candidates.factors, candidates.values.T, strict=True):
            if factor.categorical:
                seen = by_name[factor.name].levels if factor.name in by_name else [self.so_far[factor.name]]
                columns.append(values[:, None] == [place for place, x in enumerate(factor.levels) if x not in seen])
            elif factor.name not in by_name:
                now, before = factor.code(values), factor.code([self.so_far[factor.name]])
                columns.append(np.column_stack([now - before, now**2 - before**2]))
        return np.hstack(columns).astype(float)


def _within_reach(factor: Factor, ran: Sequence[float], wanted: tuple[float, ...]) -> Factor:
    """A factor over the part of a `wanted` range that is a step from the runs, or if none is, over its nearest part."""
    (least, most), (low, high) = factor.code([min(ran), max(ran)]), factor.code(wanted)
    step = STEP * (most - least)
    ends = factor.real(np.array([min(least - step, high - step), max(most + step, low + step)]))
    near = [round(end, factor.decimals(end, 3)) for end in ends.tolist()]
    return factor.between(max(near[0], wanted[0]), min(near[1], wanted[1]))
