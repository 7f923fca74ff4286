"""Putting cells into the empty places of a worksheet, with all else in its workbook left as it was.

A workbook that openpyxl has saved lacks its charts and the values of its formulas, so the sheet's own XML is edited.
"""

import datetime
import io
import zipfile
from collections.abc import Callable, Iterator
from copy import copy
from typing import Any

from lxml import etree
from openpyxl.utils.cell import coordinate_to_tuple, get_column_letter
from openpyxl.utils.datetime import to_excel

_KEEP_SPACES = {"{http://www.w3.org/XML/1998/namespace}space": "preserve"}

Address = tuple[int, int]  # the row and the column, each from 1


class Worksheet:
    """One `part` of a workbook, such as xl/worksheets/sheet1.xml."""

    def __init__(self, workbook: bytes, part: str) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(workbook))
        self._part = part
        self._root = etree.fromstring(self._archive.read(part), etree.XMLParser(resolve_entities=False))
        self._rows: dict[int, Any] = {}
        self._cells: dict[Address, Any] = {}
        self._sheet_data = self._root.find(self._tag("sheetData"))
        for number, row in _numbered(self._sheet_data.iterfind(self._tag("row")), int):
            self._rows[number] = row
            row.set("r", str(number))
            for column, cell in _numbered(row.iterfind(self._tag("c")), _column_of):
                self._cells[number, column] = cell
                cell.set("r", _name((number, column)))

    @property
    def filled(self) -> set[Address]:
        """The cells that hold a value or a formula."""
        return {address for address, cell in self._cells.items() if len(cell)}

    def put(self, address: Address, value: Any, styled_as: Address | None) -> None:
        """Text stays text, even if it starts as a formula would."""
        cell = self._cell(address)
        cell.attrib.pop("t", None)
        if styled_as in self._cells:
            cell.set("s", self._cells[styled_as].get("s", "0"))
        if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
            value = to_excel(value)
        if isinstance(value, str):
            cell.set("t", "inlineStr")
            text = etree.SubElement(cell, self._tag("is"))
            etree.SubElement(text, self._tag("t"), _KEEP_SPACES).text = value
        elif isinstance(value, bool):
            cell.set("t", "b")
            etree.SubElement(cell, self._tag("v")).text = str(int(value))
        elif value is not None:
            etree.SubElement(cell, self._tag("v")).text = repr(float(value)).removesuffix(".0")

    def workbook(self) -> bytes:
        if (dimension := self._root.find(self._tag("dimension"))) is not None:
            rows, columns = zip(*self._cells, strict=True)
            dimension.set("ref", f"A1:{_name((max(rows), max(columns)))}")
        edited = etree.tostring(self._root, xml_declaration=True, encoding="UTF-8", standalone=True)
        with zipfile.ZipFile(stream := io.BytesIO(), "w") as new:
            for member in self._archive.infolist():
                new.writestr(copy(member), edited if member.filename == self._part else self._archive.read(member))
        return stream.getvalue()

    def _cell(self, address: Address) -> Any:
        """Rows and cells must stand in order, so a new one goes after those with lower numbers."""
        number, column = address
        if number not in self._rows:
            self._rows[number] = etree.Element(self._tag("row"), r=str(number))
            self._sheet_data.insert(sum(each < number for each in self._rows), self._rows[number])
        row = self._rows[number]
        row.attrib.pop("spans", None)  # a hint at the columns that it had
        if address not in self._cells:
            earlier = sum(_column_of(cell.get("r")) < column for cell in row.iterfind(self._tag("c")))
            self._cells[address] = etree.Element(self._tag("c"), r=_name(address))
            row.insert(earlier, self._cells[address])
        return self._cells[address]

    def _tag(self, name: str) -> str:
        return str(etree.QName(etree.QName(self._root).namespace, name))


def _numbered(elements: Iterator[Any], read: Callable[[str], int]) -> Iterator[tuple[int, Any]]:
    """A row or a cell that does not give its place follows the one before."""
    number = 0
    for element in elements:
        number = read(element.get("r")) if element.get("r") else number + 1
        yield number, element


def _column_of(name: str) -> int:
    return int(coordinate_to_tuple(name)[1])


def _name(address: Address) -> str:
    return f"{get_column_letter(address[1])}{address[0]}"
