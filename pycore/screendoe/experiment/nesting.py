"""Factors that are nested in others: a dose that exists only with an additive, or batches within suppliers.

Small designs, constraints, centre points and later rounds all leave pairs of levels unrun. So the pattern must be one
that they do not make, or the levels themselves must say that something is absent.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from screendoe.advice import option
from screendoe.errors import listed
from screendoe.experiment.factors import MAX_LABELS, Factor
from screendoe.experiment.rules import Rule
from screendoe.linalg import Floats, Ints

_ABSENT = re.compile(r"(no|without)([ _-].+)?|none|n|nil|off|false|absent|control|untreated|blank|n/?a|-|0")
_FALSE_ALARM = 0.01  # the chance that runs in random order would show such a pattern in any pair of factors
_FALSE_ALARM_IF_ABSENT = 0.05  # the same for one pair, whose level such as "none" already suggests the nesting


def means_absent(label: str) -> bool:
    return bool(_ABSENT.fullmatch(label.casefold()))


@dataclass(frozen=True)
class Nesting:
    inner: Factor
    outer: Factor
    pairs: tuple[tuple[str, str], ...]  # the levels of the outer and the inner factor that were run together
    idle_levels: tuple[str, ...] = ()  # those of the outer at which the inner does not apply, if there are any
    idle_setting: str = ""  # what the inner is there

    @property
    def statement(self) -> str:
        inner = self.inner.name
        outer = self.outer.name
        if self.idle_levels:
            where = " or ".join(self.idle_levels)
            return f"{inner} is nested in {outer}: it is always {self.idle_setting} where {outer} is {where}."
        return f"{inner} is nested in {outer}: each of its levels occurs with only one level of {outer}."

    @property
    def fix(self) -> str:
        """How to analyse all the runs."""
        inner = self.inner.name
        outer = self.outer.name
        if len(self.pairs) > MAX_LABELS:
            return f"To keep every run, fit {inner} within {outer} elsewhere, as R's lm does for {outer}/{inner}."
        said = "To keep every run, compare the combinations that exist: "
        if len(self.pairs) == len({level for level, _ in self.pairs}):
            return said + f"{outer} names them all, so use " + option("ignore", [inner]) + "."
        if len(self.pairs) == len({level for _, level in self.pairs}):
            as_labels = "" if self.inner.categorical else " and " + option("categorical", [inner])
            return said + f"{inner} names them all, so use " + option("ignore", [outer]) + as_labels + "."
        example = "_".join(self.pairs[-1])
        return said + f"replace {listed([outer, inner])} by one column of labels, such as {example}."


def find_nestings(factors: Sequence[Factor], coded: Floats, blocks: Ints, rules: Sequence[Rule]) -> Iterator[Nesting]:
    """At most one for each pair of factors. A mixture's parts cannot be crossed freely, so they are left out."""
    columns = [_Levels.of(factor, x) for factor, x in zip(factors, coded.T, strict=True) if not factor.total]
    columns = [each for each in columns if each.count > 1]
    # Two factors may each seem nested in the other. The inner is then the numeric one, or the one with more levels.
    columns.sort(key=lambda each: (not each.factor.categorical, each.count, each.factor.name))
    false_alarm = _FALSE_ALARM / max(math.comb(len(columns), 2), 1)
    for first, second in combinations(columns, 2):
        is_constrained = any({first.factor.name, second.factor.name} <= set(rule.names) for rule in rules)
        forwards = _Pair(first, second, blocks, is_constrained, false_alarm)
        if forwards.counts.all():
            continue
        backwards = _Pair(second, first, blocks, is_constrained, false_alarm)
        found = [*forwards.nestings(), *backwards.nestings()]
        if found:
            yield min(found, key=_awkwardness)


def _awkwardness(nesting: Nesting) -> int:
    """Of several true descriptions, one with a level such as "none" is the plainest, and then batches in suppliers."""
    if not nesting.idle_levels:
        return 1
    return 0 if any(map(means_absent, (*nesting.idle_levels, nesting.idle_setting))) else 2


@dataclass(frozen=True, eq=False)
class _Levels:
    """A factor by the levels that its runs aimed at."""

    factor: Factor
    numbers: Ints  # each run's level
    labels: tuple[str, ...]

    @classmethod
    def of(cls, factor: Factor, coded: Floats) -> "_Levels":
        if factor.categorical:
            levels, numbers = np.unique(coded, return_inverse=True)
            return cls(factor, numbers, tuple(factor.decode(levels)))
        return cls(factor, factor.level_numbers(coded), tuple(f"{level:g}" for level in factor.aimed_at(coded)))

    @property
    def count(self) -> int:
        return len(self.labels)

    @property
    def is_a_choice(self) -> bool:
        """Whether it has labels, or two numbers that may stand for no and yes."""
        return self.factor.categorical or self.count == 2

    def is_absent_at(self, level: int) -> bool:
        """A zero between other amounts is a centre, and not an absence."""
        return means_absent(self.labels[level]) and (self.factor.categorical or level == 0)


@dataclass(frozen=True, eq=False)
class _Pair:
    outer: _Levels
    inner: _Levels
    blocks: Ints
    is_constrained: bool  # whether a declared rule ties the two
    false_alarm: float  # this pair's share of the chance

    @cached_property
    def counts(self) -> Ints:
        """The runs at each pair of levels: (outer, inner)."""
        counts = np.zeros((self.outer.count, self.inner.count), np.int64)
        np.add.at(counts, (self.outer.numbers, self.inner.numbers), 1)
        return counts

    def nestings(self) -> Iterator[Nesting]:
        if self._has_own_levels():
            yield self._nesting()
        is_constant = np.count_nonzero(self.counts, axis=1) == 1
        for setting in np.unique(self.counts[is_constant].argmax(axis=1)).tolist():
            idle = is_constant & (self.counts[:, setting] > 0)
            if self._does_not_apply(idle, setting):
                levels = tuple(self.outer.labels[level] for level in np.flatnonzero(idle))
                yield self._nesting(levels, self.inner.labels[setting])

    def _nesting(self, idle_levels: tuple[str, ...] = (), idle_setting: str = "") -> Nesting:
        pairs = tuple((self.outer.labels[i], self.inner.labels[j]) for i, j in np.argwhere(self.counts))
        return Nesting(self.inner.factor, self.outer.factor, pairs, idle_levels, idle_setting)

    def _has_own_levels(self) -> bool:
        """Whether each level of the outer factor has levels of the inner that no other has."""
        is_run = self.counts > 0
        if (is_run.sum(axis=0) > 1).any() or self.inner.count == self.outer.count:
            return False
        if self.inner.factor.categorical:
            return True
        if self.is_constrained or not self.outer.is_a_choice or (is_run.sum(axis=1) < 2).any():
            return False
        # The chance that each run falls under the same outer level as the first run at its setting did.
        shares = self.counts.sum(axis=1) / self.counts.sum()
        chance = np.prod(shares[self.counts.argmax(axis=0)] ** (self.counts.sum(axis=0) - 1))
        return bool(chance < self.false_alarm) and self._shows_within_a_block(self.outer.numbers == 0)

    def _does_not_apply(self, idle: NDArray[np.bool_], setting: int) -> bool:
        """Whether the inner factor stands at one `setting` because it has no meaning at the `idle` outer levels."""
        outer_is_absent = all(self.outer.is_absent_at(level) for level in np.flatnonzero(idle).tolist())
        is_called_absent = outer_is_absent and self.outer.factor.categorical
        if self.is_constrained and not is_called_absent:
            return False
        both_are_absent = outer_is_absent and self.inner.is_absent_at(setting)
        # At a centre, an axial level or a corner of an amount, the other factors stand still by design.
        if not self.outer.is_a_choice and not both_are_absent:
            return False
        if not self._shows_within_a_block(idle[self.outer.numbers]):
            return False

        varies = np.count_nonzero(self.counts[~idle], axis=1) > 1
        chance = self._chance_of_standing_still(idle, setting)
        if self.counts[~idle, setting].any():
            is_otherwise_full = is_called_absent and self.counts[~idle].all()
            limit = _FALSE_ALARM_IF_ABSENT if is_otherwise_full else self.false_alarm
            is_the_only_exception = idle.sum() == 1 and bool(varies.all())
            return is_the_only_exception and chance < limit and self._is_more_than_a_gap(outer_is_absent, setting)
        # From here on, the setting occurs at the idle levels alone.
        if both_are_absent:
            return int(np.count_nonzero(self.counts)) > 2  # With two, one factor is a copy of the other.
        if self._may_be_a_centre(setting) and not is_called_absent:
            return False
        return bool(varies.any()) and chance < (_FALSE_ALARM_IF_ABSENT if is_called_absent else self.false_alarm)

    def _chance_of_standing_still(self, idle: NDArray[np.bool_], setting: int) -> float:
        """That all the runs at the `idle` levels would have this `setting`, if the settings were dealt at random."""
        idle_runs = int(self.counts[idle].sum())
        runs_at_setting = int(self.counts[:, setting].sum())
        chance = math.comb(runs_at_setting, idle_runs) / math.comb(len(self.blocks), idle_runs)
        # Several levels are picked out only because they agree, so any others would have done as well.
        return chance if idle.sum() == 1 else chance * math.comb(len(idle), int(idle.sum()))

    def _is_more_than_a_gap(self, outer_is_absent: bool, setting: int) -> bool:
        """Where other runs have that `setting` too, a corner or a pair of labels may merely have been avoided."""
        if self.is_constrained or self.inner.factor.categorical or not self.outer.is_a_choice:
            return False
        if self.outer.factor.categorical:
            return outer_is_absent or (self.inner.count > 2 and not self._may_be_a_centre(setting))
        return outer_is_absent and self.inner.count > 2 and self.inner.is_absent_at(setting)

    def _may_be_a_centre(self, setting: int) -> bool:
        """Centre runs may have a label of their own, such as "medium"."""
        if self.inner.factor.categorical:
            return self.inner.count == self.outer.count == 3 and not self.inner.is_absent_at(setting)
        return 0 < setting < self.inner.count - 1

    def _shows_within_a_block(self, marked: NDArray[np.bool_]) -> bool:
        """Whether some block has the `marked` runs and others, and varies the inner factor.

        A later round that moves a range or holds a factor does not.
        """
        within = (self.blocks == block for block in np.unique(self.blocks[marked]))
        return any(not marked[rows].all() and np.ptp(self.inner.numbers[rows]) > 0 for rows in within)
