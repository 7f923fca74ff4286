"""From what users write of limits and forbidden combinations to rules."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from screendoe.errors import InputError, unknown
from screendoe.experiment.factors import Factor
from screendoe.experiment.rules import Forbidden, Limit, forbidding

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


def read_limits(text: str, names: Sequence[str]) -> list[Limit]:
    """A linear limit in real units, such as ``Temp + 10*pH <= 250``. A band, ``238 <= Temp <= 242``, gives two."""
    band = re.fullmatch(rf"(\s*[-+−]?{_NUMBER}\s*[<>≤≥]=?)(.+?)([<>≤≥]=?\s*[-+−]?{_NUMBER}\s*)", text)
    sides = [band[1] + band[2], band[2] + band[3]] if band else [text]
    return [_read_limit(side, text, names) for side in sides]


def _read_limit(side: str, text: str, names: Sequence[str]) -> Limit:
    plain = side.replace("≤", "<=").replace("≥", ">=").replace("−", "-")
    known = any_of(names)
    term = re.compile(
        rf"\s*(?P<sign>[-+]?)\s*(?:(?:(?P<before>{_NUMBER})\s*\*?\s*)??(?P<name>(?i:{known}))(?!\w)"
        rf"(?:\s*(?P<operator>[*/])\s*(?P<after>{_NUMBER}))?|(?P<constant>{_NUMBER}))\s*(?P<relation>[<>]=?)?"
    )
    sums: dict[str, float] = defaultdict(float)  # of the left side less the right; the constant is under ""
    relation, at, opening = "", 0, True
    while at < len(plain) or opening:
        match = term.match(plain, at)
        if not match or not (opening or match["sign"]) or (relation and match["relation"]):
            raise _unreadable(text, plain[at:], names)
        value = float(match["before"] or match["constant"] or 1)
        if (match["sign"] == "-") != bool(relation):
            value = -value
        if match["after"]:
            if float(match["after"]) == 0:
                raise _unreadable(text, "", names)
            value *= float(match["after"]) ** (1 if match["operator"] == "*" else -1)
        sums[spelt(match["name"], names) if match["name"] else ""] += value
        relation, at, opening = relation or match["relation"] or "", match.end(), bool(match["relation"])

    sign = 1 if relation.startswith("<") else -1
    weights = {name: sign * value for name, value in sums.items() if name and value}
    if not relation or not weights or not all(map(math.isfinite, sums.values())):
        raise _unreadable(text, "", names)
    return Limit(text=text, weights=weights, bound=-sign * sums[""], strict=not relation.endswith("="))


def _unreadable(text: str, rest: str, names: Sequence[str]) -> InputError:
    if (word := re.search(r"[^\W\d]\w*", rest)) and not any(word[0] in re.findall(r"\w+", name) for name in names):
        return unknown("factor", word[0], names)
    example = " + 2*".join([name for name in names if name in text][:2] or names[:2])
    return InputError(f"Cannot read the constraint {text!r}. Write one linear limit, such as '{example} <= 10'.")


def any_of(names: Iterable[str]) -> str:
    """A pattern that matches the longest of some names."""
    return "|".join(map(re.escape, sorted(names, key=len, reverse=True)))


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
