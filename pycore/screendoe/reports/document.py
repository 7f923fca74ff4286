"""A result as words and tables, before it is given a form."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from screendoe.errors import listed
from screendoe.tables.roles import Roles


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str = "l"  # l or r for each column; those not given are right-aligned

    def right_aligned(self, column: int) -> bool:
        return self.align[column : column + 1] != "l"


@dataclass(frozen=True)
class Section:
    title: str
    lines: Sequence[str] = ()
    table: Table | None = None
    reading: str = ""  # how to read it; only pages have room for this
    plots: Sequence[str] = ()
    in_text: bool = True


@dataclass(frozen=True)
class Document:
    title: str
    conclusion: str
    sections: Sequence[Section]
    warnings: Sequence[str] = ()


def fixed(value: float | None, decimals: int = 3) -> str:
    if value is None or math.isnan(value):
        return "-"
    return f"{round(value, decimals) + 0.0:.{decimals}f}"


def significant(value: float | None) -> str:
    if value is None or math.isnan(value):
        return "-"
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"


def on_scale(value: float, scale: float) -> str:
    """With the decimals that give `scale`, such as a standard error, three significant digits."""
    if not 1e-6 < scale < 1e9:
        return significant(value)
    return fixed(value, max(0, 2 - math.floor(math.log10(scale))))


def p_value(value: float | None) -> str:
    return "<0.0001" if value is not None and value < 1e-4 else fixed(value, 4)


def p_statement(value: float) -> str:
    return "p < 0.0001" if value < 1e-4 else f"p = {value:.4f}"


def columns_section(roles: Roles | None, title: str = "Columns") -> list[Section]:
    return [Section(title, column_lines(roles))] if roles else []


def column_lines(roles: Roles) -> list[str]:
    """Which columns were taken as what."""
    groups = {
        "Factors": roles.factors,
        "Response": roles.responses,
        "Block": [roles.block] if roles.block else [],
        "Bookkeeping": roles.bookkeeping,
        "Not used": roles.unused,
    }
    return [*(f"{role}: {listed(names, 60)}" for role, names in groups.items() if names), *roles.notes]
