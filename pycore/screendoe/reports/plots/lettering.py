"""Users' names as plot labels: short enough to fit, still distinct, and never read as mathematics."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text
from rich.cells import cell_len

from screendoe.errors import printable
from screendoe.experiment.terms import Term, term_name

_BASE_FONT = "DejaVu Sans"


def labels(names: Sequence[str], width: int = 30) -> list[str]:
    """Names that would look alike once shortened show where they differ, or failing that their place in the list."""
    names = [printable(name) for name in names]
    plain = [_shortened(name, width) for name in names]
    alike = [[other for other, its in zip(names, plain, strict=True) if its == own] for own in plain]
    short = [
        _at_difference(name, group, width) if len(group) > 1 else own
        for name, group, own in zip(names, alike, plain, strict=True)
    ]
    counts = Counter(short)
    distinct = [f"{name} [{place}]" if counts[name] > 1 else name for place, name in enumerate(short, 1)]
    # A legend would leave out a label that starts with an underscore.
    return [(" " if name.startswith("_") else "") + name.replace("$", r"\$") for name in distinct]


def label(name: str, width: int = 30) -> str:
    return labels([name], width)[0]


def term_labels(names: Sequence[str], terms: Sequence[Term]) -> dict[str, str]:
    """The label of each factor and then of each term, by its full name."""
    halves = labels(names, 18)
    products = {term_name(term, names): term_name(term, halves) for term in terms}
    return dict(zip(names, labels(names), strict=True)) | products


def _shortened(name: str, width: int) -> str:
    """Both ends are kept, since names often differ only in a closing number or unit."""
    if cell_len(name) <= width:
        return name
    kept = (width - 1) * len(name) // cell_len(name)
    return f"{name[: kept - kept // 3].rstrip()}…{name[len(name) - kept // 3 :].lstrip()}"


def _at_difference(name: str, alike: Sequence[str], width: int) -> str:
    columns = width * len(name) // max(cell_len(name), 1)
    shared = next(
        (place for place, letters in enumerate(zip(*alike, strict=False)) if len(set(letters)) > 1), len(name)
    )
    first = max(shared - columns // 4, 0)
    head, end = min(first, columns // 3), first + columns - min(first, columns // 3) - 2
    return (
        name[:head].rstrip()
        + ("…" if head < first else "")
        + name[first:end].strip()
        + ("…" if end < len(name) else "")
    )


def choose_fonts(figure: Figure) -> None:
    """Give each label the installed fonts that its script needs."""
    for text in figure.findobj(Text):
        needed = dict.fromkeys(filter(None, map(_font_with, text.get_text())))
        text.set_fontfamily([*dict.fromkeys([_BASE_FONT, *needed]), "sans-serif"])


def undrawable(figure: Figure) -> set[str]:
    """The characters that no installed font has."""
    used = {character for text in figure.findobj(Text) for character in text.get_text()}
    return {each for each in used if unicodedata.category(each)[0] not in "CZ" and not _font_with(each)}


@cache
def _font_with(character: str) -> str | None:
    if character.isascii():
        return _BASE_FONT
    regular = {font.name for font in font_manager.fontManager.ttflist if (font.style, font.weight) == ("normal", 400)}
    for name in sorted(regular, key=lambda name: (name != _BASE_FONT, "Sans" not in name, name)):
        if not name.startswith(("Last Resort", ".LastResort")) and ord(character) in _characters_of(name):
            return name
    return None


@cache
def _characters_of(family: str) -> frozenset[int]:
    try:
        path = font_manager.findfont(font_manager.FontProperties(family=[family]), fallback_to_default=False)
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError, ValueError):  # A font that has been removed, or that FreeType cannot scale.
        return frozenset()
