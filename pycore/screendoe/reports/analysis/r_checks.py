"""The section about a check against R."""

import math

from screendoe.analysis.checks.r_check import RCheck
from screendoe.errors import listed
from screendoe.reports.document import Section, Table

_VERDICTS = {
    "agree": "R agrees.",
    "tie": "R agrees, though it picked another of the tied models.",
    "disagree": "R disagrees, so do not rely on this result.",
    "R did not finish": "R did not finish, so this result is unchecked.",
}


def r_sentence(check: RCheck) -> str:
    return _VERDICTS[check.verdict]


def r_section(check: RCheck, response: str) -> Section:
    lines = [f"Verdict: {check.verdict}."]
    if check.engine:
        versions = ", ".join(f"{name} {check.versions[name]}" for name in ("R", "rpy2"))
        lines.append(f"Engine: {check.engine} {check.versions[check.engine]} ({versions}).")
    if check.r_terms is not None:
        lines.append(f"R's second-order terms: {listed(check.r_terms, 50) or 'none'}.")
        lines.append(f"Largest relative difference: {check.largest_difference:.1e}.")
    rows = [
        [str(row.size), f"{row.rss:.8g}", f"{row.r_rss:.8g}"] for row in check.rss_by_size if row[1:] != (math.inf,) * 2
    ]
    return Section(
        f"Check against R: {response}",
        [*lines, *check.details],
        Table(["Size", "RSS here", "RSS in R"], rows, "") if rows else None,
        "R repeated the tests with lm and anova, and searched for the best model of each size that could win.",
        beside_json=True,
    )
