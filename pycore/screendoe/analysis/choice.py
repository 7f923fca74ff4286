"""Models by position, as every method of selection takes and gives them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Forced:
    """The positions of the factors and the second-order terms that every model holds."""

    factors: tuple[int, ...] = ()
    terms: tuple[int, ...] = ()


class Scored(NamedTuple):
    """A model, as positions among the factors and among the second-order terms."""

    factors: tuple[int, ...]
    terms: tuple[int, ...]
    score: float


@dataclass(frozen=True)
class Choice:
    """What one method selected."""

    best: Scored
    ties: Sequence[Scored]  # every model that ties for best
    ranked: Sequence[Scored] = ()
    exact: bool = True
    proven_size: int | None = None  # for a search that ran out of time
    remark: str = ""
