"""What a study says of limits and forbidden combinations."""

from collections.abc import Mapping, Sequence
from typing import Any

from screendoe.errors import InputError, unknown
from screendoe.experiment.factors import Factor
from screendoe.experiment.limits import read_limits
from screendoe.experiment.rules import Forbidden, forbidding


def spelt(name: str, names: Sequence[str], kind: str = "factor") -> str:
    """The one of the `names` that is meant. Case matters only where it tells two apart."""
    alike = [name] if name in names else [each for each in names if each.casefold() == name.casefold()]
    if len(set(alike)) != 1:
        raise unknown(kind, name, names)
    return alike[0]


def not_overridden(declared: Sequence[str], given: Sequence[str], names: Sequence[str]) -> list[str]:
    """A constraint that is `given` replaces a `declared` one on the same sum. Any other still holds."""
    new = [limit for text in given for limit in read_limits(text, names)]
    return [
        text
        for text in declared
        if not all(any(limit.is_parallel_to(other) for other in new) for limit in read_limits(text, names))
    ]


def read_forbidden(combination: Mapping[str, Any], factors: Sequence[Factor]) -> Forbidden:
    """A factor with labels takes one or several. A numeric one takes a setting, or the two ends of an interval."""
    by_name = {factor.name: factor for factor in factors}
    labels: dict[str, tuple[str, ...]] = {}
    intervals: dict[str, tuple[float, float]] = {}
    for name, given in combination.items():
        factor = by_name[spelt(name, list(by_name))]
        values = list(given) if isinstance(given, list | tuple) else [given]
        if factor.categorical:
            texts = (value if isinstance(value, str) else f"{value:.15g}" for value in values)
            labels[factor.name] = tuple(spelt(text, factor.levels, f"level of {name} called") for text in texts)
        elif len(values) > 2 or any(isinstance(value, str) for value in values):
            raise InputError(
                f"{name} is numeric, so it cannot be forbidden at {given!r}. Give one setting, or the two ends of an "
                "interval."
            )
        else:
            intervals[factor.name] = (min(values), max(values))
    return forbidding(labels, intervals)
