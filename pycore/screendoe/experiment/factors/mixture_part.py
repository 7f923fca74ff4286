"""A factor that is a share of a mixture."""

from dataclasses import dataclass, field
from typing import Self

from screendoe.errors import InputError
from screendoe.experiment.factors.base import Factor, Writer
from screendoe.experiment.factors.continuous import Continuous


@dataclass(frozen=True)
class MixturePart(Continuous):
    """It moves only together with the other parts. `Blend` holds their geometry."""

    total: float = field(kw_only=True)

    @classmethod
    def of(cls, factor: Factor, total: float) -> Self:
        return cls(factor.name, factor.levels, unit=factor.unit, curved=factor.curved, steps=factor.steps, total=total)

    def refined(self, count: int) -> Self:
        """Its shares come from the lattice of its blend, so more levels would give it no more room."""
        return self

    def moved_to(self, wanted: Factor) -> Self:
        moved = super().moved_to(wanted)
        if not moved.slides or not 0 <= moved.levels[0] < moved.levels[-1] <= self.total:
            raise InputError(f"{self.name} is a part of the mixture, so it needs a range within 0 to {self.total:g}.")
        return self.of(moved, self.total)

    def written_ends(self, write: Writer) -> list[str]:
        """Shares that were scaled to the total have many digits."""
        return [f"{self.rounded(end):.12g}" for end in self.ends]
