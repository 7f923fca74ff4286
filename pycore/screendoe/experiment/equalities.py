"""An equality among the constraints is no rule. It declares a mixture, or holds one of its parts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from screendoe.advice import option
from screendoe.errors import InputError, listed
from screendoe.experiment.entries import FactorEntry, held_shares
from screendoe.experiment.limits import Equality
from screendoe.experiment.mixtures import Mixture


def with_equalities(
    mixture: Mixture | None, entries: Mapping[str, FactorEntry], declared: Sequence[Equality], given: Sequence[Equality]
) -> tuple[Mixture | None, dict[str, FactorEntry]]:
    """The mixture and the factors that they stand for. One that is `given` may hold a held part at another share."""
    sums = [each for each in (*declared, *given) if len(each.names) > 1]
    if sums and not mixture:
        mixture = _as_mixture(max(sums, key=lambda each: len(each.names)), entries)
    parts = mixture.parts if mixture else ()
    holds = [each for each in (*declared, *given) if len(each.names) == 1]
    overridden = {each.names[0] for each in holds if each in given}
    entries = {n: replace(e, range=None) if e.is_held and n in overridden else e for n, e in entries.items()}
    for each in holds:
        name = each.names[0]
        if each in given or name not in overridden:
            entries[name] = _held(each, parts, entries.get(name, FactorEntry()))
    if mixture:
        for each in sums:
            check_same_mixture(each, mixture, held_shares(mixture, entries))
    return mixture, entries


def _as_mixture(equality: Equality, entries: Mapping[str, FactorEntry]) -> Mixture:
    said = f"The constraint {equality.text!r} makes a mixture of {listed(equality.names)}"
    for name in equality.names:
        entry = entries.get(name, FactorEntry())
        if entry.labelled:
            raise InputError(f"{said}, but {name} has labels. Give it a range, or take it out of the sum.")
        if (ends := entry.range or entry.levels) and ends[0] < 0:
            raise InputError(
                f"{said}, but {name} can be negative ({ends[0]:g}). Give each part a range in real units, from 0 up."
            )
    if equality.total <= 0:
        raise InputError(f"{said}, but their total is {equality.total:g}. Give a total above 0.")
    return Mixture(equality.names, equality.total)


def _held(equality: Equality, parts: Sequence[str], entry: FactorEntry) -> FactorEntry:
    name = equality.names[0]
    if name not in parts:
        raise InputError(
            f"The constraint {equality.text!r} holds {name} at one value, but only a part of a mixture can be held so. "
            f"Leave {name} out of the factors, or hold it for an optimum or new runs with "
            + option("fixed")
            + ". A limit needs <= or >=."
        )
    ends = entry.range or entry.levels
    if ends and not ends[0] <= equality.total <= ends[-1]:
        allowed = f"held at {ends[0]:g}" if entry.is_held else f"from {ends[0]:g} to {ends[-1]:g}"
        raise InputError(f"The constraint {equality.text!r} cannot hold, as {name} is {allowed}. Correct one of them.")
    return entry.held_at(equality.total)


def check_same_mixture(equality: Equality, mixture: Mixture, held: Mapping[str, float]) -> None:
    """A further sum may only say the mixture again, with its `held` parts or without them."""
    rest = mixture.without({name: share for name, share in held.items() if name not in equality.names})
    if set(equality.names) == set(rest.parts):
        if math.isclose(equality.total, rest.total):
            return
        raise InputError(
            f"The constraint {equality.text!r} contradicts the mixture, in which {listed(rest.parts)} sum to "
            f"{rest.total:g}. Correct one total, or leave the constraint out."
        )
    raise InputError(
        f"The constraint {equality.text!r} would be a second mixture beside {mixture.text}, and a study can have only "
        f"one. Leave one of them out, or {_instead(equality)}."
    )


def no_mixture_in_the_runs(equality: Equality) -> InputError:
    return InputError(
        f"The constraint {equality.text!r} makes a mixture of {listed(equality.names)}, but the runs are no such "
        f"mixture. If they should be, check the total and the units. If not, {_instead(equality)}."
    )


def _instead(equality: Equality) -> str:
    return f"give a band, as in 'LOW <= {' + '.join(equality.names)} <= HIGH'"
