"""How the lines of a text file split into cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice, zip_longest
from typing import Any

from screendoe.errors import InputError
from screendoe.tables.cells.numbers import is_number, sign_of
from screendoe.tables.cells.table import MAX_COLUMNS, MAX_ROWS, Page, check_shape, to_cell

_SAMPLE_LINES, _FEWEST_RUNS = 200, 4
_WORD = re.compile(r'"(?:[^"]|"")*"|\S+')


def split(text: str, notes: list[str]) -> Page:
    text = text.rstrip("\n,;")
    check_shape(text.count("\n") // 2, 0)  # Before any splitting. A cell may hold a line break.
    if declared := re.match(r'\s*"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        delimiter, text = declared[1], "\n" * declared[0].count("\n") + text[declared.end() :]
    else:
        delimiter = _packed_beside(text) or _delimiter(text)
    rows = _aligned_rows(text.split("\n")) if delimiter == " " else _delimited_rows(text, delimiter, MAX_ROWS + 1)
    check_shape(len(rows), max(map(len, rows), default=0))
    if unpacked_rows := unpacked(rows):
        rows, delimiter = unpacked_rows, ","
    return Page(list(rows), [[to_cell(cell) for cell in row] for row in rows], delimiter, tuple(notes))


def unpacked(rows: Sequence[Sequence[Any]]) -> list[list[Any]] | None:
    """A spreadsheet that expects semicolons puts each line of a CSV file in one cell. Results are typed beside it."""
    if len(rows) < 3 or not all(row and isinstance(row[0], str) and row[0].count(",") >= 2 for row in rows[:3]):
        return None
    try:
        inner = [next(csv.reader([str(row[0] or "") if row else ""]), []) for row in rows]
    except csv.Error:
        return None
    width = len(inner[0])
    if any(len(cells) > width for cells in inner[:3]) or any(is_number(name) for name in inner[0]):
        return None
    filled = max((place + 1 for cells in inner[1:] for place, cell in enumerate(cells) if cell.strip()), default=0)
    beside = [
        p for p in range(1, max(map(len, rows))) if any(p < len(row) and row[p] not in ("", None) for row in rows)
    ]
    result: list[list[Any]] = []
    for row, cells in zip(rows, inner, strict=True):
        typed = [row[place] if place < len(row) else "" for place in beside]
        if result:
            result.append([*cells[:filled], *[""] * (filled - len(cells)), *typed])
        else:  # A name typed above the results replaces the one that the line had for them.
            names = zip_longest(cells[filled:], typed, fillvalue="")
            result.append([*cells[:filled], *(name if own in ("", None) else own for name, own in names)])
    return result


def _packed_beside(text: str) -> str | None:
    """The delimiter of a file whose first cells are whole lines of CSV."""
    head = "\n".join(text[:20_000].split("\n")[:3])
    return next((mark for mark in ";\t" if head.count(mark) >= 2 and unpacked(_delimited_rows(head, mark, 3))), None)


def _delimited_rows(text: str, delimiter: str, most: int) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = list(islice(reader, most))
    except csv.Error:
        raise InputError(f"Line {reader.line_num} has a cell that does not end. Check its quotation marks.") from None
    for number, row in enumerate(rows, 1):
        if most > _SAMPLE_LINES and any(_swallowed_rows(cell, delimiter) for cell in row if "\n" in cell):
            raise InputError(f"Row {number} opens a quotation mark that takes in the rows after it. Close it.")
    return rows


def _swallowed_rows(cell: str, delimiter: str) -> bool:
    return any(sum(map(is_number, line.split(delimiter))) > 1 for line in cell.split("\n")[1:])


def _delimiter(text: str) -> str:
    """The one that splits most lines alike and yields most numbers."""
    lines = [line[: 40 * MAX_COLUMNS] for line in text[: 10**6].split("\n") if line.strip()][:_SAMPLE_LINES]

    def merit(rows: list[list[str]]) -> tuple[bool, int]:
        cells = (to_cell(cell) for row in rows for cell in row[:100])
        numbers = sum(is_number(cell) or sign_of(cell) is not None for cell in cells)
        # A long preamble need not split at all.
        runs = sum(
            len(row) > 1 and any(is_number(to_cell(cell)) for cell in row[:100]) for row in rows[len(rows) // 2 :]
        )
        return 2 * sum(len(row) > 1 for row in rows) > len(rows) or runs >= _FEWEST_RUNS, numbers

    merits = {mark: merit(_delimited_rows("\n".join(lines), mark, _SAMPLE_LINES)) for mark in "\t;|,"}
    # Spaces also occur inside cells, and tabs also serve to line columns up.
    aligned_by_tabs = any(re.search(r"\S\t\t+\S", line) for line in lines) and _ragged(lines)
    if aligned_by_tabs or not any(merits[mark][0] for mark in "\t;|"):
        merits = {",": merits[","], " ": merit([_WORD.findall(line) for line in lines])}
    return max(merits, key=lambda mark: merits[mark])


def _ragged(lines: list[str]) -> bool:
    """Lines differ in their number of tabs, but not of words."""
    return len({line.rstrip().count("\t") for line in lines}) > 1 and len({len(line.split()) for line in lines}) == 1


def _aligned_rows(lines: list[str]) -> list[list[str]]:
    """Split at spaces. Where cells are empty or hold spaces, split at the gaps that all rows share instead."""
    check_shape(len(lines), 0)
    lines = [line.expandtabs() for line in lines]
    rows = [_WORD.findall(line) for line in lines]
    body = [n for n, row in enumerate(rows) if len(row) > 1 and 2 * sum(map(_is_setting, row)) >= min(len(row), 3)]
    if body:
        counts = Counter(len(rows[n]) for n in body)
        usual = max(counts, key=lambda count: (counts[count], count))
        body = [n for n in body if 2 * len(rows[n]) > usual or len(rows[n]) == usual]
        above = [n for n in range(body[0]) if re.search(r"\w", lines[n])][-2:]
        if len({len(rows[n]) for n in body}) > 1 or not any(len(rows[n]) in (usual, usual - 1) for n in above):
            _split_at_gaps(lines, rows, body, above, usual)
        elif above and len(rows[above[-1]]) < usual and any(len(rows[n]) == usual for n in above[:-1]):
            rows[above[-1]] = _under(lines[above[0]], lines[above[-1]])
    return [[_unquoted(word) for word in row] for row in rows]


def _split_at_gaps(lines: list[str], rows: list[list[str]], body: list[int], above: list[int], usual: int) -> None:
    table = [n for n in (*above[-1:], *body) if not lines[n].startswith("#")]
    filled = {place for n in table for place, character in enumerate(lines[n]) if character != " "}
    starts = sorted(place for place in filled if place - 1 not in filled)
    spans = [slice(start, stop) for start, stop in zip(starts, [*starts[1:], None], strict=True)]
    # A gap inside a heading, such as "Etch time" over short numbers, does not start a column.
    for place in range(len(spans) - 1, 0, -1):
        if not any(lines[n][spans[place]].strip() for n in body) and _joined(lines[table[0]], spans[place].start):
            spans[place - 1 : place + 1] = [slice(spans[place - 1].start, spans[place].stop)]
    for place in range(len(spans) - 2, -1, -1):
        if not any(lines[n][spans[place]].strip() for n in body) and _joined(lines[table[0]], spans[place].stop):
            spans[place : place + 2] = [slice(spans[place].start, spans[place + 1].stop)]
    cells = {n: [lines[n][part].strip() for part in spans] for n in table}
    if len(spans) < 2 or any(sum(map(_is_setting, cell.split())) > 1 for n in body for cell in cells.get(n, [])):
        odd = next((n for n in body if len(rows[n]) != usual), table[0])
        raise InputError(
            f"Line {odd + 1} has {len(rows[odd])} cells where most have {usual}, and the columns do not line up. "
            "Write NA in empty cells and put quotes round names with spaces, or save the file as CSV."
        )
    for n, row in cells.items():
        rows[n] = row


def _joined(heading: str, start: int) -> bool:
    return start >= 2 and heading[start - 2 : start - 1].strip() != ""


def _under(heading: str, line: str) -> list[str]:
    """A sparse line, such as units, with each word under the nearest heading."""
    centres = [sum(match.span()) for match in _WORD.finditer(heading)]
    row = [""] * len(centres)
    for match in _WORD.finditer(line):
        row[min(range(len(centres)), key=lambda place: abs(centres[place] - sum(match.span())))] = match[0]
    return row


def _is_setting(word: str) -> bool:
    return is_number(_unquoted(word)) or sign_of(word) is not None


def _unquoted(word: str) -> str:
    return word[1:-1].replace('""', '"') if len(word) > 1 and word[0] == word[-1] == '"' else word
