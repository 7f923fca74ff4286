"""A document as plain text, with the conclusion first."""

import textwrap

from rich.cells import cell_len

from screendoe.errors import printable
from screendoe.reports.document import Document, Table
from screendoe.reports.spelling import for_the_console

WIDTH = 100


def as_text(document: Document, *, with_warnings: bool = True) -> str:
    bullet = "- " * (len(document.paragraphs) > 1)
    parts = [
        [document.title],
        ["Conclusion", *(line for text in document.paragraphs for line in _wrapped(text, bullet))],
    ]
    for section in document.sections:
        if section.in_text:
            body = [line for text in section.lines for line in _wrapped(text)]
            rule = ["=" * len(section.title)] if section.opens_a_part else []
            parts.append([section.title, *rule, *body, *(_table(section.table) if section.table else [])])
    if with_warnings and document.warnings:
        parts.append(["Warnings", *(line for text in document.warnings for line in _wrapped(text, "- "))])
    return "\n\n".join("\n".join(for_the_console(printable(line)) for line in part) for part in parts)


def _wrapped(text: str, bullet: str = "") -> list[str]:
    text = for_the_console(text)
    if text.startswith(" "):  # A command, which must stay on one line.
        return [text]
    first, later = f"  {bullet}", "  " + " " * len(bullet)
    return textwrap.wrap(text, WIDTH, initial_indent=first, subsequent_indent=later, break_on_hyphens=False)


def _table(table: Table) -> list[str]:
    rows = [list(map(for_the_console, row)) for row in [*[table.header] * any(table.header), *table.rows]]
    widths = [max(cell_len(row[column]) for row in rows) for column in range(len(table.header))]

    def padded(cell: str, column: int) -> str:
        gap = " " * (widths[column] - cell_len(cell))
        return gap + cell if table.right_aligned(column) else cell + gap

    return [("  " + "  ".join(padded(cell, column) for column, cell in enumerate(row))).rstrip() for row in rows]
