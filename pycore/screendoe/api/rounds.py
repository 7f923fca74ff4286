"""From the arguments of `augment` to the scope of a round, and from its new runs to the grown study."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from screendoe import arguments
from screendoe.advice import option
from screendoe.api.goals import by_name
from screendoe.api.progress import Progress
from screendoe.errors import InputError
from screendoe.experiment.allowed import rules_in_force
from screendoe.experiment.candidates import Candidates
from screendoe.experiment.completing import completed, entry_for, with_coding
from screendoe.experiment.constraints import spelt
from screendoe.experiment.entries import FactorEntry
from screendoe.experiment.factors import Categorical, Continuous, Factor, declared_factor
from screendoe.experiment.impossible.learning import learnt_rules
from screendoe.experiment.rules import Dropped, Rule, Sphere
from screendoe.experiment.runs import Runs, planned_runs
from screendoe.experiment.study import Study
from screendoe.followup.choosing import NewRuns
from screendoe.followup.scope import Scope
from screendoe.tables.cells.table import cell_text, to_cell
from screendoe.tables.reading import Experiment
from screendoe.tables.sheets.new_cells import takes_any_number
from screendoe.tables.sheets.saving import check_readable_back


def scope_of(
    experiment: Experiment,
    progress: Progress,
    ranges: Any,
    fixed: Any,
    so_far: Any,
    constraints: Sequence[str],
    widen: bool,
) -> Scope:
    old, so_far = experiment.runs, by_name("so_far", so_far)
    known = list(dict.fromkeys([*experiment.table.columns, *so_far]))
    wanted = {_spelling(name, known): values for name, values in by_name("ranges", ranges).items()}
    factors = {factor.name: factor for factor in old.factors}
    new = {name: _new_range(name, values, factors.get(name)) for name, values in wanted.items()}
    before = {name: _value_so_far(experiment, new[name], so_far) for name in new if name not in factors}
    if idle := [name for name in so_far if name not in before]:
        raise InputError(
            option("so_far")
            + f" is for a factor that is added. Give {idle[0]} a "
            + option("ranges")
            + " too, or leave it out."
        )
    check_readable_back([new[name] for name in before], list(experiment.responses))

    factors |= {name: new[name] for name in before}
    held = {spelt(name, [*dict.fromkeys([*factors, *known])]): value for name, value in by_name("fixed", fixed).items()}
    if both := [name for name in held if name in new]:
        raise InputError(
            f"{both[0]} is both fixed and given a range. For the value that it had until now, use "
            + option("so_far")
            + "."
        )
    held = {name: _setting(factors[name], value) for name, value in held.items() if name in factors}
    closed = [f.name for f in old.factors if not f.categorical and not takes_any_number(experiment, f.name)]
    if moved := [name for name in closed if name in new]:
        raise InputError(
            f"{moved[0]} is not written as numbers, so its range cannot move. Write its settings as numbers."
        )
    made = old.take(progress.made)
    rules = [*rules_in_force(old, constraints, list(factors), widen), *learnt_rules(made, for_the_best=False)]
    has_moved = {*new, *(name for name, entry in old.study.factors.items() if entry.first_range)}
    scope = Scope(
        old=made,
        begun=old.take(progress.begun),
        under_way=old.take(progress.pending),
        rules=tuple(rule for rule in rules if _still_holds(rule, has_moved, asked_for={*new, *held})),
        ranges=new,
        fixed=held,
        so_far=before,
        at_old_levels=frozenset(closed),
    )
    _check_held(scope)
    scope.check_room()
    return scope


def _still_holds(rule: Rule, has_moved: set[str], asked_for: set[str]) -> bool:
    """A sphere is about the old centre, and means nothing once a range has moved. A dropped level can be asked for."""
    if isinstance(rule, Sphere):
        return not has_moved & set(rule.names)
    return not (isinstance(rule, Dropped) and rule.names[0] in asked_for)


def _spelling(name: str, known: Sequence[str]) -> str:
    if name.casefold() in map(str.casefold, known):
        return spelt(name, known)
    try:
        return spelt(name, known)
    except InputError as error:
        raise InputError(
            error.message + " To add it, give the value that it had until now: " + option("so_far", {name: "VALUE"})
        ) from None


def _new_range(name: str, given: Any, old: Factor | None) -> Factor:
    """Two numbers are a range. For a factor that has only some levels, a range keeps those that lie in it."""
    values: list[Any] = [given] if np.isscalar(given) else list(given)
    if old and len(values) == 1:
        raise InputError(
            f"{name} needs two settings or more to vary. To hold it at one, use "
            + option("fixed", {name: values[0]})
            + ". To rule out its other levels for good, list them as dropped in the study."
        )
    if old and old.categorical:
        return declared_factor(name, [_setting(old, value) for value in values], 2)
    is_pair = len(values) == 2 and not any(isinstance(value, str) for value in values)
    if not old:
        factor = declared_factor(name, tuple(values) if is_pair else values, 2)
        return replace(factor, curved=not factor.categorical)
    meant = old.meant_by(given if isinstance(given, tuple) else values) if is_pair else values
    return old.moved_to(declared_factor(name, meant, 2))


def _setting(factor: Factor, value: Any) -> Any:
    if factor.categorical:
        label = cell_text(to_cell(value))
        return next((level for level in factor.levels if level.casefold() == label.casefold()), label)
    if isinstance(value, str):
        with suppress(ValueError):
            value = float(value.replace("−", "-"))
    return arguments.number(f"The setting of {factor.name}", value)


def _value_so_far(experiment: Experiment, factor: Factor, so_far: Mapping[str, Any]) -> Any:
    name, columns = factor.name, experiment.columns
    if name not in columns.table.columns:
        return _setting(factor, so_far[name])
    values = {
        x
        for x in (columns.table.columns[name] if factor.categorical else columns.amounts_in(name, ""))
        if x is not None
    }
    if len(values) != 1 or name in experiment.responses:
        raise InputError(
            f"{name} is not a factor, and was not held at one value. Name it among the " + option("factors") + "."
        )
    return _setting(factor, values.pop())


def _check_held(scope: Scope) -> None:
    """A held setting must be one that the study allows."""
    for name, value in scope.fixed.items():
        entry, factor = scope.old.study.factors.get(name, FactorEntry()), scope.reach[name]
        factor.check_on_steps(value)
        if not factor.slides:
            if value not in factor.levels:
                raise InputError(
                    f"{name} has no level {cell_text(value)!r}. Hold it at one of its levels, or give it a "
                    + option("ranges")
                    + "."
                )
        elif entry.range and not entry.range[0] <= value <= entry.range[1]:
            raise InputError(
                "{} cannot be held at {:g}: its range is {:g} to {:g}.".format(name, value, *entry.range)
                + " Correct that, or the study."
            )


def held_columns(experiment: Experiment, fixed: Any, count: int) -> dict[str, list[Any]]:
    """The new cells of columns that are held but are not factors."""
    columns = {}
    for name, value in by_name("fixed", fixed).items():
        name = spelt(name, list(dict.fromkeys([*experiment.table.columns, name])))
        if name in experiment.table.columns and name not in experiment.runs.names:
            is_numeric = np.isfinite(experiment.columns.numbers(name)).any()
            stand_in = Continuous(name, (0, 1)) if is_numeric else Categorical(name, ())
            columns[name] = [_setting(stand_in, value)] * count
    return columns


def grown_study(old: Runs, scope: Scope, whole: Runs, constraints: Sequence[str], widen: bool) -> Study:
    """A study with constraints is taken at its word, so any that the runs show are written down beside new ones."""
    study = completed(old) if constraints and not widen else with_coding(old)
    entries = dict(study.factors)
    for factor in whole.factors:
        entry, wanted = entries.get(factor.name), scope.ranges.get(factor.name)
        if factor.categorical:
            labels = [*((entry or FactorEntry()).levels or ()), *factor.levels]
            if wanted:
                labels += wanted.levels
            now = FactorEntry(levels=tuple(dict.fromkeys(labels)), dropped=entry.dropped if entry else None)
            entries[factor.name] = _keeping_to(wanted, now.varying_as(entry or FactorEntry()))
        elif wanted and not wanted.has_range:
            levels = tuple(sorted({*wanted.levels, *scope.made.column(factor.name)}))
            entries[factor.name] = _keeping_to(
                wanted, entry_for(replace(wanted, levels=levels), entry or FactorEntry())
            )
        elif wanted:
            first = (entry.first_range or entry.range) if entry else factor.ends
            now = entry or entry_for(wanted, FactorEntry())
            entries[factor.name] = replace(now, range=wanted.ends, first_range=None if first == wanted.ends else first)
        elif entry and entry.range and factor.name not in old.study.factors and factor.ends != entry.range:
            # Its range was only that of the runs, and a held setting or a candidate has passed it.
            entries[factor.name] = replace(entry, range=factor.ends, first_range=entry.range)
    comments = {key: text for key, text in study.comments.items() if key[0] != "factors" or key[1] not in scope.ranges}
    study = study.with_factors(entries).with_constraints(constraints, whole.names)
    return replace(study, comments=comments)


def _keeping_to(wanted: Factor | None, entry: FactorEntry) -> FactorEntry:
    """The entry with the levels that are no longer `wanted` marked as dropped, so that later rounds keep off them."""
    if wanted is None:
        return entry
    return replace(entry, dropped=tuple(level for level in entry.levels or () if level not in wanted.levels) or None)


def used_candidates(scope: Scope, taken: Candidates | None) -> tuple[dict[str, Any], ...]:
    """Those of earlier rounds, with the value so far of any new factor, and then any that were `taken` in this one."""
    earlier = [{**scope.so_far, **setting} for setting in scope.old.study.used_candidates]
    return (*earlier, *([] if taken is None else taken.records()))


def with_new_block(old: Runs, scope: Scope, new: NewRuns, labels: Sequence[str]) -> Runs:
    """All the runs, with any that failed. A factor is coded as before, unless the new runs lie beyond the old.

    The `labels` are those of the new blocks.
    """
    before = scope.as_candidates(old)
    every: Candidates = before.followed_by(new.settings)
    factors = []
    for factor in every.factors:
        values, earlier = every.column(factor.name), before.column(factor.name)
        if factor.categorical:
            factor = replace(factor, levels=tuple(level for level in factor.levels if level in values))
        elif factor.name in scope.so_far or not min(earlier) <= min(values) <= max(values) <= max(earlier):
            factor = replace(factor, levels=tuple(sorted({*factor.ends, *values})))
        if not factor.categorical:
            factor = replace(factor, curved=len(factor.targets(factor.code(values))) > 2)
        factors.append(factor)
    strata = old.strata.with_new_block(len(old.block_labels), len(new.settings), new.plots)
    return replace(
        planned_runs(factors, every.coded(factors), strata.blocks, strata.plots),
        block_labels=(*old.block_labels, *labels),
    )
