"""Checks of scalar arguments. Each returns the value in its proper type or raises `InputError`."""

import math
import secrets
from collections.abc import Iterable
from numbers import Real
from typing import TypeVar

from screendoe.errors import InputError, unknown

Option = TypeVar("Option", bound=str)


def number(name: str, value: object, at_least: float = -math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    if float(value) < at_least:
        raise InputError(f"{name} must be at least {at_least:g}, not {value}.")
    return float(value)


def whole(name: str, value: object, at_least: int = 0) -> int:
    """Accepts ``6.0`` too, since that is how R sends a whole number."""
    checked = number(name, value, at_least)
    if not checked.is_integer():
        raise InputError(f"{name} must be a whole number, not {value}.")
    return value if isinstance(value, int) else int(checked)


def positive(name: str, value: object) -> float:
    checked = number(name, value)
    if checked <= 0:
        raise InputError(f"{name} must be above 0, not {value}.")
    return checked


def probability(name: str, value: object) -> float:
    checked = number(name, value)
    if not 0 < checked < 1:
        raise InputError(f"{name} must lie strictly between 0 and 1, not {value}. For 5%, give 0.05.")
    return checked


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
    return checked


def jobs(value: object) -> int | None:
    """None, or joblib's -1, means every core."""
    return None if value is None or value == -1 else whole("jobs", value, 1)
