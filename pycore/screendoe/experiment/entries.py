"""The entries of a study, checked as they are read. Each reader also accepts what it has read before."""

import math
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np

from screendoe import arguments
from screendoe.errors import InputError, unknown
from screendoe.experiment.factors import (
    MAX_LEVELS,
    Continuous,
    Discrete,
    Factor,
    Numeric,
    check_size,
    declared_factor,
    looks_logarithmic,
)
from screendoe.experiment.goals import Goal, read_goal
from screendoe.experiment.mixtures import MOST_PARTS, Mixture
from screendoe.experiment.transforms import Transform
from screendoe.linalg import Floats

Scale = Literal["linear", "log"]
Repeats = Literal["replicates", "readings"]
OPEN = ""  # stands for an end that is not given, since TOML has no null


@dataclass(frozen=True)
class FactorEntry:
    range: tuple[float, float] | None = None  # coded from −1 to +1
    levels: tuple[Any, ...] | None = None  # labels, or the only numbers that can be set
    scale: Scale | None = None
    unit: str | None = None
    first_range: tuple[float, float] | None = (
        None  # if the range has moved since the first runs, which keep their coding
    )

    @classmethod
    def of(cls, factor: Factor) -> "FactorEntry":
        """The entry that gives a factor's coding."""
        return cls(**factor.declaration)

    @property
    def labelled(self) -> bool:
        return self.levels is not None and isinstance(self.levels[0], str)

    @property
    def numeric(self) -> bool:
        return bool(self.range or self.scale or self.levels) and not self.labelled

    def is_log(self, values: Floats) -> bool:
        """Where no scale is given, the levels or else the settings that were run decide."""
        if self.scale:
            return self.scale == "log"
        if self.range and self.range[0] <= 0:
            return False
        return looks_logarithmic(np.array(self.levels) if self.levels else values)

    def factor(self, name: str, levels: int) -> Factor:
        """The factor to plan runs for. A range gets so many `levels`."""
        if self.levels:
            factor = declared_factor(name, list(self.levels), levels)
            if isinstance(factor, Numeric):
                factor = replace(factor, log=self.is_log(np.array(self.levels)))
            return replace(factor, unit=self.unit or "")
        if not self.range:
            raise InputError(f"The study gives {name} no range or levels, and a design needs them. Add one.")
        return Continuous(name, self.range, log=self.scale == "log", unit=self.unit or "").evenly_spaced(levels)

    def applied_to(self, as_run: Continuous) -> Factor:
        """A numeric factor as it was run, of the kind and in the coding that are declared here."""
        if self.levels:
            # Levels that were declared are levels, however close.
            as_declared = len(as_run.levels) > 2 and set(as_run.levels) <= set(self.levels)
            curved = as_run.curved or as_declared
            return Discrete(as_run.name, self.levels, unit=as_run.unit, curved=curved, log=as_run.log)
        if self.range:
            return as_run.over(*(self.first_range or self.range))
        return as_run


@dataclass(frozen=True)
class ResponseEntry:
    transform: Transform | Literal["none"] | None = None
    bounds: tuple[float, float] | None = None  # what it can possibly be
    goal: Goal | None = None
    unit: str | None = None


def check_keys(content: Iterable[Any], known: Iterable[str], kind: str) -> None:
    known = list(known)
    for key in content:
        if key not in known:
            raise unknown(kind, key, known)


def _text(what: str, value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{what} must be text in quotes, not {value!r}.")
    return unicodedata.normalize("NFC", value).strip()


def _items(value: Any) -> list[Any]:
    """One value stands for a list of one, as in R."""
    several = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    return [each.item() if isinstance(each, np.generic) else each for each in (value if several else [value])]


def _table(what: str, value: Any, example: str, entry: str = "") -> dict[str, Any]:
    """`entry` is the name of the factor or the response, if the table is that of one."""
    if value is None or (isinstance(value, list | tuple) and not value):
        return {}
    if not isinstance(value, Mapping):
        if entry in READERS:
            raise InputError(f"{entry} stands under a heading in brackets. Move it above the first such heading.")
        raise InputError(f"{what} must be a table, such as {example}, not {value!r}.")
    return {_text(f"Each name in {what}", key): item for key, item in value.items()}


def _number_or_open(value: Any) -> Any:
    """R makes text of every number in a vector that also holds a word."""
    if not isinstance(value, str):
        return None if isinstance(value, float) and math.isinf(value) else value
    try:
        return None if value == OPEN else _number_or_open(float(value))
    except ValueError:
        return value


def _ends(what: str, value: Any, may_be_open: bool = False) -> tuple[float, float]:
    if len(ends := _items(value)) != 2:
        raise InputError(f"{what} must be two numbers, such as [0, 100], not {value!r}.")
    low, high = (
        open_end
        if may_be_open and _number_or_open(end) is None
        else arguments.number(f"Each end of {what[0].lower()}{what[1:]}", _number_or_open(end) if may_be_open else end)
        for end, open_end in zip(ends, (-math.inf, math.inf), strict=True)
    )
    if low >= high:
        raise InputError(f"{what} must go from low to high, not from {low:g} to {high:g}.")
    return low, high


def _factor(name: str, given: Any) -> FactorEntry:
    if isinstance(given, FactorEntry):
        return given
    entry = _table(f"The factor {name}", given, '{ range = [150, 200] } or { levels = ["a", "b"] }', name)
    check_keys(entry, ("range", "levels", "scale", "unit", "first_range"), f"key of the factor {name} called")
    if "range" in entry and "levels" in entry:
        raise InputError(f"{name} has both a range and levels. Give levels if only those can be set, or else a range.")
    ends = _ends(f"The range of {name}", entry["range"]) if "range" in entry else None
    levels = declared_factor(name, _items(entry["levels"]), 2).levels if "levels" in entry else None
    if levels and len(levels) > MAX_LEVELS:
        raise InputError(f"{name} has {len(levels)} levels, and the limit is {MAX_LEVELS}. Give it a range.")
    scale = arguments.choice(f"scale of {name} called", entry["scale"], get_args(Scale)) if "scale" in entry else None
    read = FactorEntry(ends, levels, scale, _text(f"The unit of {name}", entry["unit"]) if "unit" in entry else None)
    if "first_range" in entry:
        if not ends:
            raise InputError(f"{name} has a first_range, but no range. Give it both, or just a range.")
        read = replace(read, first_range=_ends(f"The first range of {name}", entry["first_range"]))
    if read.labelled and scale:
        raise InputError(f"{name} has labels, so it cannot have a scale. Leave that out.")
    if scale == "log" and min((ends or levels or [1])[0], (read.first_range or [1])[0]) <= 0:
        raise InputError(f"{name} is on a log scale, so its settings must be above 0. Raise its low end.")
    return read


def _response(name: str, given: Any) -> ResponseEntry:
    if isinstance(given, ResponseEntry):
        return given
    entry = _table(f"The response {name}", given, '{ goal = ["max", 85, 95] }', name)
    check_keys(entry, ("transform", "bounds", "goal", "weight", "unit"), f"key of the response {name} called")
    read = ResponseEntry()
    if "transform" in entry:
        choices = (*get_args(Transform), "none")
        read = replace(read, transform=arguments.choice(f"transform of {name} called", entry["transform"], choices))
    if "bounds" in entry:
        read = replace(read, bounds=_ends(f"The bounds of {name}", entry["bounds"], may_be_open=True))
    if "goal" in entry:
        goal = [_number_or_open(each) for each in _items(entry["goal"])]
        read = replace(read, goal=read_goal(name, goal, entry.get("weight", 1)))
    elif "weight" in entry:
        raise InputError(f'{name} has a weight but no goal. Add one, such as goal = "max".')
    return replace(read, unit=_text(f"The unit of {name}", entry["unit"])) if "unit" in entry else read


def _factors(key: str, given: Any) -> dict[str, FactorEntry]:
    entries = _table(key, given, "Temp = { range = [150, 200] }")
    check_size(len(entries), 0)
    return {name: _factor(name, entry) for name, entry in entries.items()}


def _responses(key: str, given: Any) -> dict[str, ResponseEntry]:
    return {name: _response(name, entry) for name, entry in _table(key, given, 'Yield = { goal = "max" }').items()}


def _names(key: str, given: Any) -> tuple[str, ...]:
    return () if given is None else tuple(dict.fromkeys(_text(f"Each of {key}", each) for each in _items(given)))


def _constraints(key: str, given: Any) -> tuple[str, ...] | None:
    return None if given is None else _names(key, given)


def _forbidden(key: str, given: Any) -> tuple[dict[str, Any], ...] | None:
    if given is None:
        return None
    combinations = [_table(f"Each of {key}", each, '{ Resin = "c", Cure = "uv" }') for each in _items(given)]
    if not all(combinations):
        raise InputError("A forbidden combination names no factor. Fill it in, or remove it.")
    return tuple({name: _condition(name, value) for name, value in each.items()} for each in combinations)


def _condition(name: str, given: Any) -> Any:
    values = [
        str(value).strip() if isinstance(value, str | bool) else arguments.number(f"A forbidden {name}", value)
        for value in _items(given)
    ]
    if not values:
        raise InputError(f"A forbidden combination gives no setting of {name}. Fill it in, or remove it.")
    return values[0] if len(values) == 1 else tuple(values)


def _repeats(key: str, given: Any) -> Repeats | None:
    return None if given is None else arguments.choice("kind of repeats called", given, get_args(Repeats))


def _run_labels(key: str, given: Any) -> tuple[str, ...]:
    labels = [] if given is None else _items(given)
    return _names(key, [f"{label:.15g}" if type(label) in (int, float) else label for label in labels])


def _settings(key: str, given: Any) -> tuple[dict[str, Any], ...]:
    def setting(name: str, value: Any) -> Any:
        return value if isinstance(value, str) else arguments.number(f"Each {name} in {key}", value)

    rows = [_table(f"Each of {key}", each, '{ Temp = 180, Resin = "c" }') for each in _items(given or ())]
    return tuple({name: setting(name, value) for name, value in row.items()} for row in rows)


def _mixture(key: str, given: Any) -> Mixture | None:
    if given is None or isinstance(given, Mixture):
        return given
    entry = _table(key, given, '{ parts = ["Oil", "Wax", "Water"], total = 100 }')
    check_keys(entry, Mixture._fields, "key of the mixture called")
    if len(parts := _names("the parts", entry.get("parts"))) < 2 or "total" not in entry:
        raise InputError("A mixture needs two parts or more, and their total. Give both.")
    if len(parts) > MOST_PARTS:
        raise InputError(f"A mixture can have {MOST_PARTS} parts, not {len(parts)}. Join some, or hold them constant.")
    return Mixture(parts, arguments.positive("The total of the mixture", entry["total"]))


READERS: dict[str, Callable[[str, Any], Any]] = {
    "constraints": _constraints,
    "forbidden": _forbidden,
    "mixture": _mixture,
    "block": lambda key, given: None if given is None else _text(key, given),
    "whole_plot": _names,
    "covariates": _names,
    "ignore": _names,
    "repeats": _repeats,
    "exclude": _run_labels,
    "excluded_from_fit": _run_labels,
    "used_candidates": _settings,
    "factors": _factors,
    "responses": _responses,
}


def plain(value: Any) -> Any:
    """An entry as it stands in a file."""
    if isinstance(value, FactorEntry | ResponseEntry):
        content = {key: item for key, item in vars(value).items() if item is not None}
        if (goal := content.get("goal")) and goal.weight != 1:
            content["weight"] = goal.weight
        return plain(content)
    if isinstance(value, Goal):
        ends = list(value.ends)
        return plain([value.aim, *ends]) if any(end is not None for end in ends) else value.aim
    if isinstance(value, Mixture):
        return plain(value._asdict())
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if value is None or value in (-math.inf, math.inf):
        return OPEN
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e15 else float(value)
    return value
