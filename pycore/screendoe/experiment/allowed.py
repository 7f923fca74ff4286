"""What may be set in an experiment: by its study, and where that is silent, by what its runs show."""

from collections.abc import Iterator, Mapping, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from screendoe.errors import listed
from screendoe.experiment.composite import box_behnken_cube, composite_cube, sphere_around
from screendoe.experiment.constraints import read_forbidden
from screendoe.experiment.entries import FactorEntry
from screendoe.experiment.factors import Factor
from screendoe.experiment.gaps import rules_from_gaps
from screendoe.experiment.limits import read_limits
from screendoe.experiment.mixtures import Filler
from screendoe.experiment.region import Region
from screendoe.experiment.rules import Forbidden, Rule, Total, dropping, totalling
from screendoe.experiment.runs import Runs
from screendoe.experiment.study import Study

_OFF_TARGET = 0.05  # in coded units
_assumed: WeakKeyDictionary[Runs, list[Rule]] = WeakKeyDictionary()  # All responses of a table share their runs.


def limits_on(
    texts: Sequence[str], names: Sequence[str], filler: Filler | None, held: Mapping[str, float] | None = None
) -> list[Rule]:
    """A limit on a mixture's filler, or on a part that is `held`, becomes one on the other shares."""
    if not filler:
        return [limit for text in texts for limit in read_limits(text, list(names), held)]
    return [filler.substituted(limit) for text in texts for limit in read_limits(text, [*names, *filler.parts], held)]


def declared_rules(
    study: Study, factors: Sequence[Factor], filler: Filler | None, other_names: Sequence[str] = ()
) -> tuple[tuple[Rule, ...], list[str]]:
    """The rules, and a warning for each that cannot be applied since it names one of the `other_names`."""
    names = [factor.name for factor in factors]
    rules: list[Rule] = [*limits_on(study.constraints or (), [*names, *other_names], filler, study.held_shares)]
    # A label may be forbidden although no run has it.
    declared = [study.factors[f.name].factor(f.name, 2) if _has_labels(study, f) else f for f in factors]
    others = {name.casefold() for name in other_names} - {name.casefold() for name in names}
    unusable = [listed(each) for each in study.forbidden or () if others & set(map(str.casefold, each))]
    rules += [read_forbidden(each, declared) for each in study.forbidden or () if listed(each) not in unusable]
    unusable += [repr(rule.text) for rule in rules if not set(rule.names) <= set(names)]
    warnings = [
        f"The study's rule on {text} is not applied, because it names a column that is not a factor here. Check any "
        "recommended setting against it yourself."
        for text in dict.fromkeys(unusable)
    ]
    usable = [rule for rule in rules if set(rule.names) <= set(names)]
    usable += [dropping(name, each) for name in names for each in study.factors.get(name, FactorEntry()).dropped or ()]
    usable += totalling(factors)
    if filler:
        usable += filler.limits
    return tuple(usable), warnings


def _has_labels(study: Study, factor: Factor) -> bool:
    return factor.categorical and study.factors.get(factor.name, FactorEntry()).labelled


def assumed_rules(runs: Runs) -> list[Rule]:
    """The rules that the runs show. A study that lists its constraints or its forbidden pairs is taken at its word."""
    if runs not in _assumed:
        # Follow-up runs gather where the results are good, so their gaps show nothing. They can only refute a rule.
        is_composite = bool(composite_cube(runs.factors, runs.as_planned))
        first = runs if is_composite else runs.take(np.flatnonzero(~runs.follow_ups))
        rules = tuple(_shown_by(first))
        is_kept = (Region(runs.factors, rules).excess(runs.coded[runs.follow_ups]) <= _OFF_TARGET).all(axis=0)
        _assumed[runs] = [rules[r] for r in np.flatnonzero(is_kept)]
    return _assumed[runs]


def _shown_by(runs: Runs) -> Iterator[Rule]:
    factors, coded, study = runs.factors, runs.as_planned, runs.study
    cube = composite_cube(factors, coded)
    if study.constraints is None and not runs.filler:
        cube = cube or box_behnken_cube(factors, coded)
    if cube:
        yield sphere_around(cube, factors, coded)
    if study.constraints is None or study.forbidden is None:
        # The sum already explains the corners that a mixture lacks.
        shares = runs.filler.others if runs.filler else ()
        among = [j for j, f in enumerate(factors) if not (f.categorical or j in cube or f.total or f.name in shares)]
        if study.constraints is not None:
            among = []  # The limits are declared, so only forbidden combinations are looked for.
        for rule in rules_from_gaps(factors, coded, among):
            if study.forbidden is None or not isinstance(rule, Forbidden):
                yield rule


def rules_in_force(runs: Runs, constraints: Sequence[str], names: Sequence[str], widen: bool) -> list[Rule]:
    """The rules on the factors `names`: the study's, the `constraints`, and unless we `widen`, those assumed.

    A constraint takes the place of the study's on the same sum, and of what was assumed about the same factors.
    """
    given = limits_on(constraints, names, runs.filler, runs.study.held_shares)
    rules = list(runs.rules)
    if not widen:
        rules += assumed_rules(runs)
    kept = [rule for rule in rules if not (widen and rule.assumption) and not _gives_way(rule, given)]
    return [*kept, *given]


def _gives_way(rule: Rule, given: Sequence[Rule]) -> bool:
    if isinstance(rule, Total):
        return False
    if any(rule.is_parallel_to(limit) for limit in given):
        return True
    return bool(rule.assumption and rule.sides) and any(rule.sides == limit.sides for limit in given)


def searchable(runs: Runs, planned: Runs) -> list[Factor]:
    """Each factor over the range that the `runs` cover, cut to that of the study. Axial runs may lie beyond that."""
    factors, axial = [], composite_cube(planned.factors, planned.as_planned)
    for j, (factor, column) in enumerate(zip(runs.factors, runs.coded.T, strict=True)):
        if factor.categorical:
            factors.append(factor)
            continue
        low, high = column.min(), column.max()
        is_cube = j in axial and np.allclose(factor.code(axial[j].ends), (-1, 1), atol=0.05)
        entry = runs.study.factors.get(factor.name, FactorEntry())
        if entry.first_range and entry.range:  # The range has moved, so it is no longer ±1.
            least, most = factor.code(entry.range)
            low, high = (max(low, least), min(high, most)) if low < most and high > least else (least, most)
        elif not is_cube and low < 1 and high > -1:
            low, high = max(low, -1), min(high, 1)
        factors.append(factor.between(*map(float, factor.decode(np.array([low, high])))))
    return factors
