"""The named designs: those that are built, not searched for."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from screendoe import arguments, defaults
from screendoe.advice import command, option
from screendoe.api.inputs import Names
from screendoe.api.planning import Planning, planning
from screendoe.api.plans import Design, new_design
from screendoe.api.result import public
from screendoe.construction.centres import with_centres, with_middle_levels
from screendoe.construction.named import definitive, factorial, response_surface, two_level
from screendoe.construction.named.blocking import in_regular_blocks
from screendoe.criteria.diagnostics import Conditions
from screendoe.errors import InputError, counted, listed
from screendoe.experiment.factors import MAX_LEVELS, MAX_RUNS, Factor, FactorSpec
from screendoe.experiment.runs import planned_runs
from screendoe.experiment.study import StudyLike
from screendoe.experiment.terms import Term, term_name
from screendoe.linalg import Ints


@public
def dsd(
    factors: FactorSpec | None = None,
    fake: int = 0,
    *,
    study: StudyLike = None,
    centers: int | None = None,
    replicates: int = 0,
    blocks: int | None = None,
    alpha: float = defaults.ALPHA,
    response: Names = None,
    seed: int | None = None,
) -> Design:
    """A definitive screening design (Jones and Nachtsheim), from a conference matrix.

    Parameters
    ----------
    factors, study, response
        The factors and the responses' names, as for `design`.
    fake
        The number of fake factors. Each adds two runs and one error df.
    centers, blocks
        The number of centre runs, by default one in each block, and the number of blocks.
    replicates
        The number of foldover pairs to repeat. Each adds two pure-error df.
    alpha, seed
        The level at which power is given, and the seed of the run order.

    Returns
    -------
    A `Design`, with its run sheet in real units and its evaluation.

    Examples
    --------
    >>> dsd(6, fake=2).coded.shape
    (17, 6)
    """
    conditions, seed = Conditions(alpha=alpha), arguments.seed_or_fresh(seed)
    plan = _planning(factors, study, response, 3)
    runs, notes = definitive.definitive_screening(
        plan.factors,
        fake := arguments.whole("fake", fake),
        None if centers is None else arguments.whole("centers", centers),
        arguments.whole("replicates", replicates),
        1 if blocks is None else arguments.whole("blocks", blocks, 1),
    )
    method = "A definitive screening design" + (f" with {counted(fake, 'fake factor')}." if fake and not notes else ".")
    return new_design(plan, runs, conditions, seed, notes, method=method)


@public
def plackett_burman(
    factors: FactorSpec | None = None,
    runs: int | None = None,
    *,
    study: StudyLike = None,
    centers: int = 0,
    alpha: float = defaults.ALPHA,
    response: Names = None,
    seed: int | None = None,
) -> Design:
    """An orthogonal two-level design (Plackett and Burman).

    Parameters
    ----------
    factors, study, response
        The factors and the responses' names, as for `design`.
    runs
        A multiple of four, and by default the smallest that holds the factors.
    centers
        The number of centre runs to add.
    alpha, seed
        The level at which power is given, and the seed of the run order.

    Returns
    -------
    A `Design`, with its run sheet in real units and its evaluation.

    Examples
    --------
    >>> plackett_burman(11).coded.shape
    (12, 11)
    """
    plan = _planning(factors, study, response, 2)
    coded = two_level.plackett_burman(plan.factors, _optional("runs", runs, 1))
    built = with_centres(plan.factors, coded, arguments.whole("centers", centers))
    return new_design(
        plan, built, Conditions(alpha=alpha), arguments.seed_or_fresh(seed), method="A Plackett-Burman design."
    )


@public
def full_factorial(
    factors: FactorSpec | None = None,
    replicates: int = 1,
    blocks: int | None = None,
    *,
    study: StudyLike = None,
    levels: int = 2,
    centers: int = 0,
    alpha: float = defaults.ALPHA,
    response: Names = None,
    seed: int | None = None,
) -> Design:
    """A design of every combination of the levels.

    Parameters
    ----------
    factors, study, response
        The factors and the responses' names, as for `design`.
    replicates, centers
        How often each combination is run, and the number of centre runs to add.
    blocks
        A block holds whole replicates, or else an equal part of one. `confounded` then names what the blocks take up.
    levels
        The number of equally spaced levels that a range gets.
    alpha, seed
        The level at which power is given, and the seed of the run order.

    Returns
    -------
    A `Design`, with its run sheet in real units and its evaluation.

    Examples
    --------
    >>> full_factorial({"Temp": [20, 30, 40], "Resin": ["a", "b"]}, replicates=2, blocks=2).coded.shape
    (12, 2)
    >>> full_factorial(3, blocks=2).confounded
    ('A:B:C',)
    """
    plan = _planning(factors, study, response, arguments.whole("levels", levels, 2, MAX_LEVELS))
    copies = arguments.whole("replicates", replicates, 1)
    coded, labels, terms = factorial.full_factorial(plan.factors, copies, _optional("blocks", blocks, 1) or 1)
    return new_design(
        plan,
        with_centres(plan.factors, coded, arguments.whole("centers", centers), labels),
        Conditions(alpha=alpha),
        arguments.seed_or_fresh(seed),
        method="A full factorial design." if copies == 1 else f"A full factorial design, {copies} times.",
        confounded=_names(terms, plan),
    )


@public
def fractional_factorial(
    factors: FactorSpec | None = None,
    runs: int | None = None,
    *,
    study: StudyLike = None,
    resolution: int | None = None,
    generators: Names = None,
    blocks: int | None = None,
    centers: int = 0,
    alpha: float = defaults.ALPHA,
    response: Names = None,
    seed: int | None = None,
) -> Design:
    """A regular two-level fraction of low aberration.

    Parameters
    ----------
    factors, study, response
        The factors and the responses' names, as for `design`.
    runs, resolution
        The runs are a power of two. By default they are the fewest that give at least that resolution.
    generators
        Your own, such as ``["E = A:B:C", "F = -B:C:D"]``.
    blocks
        A power of two. They take up no main effect and as few interactions as they can, and `confounded` names those.
    centers
        The number of centre runs to add.
    alpha, seed
        The level at which power is given, and the seed of the run order.

    Returns
    -------
    A `Design`, with its run sheet in real units and its evaluation.

    Examples
    --------
    >>> fractional_factorial(5, runs=16).notes
    ('Generators: E = A×B×C×D.',)
    >>> fractional_factorial(4, resolution=4).alias_chains[0]
    ('A:B', 'C:D')
    """
    plan = _planning(factors, study, response, 2)
    two_level.check_two_levels(declared := plan.factors)
    names, runs, resolution = (
        [f.name for f in declared],
        _optional("runs", runs, 1),
        _optional("resolution", resolution, 3),
    )
    if own := arguments.names(generators):
        fraction = two_level.from_generators(names, own)
        if runs not in (None, len(fraction.coded)) or (fraction.resolution or 0) < (resolution or 0):
            raise InputError(
                f"Those generators give resolution {fraction.resolution} in {len(fraction.coded)} runs. Change "
                "them, or leave out " + option("runs") + " and " + option("resolution") + "."
            )
    else:
        fraction = two_level.regular_fraction(len(names), runs, resolution)
    added = fraction.generators(names)
    labels, terms = in_regular_blocks(fraction, _optional("blocks", blocks, 1) or 1)
    return new_design(
        plan,
        with_centres(declared, fraction.coded, arguments.whole("centers", centers), labels),
        Conditions(alpha=alpha),
        arguments.seed_or_fresh(seed),
        method="A regular fractional factorial design." if added else "A full factorial design.",
        notes=(f"Generators: {', '.join(added)}.",) if added else (),
        resolution=fraction.resolution,
        confounded=_names(terms, plan),
        alias_chains=tuple(fraction.alias_chains(names)),
    )


@public
def central_composite(
    factors: FactorSpec | None = None,
    axial: str | float = defaults.AXIAL,
    *,
    study: StudyLike = None,
    inscribed: bool = False,
    centers: int | None = None,
    blocks: int | None = None,
    alpha: float = defaults.ALPHA,
    response: Names = None,
    seed: int | None = None,
) -> Design:
    """A cube of resolution V at the ends of the ranges, two axial runs for each factor, and centre runs.

    With categorical factors, the whole design is made for each combination of their labels.

    Parameters
    ----------
    factors, study, response
        The factors and the responses' names, as for `design`.
    axial, inscribed
        ``"face"``, ``"rotatable"``, ``"orthogonal"``, or the axial runs' distance in coded units. Past 1 they lie
        outside the ranges, unless the design is `inscribed`, and so shrunk to fit. ``axial="inscribed"`` is rotatable.
    centers, blocks
        The number of centre runs in all is by default three, or two in each block. The axial runs are the last block.
    alpha, seed
        The level at which power is given, and the seed of the run order.

    Returns
    -------
    A `Design`, with its run sheet in real units and its evaluation.

    Examples
    --------
    >>> central_composite(3, "rotatable", centers=6).coded.shape
    (20, 3)
    """
    plan = _planning(factors, study, response, 3)
    declared = response_surface.numeric_factors(plan.factors, "central composite", 2)
    if axial == "inscribed":
        axial, inscribed = "rotatable", True
    count = arguments.whole("blocks", 1 if blocks is None else blocks, 1, MAX_RUNS)
    centers = max(3, 2 * count) if centers is None else arguments.whole("centers", centers, 0, MAX_RUNS)
    in_each = np.bincount(np.arange(centers) % count, minlength=count)
    if axial == "orthogonal":  # The cube's blocks must be alike, so the axial block gets any odd centre runs.
        in_each = np.append([centers // count] * (count - 1), centers - centers // count * (count - 1)).astype(int)
    coded, labels = response_surface.central_composite(len(declared), _axial_distance(axial, declared, in_each), count)
    kind = {"face": "A face-centred", "rotatable": "A rotatable", "orthogonal": "An orthogonal"}.get(str(axial), "A")
    method = f"{kind} central composite design, with its axial runs at ±{coded[-1].max():.4g}."
    if inscribed and coded.max() > 1:
        coded, method = np.round(coded / coded.max(), 6), f"{method} It is shrunk to lie within the ranges."
    coded = np.vstack([coded, np.zeros((centers, len(declared)))])
    numeric = planned_runs(with_middle_levels(declared), coded, np.append(labels, np.arange(count).repeat(in_each)))
    made = new_design(
        plan,
        factorial.crossed(plan.factors, numeric),
        Conditions(alpha=alpha),
        arguments.seed_or_fresh(seed),
        method=method,
    )
    if not len(outside := np.flatnonzero(np.abs(made.layout.coded).max(axis=1) > 1)):
        return made
    reach = (
        f"{f.name} " + " and ".join(f"{end:.5g}" for end in f.decode(np.array([-1, 1]) * coded.max())) for f in declared
    )
    warning = (
        f"Runs {listed(outside + 1, 24)} lie outside the ranges given, at {'; '.join(reach)}. If those cannot "
        "be run, narrow the ranges or use " + option("axial", "face") + "."
    )
    return replace(made, warnings=(warning, *made.warnings))


def _axial_distance(axial: str | float, factors: Sequence[Factor], centres: Ints) -> float | None:
    """The distance of the axial runs from the centre. None stands for the rotatable distance."""
    if not isinstance(axial, str):
        return arguments.number("axial", axial, 0.1, 10)
    if arguments.choice("axial", axial, ["face", "rotatable", "orthogonal", "inscribed"]) == "orthogonal":
        return round(response_surface.orthogonal_distance(len(factors), centres), 9)
    return 1.0 if axial == "face" else None


@public
def box_behnken(
    factors: FactorSpec | None = None,
    *,
    study: StudyLike = None,
    centers: int | None = None,
    blocks: int | None = None,
    alpha: float = defaults.ALPHA,
    response: Names = None,
    seed: int | None = None,
) -> Design:
    """A design of three levels and no corner (Box and Behnken), for 3 to 12 factors.

    With categorical factors, the whole design is made for each combination of their labels.

    Parameters
    ----------
    factors, study, response
        The factors and the responses' names, as for `design`.
    centers, blocks
        The number of centre runs is by default three, or six from 5 factors. Blocks are orthogonal.
    alpha, seed
        The level at which power is given, and the seed of the run order.

    Returns
    -------
    A `Design`, with its run sheet in real units and its evaluation.

    Examples
    --------
    >>> box_behnken(3).coded.shape
    (15, 3)
    """
    plan = _planning(factors, study, response, 3)
    # This design is often chosen because the corners cannot be run, so its study does not say that they can.
    plan = replace(plan, study=replace(plan.study, constraints=plan.study.constraints or None))
    declared = response_surface.numeric_factors(plan.factors, "Box-Behnken", 3)
    coded, labels = response_surface.box_behnken(len(declared), _optional("blocks", blocks, 1) or 1)
    if centers is None:
        centers = 3 if len(declared) < 5 else 6
    centers = arguments.whole("centers", centers)
    built = factorial.crossed(plan.factors, with_centres(with_middle_levels(declared), coded, centers, labels))
    return new_design(
        plan, built, Conditions(alpha=alpha), arguments.seed_or_fresh(seed), method="A Box-Behnken design."
    )


def _planning(factors: FactorSpec | None, study: StudyLike, response: Names, levels: int) -> Planning:
    plan = planning(factors, study, response, levels)
    if plan.region.blend:
        raise InputError(f"This design cannot keep a mixture's shares to their total. Use {command('design')}.")
    return plan


def _names(terms: Sequence[Term], plan: Planning) -> tuple[str, ...]:
    names = [factor.name for factor in plan.factors]
    return tuple(names[term[0]] if len(term) == 1 else term_name(term, names) for term in terms)


def _optional(name: str, value: int | None, least: int) -> int | None:
    return None if value is None else arguments.whole(name, value, least)
