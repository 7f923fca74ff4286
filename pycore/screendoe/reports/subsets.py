"""The document about a bare best-subset search."""

from screendoe.errors import counted
from screendoe.reports.document import Document, Section, Table
from screendoe.reports.numbers import fixed, significant
from screendoe.subsets.penalised import Subsets


def subsets_document(result: Subsets) -> Document:
    rows = [[fixed(m.score), significant(m.rss), ", ".join(map(str, m.columns)) or "none"] for m in result.models]
    proof = "proven best" if result.exact else f"the best found in time, and proven up to size {result.proven_size}"
    conclusion = f"The first subset, of {counted(len(result.columns), 'column')}, is {proof}."
    return Document(
        "Best subsets", [conclusion], [Section("Models", table=Table(["Value", "RSS", "Columns"], rows, "rrl"))]
    )
