"""A document as a Word file, with Word's own headings, lists and tables."""

import io
import struct
import zipfile
from collections.abc import Mapping, Sequence
from datetime import UTC
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt

from screendoe.errors import printable
from screendoe.reports.document import Document, Plot, Section, Table
from screendoe.reports.origin import Origin

DPI = 150
_A4, _MARGIN, _TALLEST = (210, 297), 18, 200  # in mm
_TEXT_WIDTH = _A4[0] - 2 * _MARGIN
_SCALE = 0.9  # of a plot, against the size that it was drawn for
_TABLE_POINTS, _CHARACTER_MM = 8.5, 1.9


def as_word(document: Document, pngs: Mapping[Plot, bytes], origin: Origin) -> bytes:
    word = _blank(document.title, origin)
    word.add_heading(printable(document.title), 0)
    _paragraphs(word, [" · ".join(filter(None, [origin.byline, document.subtitle]))], "Note")
    word.add_heading("Conclusion", 1)
    _paragraphs(word, document.conclusion)
    for section in document.sections:
        _section(word, section, 1, pngs)
    _warnings(word, document.warnings, 1)

    parts = [part for part in document.parts if not all(section.profiler for section in part.sections)]
    for part in parts:
        heading = word.add_heading(printable(part.title), 1)
        heading.paragraph_format.page_break_before = part is parts[0]
        for section in part.sections:
            _section(word, section, 2, pngs)
        _warnings(word, part.warnings, 2)
    word.add_heading("To repeat this", 1)
    _paragraphs(word, origin.lines)
    _paragraphs(word, origin.command.splitlines(), "Command")
    return _saved(word)


def _blank(title: str, origin: Origin) -> Any:
    """An A4 document with our styles, its properties, and page numbers."""
    word = docx.Document()
    page = word.sections[0]
    page.page_width, page.page_height = map(Mm, _A4)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(_MARGIN)
    number = OxmlElement("w:fldSimple", {qn("w:instr"): "PAGE"})
    page.footer.paragraphs[0]._p.append(number)
    page.footer.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.CENTER

    for name in ("Note", "Cell", "Command"):
        word.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = word.styles["Normal"]
    looks = {  # the size of the type, and the space before and after, in points
        "Normal": (10, 0, 4),
        "Title": (18, 0, 4),
        "Heading 1": (13, 10, 3),
        "Heading 2": (11, 9, 3),
        "Note": (8.5, 3, 4),
        "Cell": (_TABLE_POINTS, 1, 1),
        "Command": (8.5, 0, 0),
    }
    for name, (size, before, after) in looks.items():
        style = word.styles[name]
        style.font.size, style.paragraph_format.line_spacing = Pt(size), 1.0
        style.paragraph_format.space_before, style.paragraph_format.space_after = Pt(before), Pt(after)
    word.styles["Normal"].font.name, word.styles["Command"].font.name = "Arial", "Consolas"

    properties = word.core_properties
    properties.title, properties.comments = printable(title)[:255], ""
    properties.author = properties.last_modified_by = printable(origin.author)[:255]
    properties.created = properties.modified = origin.time.astimezone(UTC)
    return word


def _paragraphs(word: Any, texts: Sequence[str], style: str | None = None) -> None:
    for text in texts:
        word.add_paragraph(printable(text), style)


def _warnings(word: Any, texts: Sequence[str], level: int) -> None:
    if texts:
        word.add_heading("Warnings", level)
        _paragraphs(word, texts, "List Bullet")


def _section(word: Any, section: Section, level: int, pngs: Mapping[Plot, bytes]) -> None:
    word.add_heading(printable(section.title), level)
    _paragraphs(word, section.lines)
    if section.table:
        for place, table in enumerate(section.table.in_parts()):
            if place:  # Word would join two tables that touch.
                word.add_paragraph()
            _table(word, table)
    for plot in section.plots:
        width, height = (pixels / DPI * 25.4 for pixels in struct.unpack(">II", pngs[plot][16:24]))
        scale = min(_SCALE, _TEXT_WIDTH / width, _TALLEST / height)
        picture = word.add_picture(io.BytesIO(pngs[plot]), width=Mm(width * scale))
        picture._inline.docPr.set("descr", f"Plot: {printable(section.title)}")
    if section.reading:
        _paragraphs(word, [f"How to read it. {section.reading}"], "Note")


def _table(word: Any, table: Table) -> None:
    rows = [table.header, *table.rows]
    made = word.add_table(len(rows), len(table.header), "Light List Accent 1")
    made._tbl.tblPr.find(qn("w:tblLook")).set(qn("w:firstColumn"), "0")  # Only the heading is bold.
    made.autofit, widths, cell_style = False, _column_widths(table), word.styles["Cell"].style_id
    for column, width in zip(made.columns, widths, strict=True):
        column.width = width
    for place, (row, texts) in enumerate(zip(made.rows, rows, strict=True)):
        row._tr.get_or_add_trPr().append(OxmlElement("w:cantSplit" if place else "w:tblHeader"))
        for column, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
            cell.width, paragraph = widths[column], cell.paragraphs[0]
            paragraph._p.style = cell_style  # Setting it by name would search all the styles for each cell.
            paragraph.add_run(printable(text))
            paragraph.paragraph_format.keep_with_next = len(rows) < 25 and place < len(rows) - 1
            if table.right_aligned(column):
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT


def _column_widths(table: Table) -> list[Mm]:
    """Each column is wide enough for its longest word, and what is left goes to those that would otherwise wrap."""
    columns = list(zip(table.header, *table.rows, strict=True))
    least = [7 + _CHARACTER_MM * max(len(word) for word in f"- {' '.join(each)}".split()) for each in columns]
    wanted = [7 + _CHARACTER_MM * max(1, *map(len, each)) for each in columns]
    share = min(max(_TEXT_WIDTH - sum(least), 0) / max(sum(wanted) - sum(least), 1), 1)
    widths = [low + share * (high - low) for low, high in zip(least, wanted, strict=True)]
    return [Mm(width * min(_TEXT_WIDTH / sum(widths), 1)) for width in widths]


def _saved(word: Any) -> bytes:
    """The archive is packed again without the time of each member, so that one report is always the same bytes."""
    saved, packed = io.BytesIO(), io.BytesIO()
    word.save(saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(packed, "w") as target:
        for name in source.namelist():
            target.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)
    return packed.getvalue()
