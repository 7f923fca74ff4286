"""Models by position, as every method of selection takes and gives them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Forced:
    """The positions of the factors and the second-order terms that every model holds."""

    factors: tuple[int, ...] = ()
    terms: tuple[int, ...] = ()

    def effects(self, factor_count: int) -> list[int]:
        return Scored(self.factors, self.terms, 0).effects(factor_count)


NOTHING_FORCED = Forced()


class Scored(NamedTuple):
    """A model, as positions among the factors and among the second-order terms."""

    factors: tuple[int, ...]
    terms: tuple[int, ...]
    score: float

    def effects(self, factor_count: int) -> list[int]:
        """The model's positions among the main effects followed by the terms."""
        return [*self.factors, *(factor_count + term for term in self.terms)]


@dataclass(frozen=True)
class Choice:
    """What one method selected."""

    best: Scored
    ties: Sequence[Scored]  # every model that ties for best
    ranked: Sequence[Scored] = ()
    exact: bool = True
    proven_size: int | None = None  # for a search that ran out of time
    remark: str = ""
