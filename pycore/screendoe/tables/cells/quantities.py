"""Labels that are amounts, such as 0.25 mm, 30 min or −20 °C."""

import re
from collections.abc import Sequence

from screendoe.tables.cells.numbers import readings

_PREFIXES = {
    "p": 1e-12,
    "n": 1e-9,
    "µ": 1e-6,
    "μ": 1e-6,
    "u": 1e-6,
    "m": 1e-3,
    "c": 1e-2,
    "": 1,
    "k": 1e3,
    "M": 1e6,
    "G": 1e9,
}
_METRIC = ("m", "g", "l", "L", "M", "mol", "Pa", "bar", "V", "A", "W", "Hz", "J", "N", "s")
_TIMES = {
    1: "sec secs second seconds",
    60: "min mins minute minutes",
    3600: "h hr hrs hour hours std",
    86400: "d day days",
    604800: "wk wks week weeks",
}
# Each unit's base, and its size in that.
_UNITS = {prefix + base: (base.replace("l", "L"), size) for base in _METRIC for prefix, size in _PREFIXES.items()}
_UNITS |= {word: ("s", size) for size, words in _TIMES.items() for word in words.split()}

_AMOUNT = re.compile(
    r"(\D*?)((?:(?<!\w)[-+−–])?(?:\d+/[1-9]\d*|[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?))\s*([^\s/\d]*)(\D*|/.*)"
)
_CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*(?:([ap])\.?m\.?)?", re.IGNORECASE)


def amounts(labels: Sequence[str], mark: str = ".") -> tuple[list[float], str] | None:
    """The labels' values in the smallest of their units, and that unit. None unless they are amounts of one kind."""
    parsed = [amount for label in labels if (amount := _amount(label, mark))]
    if len(parsed) < len(labels) or len({kind for kind, *_ in parsed}) != 1:
        return None
    _, _, smallest, unit = min(parsed, key=lambda amount: amount[2])
    return [float(f"{number * size / smallest:.12g}") for _, number, size, _ in parsed], unit


def converted(label: str, unit: str, mark: str = ".") -> float | None:
    """An amount in some `unit`. None if it is no amount of that kind. With no unit to go by, it is its own number."""
    if not (amount := _amount(label, mark)) or amount[0][0]:
        return None
    if not unit:
        return amount[1]
    wanted = _amount(f"1 {unit}", ".")
    if not wanted or _spelling(wanted[0]) != _spelling(amount[0]):
        return None
    return float(f"{amount[1] * amount[2] / wanted[2]:.12g}")


def _spelling(kind: tuple[str, ...]) -> str:
    """One spelling for a unit, which is the same for °C, ° C and C."""
    return re.sub(r"[\s°º]|^deg(rees?)?", "", "".join(kind))


def is_known_unit(unit: str) -> bool:
    return unit in _UNITS


def _amount(label: str, mark: str) -> tuple[tuple[str, ...], float, float, str] | None:
    """The kind of a quantity, its number, and the size and name of its unit."""
    if clock := _CLOCK.fullmatch(re.sub(r"^(\d+)(?=\s*[aApP]\.?[mM]\.?$)", r"\1:00", label)):
        days, hours, minutes, seconds = (float(part or 0) for part in clock.groups()[:4])
        hours = hours % 12 + 12 * (clock[5].lower() == "p") if clock[5] else hours
        return ("", "s", ""), 24 * days + hours + minutes / 60 + seconds / 3600, 3600, ":"
    if not (match := _AMOUNT.fullmatch(label)):
        return None
    before, text, unit, after = match.groups()
    above, _, below = text.partition("/")
    if not (ways := readings(above)):
        return None
    base, size = _UNITS.get(unit) or _UNITS.get(unit.lower()) or (unit.casefold().removesuffix("s"), 1)
    number = ways.get(mark, next(iter(ways.values()))) / float(below or 1)
    return (before.strip().casefold(), base, after.strip().casefold()), number, size, unit
