"""The ``candidates`` argument: a table of the settings that may be chosen."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from screendoe import arguments
from screendoe.advice import option
from screendoe.api.planning import Planning
from screendoe.errors import InputError, counted, listed
from screendoe.experiment.blends import ROUNDING
from screendoe.experiment.candidates import Candidates
from screendoe.experiment.factors import MAX_LABELS, Factor, FactorSpec, too_many_labels
from screendoe.experiment.mixtures import MOST_PARTS
from screendoe.experiment.region import Region
from screendoe.experiment.rules import Total
from screendoe.experiment.study import Study, StudyLike, as_study
from screendoe.linalg import Mask
from screendoe.tables.cells.table import Reading
from screendoe.tables.held_parts import are_off
from screendoe.tables.new_rows import NewRows
from screendoe.tables.roles.mixtures import find_mixture, is_never_blended
from screendoe.tables.roles.vocabulary import is_reserved


def candidate_rows(table: Any, names: Sequence[str], reading: Reading | None = None) -> NewRows:
    rows = table if isinstance(table, NewRows) else NewRows(table, names, reading or Reading())
    if not rows.count:
        raise InputError("The table of candidates has no rows. Give one for each setting that may be chosen.")
    return rows


def read_candidates(table: Any, factors: Sequence[Factor], held: dict[str, Any] | None = None) -> Candidates:
    """A factor that is `held` needs no column."""
    rows, held = candidate_rows(table, [factor.name for factor in factors]), held or {}
    if lacking := [factor.name for factor in factors if factor.name not in rows and factor.name not in held]:
        raise InputError(
            f"The candidates have no column {listed(lacking)}. Add it, or hold it with " + option("fixed") + "."
        )
    columns = {f.name: rows.real(f) if f.name in rows else [held[f.name]] * rows.count for f in factors}
    candidates = Candidates.of(factors, columns)
    for factor in candidates.factors:
        if factor.width >= MAX_LABELS:
            raise too_many_labels(factor.name, list(factor.levels))
    return candidates


def unused_candidates(offered: Candidates, study: Study, wanted: int) -> Candidates:
    unused = offered.without(study.used_candidates)
    if len(unused) < min(wanted, len(offered)):
        raise InputError(
            f"Earlier rounds have used {len(offered) - len(unused)} of the {len(offered)} candidates. Ask for fewer "
            + option("runs")
            + ", add candidates, or take those that can be run again out of the study's used_candidates."
        )
    return unused


def planned_among(
    table: Any, factors: FactorSpec | None, study: StudyLike, planned: Callable[..., Planning], labels: Sequence[str]
) -> tuple[Planning, Candidates]:
    """The plan, and the candidates that keep to it. Unless they are given, the factors are the table's columns."""
    declared, rows = as_study(study), candidate_rows(table, [])
    are_guessed = factors is None and not declared.factors
    if are_guessed or not isinstance(factors, Mapping | None):
        if isinstance(factors, int | float):
            raise InputError("The candidates already name the factors. Leave out their number.")
        unnamed = [name for name in rows.names if not is_reserved(name) and name not in ("y", *declared.responses)]
        names = [name for name in arguments.names(factors) or unnamed if name not in declared.factors]
        factors = {name: _as_offered(rows, name, name in labels) for name in names} or None
    assert factors is None or isinstance(factors, Mapping)
    plan = _with_their_mixture(rows, factors, declared, planned)
    offered = read_candidates(rows, plan.factors)
    if are_guessed:
        plan = replace(plan, warnings=(*plan.warnings, *_about_row_numbers(offered)))
    allowed = offered.kept_by(plan.study)
    allowed &= offered.obeying([rule for rule in plan.region.rules if not isinstance(rule, Total)])
    if mixture := plan.study.mixture:
        are_recipes = _are_recipes(rows, offered, plan.study)
        allowed &= are_recipes
        plan = replace(plan, takes_rounded_shares=True)
        if count := int((~are_recipes).sum()):
            warning = f"Left out, as no recipe of the mixture {mixture.text}: {counted(count, 'candidate')}."
            plan = replace(plan, warnings=(*plan.warnings, warning))
    for factor in plan.factors:
        if factor.categorical:
            allowed &= offered.settable(factor)
    if not allowed.any():
        raise InputError("No candidate keeps to the ranges and the constraints. Check their units.")

    # A factor has the levels that are on offer, so that each comes back exactly as it was given.
    columns, as_offered = {name: offered.take(allowed).column(name) for name in offered.names}, []
    for factor in plan.factors:
        values = set(columns[factor.name])
        if len(values) < 2:
            raise InputError(f"{factor.name} is constant among the candidates. Leave it out of the factors.")
        if factor.categorical:
            as_offered.append(replace(factor, levels=tuple(level for level in factor.levels if level in values)))
        else:
            as_offered.append(replace(factor.including(values), curved=len(values) > 2))
    return replace(plan, region=Region(tuple(as_offered), plan.region.rules)), Candidates.of(as_offered, columns)


def _about_row_numbers(offered: Candidates) -> Iterator[str]:
    for name, column in zip(offered.names, offered.values.T, strict=True):
        others = [other for other in offered.names if other != name]
        if others and len(column) > MAX_LABELS and (np.diff(column) == 1).all():
            yield (
                f"{name} seems only to number the candidates, but was taken for a factor. If it is none, use "
                + option("factors", others)
                + "."
            )


def _as_offered(rows: NewRows, name: str, labelled: bool) -> Sequence[Any]:
    """The labels or the range of a column. The ends of a constant one meet, as those of a held part do."""
    if not labelled and np.ptp(values := rows.amounts(name)) == 0:
        return (values[0], values[0])
    factor = rows.observed(name, labelled)
    return list(factor.levels) if factor.categorical else factor.ends


def _with_their_mixture(
    rows: NewRows, factors: Mapping[str, Any] | None, study: Study, planned: Callable[..., Planning]
) -> Planning:
    """The plan, with a mixture if the candidates show one, and with any part held that they do not vary."""
    plan: Planning = planned(factors, study)
    numeric = {f.name: rows.real(f) for f in plan.factors if f.name in rows and not f.categorical}
    if plan.study.mixture:
        held = {name: x[:1] for name, x in numeric.items() if name in plan.study.parts and np.ptp(x) == 0}
        return planned({**(factors or {}), **held}, study) if held else plan
    found = find_mixture(numeric)
    if not found or len(found.parts) > MOST_PARTS or is_never_blended(numeric, found):
        return plan
    return planned(factors, replace(study, mixture=found))


def _are_recipes(rows: NewRows, offered: Candidates, study: Study) -> Mask:
    """For each candidate, whether its shares have the total but for rounding, and any held part has its share."""
    mixture = study.varying_mixture
    assert mixture is not None
    sums = np.sum([offered.column(name) for name in mixture.parts], axis=0)
    return (np.abs(sums - mixture.total) <= ROUNDING * mixture.total) & _have_held_shares(rows, study)


def _have_held_shares(rows: NewRows, study: Study) -> Mask:
    kept = np.ones(rows.count, bool)
    for name, share in study.held_shares.items():
        if name in rows:
            kept &= ~are_off(rows.amounts(name, study.factors[name].unit or ""), share)
    return kept
