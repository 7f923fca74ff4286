"""A result as words and tables, before it is given a form."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from screendoe.errors import listed
from screendoe.experiment.factors import Factor
from screendoe.tables.cells.table import cell_text
from screendoe.tables.roles.assigning import Roles

_PAGE_CHARACTERS = 85  # what fits across a printed page
_MARGIN = 3  # of each column


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str = "l"  # l or r for each column; those not given are right-aligned

    def right_aligned(self, column: int) -> bool:
        return self.align[column : column + 1] != "l"

    def _widths(self, rows: Sequence[Sequence[str]]) -> list[int]:
        """In characters. Text wraps between words."""
        return [
            max((len(word) for row in rows for word in row[column].split()), default=0)
            for column in range(len(self.header))
        ]

    @property
    def crowded(self) -> bool:
        """Whether it fits across a page only with its headings on end."""
        return sum(width + _MARGIN for width in self._widths([self.header, *self.rows])) > _PAGE_CHARACTERS

    @property
    def scale(self) -> float:
        """Of the type, at which it then fits."""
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


@dataclass(frozen=True)
class Section:
    title: str
    lines: Sequence[str] = ()
    table: Table | None = None
    reading: str = ""  # how to read it; only pages have room for this
    plots: Sequence[str] = ()  # each names a `plot_` method of the result
    profiler: Callable[[], dict[str, Any]] | None = None  # gives its data; such a section is only on pages
    in_text: bool = True
    bullets: bool = False
    opens_a_part: bool = False  # whether its title also stands over the sections that follow
    closing: bool = False  # whether it comes after the warnings in a report


@dataclass(frozen=True)
class Document:
    title: str
    conclusion: str  # with a line break between its paragraphs
    sections: Sequence[Section]
    warnings: Sequence[str] = ()

    @property
    def paragraphs(self) -> list[str]:
        return self.conclusion.split("\n")

    def with_warnings_in_place(self) -> list[Section]:
        warnings = [Section("Warnings", self.warnings, bullets=True)] if self.warnings else []
        return sorted([*self.sections, *warnings], key=lambda section: section.closing)


def fixed(value: float | None, decimals: int = 3) -> str:
    if value is None or math.isnan(value):
        return "-"
    return f"{round(value, decimals) + 0.0:.{decimals}f}"


def significant(value: float | None) -> str:
    if value is None or math.isnan(value):
        return "-"
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"


def on_scale(value: float, scale: float, digits: int = 3) -> str:
    """With the decimals that give `scale`, such as a standard error, so many significant `digits`."""
    if not 1e-6 < scale < 1e9:
        return significant(value)
    return fixed(value, max(0, digits - 1 - math.floor(math.log10(scale))))


def about(value: float, digits: int = 2) -> str:
    return significant(float(f"{value:.{digits}g}"))


def per_cent(chance: float) -> str:
    return "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{chance:.0%}"


def p_value(value: float | None) -> str:
    return "<0.0001" if value is not None and value < 1e-4 else fixed(value, 4)


def p_statement(value: float) -> str:
    return "p < 0.0001" if value < 1e-4 else f"p = {value:.4f}"


def factor_ends(factor: Factor) -> list[str]:
    """Its low and its high setting, or all its labels."""
    if factor.total:  # Shares that were scaled to the total have many digits.
        return [f"{round(end, factor.decimals(end, 3)) + 0.0:.12g}" for end in factor.ends]
    return [end if factor.categorical else cell_text(float(end)) for end in factor.ends]


def columns_section(roles: Roles | None, title: str = "Columns") -> list[Section]:
    return [Section(title, column_lines(roles))] if roles else []


def columns_sections(roles: Sequence[Roles], *more: str) -> list[Section]:
    """One section for several analyses, which are usually of one table."""
    lines = dict.fromkeys(line for each in roles for line in column_lines(each))
    return [Section("Columns", [*lines, *more])]


def column_lines(roles: Roles) -> list[str]:
    """Which columns were taken as what."""
    groups = {
        "Study": [roles.study] if roles.study else [],
        "Factors": roles.factors,
        "Response": roles.responses,
        "Block": [roles.block] if roles.block else [],
        "Whole plots": [roles.whole_plot] if roles.whole_plot else [],
        "Covariates": roles.covariates,
        "Bookkeeping": roles.bookkeeping,
        "Not used": roles.unused,
    }
    return [*(f"{role}: {listed(names, 60)}" for role, names in groups.items() if names), *roles.notes]
