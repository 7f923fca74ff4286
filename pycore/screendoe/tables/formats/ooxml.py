"""What openpyxl's quick reader does not give: strict workbooks, hidden rows, merged cells and stale formulas."""

import io
import re
import zipfile
from typing import NamedTuple

_STRICT = b"http://purl.oclc.org/ooxml/"
_TRANSITIONAL = {
    b"spreadsheetml/main": b"spreadsheetml/2006/main",
    b"drawingml/main": b"drawingml/2006/main",
    b"officeDocument/relationships": b"officeDocument/2006/relationships",
}
_TRUE = rb"""=["'](?:1|true)["']"""
_HIDDEN_ROW = re.compile(rb"<(?:\w+:)?row\b[^>]*\bhidden" + _TRUE + rb"[^>]*>")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\b[^>]*\bref=["']([A-Z]+)(\d+):\1(\d+)["']""")
_FORMULA = re.compile(rb"<(?:\w+:)?c\b([^>]*)>\s*<(?:\w+:)?f\b(?:[^>]*/>|.*?f>)\s*(?:<(?:\w+:)?v>([^<]*))?", re.DOTALL)


class Markings(NamedTuple):
    hidden: frozenset[int]  # rows
    merged: list[tuple[str, int, int]]  # the column, first and last row of cells that are merged downwards
    uncalculated: list[str]  # cells, such as H4


def transitional(data: bytes) -> bytes:
    """A strict workbook differs from the usual kind in its namespaces."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if _STRICT not in _workbook_part(archive):
        return data
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as converted:
        for name in archive.namelist():
            content = archive.read(name).replace(b' conformance="strict"', b"")
            for old, new in _TRANSITIONAL.items():
                content = content.replace(_STRICT + old, b"http://schemas.openxmlformats.org/" + new)
            converted.writestr(name, content)
    return stream.getvalue()


def markings(data: bytes, sheet_path: str) -> Markings:
    archive = zipfile.ZipFile(io.BytesIO(data))
    xml = archive.read(sheet_path)
    hidden = [_attribute("r", row) for row in _HIDDEN_ROW.findall(xml)] if b"hidden=" in xml else []
    merged = _MERGED.findall(xml) if b"mergeCell" in xml else []
    stale = bool(re.search(b"fullCalcOnLoad" + _TRUE, _workbook_part(archive)))
    return Markings(
        frozenset(int(row) for row in hidden if row),
        [(column.decode(), int(first), int(last)) for column, first, last in merged],
        _uncalculated(xml, stale) if re.search(rb"[<:]f[ >/]", xml) else [],
    )


def _uncalculated(xml: bytes, stale: bool) -> list[str]:
    """A program that cannot calculate saves no value, or 0 for every formula and a request to calculate on opening."""
    formulas = [(_attribute("r", tag), _attribute("t", tag), value) for tag, value in _FORMULA.findall(xml)]
    valued = {cell.rstrip("0123456789") for cell, _, value in formulas if value not in (b"", b"0")}
    return [
        cell
        for cell, kind, value in formulas
        if cell
        and ((not value and kind != "str") or (stale and value == b"0" and cell.rstrip("0123456789") not in valued))
    ]


def _workbook_part(archive: zipfile.ZipFile) -> bytes:
    return b"".join(archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))


def _attribute(name: str, tag: bytes) -> str:
    found = re.search(rf"""\s{name}=["'](\w+)""", tag.decode(errors="replace"))
    return found[1] if found else ""
