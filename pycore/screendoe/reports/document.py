"""A result as words and tables, before it is given a form."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PAGE_CHARACTERS = 85  # what fits across a printed page
_PHONE_CHARACTERS = 44
_MOST_CARDS = 20
_MARGIN = 3  # of each column


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str = "l"  # l or r for each column; those not given are right-aligned

    def right_aligned(self, column: int) -> bool:
        return self.align[column : column + 1] != "l"

    def _widths(self, rows: Sequence[Sequence[str]]) -> list[int]:
        """The least width of each column, in characters, if text wraps between words."""
        return [
            max((len(word) for row in rows for word in row[column].split()), default=0)
            for column in range(len(self.header))
        ]

    @property
    def crowded(self) -> bool:
        """Whether it fits across a page only with its headings on end."""
        return sum(width + _MARGIN for width in self._widths([self.header, *self.rows])) > _PAGE_CHARACTERS

    @property
    def stacks(self) -> bool:
        """Whether a phone should show each row as a card. A long table scrolls sideways instead."""
        width = sum(width + _MARGIN - 1 for width in self._widths([self.header, *self.rows]))
        return width > _PHONE_CHARACTERS and len(self.rows) <= _MOST_CARDS

    @property
    def scale(self) -> float:
        """The share of the usual size of type at which a crowded table fits."""
        return min(_PAGE_CHARACTERS / sum(max(width, 2) + _MARGIN / 2 for width in self._widths(self.rows)), 1)

    def in_parts(self) -> list["Table"]:
        """For Markdown, which cannot turn a heading: tables that each fit, and each start with the first column."""
        widths, parts = [width + _MARGIN for width in self._widths([self.header, *self.rows])], [[0]]
        for column in range(1, len(widths)):
            if len(parts[-1]) > 1 and sum(widths[each] for each in [*parts[-1], column]) > _PAGE_CHARACTERS:
                parts.append([0])
            parts[-1].append(column)
        return [
            Table(
                [self.header[column] for column in part],
                [[row[column] for column in part] for row in self.rows],
                "".join("r" if self.right_aligned(column) else "l" for column in part),
            )
            for part in parts
        ]


@dataclass(frozen=True, eq=False)
class Plot:
    """A figure that is not drawn until a report is written."""

    name: str
    draw: Callable[[], "Figure"]

    @classmethod
    def of(cls, result: Any, name: str, **options: str) -> "Plot":
        """The figure that the result's method ``plot_NAME`` draws."""
        return cls(name, lambda: getattr(result, f"plot_{name}")(**options))


class InText(IntEnum):
    """When a section is printed as plain text, which keeps to about two screens unless all is asked for."""

    ALWAYS = 0
    IF_ROOM = 1
    IF_MORE_ROOM = 2
    ON_REQUEST = 3
    NEVER = 4


@dataclass(frozen=True)
class Section:
    title: str
    lines: Sequence[str] = ()
    table: Table | None = None
    reading: str = ""  # how to read it; only reports have room for this
    plots: Sequence[Plot] = ()
    profiler: Callable[[], dict[str, Any]] | None = None  # gives its data; such a section needs a browser
    in_text: InText = InText.ALWAYS
    beside_json: bool = False  # whether its lines go to standard error when only JSON is printed


@dataclass(frozen=True)
class Part:
    """Sections that come after the first page, and that a screen can fold away."""

    title: str
    sections: Sequence[Section]
    warnings: Sequence[str] = ()  # those that bear only on this part
    folded: bool = True


@dataclass(frozen=True)
class Document:
    """The conclusion, the `sections` and the `warnings` come first, and stand alone if there are `parts` too."""

    title: str
    conclusion: Sequence[str]  # its paragraphs
    sections: Sequence[Section]
    warnings: Sequence[str] = ()
    parts: Sequence[Part] = ()
    subtitle: str = ""

    @property
    def all_sections(self) -> Iterator[Section]:
        yield from self.sections
        for part in self.parts:
            yield from part.sections

    @property
    def later_warnings(self) -> list[str]:
        """The warnings of the parts, each once."""
        return list(dict.fromkeys(text for part in self.parts for text in part.warnings if text not in self.warnings))

    def without_repeated_readings(self) -> "Document":
        """How to read a kind of table is said only the first time."""
        said: set[str] = set()

        def once(sections: Sequence[Section]) -> list[Section]:
            kept = []
            for section in sections:
                kept.append(replace(section, reading="") if section.reading in said else section)
                said.add(section.reading)
            return kept

        sections = once(self.sections)
        return replace(
            self, sections=sections, parts=[replace(each, sections=once(each.sections)) for each in self.parts]
        )
