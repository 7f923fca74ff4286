"""What a study says of one response: what is wanted of it, and how its results were recorded."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, Literal, get_args

from screendoe import arguments
from screendoe.errors import InputError
from screendoe.experiment.entry_values import check_keys, number_or_open, read_ends, read_items, read_mapping, read_text
from screendoe.experiment.goals import Goal, read_goal
from screendoe.experiment.transforms import Transform

FamilyName = Literal["normal", "binomial", "poisson"]
COUNTED = ("binomial", "poisson")


@dataclass(frozen=True)
class ResponseEntry:
    transform: Transform | Literal["none"] | None = None
    bounds: tuple[float, float] | None = None  # what it can possibly be
    goal: Goal | None = None
    unit: str | None = None
    family: FamilyName | None = None
    trials: str | float | None = None  # a column, or one number for all rows
    fails: str | None = None  # a column, in place of the trials
    success: tuple[str, ...] | None = None  # the words for a pass
    exposure: str | float | None = None  # likewise a column or a number
    censored: Mapping[str, tuple[str, ...]] | None = None  # a column, and its labels for "not failed yet"
    detection_limit: float | None = None  # what ND is below
    step: float | None = None  # to which the results were rounded
    readings: tuple[str, ...] | None = None  # the columns of a run's readings
    formula: str | None = None  # for a response that is known, and not measured

    @property
    def declared_family(self) -> FamilyName | None:
        """The family that is named, or that another key implies."""
        implied = (_FAMILY_OF_KEY[key] for key in _FAMILY_OF_KEY if getattr(self, key) is not None)
        return self.family or next(implied, None)

    @property
    def companions(self) -> tuple[str, ...]:
        """The columns that say more of each result: its trials, its exposure or its status."""
        sizes = [each for each in (self.trials, self.fails, self.exposure) if isinstance(each, str)]
        return (*sizes, *(self.censored or ()))

    def result_columns(self, name: str) -> tuple[str, ...]:
        """The columns that hold the results of the response called `name`."""
        return () if self.formula else self.readings or (name,)

    def respelt(self, spelt: Callable[[str], str]) -> "ResponseEntry":
        """The entry with the name of each of its columns spelt in another way."""
        return replace(
            self,
            trials=spelt(self.trials) if isinstance(self.trials, str) else self.trials,
            fails=self.fails and spelt(self.fails),
            exposure=spelt(self.exposure) if isinstance(self.exposure, str) else self.exposure,
            censored=self.censored and {spelt(column): labels for column, labels in self.censored.items()},
            readings=self.readings and tuple(map(spelt, self.readings)),
        )


_FAMILY_OF_KEY: dict[str, FamilyName] = {
    "trials": "binomial",
    "fails": "binomial",
    "success": "binomial",
    "exposure": "poisson",
    "censored": "normal",
    "detection_limit": "normal",
    "step": "normal",
}


def read_response(name: str, given: Any) -> ResponseEntry:
    if isinstance(given, ResponseEntry):
        return given
    entry = read_mapping(f"The response {name}", given, '{ goal = ["max", 85, 95] }')
    check_keys(entry, (*_READERS, "goal", "weight"), f"key of the response {name} called")
    values = {key: read(f"The {key} of {name}", entry[key]) for key, read in _READERS.items() if key in entry}
    if "goal" in entry:
        goal = [number_or_open(each) for each in read_items(entry["goal"])]
        values["goal"] = read_goal(name, goal, entry.get("weight", 1))
    elif "weight" in entry:
        raise InputError(f'{name} has a weight but no goal. Add one, such as goal = "max".')
    _check_one_kind(name, values)
    return ResponseEntry(**values)


def _check_one_kind(name: str, values: Mapping[str, Any]) -> None:
    kinds: dict[str, str] = {key: kind for key, kind in _FAMILY_OF_KEY.items() if key in values}
    if "family" in values:
        kinds[f'family = "{values["family"]}"'] = values["family"]
    if "readings" in values and "formula" in values:
        kinds["readings"] = "measured"
    if "formula" in values:
        kinds["a formula"] = "known"
    for key in [key for key in ("trials", "fails", "success") if key in values][1:]:
        kinds[key] = key  # Each of these says how many trials there are.
    if "fails" in values and "readings" in values:
        kinds["readings"] = "several"
    for first, second in combinations(kinds, 2):
        if kinds[first] != kinds[second]:
            raise InputError(f"{name} has both {first} and {second}, which do not go together. Leave one out.")


def _one_of(choices: tuple[str, ...]) -> Callable[[str, Any], Any]:
    return lambda what, given: arguments.choice(f"{what.removeprefix('The ')} called", given, choices)


def _column_or_number(what: str, given: Any) -> str | float:
    return read_text(what, given) if isinstance(given, str) else arguments.positive(what, given)


def _trials(what: str, given: Any) -> str | float:
    return read_text(what, given) if isinstance(given, str) else float(arguments.whole(what, given, 1))


def _labels(what: str, given: Any) -> tuple[str, ...]:
    """A label may be a number or a truth value, as a status often is."""
    texts = [str(each) if isinstance(each, bool) else each for each in read_items(given)]
    texts = [f"{each:.15g}" if isinstance(each, int | float) else each for each in texts]
    if not texts:
        raise InputError(f"{what} names nothing. Fill it in, or remove it.")
    return tuple(dict.fromkeys(read_text(what, each) for each in texts))


def _status(what: str, given: Any) -> dict[str, tuple[str, ...]]:
    example = '{ Status = "running" }'
    columns = read_mapping(what, given, example)
    if len(columns) != 1:
        raise InputError(f"{what} must name one column, with its label for a unit that had not failed: {example}.")
    return {column: _labels(what, labels) for column, labels in columns.items()}


_READERS: dict[str, Callable[[str, Any], Any]] = {
    "transform": _one_of((*get_args(Transform), "none")),
    "bounds": lambda what, given: read_ends(what, given, may_be_open=True),
    "unit": read_text,
    "family": _one_of(get_args(FamilyName)),
    "trials": _trials,
    "fails": read_text,
    "success": _labels,
    "exposure": _column_or_number,
    "censored": _status,
    "detection_limit": arguments.number,
    "step": arguments.positive,
    "readings": _labels,
    "formula": read_text,
}
