"""From the text of an option to the value of an argument."""

import csv
import re
from collections import Counter
from collections.abc import Collection
from pathlib import Path
from typing import Any

from screendoe.cli.repeats import warn_of_repeat
from screendoe.errors import InputError

_OPEN_BRACKET = re.compile(r"[(\[][^)\]]*$")


def split_names(values: list[str] | None) -> list[str] | None:
    """Commas separate names. A name that holds one goes in double quotes, as in a CSV file."""
    if not values:
        return None
    if any(len(value) > csv.field_size_limit() or re.search("[\r\n]", value) for value in values):
        raise InputError("An option's value holds a line break, or is far too long. Separate names with commas.")
    return [name.strip() for row in csv.reader(values, skipinitialspace=True) for name in row if name.strip()]


def name_or_number(text: str) -> Any:
    return text if _number(text) is None else _number(text)


def numbers(values: list[str] | None) -> list[Any] | None:
    return [name_or_number(text) for text in split_names(values) or []] or None


def name_and_value(text: str, known: Collection[str]) -> tuple[str, str | None]:
    """Such as Temp=180. A name or a label may hold = too, so quotes or the longest known name decide where to cut."""
    if quoted := re.fullmatch(r'\s*"([^"]*=[^"]*)"\s*=(.*)', text):
        return quoted[1], quoted[2].strip()
    cuts = [place for place, mark in enumerate(text) if mark == "=" and text[:place].strip()]
    if not cuts:
        return text.strip(), None
    names = {name.casefold() for name in known}
    cut = max((place for place in cuts if text[:place].strip().casefold() in names), default=_new_name_end(text, cuts))
    return text[:cut].strip(), text[cut + 1 :].strip()


def _new_name_end(text: str, cuts: list[int]) -> int:
    """It is the last = if only numbers follow, as in x=y=0:1. Otherwise it is the first that is not in brackets."""
    numbers = re.split("[,:]", text[cuts[-1] + 1 :])
    is_one_value = "," not in text[cuts[0] : cuts[-1]]
    if is_one_value and all(_number(each) is not None for each in numbers):
        return cuts[-1]
    return next((place for place in cuts if not _OPEN_BRACKET.search(text[:place])), cuts[0])


def coefficients(values: list[str] | None) -> dict[str, float] | None:
    effects = {}
    for effect in split_names(values) or []:
        name, _, text = effect.rpartition("=")
        if not name or (value := _number(text)) is None:
            raise InputError(f"Cannot read the effect {effect!r}. Write A=3,B=2,A:B=-2.")
        effects[name.strip()] = value
    return effects or None


def ranges(declarations: list[str] | None, known: Collection[str]) -> dict[str, Any] | None:
    """As `factor_spec` reads them. A lone setting is passed on, so that `augment` can say what to do with it."""
    named = [name_and_value(each, known) for each in declarations or []]
    lone = {name: [text] for name, text in named if text and not ("," in text or ":" in text)}
    return lone or factor_spec(None, declarations, known)


def factor_spec(count: str | None, declarations: list[str] | None, known: Collection[str] = ()) -> Any:
    if not count and not declarations:
        return None
    if count and declarations:
        raise InputError("Give either --factors with a number, or --factor NAME=LOW:HIGH for each factor.")
    if count:
        return _number(count) if _number(count) is not None else split_names([count])
    factors: dict[str, Any] = {}
    for declaration in declarations or []:
        name, text = name_and_value(declaration, known)
        if text is None or not ("," in text or ":" in text):
            raise InputError(f"Cannot read --factor {declaration!r}. Write Temp=150:200 or Catalyst=Pd,Pt.")
        if name in factors:
            raise InputError(f"The factor {name} is given twice. Give each factor its own name.")
        factors[name] = _levels(declaration, text)
    return factors


def _levels(declaration: str, text: str) -> Any:
    parts = split_names([text]) or []
    if len(parts) == 1:
        ends = tuple(_number(end) for end in text.split(":"))
        if len(ends) != 2 or None in ends:
            raise InputError(f"Cannot read the range in --factor {declaration!r}. Write two numbers, as in 150:200.")
        return ends
    if len(parts) > 2 and text.count(":") == 1:
        raise InputError(f"Cannot read --factor {declaration!r}. Write decimals with a point, as in 1.5:2.5.")
    numbers = [_number(part) for part in parts]
    return parts if None in numbers else numbers


def box(declarations: list[str] | None, known: Collection[str]) -> dict[str, list[str]]:
    """Such as Temp=65:75, Resin=a,b or pH=7. They stay text, since only the analysis knows what is a label."""
    ranges = {}
    for declaration in declarations or []:
        name, text = name_and_value(declaration, known)
        parts = split_names([text]) if text else None
        if not parts or (
            len(parts) > 1 and any(name_and_value(part, known)[0] in known for part in parts if "=" in part)
        ):
            raise InputError(f"Cannot read --range {declaration!r}. Write Temp=65:75, and repeat it for each factor.")
        if name in ranges:
            raise InputError(f"{name} is given two ranges. Give it one.")
        ends = parts[0].split(":")
        ranges[name] = ends if len(parts) == 1 and None not in map(_number, ends) else parts
    return ranges


def assignments(values: list[str] | None, known: Collection[str]) -> dict[str, str]:
    """Such as Temp=180,pH=7."""
    found = {}
    for text in split_names(values) or []:
        name, value = name_and_value(text, known)
        if value is None:
            raise InputError(f"Cannot read {text!r}. Write a name and a value, as in Temp=180,pH=7.")
        if name in found:
            raise InputError("A name is given two values. Give each name once.")
        found[name] = value
    return found


def combinations(values: list[str] | None, known: Collection[str]) -> list[dict[str, Any]] | None:
    """One for each use of the option, such as Resin=c,Cure=uv or Solvent=THF,Temp=60:200."""
    each_use = (assignments([text], known) for text in values or [])
    return [{name: _condition(text) for name, text in each.items()} for each in each_use] or None


def _condition(text: str) -> Any:
    ends = [_number(end) for end in text.split(":")]
    return text if None in ends or len(ends) > 2 or re.match(r"0\d", text) else ends


def weights(values: list[str] | None, known: Collection[str]) -> dict[str, Any]:
    return {name: name_or_number(text) for name, text in assignments(values, known).items()}


def transforms(values: list[str] | None) -> str | dict[str, str] | None:
    """Such as log for every response, or Impurity=log for one. Beside a named one, the first is for the others."""
    texts = split_names(values) or []
    bare, named = [text for text in texts if "=" not in text], [text.rpartition("=") for text in texts if "=" in text]
    if len(bare) > 1:
        warn_of_repeat("--transform", len(bare), bare[-1], "To give each response its own, write --transform NAME=log.")
    if not named:
        return bare[-1] if bare else None
    by_name = {name.strip(): value.strip() for name, _, value in named}
    for name, count in Counter(name.strip() for name, _, _ in named).items():
        if count > 1:
            warn_of_repeat(f"--transform {name}=", count, by_name[name])
    return by_name | ({"*": bare[-1]} if bare else {})


def settings(values: list[str], known: Collection[str]) -> Any:
    """A file, or one setting for each use of the option."""
    if len(values) == 1 and ("=" not in values[0] or (len(values[0]) < 200 and Path(values[0]).is_file())):
        return values[0]
    return [assignments([text], known) for text in values]


def sheets(files: list[str]) -> Any:
    return files[0] if len(files) == 1 else files


def goals(given: dict[str, Any], known: Collection[str]) -> dict[str, tuple[Any, ...]]:
    """Such as Yield, Cost=5:9 or Yield=80: for a limit alone. Their options are taken out of those `given`."""
    found: dict[str, tuple[Any, ...]] = {}
    for aim, option in (("max", "maximize"), ("min", "minimize"), ("target", "target")):
        for text in split_names(given.pop(option)) or []:
            is_a_name = text.casefold() in map(str.casefold, known)
            name, limits = (text, None) if is_a_name else name_and_value(text, known)
            if name in found:
                raise InputError(f"{name} has two goals. Give it one; --target takes limits on both sides.")
            ends = limits.split(":") if limits else []
            found[name] = (aim, *(name_or_number(end) if end else None for end in ends))
    return found


def _number(text: str) -> float | None:
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        return None
