"""A document as plain text, with the conclusion first."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence

from rich.cells import cell_len

from screendoe.advice import by_language
from screendoe.errors import printable
from screendoe.reports.document import Document, InText, Section, Table
from screendoe.reports.spelling import for_the_console

WIDTH = 100
_TWO_SCREENS = 80  # lines

Block = list[str]  # lines that stand together


def as_text(document: Document, *, everything: bool = False) -> str:
    first, rest = in_two_halves(document, everything)
    pieces = [first, _joined(_warnings(document.warnings)), rest, _joined(_warnings(document.later_warnings))]
    return "\n\n".join(filter(None, pieces))


def in_two_halves(document: Document, everything: bool) -> tuple[str, str]:
    """The text that comes before the warnings, and the text that comes after them."""
    first = _joined(_first_page(document))
    whole = _joined(_parts(document, InText.ON_REQUEST))
    if everything:
        return first, whole
    warnings = _joined(_warnings([*document.warnings, *document.later_warnings]))
    for level in (InText.IF_MORE_ROOM, InText.IF_ROOM, InText.ALWAYS):
        rest = _joined(_parts(document, level))
        if len("\n\n".join([first, warnings, rest]).splitlines()) <= _TWO_SCREENS:
            break
    if rest != whole:
        way = by_language(shell="--all", python="its `summary` method", r="`print(x, all = TRUE)`")
        rest += f"\n\nFor every table, such as the analysis of variance and the equation, use {way}."
    return first, rest


def _joined(blocks: Iterable[Block]) -> str:
    return "\n\n".join("\n".join(for_the_console(printable(line)) for line in block) for block in blocks)


def _first_page(document: Document) -> Iterator[Block]:
    yield [f"{document.title}: {document.subtitle}" if document.subtitle else document.title]
    bullet = "- " if len(document.conclusion) > 1 else ""
    yield ["Conclusion", *(line for text in document.conclusion for line in _wrapped(text, bullet))]
    yield from (_section(section) for section in document.sections if section.in_text < InText.NEVER)


def _parts(document: Document, level: InText) -> Iterator[Block]:
    for part in document.parts:
        sections = [section for section in part.sections if section.in_text <= level]
        if len(sections) > 1:
            yield [part.title, "=" * cell_len(part.title)]
        yield from map(_section, sections)


def _section(section: Section) -> Block:
    lines = [line for text in section.lines for line in _wrapped(text)]
    if section.table:
        lines += _table(section.table)
    return [section.title, *lines]


def _warnings(texts: Sequence[str]) -> Iterator[Block]:
    if texts:
        yield ["Warnings", *(line for text in texts for line in _wrapped(text, "- "))]


def _wrapped(text: str, bullet: str = "") -> Block:
    text = for_the_console(text)
    if text.startswith(" "):  # A command, which must stay on one line.
        return [text]
    first, later = f"  {bullet}", "  " + " " * len(bullet)
    return textwrap.wrap(text, WIDTH, initial_indent=first, subsequent_indent=later, break_on_hyphens=False)


def _table(table: Table) -> Block:
    shown = [table.header, *table.rows] if any(table.header) else table.rows
    rows = [[for_the_console(printable(cell)) for cell in row] for row in shown]
    widths = [max(cell_len(row[column]) for row in rows) for column in range(len(table.header))]

    def padded(cell: str, column: int) -> str:
        gap = " " * (widths[column] - cell_len(cell))
        return gap + cell if table.right_aligned(column) else cell + gap

    return [("  " + "  ".join(padded(cell, column) for column, cell in enumerate(row))).rstrip() for row in rows]
