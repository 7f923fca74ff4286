"""The entries of a study, checked as they are read. Each reader also accepts what it has read before."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, get_args

import numpy as np

from screendoe import arguments
from screendoe.errors import InputError, listed
from screendoe.experiment.entry_values import OPEN, check_keys, read_ends, read_items, read_mapping, read_text
from screendoe.experiment.factors import (
    MAX_LEVELS,
    Continuous,
    Discrete,
    Factor,
    FactorSpec,
    Numeric,
    Steps,
    check_size,
    declared_factor,
    declared_factors,
    looks_logarithmic,
)
from screendoe.experiment.goals import Goal
from screendoe.experiment.mixtures import MOST_PARTS, Mixture
from screendoe.experiment.responses import ResponseEntry, read_response
from screendoe.linalg import Floats

Scale = Literal["linear", "log"]
Repeats = Literal["replicates", "readings"]


@dataclass(frozen=True)
class FactorEntry:
    range: tuple[float, float] | None = None  # coded from −1 to +1. Its ends meet for a part that is held.
    levels: tuple[Any, ...] | None = None  # labels, or the only numbers that can be set
    scale: Scale | None = None
    unit: str | None = None
    first_range: tuple[float, float] | None = (
        None  # if the range has moved since the first runs, which keep their coding
    )
    sd: float | None = None  # how far it strays from its setting in production, in real units
    noise: bool | None = None  # True if it is set in the experiment, but not in production
    step: float | None = None  # if it can be set only in steps, from the low end of its range
    dropped: tuple[Any, ...] | None = None  # those of its levels that old runs had, and that may no longer be set

    def __post_init__(self) -> None:
        if self.step and self.range and (high := Steps(self.range[0], self.step).down(self.range[1])) > self.range[0]:
            object.__setattr__(self, "range", (self.range[0], high))

    @classmethod
    def of(cls, factor: Factor) -> "FactorEntry":
        """The entry that gives a factor's coding."""
        return cls(**factor.declaration)

    def varying_as(self, other: "FactorEntry") -> "FactorEntry":
        """This entry, with what another says of how the factor is set, and of how it varies in production."""
        step = None if self.levels else self.step or other.step
        return replace(self, sd=other.sd, noise=other.noise, step=step)

    def steps(self, ran: Sequence[float] = ()) -> Steps | None:
        """Without a range they count from zero, or from a setting that `ran` if more of those then lie on them."""
        if not self.step:
            return None
        origins = self.range[:1] if self.range else (0.0, *ran)
        return max((Steps(origin, self.step) for origin in origins), key=lambda each: each.hold(np.array(ran)).sum())

    @property
    def for_new_design(self) -> "FactorEntry":
        """Without the levels that were dropped."""
        if not (self.levels and self.dropped):
            return self
        return replace(self, levels=tuple(level for level in self.levels if level not in self.dropped), dropped=None)

    @property
    def is_held(self) -> bool:
        return self.range is not None and self.range[0] == self.range[1]

    def held_at(self, share: float) -> "FactorEntry":
        return replace(self, range=(share, share), levels=None, dropped=None, first_range=None)

    @property
    def labelled(self) -> bool:
        return self.levels is not None and isinstance(self.levels[0], str)

    @property
    def numeric(self) -> bool:
        return bool(self.range or self.scale or self.levels or self.step) and not self.labelled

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
        _check_step(name, self)
        is_log, steps = self.scale == "log", self.steps()
        return Continuous(name, self.range, log=is_log, unit=self.unit or "", steps=steps).evenly_spaced(levels)

    def applied_to(self, as_run: Continuous) -> Factor:
        """A numeric factor as it was run, of the kind and in the coding that are declared here."""
        if self.levels:
            # Levels that were declared are levels, however close.
            as_declared = len(as_run.levels) > 2 and set(as_run.levels) <= set(self.levels)
            curved = as_run.curved or as_declared
            return Discrete(as_run.name, self.levels, unit=as_run.unit, curved=curved, log=as_run.log)
        as_run = replace(as_run, steps=self.steps(as_run.levels))
        if self.range:
            return as_run.over(*(self.first_range or self.range))
        return as_run


def entries_given(spec: Mapping[str, Any], freed: bool = False) -> dict[str, FactorEntry]:
    """Those of an argument that maps each factor to its range or its levels, or a part to the share that it keeps.

    If they are `freed`, listed numbers stand for the range between them.
    """
    shares = {str(name).strip(): _only_number(str(name), values) for name, values in spec.items()}
    varied: FactorSpec = {name: values for name, values in spec.items() if shares[str(name).strip()] is None}
    factors = declared_factors(varied, 2) if varied or not spec else ()
    entries = {factor.name: FactorEntry.of(factor.freed() if freed else factor) for factor in factors}
    return {name: entries[name] if share is None else FactorEntry().held_at(share) for name, share in shares.items()}


def _only_number(name: str, given: Any) -> float | None:
    values = read_items(given)
    if not values or any(isinstance(value, str | bool) for value in values):
        return None
    numbers = {arguments.number(f"Each level of {name}", value) for value in values}
    return numbers.pop() if len(numbers) == 1 else None


def _factor(name: str, given: Any) -> FactorEntry:
    if isinstance(given, FactorEntry):
        return given
    entry = read_mapping(f"The factor {name}", given, '{ range = [150, 200] } or { levels = ["a", "b"] }')
    if "tolerance" in entry:
        raise InputError(f"Give the tolerance of {name} as an sd. One of ±t is often taken as sd = t/3.")
    check_keys(entry, [key.name for key in fields(FactorEntry)], f"key of the factor {name} called")
    if "range" in entry and "levels" in entry:
        raise InputError(f"{name} has both a range and levels. Give levels if only those can be set, or else a range.")
    if "levels" in entry and "dropped" not in entry and (share := _only_number(name, entry["levels"])) is not None:
        del entry["levels"]
        entry["range"] = (share, share)
    ends = read_ends(f"The range of {name}", entry["range"], may_meet=True) if "range" in entry else None
    levels, dropped = _levels(name, entry)
    if levels and len(levels) > MAX_LEVELS:
        raise InputError(f"{name} has {len(levels)} levels, and the limit is {MAX_LEVELS}. Give it a range.")
    scale = arguments.choice(f"scale of {name} called", entry["scale"], get_args(Scale)) if "scale" in entry else None
    read = FactorEntry(
        range=ends,
        levels=levels,
        scale=scale,
        unit=read_text(f"The unit of {name}", entry["unit"]) if "unit" in entry else None,
        step=arguments.positive(f"The step of {name}", entry["step"]) if "step" in entry else None,
        dropped=dropped,
    )
    _check_step(name, read)
    if "first_range" in entry:
        if not ends:
            raise InputError(f"{name} has a first_range, but no range. Give it both, or just a range.")
        read = replace(read, first_range=read_ends(f"The first range of {name}", entry["first_range"]))
    if read.labelled and scale:
        raise InputError(f"{name} has labels, so it cannot have a scale. Leave that out.")
    if scale == "log" and min((ends or levels or [1])[0], (read.first_range or [1])[0]) <= 0:
        raise InputError(f"{name} is on a log scale, so its settings must be above 0. Raise its low end.")
    return _with_variation(name, read, entry)


def _levels(name: str, entry: Mapping[str, Any]) -> tuple[tuple[Any, ...] | None, tuple[Any, ...] | None]:
    """All its levels, and those that were dropped, which the user need not list twice."""
    dropped = read_items(entry.get("dropped", ()))
    if "levels" not in entry:
        if dropped:
            raise InputError(f"{name} has dropped levels, but no levels. List those that can still be set too.")
        return None, None
    listed_levels = read_items(entry["levels"])
    if len(listed_levels) == 1 and not dropped:
        raise InputError(
            f"{name} is constant. Give it two different levels, list the others as dropped, or leave it out."
        )
    levels = declared_factor(name, [*listed_levels, *(each for each in dropped if each not in listed_levels)], 2).levels
    if isinstance(levels[0], str):
        dropped = [str(each).strip() for each in dropped]
    if set(levels) <= set(dropped):
        raise InputError(f"Every level of {name} is dropped. Keep one at least.")
    return levels, tuple(level for level in levels if level in dropped) or None


def _check_step(name: str, entry: FactorEntry) -> None:
    if not entry.step:
        return
    if entry.levels:
        raise InputError(f"{name} has both levels and a step. Give it a range with the step, or just the levels.")
    if entry.range and not Steps(entry.range[0], entry.step).hold(np.array(entry.range[1])):
        low, high = entry.range
        raise InputError(
            f"The step of {name}, {entry.step:g}, is larger than its range of {low:g} to {high:g}. Check their units."
        )


def held_shares(mixture: Mixture | None, entries: Mapping[str, FactorEntry]) -> dict[str, float]:
    """The share of each part that is held constant."""
    parts = {name: entries.get(name, FactorEntry()) for name in (mixture.parts if mixture else ())}
    return {name: entry.range[0] for name, entry in parts.items() if entry.range and entry.is_held}


def check_room_to_blend(mixture: Mixture, held: Mapping[str, float]) -> None:
    varying = mixture.without(held)
    shares = listed(f"{name} = {share:g}" for name, share in held.items())
    if any(share < 0 for share in held.values()):
        raise InputError(f"A part of a mixture cannot be held below 0 ({shares}). Correct its share.")
    if varying.total <= 0:
        raise InputError(
            f"The parts that are held ({shares}) leave nothing of the total of {mixture.total:g} for the others. "
            "Lower them, or correct the total."
        )
    if len(varying.parts) < 2:
        raise InputError(f"With {shares} held, no part of the mixture can vary. Give two parts or more a range.")


def check_part_count(varying: Mixture) -> None:
    if (count := len(varying.parts)) > MOST_PARTS:
        raise InputError(f"A mixture can have {MOST_PARTS} parts, not {count}. Join some, or hold them constant.")


def with_one_step(mixture: Mixture, entries: Mapping[str, FactorEntry]) -> dict[str, FactorEntry]:
    """The parts of a mixture trade equal amounts. So if any has a step, all get the largest, counted from zero."""
    parts = {name: entries.get(name, FactorEntry()) for name in mixture.parts}
    sizes = [entry.step for entry in parts.values() if entry.step]
    if not sizes:
        return dict(entries)
    steps, stepped = Steps(0.0, max(sizes)), dict(entries)
    for name, entry in parts.items():
        amounts = np.array([mixture.total, *(entry.range or ())])
        if not (steps.hold(amounts).all() and Steps(0.0, entry.step or steps.size).hold(np.array(steps.size))):
            raise InputError(
                f"The parts of a mixture share one step, here {steps.size:g}. So that must divide the total and the "
                f"ends of each range, and any step of {name} must divide it. Correct {name}, or the step."
            )
        stepped[name] = entry if entry.levels else replace(entry, step=steps.size)
    return stepped


def _with_variation(name: str, read: FactorEntry, entry: Mapping[str, Any]) -> FactorEntry:
    noise = entry.get("noise", False)
    if isinstance(noise, str):  # R sends its TRUE and FALSE as labels.
        noise = {"true": True, "false": False}.get(noise.casefold(), noise)
    if not isinstance(noise, bool | np.bool_):
        raise InputError(f"The noise of {name} must be true or false, not {noise!r}.")
    sd = arguments.number(f"The sd of {name}", entry["sd"]) if "sd" in entry else None
    if sd is not None and sd < 0:
        raise InputError(
            f"The sd of {name} is {sd:g}, but a standard deviation cannot be negative. Give how far {name} typically "
            "strays from its setting, in its own units."
        )
    if sd is not None and read.labelled:
        raise sd_on_labels(name)
    return replace(read, sd=sd, noise=bool(noise) or None)


def sd_on_labels(name: str) -> InputError:
    return InputError(
        f"{name} has labels, so it cannot have an sd. Leave that out. If production cannot choose its label, declare "
        "it as noise."
    )


def _section(key: str, given: Any, example: str) -> dict[str, Any]:
    """The entries under a heading. In TOML, a key of the study itself that is written below one falls under it."""
    entries = read_mapping(key, given, example)
    for name, entry in entries.items():
        is_entry = isinstance(entry, Mapping | FactorEntry | ResponseEntry) or entry in (None, [], ())
        if name in READERS and not is_entry:
            raise InputError(f"{name} stands under a heading in brackets. Move it above the first such heading.")
    return entries


def _factors(key: str, given: Any) -> dict[str, FactorEntry]:
    entries = _section(key, given, "Temp = { range = [150, 200] }")
    check_size(len(entries), 0)
    return {name: _factor(name, entry) for name, entry in entries.items()}


def _responses(key: str, given: Any) -> dict[str, ResponseEntry]:
    entries = _section(key, given, 'Yield = { goal = "max" }')
    return {name: read_response(name, entry) for name, entry in entries.items()}


def _name(key: str, given: Any) -> str | None:
    return None if given is None else read_text(key, given)


def _names(key: str, given: Any) -> tuple[str, ...]:
    return (
        () if given is None else tuple(dict.fromkeys(read_text(f"Each of {key}", each) for each in read_items(given)))
    )


def _constraints(key: str, given: Any) -> tuple[str, ...] | None:
    return None if given is None else _names(key, given)


def _forbidden(key: str, given: Any) -> tuple[dict[str, Any], ...] | None:
    if given is None:
        return None
    combinations = [read_mapping(f"Each of {key}", each, '{ Resin = "c", Cure = "uv" }') for each in read_items(given)]
    if not all(combinations):
        raise InputError("A forbidden combination names no factor. Fill it in, or remove it.")
    return tuple({name: _condition(name, value) for name, value in each.items()} for each in combinations)


def _condition(name: str, given: Any) -> Any:
    values = [
        str(value).strip() if isinstance(value, str | bool) else arguments.number(f"A forbidden {name}", value)
        for value in read_items(given)
    ]
    if not values:
        raise InputError(f"A forbidden combination gives no setting of {name}. Fill it in, or remove it.")
    return _one_or_all(values)


def _one_or_all(values: Sequence[Any]) -> Any:
    return values[0] if len(values) == 1 else tuple(values)


def _repeats(key: str, given: Any) -> Repeats | None:
    return None if given is None else arguments.choice("kind of repeats called", given, get_args(Repeats))


def _run_labels(key: str, given: Any) -> tuple[str, ...]:
    labels = [] if given is None else read_items(given)
    return _names(key, [f"{label:.15g}" if type(label) in (int, float) else label for label in labels])


def _settings(key: str, given: Any) -> tuple[dict[str, Any], ...]:
    def setting(name: str, value: Any) -> Any:
        return value if isinstance(value, str) else arguments.number(f"Each {name} in {key}", value)

    rows = [read_mapping(f"Each of {key}", each, '{ Temp = 180, Resin = "c" }') for each in read_items(given or ())]
    return tuple({name: setting(name, value) for name, value in row.items()} for row in rows)


def _mixture(key: str, given: Any) -> Mixture | None:
    if given is None or isinstance(given, Mixture):
        return given
    entry = read_mapping(key, given, '{ parts = ["Oil", "Wax", "Water"], total = 100 }')
    check_keys(entry, Mixture._fields, "key of the mixture called")
    if len(parts := _names("the parts", entry.get("parts"))) < 2 or "total" not in entry:
        raise InputError("A mixture needs two parts or more, and their total. Give both.")
    return Mixture(parts, arguments.positive("The total of the mixture", entry["total"]))


READERS: dict[str, Callable[[str, Any], Any]] = {
    "constraints": _constraints,
    "forbidden": _forbidden,
    "mixture": _mixture,
    "block": _name,
    "frequency": _name,
    "whole_plot": _names,
    "covariates": _names,
    "ignore": _names,
    "repeats": _repeats,
    "exclude": _run_labels,
    "impossible": _run_labels,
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
        if "success" in content:
            content["success"] = _one_or_all(content["success"])
        if "censored" in content:
            content["censored"] = {name: _one_or_all(labels) for name, labels in content["censored"].items()}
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
