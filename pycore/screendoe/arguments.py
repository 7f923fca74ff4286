"""Checks of scalar arguments. Each returns the value in its proper type or raises `InputError`."""

import math
import secrets
from collections.abc import Iterable
from numbers import Real
from typing import TypeVar, cast

from screendoe.errors import InputError, unknown

Option = TypeVar("Option", bound=str)

# Squares and products of numbers between these stay far inside what a float can hold.
_SMALLEST, _LARGEST = 1e-60, 1e60
_RAREST = 1e-12  # of probabilities
_MOST_JOBS = 1_024


def number(name: str, value: object, at_least: float = -_LARGEST, at_most: float = _LARGEST) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not (isinstance(value, int) or math.isfinite(value)):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    value = cast(float, value)
    if value > at_most:
        raise InputError(
            f"{name} must be at most {at_most:{',' if isinstance(at_most, int) else '.13g'}}, not {value}."
        )
    if value < at_least:
        raise InputError(f"{name} must be at least {at_least:g}, not {value}.")
    return float(value)


def whole(name: str, value: object, at_least: int = 0, at_most: float = _LARGEST) -> int:
    """Accepts ``6.0`` too, since that is how R sends a whole number."""
    checked = number(name, value, at_least, at_most)
    if not checked.is_integer():
        raise InputError(f"{name} must be a whole number, not {value}.")
    return value if isinstance(value, int) else int(checked)


def positive(name: str, value: object) -> float:
    checked = number(name, value)
    if checked <= 0:
        raise InputError(f"{name} must be above 0, not {value}.")
    return number(name, value, _SMALLEST)


def probability(name: str, value: object) -> float:
    checked = number(name, value)
    if not 0 < checked < 1:
        raise InputError(f"{name} must lie strictly between 0 and 1, not {value}. For 5%, give 0.05.")
    return number(name, value, _RAREST, 1 - _RAREST)


def choice(name: str, value: Option, options: Iterable[str]) -> Option:
    options = list(options)
    if value not in options:
        raise unknown(name, value, options)
    return value


def names(value: object) -> tuple[str, ...]:
    """No name, one name or several, as a tuple."""
    if value is None:
        return ()
    if isinstance(value, str) or not isinstance(value, Iterable):
        return (str(value),)
    return tuple(str(name) for name in value)


def seed_or_fresh(seed: object) -> int:
    """The given seed, or a new one that the result records so that it can be repeated."""
    return secrets.randbelow(10**6) if seed is None else whole("seed", seed)


def share(name: str, value: object) -> float:
    checked = number(name, value)
    if not 0 < checked <= 1:
        raise InputError(f"{name} must be above 0 and at most 1, not {value}.")
    return positive(name, value)


def jobs(value: object) -> int | None:
    """None, or joblib's -1, means every core."""
    return None if value is None or value == -1 else whole("jobs", value, 1, _MOST_JOBS)
