"""How hard to look for a design, and what comes of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from screendoe import defaults
from screendoe.advice import option
from screendoe.construction.spec import DesignSpec
from screendoe.criteria.diagnostics import Conditions
from screendoe.criteria.rlof import Rlof
from screendoe.errors import InputError
from screendoe.linalg import Floats

SearchName = Literal["auto", "exchange"]
MAX_STARTS, MAX_EFFORT = 10_000_000, 10_000
PAPERS_CHOICE, SHORT_SEARCH = "The paper's choice", " (from a short search)"
INTERRUPTED = "The search was interrupted. This is the best design so far, and its seed will not repeat it."


@dataclass(frozen=True)
class Effort:
    search: SearchName = defaults.SEARCH
    starts: int | None = None
    scale: float = defaults.EFFORT
    is_aside: bool = False  # whether the search only supplies a front to the default criterion

    @property
    def route(self) -> str:
        return "annealing" if self.search == "auto" else "coordinate exchange"


class Point(NamedTuple):
    """A design on the ECI-rLOF front."""

    coded: Floats
    eci: float
    rlof: Rlof


@dataclass(frozen=True)
class Recovery:
    """What a design is expected to recover of typical effects, as the mean of mBIC and averaging."""

    design: str
    runs: int
    found: float  # the share of the active effects
    f1: float
    standard_error: float  # of the difference in F1 from the chosen design
    reps: int


@dataclass(frozen=True, eq=False)
class Outcome:
    coded: Floats
    conditions: Conditions  # with the α and p2 that the search settled on
    method: str  # in words
    front: Sequence[Point] = ()
    is_front_short: bool = False  # whether it comes from a shorter search than the criterion rlof makes
    warnings: list[str] = field(default_factory=list)
    notes: tuple[str, ...] = ()
    # The rest are the default criterion's.
    paper: "Outcome | None" = None  # whose front this has
    recovery: tuple[Recovery, ...] = ()


class NothingFound(InputError):
    """A search met no design that it could use."""


def nothing_found(spec: DesignSpec) -> NothingFound:
    if spec.plots is not None:
        return NothingFound(
            f"Found no design of {spec.runs} runs in {spec.strata.plot_count} whole plots with error df both between "
            "and within them. Add runs or whole plots, or use a smaller " + option("model") + "."
        )
    if spec.candidates is not None and not spec.region.spanned_by(spec.candidates):
        return NothingFound("These candidates cannot estimate every main effect. Add other candidates.")
    df = " with the error degrees of freedom asked for" if spec.pure_error or spec.lack_of_fit else ""
    return NothingFound(
        f"Found no design of {spec.runs} runs that estimates every main effect{df}. Add runs, raise "
        + option("effort")
        + ", or ask for fewer blocks, constraints or degrees of freedom."
    )
