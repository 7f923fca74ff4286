"""A study with its gaps filled from the runs, and a comment on each guess."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from screendoe.errors import listed
from screendoe.experiment.allowed import assumed_rules
from screendoe.experiment.composite import composite_cube
from screendoe.experiment.entries import FactorEntry
from screendoe.experiment.factors import Factor
from screendoe.experiment.rules import Forbidden, Limit
from screendoe.experiment.runs import Runs
from screendoe.experiment.study import Study


def with_coding(runs: Runs) -> Study:
    """The study with every factor's range or levels, as they are coded."""
    study, comments = runs.study, dict(runs.study.comments)
    entries, cube = {}, composite_cube(runs.factors, runs.as_planned)
    for j, factor in enumerate(runs.factors):
        declared = study.factors.get(factor.name, FactorEntry())
        entries[factor.name] = entry_for(factor, declared)
        if guesses := " ".join(_guesses(factor, declared, j in cube)):
            comments["factors", factor.name] = guesses
    if (filler := runs.filler) and len(filler.parts) == 1 and filler.low < filler.high:
        declared = study.factors.get(filler.name, FactorEntry())
        entries[filler.name] = replace(declared, range=(filler.low, filler.high), levels=None)
        if not filler.declared:
            comments["factors", filler.name] = "Guessed: the filler keeps to the range that it had in the runs."
    entries |= {name: study.factors[name] for name in study.held_shares}
    ignore = tuple(name for name in study.ignore if name not in entries)
    return replace(study, factors=entries, ignore=ignore, comments=comments)


def entry_for(factor: Factor, declared: FactorEntry) -> FactorEntry:
    """The scale is left out where it is plainly linear."""
    if declared.labelled and factor.categorical:
        return declared
    entry = FactorEntry.of(factor).varying_as(declared)
    if entry.levels:
        entry = replace(entry, dropped=tuple(each for each in declared.dropped or () if each in entry.levels) or None)
    if declared.step and declared.range and not factor.total:
        entry = replace(entry, range=declared.range)  # Its steps count from there.
    if declared.first_range and entry.range:
        entry = replace(entry, range=declared.range, first_range=declared.first_range)
    could_be_log = not (factor.categorical or factor.total) and 0 < 10 * factor.levels[0] < factor.levels[-1]
    return replace(entry, scale=entry.scale if could_be_log or factor.log else declared.scale)


def _guesses(factor: Factor, declared: FactorEntry, on_a_cube: bool) -> Iterator[str]:
    if not (declared.range or declared.levels):
        if factor.categorical:
            yield "Guessed: these are labels."
        elif on_a_cube:
            yield "Guessed: this is the cube of a composite design, whose axial runs lie beyond it."
        elif factor.steps:
            yield "Guessed: the range is that of the runs."
        elif 2 < len(factor.levels) <= 8 and not factor.total and not any(level % 1 for level in factor.levels):
            levels = ", ".join(f"{level:.0f}" for level in factor.levels)
            yield f"Guessed: any value between the ends can be set. If only those run can, write levels = [{levels}]."
        else:
            yield "Guessed: any value between the ends of the runs can be set."
    if factor.log and not declared.scale:
        yield "Guessed: the scale is a log one, since the levels are about evenly spaced on that."


def completed(runs: Runs) -> Study:
    """The study of some runs, with the limits and the forbidden pairs that they show."""
    study, assumed = with_coding(runs), assumed_rules(runs)
    comments, found = dict(study.comments), dict[str, Any]()
    for key, kind in (("constraints", Limit), ("forbidden", Forbidden)):
        if rules := [rule for rule in assumed if isinstance(rule, kind)]:
            found[key] = [_combination(rule) if isinstance(rule, Forbidden) else rule.text for rule in rules]
            reasons = listed(dict.fromkeys(rule.assumption for rule in rules))
            comments[(key,)] = f"Guessed, since {reasons}. Write the real ones, or [] if there are none."
    return replace(study, **found, comments=comments)


def _combination(rule: Forbidden) -> dict[str, Any]:
    return {**rule.labels, **rule.intervals}
