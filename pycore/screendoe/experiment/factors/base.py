"""The questions that every kind of factor answers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from screendoe.experiment.factors.steps import Steps
from screendoe.linalg import Floats, Ints, nearest_places

Writer = Callable[[Any], str]  # writes one setting


@dataclass(frozen=True)
class Factor(ABC):
    """Its first and last level are coded −1 and +1.

    Where an answer is given here, it is that of a factor that can be set only at its levels.
    """

    name: str
    levels: tuple[Any, ...]
    _: KW_ONLY
    unit: str = ""
    curved: bool = False  # whether it has a quadratic term
    ranks: tuple[int, ...] = ()  # each label's row among the contrasts, if that is not its place
    steps: Steps | None = None  # if a range can be set only in steps

    categorical = False  # whether its levels are labels
    discrete = False  # whether it is numeric, but can be set only at its levels
    slides = False  # whether it can be set between its levels: anywhere, or at any of its steps
    log = False  # whether it is coded by its logarithm
    total = 0.0  # of the mixture, if it is one of its parts

    # Coding

    @property
    @abstractmethod
    def width(self) -> int:
        """The df of its main effect."""

    @property
    @abstractmethod
    def ends(self) -> tuple[Any, ...]:
        """The low and the high setting, or all the labels."""

    @abstractmethod
    def code(self, values: Iterable[Any]) -> Floats:
        """The coded settings of some in real units."""

    @abstractmethod
    def decode(self, coded: Floats) -> list[Any]:
        """Real units. A coded level gives back exactly the level as declared."""

    @property
    def coded_levels(self) -> Floats:
        return self._coded_levels.copy()

    @cached_property
    def _coded_levels(self) -> Floats:
        return self.code(self.levels)

    @property
    def centre(self) -> float:
        """The coded setting that stands for the middle of its range, or for the average of its levels."""
        return 0.0 if self.width == 1 else np.nan

    @property
    def contrasts(self) -> Floats:
        """A row for each label. The columns are Helmert's, with mean 0 and mean square 1 as two levels' ±1 have."""
        steps = np.arange(1, self.width + 1)
        helmert = np.diag(steps, -1)[:, :-1] - np.triu(np.ones((self.width + 1, self.width)))
        return (helmert / np.sqrt(np.mean(helmert**2, axis=0)))[list(self.ranks) or slice(None)]

    # Only a `Numeric` factor has a scale to answer these from.

    def position(self, values: Floats) -> Floats:
        """Coded settings, unrounded."""
        raise TypeError(f"{self.name} is not numeric.")

    def real(self, coded: Floats) -> Floats:
        """Settings in real units, unrounded."""
        raise TypeError(f"{self.name} is not numeric.")

    def decimals(self, near: float, digits: int) -> int:
        """The decimals that give its range so many `digits`, or on a log scale a setting `near` that one."""
        raise TypeError(f"{self.name} is not numeric.")

    def over(self, low: float, high: float) -> Self:
        """The same factor coded on another range, with those of its levels that lie inside."""
        raise TypeError(f"{self.name} is not numeric.")

    def evenly_spaced(self, count: int) -> Self:
        """The same factor with `count` levels, equally far apart on its own scale."""
        raise TypeError(f"{self.name} is not numeric.")

    # The levels that runs aimed at

    @abstractmethod
    def targets(self, coded: Floats) -> list[Floats]:
        """`target_levels` of coded settings, in real units. Those of labels stay coded."""

    def level_numbers(self, coded: Floats) -> Ints:
        """For each setting, the place of its group among the `targets`."""
        sizes = [len(group) for group in self.targets(coded)]
        numbers = np.empty(len(coded), np.int64)
        numbers[np.argsort(coded, kind="stable")] = np.repeat(range(len(sizes)), sizes)
        return numbers

    def aimed_at(self, coded: Floats) -> tuple[float, ...]:
        """The middle setting of each of the `targets`."""
        return tuple(float(group[len(group) // 2]) for group in self.targets(coded))

    # The settings that can be made

    @property
    @abstractmethod
    def default_setting(self) -> float:
        """The coded setting that it has where none is given."""

    def nearest(self, coded: Floats) -> Floats:
        """The nearest coded settings that can be made."""
        levels = self.coded_levels
        return levels[nearest_places(coded, levels)]

    def on_steps(self, coded: Floats, beyond: int = 0) -> Floats:
        """The nearest coded settings on its steps, or so many steps `beyond` those. Without steps, they stay."""
        return coded

    def check_on_steps(self, value: float) -> None:
        """Raises `InputError` if a setting that the user gave is between its steps."""
        return

    def quantiles(self, shares: Floats) -> Floats:
        """Coded settings that are even over all that can be made, if the `shares` are even from 0 up to 1."""
        return self.coded_levels[(shares * len(self.levels)).astype(int)]

    def sweep(self, count: int) -> Floats:
        """Coded settings from end to end. A range gives `count` of them."""
        return self.coded_levels

    def search_levels(self, count: int) -> Floats:
        """The coded settings that the search for a design may try. A range gives `count` of them."""
        return self.coded_levels

    def settings_to_try(self) -> list[Any]:
        """The settings that a later round may try, in real units."""
        return list(self.levels)

    @abstractmethod
    def window(self, coded: Floats, setting: float) -> Any:
        """What can be set among some ascending coded values around a coded `setting`: two ends, or labels."""

    # The same factor with other levels

    def refined(self, count: int) -> Self:
        """With `count` levels, if it is free to have others."""
        return self

    def including(self, values: Iterable[Any]) -> Self:
        """With some settings as its levels beside its ends, if it is free to have others."""
        return self

    def between(self, low: float, high: float) -> Self:
        """Kept to what can be set between two ends. Labels have no order, so they all stay."""
        return self

    def shared_levels(self, versions: Sequence["Factor"]) -> tuple[Any, ...]:
        """Levels for what it and other `versions` of it all cover."""
        return tuple(level for level in self.levels if all(level in each.levels for each in versions))

    def without_steps(self) -> Self:
        """As it may drift, and not as it is set."""
        return replace(self, steps=None)

    def freed(self) -> "Factor":
        """Free to be set between its levels, if those are numbers."""
        return self

    # A later round

    def wider_end(self, upwards: bool) -> float | None:
        """Where to suggest that one end of its range move to. None if nothing is known to lie beyond it."""
        return None

    def meant_by(self, pair: Sequence[float]) -> Sequence[float]:
        """What two numbers ask of it, as `declared_factor` reads that: a range in a tuple, or levels in a list."""
        return tuple(pair)

    def moved_to(self, wanted: "Factor") -> "Factor":
        """With the range or the levels that are `wanted`. Raises `InputError` if it cannot have them."""
        return wanted

    # In a study, and in words

    @property
    @abstractmethod
    def declaration(self) -> dict[str, Any]:
        """The keys of its entry in a study."""

    @property
    def has_range(self) -> bool:
        """Whether a study gives its ends, and not a list of its levels."""
        return "range" in self.declaration

    @property
    def title(self) -> str:
        """The factor's name, with its unit unless the name holds that already."""
        return self.name if not self.unit or f"{self.unit})" in self.name else f"{self.name} ({self.unit})"

    def written_ends(self, write: Writer) -> list[str]:
        return [write(end) for end in self.ends]

    def in_words(self, write: Writer) -> str:
        """What it may be set at, without its unit."""
        return ", ".join(write(level) for level in self.levels)
