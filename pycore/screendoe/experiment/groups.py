"""Columns that come in groups, as those of a categorical factor or of a term that holds one do."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from screendoe.linalg import Floats, Ints, spans


@dataclass(frozen=True, eq=False)
class Groups:
    columns: Floats
    widths: Ints

    @classmethod
    def singles(cls, columns: Floats) -> "Groups":
        return cls(columns, np.ones(columns.shape[1], np.int64))

    @classmethod
    def joined(cls, parts: Sequence[Floats], rows: int) -> "Groups":
        return cls(np.hstack([np.empty((rows, 0)), *parts]), np.array([p.shape[1] for p in parts], dtype=np.int64))

    def __len__(self) -> int:
        return len(self.widths)

    def __iter__(self) -> Iterator[Floats]:
        return (self.columns[:, self.part(group)] for group in range(len(self)))

    def __add__(self, other: "Groups") -> "Groups":
        return Groups(np.hstack([self.columns, other.columns]), np.concatenate([self.widths, other.widths]))

    @cached_property
    def plain(self) -> bool:
        """Whether each group is one column."""
        return bool(np.all(self.widths == 1))

    @cached_property
    def starts(self) -> Ints:
        """Each group's first column, and last the number of columns."""
        return np.concatenate([[0], np.cumsum(self.widths)])

    @cached_property
    def owners(self) -> Ints:
        return np.repeat(np.arange(len(self)), self.widths)

    def part(self, group: int) -> slice:
        return slice(self.starts[group], self.starts[group + 1])

    def places(self, groups: Sequence[int]) -> list[int]:
        """The places of some groups' columns."""
        return list(groups) if self.plain else [c for g in groups for c in range(self.starts[g], self.starts[g + 1])]

    def of(self, groups: Sequence[int]) -> Floats:
        return self.columns[:, self.places(groups)]

    def take(self, groups: Sequence[int]) -> "Groups":
        return Groups(self.of(groups), self.widths[list(groups)])

    def sums(self, values: Floats) -> Floats:
        """Sum over each group some values that have a row for each column."""
        return values if self.plain else np.add.reduceat(values, self.starts[:-1])

    def means(self, values: Floats) -> Floats:
        return (self.sums(values).T / self.widths).T

    def correlations(self, beyond: Floats) -> Floats:
        """Between groups adjusted for an orthonormal basis: the root mean square of the canonical correlations.

        A group that the basis spans has 0 even with itself.
        """
        bases = spans(self.columns, map(self.part, range(len(self))), beyond)
        padded = Groups.joined([each if each.size else np.zeros((len(each), 1)) for each in bases], len(beyond))
        squares = padded.sums(padded.sums((padded.columns.T @ padded.columns) ** 2).T)
        return np.sqrt(squares / np.maximum.outer(padded.widths, padded.widths))
