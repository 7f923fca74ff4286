"""What each column of a table was taken for, and by which study."""

from collections.abc import Sequence

from screendoe.advice import by_language, option
from screendoe.errors import listed
from screendoe.experiment.study import Study
from screendoe.reports.document import Section
from screendoe.tables.roles.assigning import Roles


def about_the_study(roles: Sequence[Roles], studies: Sequence[Study]) -> str:
    """Which study some new settings keep to, or that there is none. A lost one takes its limits with it."""
    sources = list(dict.fromkeys(each.study for each in roles if each.study))
    if not sources:
        way = by_language(
            shell="with " + option("study") + ".",
            python="with `study=`: merge, join and concat drop that of a run sheet.",
            r='as in `study = attr(plan, "study")`: cbind, merge and mutate drop it.',
        )
        return "No study was used. If you declared limits in a study, give it " + way
    if any(study.constraints or study.forbidden for study in studies):
        return f"The study used is {listed(sources)}."
    return f"The study used is {listed(sources)}, which declares no limit on combinations of settings."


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
        "Read with the results": roles.companions,
        "Block": [roles.block] if roles.block else [],
        "Whole plots": [roles.whole_plot] if roles.whole_plot else [],
        "Covariates": roles.covariates,
        "Bookkeeping": roles.bookkeeping,
        "Not used": roles.unused,
    }
    return [*(f"{role}: {listed(names, 60)}" for role, names in groups.items() if names), *roles.notes]
