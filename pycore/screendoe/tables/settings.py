"""The settings in a table, as coded factors; and the columns that were left beside them."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from screendoe.advice import option
from screendoe.errors import InputError, listed
from screendoe.experiment.blends import normalised, tightened
from screendoe.experiment.composite import composite_cube
from screendoe.experiment.entries import FactorEntry
from screendoe.experiment.factors import Factor, MixturePart
from screendoe.experiment.mixtures import Filler, Mixture
from screendoe.experiment.runs import ImpossibleRun
from screendoe.experiment.study import Study
from screendoe.linalg import Floats, Ints
from screendoe.tables.cells.columns import Columns
from screendoe.tables.roles import identities, vocabulary
from screendoe.tables.roles.assigning import Roles

_MOST_SPARE = 30


def read_factors(
    columns: Columns, names: Sequence[str], study: Study, categorical: Collection[str], mixture: Mixture | None
) -> tuple[tuple[Factor, ...], Floats]:
    """Unless the study gives their ranges, the factors of a composite design are coded on its cube."""
    entries = [study.factors.get(name, FactorEntry()) for name in names]
    if mixture and set(mixture.parts) <= set(names):
        entries = [replace(e, scale="linear") if n in mixture.parts else e for n, e in zip(names, entries, strict=True)]
    read = [_as_run(*columns.factor(n, entry, n in categorical)) for n, entry in zip(names, entries, strict=True)]
    factors, coded = [factor for factor, _ in read], np.column_stack([column for _, column in read])
    cube = {
        j: inner for j, inner in composite_cube(factors, coded).items() if not (entries[j].range or entries[j].levels)
    }
    for j, inner in cube.items():
        values, factors[j] = factors[j].decode(coded[:, j]), factors[j].over(*inner.ends)
        coded[:, j] = factors[j].code(values)
    if cube:
        columns.notes.append(
            f"This is a central composite design, so its cube is coded ±1: {listed(names[j] for j in cube)}."
        )
    return tuple(factors), coded


def with_parts(
    mixture: Mixture | None, study: Study, factors: Sequence[Factor], coded: Floats
) -> tuple[tuple[Factor, ...], Floats]:
    """If all of a mixture's shares are factors, they become its parts, scaled so that each run has the exact total."""
    factors, coded = list(factors), coded.copy()
    places = [j for j, f in enumerate(factors) if mixture and f.name in mixture.parts and not f.categorical]
    if not mixture or len(places) < len(mixture.parts):
        return tuple(factors), coded
    shares = np.column_stack([factors[j].decode(coded[:, j]) for j in places])
    if (shares < 0).any() or not shares.any(axis=1).all():
        raise InputError(f"Each run needs shares of {listed(mixture.parts)} from 0 to {mixture.total:g}. Correct them.")
    shares = normalised(shares, mixture.total)
    for j, values in zip(places, shares.T, strict=True):
        name, entry = factors[j].name, study.factors.get(factors[j].name, FactorEntry())
        if np.ptp(values) == 0:
            raise InputError(f"{name} has the same share in every run. Leave it out of the mixture.")
        part = MixturePart(name, tuple(np.unique(values).tolist()), unit=factors[j].unit, total=mixture.total)
        part = replace(part, steps=entry.steps())
        factors[j] = part.over(*entry.first_range or entry.range) if entry.range else part
    factors = list(tightened(factors))
    for j, values in zip(places, shares.T, strict=True):
        coded[:, j] = factors[j].code(values)
    return tuple(factors), coded


def _as_run(factor: Factor, coded: Floats) -> tuple[Factor, Floats]:
    """A factor without the declared labels that no run has."""
    if factor.width == 1:
        return factor, coded
    labels = factor.decode(coded)
    levels = tuple(level for level in factor.levels if level in labels)
    factor = replace(factor, levels=levels) if len(levels) > 1 else factor
    return factor, factor.code(labels)


def excluded_settings(whole: Columns, kept: Ints, factors: Sequence[Factor]) -> Floats | None:
    """The settings of the excluded runs that can be read, and that lie within the ranges of the others.

    A run may have been excluded for a slip.
    """
    found = []
    for row in np.delete(np.arange(len(whole.table)), kept)[:50].tolist():
        columns = whole.take([row])
        try:
            coded = np.concatenate([columns.factor(f.name, FactorEntry.of(f))[1] for f in factors])
        except InputError:
            continue
        if np.abs(coded).max() < 1.05:
            found.append(coded)
    return np.array(found) if found else None


def impossible_runs(
    whole: Columns, labels: Sequence[str], impossible: Collection[str], factors: Sequence[Factor]
) -> Iterator[ImpossibleRun]:
    """The rows whose `labels` are among the `impossible`. Their settings may lie beyond those of all other runs."""
    for row in [row for row, label in enumerate(labels) if label in impossible]:
        columns, settings = whole.take([row]), {}
        for factor in factors:
            if factor.categorical:
                setting: Any = columns.labels_among(factor.name, factor.levels)[0] or None
            else:
                setting = columns.amounts_in(factor.name, factor.unit)[0]
            if setting is None:
                raise InputError(
                    f"Run {labels[row]} is impossible, but its {factor.name} cannot be read, so it cannot show where "
                    "runs fail. Fill that in, or use " + option("exclude") + " for that run instead."
                )
            settings[factor.name] = setting
        yield ImpossibleRun(labels[row], settings)


def read_filler(mixture: Mixture | None, study: Study, factors: Sequence[Factor], coded: Floats) -> Filler | None:
    """The share of a mixture that is not a factor. Unless the study gives its range, it keeps to that of the runs."""
    if not mixture:
        return None
    shares = {f.name: (f, x) for f, x in zip(factors, coded.T, strict=True) if f.name in mixture.parts}
    parts = tuple(name for name in mixture.parts if name not in shares)
    if not shares or not parts or any(factor.categorical for factor, _ in shares.values()):
        return None
    entry = study.factors.get(parts[0], FactorEntry())
    if len(parts) == 1 and (ends := entry.range or entry.levels):
        return Filler(parts, tuple(shares), mixture.total, ends[0], ends[-1])
    left = np.round(mixture.total - sum(factor.real(x) for factor, x in shares.values()), 9)
    return Filler(parts, tuple(shares), mixture.total, max(float(left.min()), 0), float(left.max()), declared=False)


def spare_columns(columns: Columns, roles: Roles, known: Collection[str]) -> dict[str, Floats | Ints]:
    """The unused columns that could explain a response: as their numbers, or as the groups that they make."""
    spare: dict[str, Floats | Ints] = {}
    table = columns.table
    kept_books = [name for name in roles.bookkeeping if vocabulary.may_group_runs(name)]
    for name in [name for name in (*roles.unused, *kept_books) if name not in known][:_MOST_SPARE]:
        groups, numbers = identities.groups_of(table, [name]), columns.numbers(name)
        is_grouping = 0 < groups.max() < len(table) / 2
        if name in roles.unused and np.isfinite(numbers).all() and not identities.is_numbering(table, name):
            spare[name] = numbers
        elif is_grouping and None not in table.columns[name]:
            spare[name] = groups
    return spare
