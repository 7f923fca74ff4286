"""The `augment` command that follows an optimum over the edge of its ranges."""

import re
from collections.abc import Iterator, Mapping
from itertools import count
from pathlib import Path
from typing import Any

from screendoe.advice import flag
from screendoe.errors import printable
from screendoe.experiment.factors import Factor
from screendoe.experiment.goals import Goal
from screendoe.languages import language, option_text, shell_command
from screendoe.optimisation.optimum import Best
from screendoe.reports.numbers import written_setting
from screendoe.reports.origin import call_text

_RUNS = 5
_GOAL_OPTIONS = {"max": "--maximize", "min": "--minimize", "target": "--target"}


def next_round(best: Best, table: Any, reading: Mapping[str, Any], constraints: tuple[str, ...]) -> str | None:
    """The call of `augment` that widens the ranges, in the caller's language. None if no range could usefully move."""
    factors = {factor.name: factor for factor in best.surfaces.factors}
    ranges = {name: _wider(factors[name], way) for name, way in best.edges.items()}
    if not (ranges := {name: ends for name, ends in ranges.items() if ends != factors[name].ends}):
        return None
    more = {"ranges": ranges, "fixed": {name: best.settings[name] for name in best.fixed}, "constraints": constraints}
    given = {name: value for name, value in {**more, **reading}.items() if value not in (None, (), [], {})}
    if language() != "shell":
        goals = {
            name: (goal.aim, *goal.ends) if any(e is not None for e in goal.ends) else goal.aim
            for name, goal in best.goals.items()
        }
        return call_text("augment", [table], {"runs": _RUNS, "optimize": goals, **given})
    files = table if isinstance(table, list | tuple) else [table]
    words = ["screendoe", "augment", *map(str, files), "--runs", str(_RUNS)]
    words += [word for name, goal in best.goals.items() for word in _goal_words(name, goal)]
    words += [word for name, value in given.items() for word in _option_words(name, value)]
    return shell_command(map(printable, [*words, "-o", _unused_name(Path(files[-1]))]))


def _wider(factor: Factor, way: str) -> tuple[float, ...]:
    """Its ends, with one moved outwards if it can be."""
    end = factor.wider_end(upwards=way == "higher")
    if end is None:
        return factor.ends
    low, high = (float(written_setting(factor, each)) for each in factor.ends)
    return (low, end) if way == "higher" else (end, high)


def _goal_words(name: str, goal: Goal) -> list[str]:
    ends = ":".join("" if end is None else f"{end:.12g}" for end in goal.ends)
    return [_GOAL_OPTIONS[goal.aim], option_text([f"{name}={ends}" if ends.strip(":") else name])]


def _option_words(name: str, value: Any) -> Iterator[str]:
    if name == "ranges":
        for factor, (low, high) in value.items():
            yield from ("--range", f"{factor}={low:.12g}:{high:.12g}")
    elif name == "constraints":
        for text in value:
            yield from ("--constraint", text)
    else:
        yield from (flag(name), option_text(value))


def _unused_name(file: Path) -> str:
    suffix = file.suffix if file.suffix.lower() in (".xlsx", ".tsv") else ".csv"
    stem = re.sub(r"-round\d+$", "", file.stem)
    names = (f"{stem}-round{number}{suffix}" for number in count(2))
    return next(name for name in names if name != file.name and not Path(name).exists())
