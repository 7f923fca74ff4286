"""The section that says what each column of a table was taken for."""

from collections.abc import Sequence

from screendoe.errors import listed
from screendoe.reports.document import Section
from screendoe.tables.roles.assigning import Roles


def columns_section(roles: Roles | None, title: str = "Columns") -> list[Section]:
    return [Section(title, column_lines(roles), beside_json=True)] if roles else []


def columns_sections(roles: Sequence[Roles], *more: str) -> list[Section]:
    """One section for several analyses, which are usually of one table."""
    lines = dict.fromkeys(line for each in roles for line in column_lines(each))
    return [Section("Columns", [*lines, *more], beside_json=True)]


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
