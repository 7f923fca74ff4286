"""`dsd`, `plackett_burman` and `fractional_factorial`: designs that are built, not searched for."""

from screendoe import arguments
from screendoe.api.inputs import Names
from screendoe.api.plans import Design, new_design, planned_factors
from screendoe.api.result import public
from screendoe.construction.named import definitive, two_level
from screendoe.criteria.diagnostics import Yardstick
from screendoe.errors import counted
from screendoe.factors import FactorSpec


@public
def dsd(
    factors: FactorSpec,
    fake: int = 0,
    *,
    centers: int | None = None,
    replicates: int = 0,
    blocks: int | None = None,
    alpha: float = 0.05,
    response: Names = "y",
    seed: int | None = None,
) -> Design:
    """A definitive screening design (Jones and Nachtsheim), from a conference matrix.

    Each `fake` factor adds two runs and one error df. `centers` is the number of centre runs, by default one
    in each block. `replicates` is the number of foldover pairs to repeat, each adding two pure-error df.
    The seed only sets the run order.

    >>> dsd(6, fake=2).coded.shape
    (17, 6)
    """
    yardstick, seed = Yardstick(alpha=alpha), arguments.seed_or_fresh(seed)
    runs, notes = definitive.definitive_screening(
        planned_factors(factors, 3, response),
        fake := arguments.whole("fake", fake),
        None if centers is None else arguments.whole("centers", centers),
        arguments.whole("replicates", replicates),
        1 if blocks is None else arguments.whole("blocks", blocks, 1),
    )
    method = "A definitive screening design" + (f" with {counted(fake, 'fake factor')}." if fake and not notes else ".")
    return new_design(runs, yardstick, seed, response, notes, method=method)


@public
def plackett_burman(
    factors: FactorSpec,
    runs: int | None = None,
    *,
    alpha: float = 0.05,
    response: Names = "y",
    seed: int | None = None,
) -> Design:
    """An orthogonal two-level design in a multiple of four runs, by default the smallest.

    >>> plackett_burman(11).coded.shape
    (12, 11)
    """
    built = two_level.plackett_burman(planned_factors(factors, 2, response), _run_count(runs))
    return new_design(
        built,
        Yardstick(alpha=alpha),
        arguments.seed_or_fresh(seed),
        response,
        method="A Plackett-Burman design.",
    )


@public
def fractional_factorial(
    factors: FactorSpec,
    runs: int | None = None,
    *,
    alpha: float = 0.05,
    response: Names = "y",
    seed: int | None = None,
) -> Design:
    """A regular two-level fraction of low aberration in a power of two runs, by default the smallest.

    >>> fractional_factorial(5, runs=16).notes
    ('Generators: E = A×B×C×D.',)
    """
    built, notes = two_level.regular_fraction(planned_factors(factors, 2, response), _run_count(runs))
    method = "A regular fractional factorial design." if notes else "A full factorial design."
    return new_design(
        built,
        Yardstick(alpha=alpha),
        arguments.seed_or_fresh(seed),
        response,
        method=method,
        notes=tuple(notes),
    )


def _run_count(runs: int | None) -> int | None:
    return None if runs is None else arguments.whole("runs", runs, 1)
