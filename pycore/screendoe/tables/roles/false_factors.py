"""Columns that are laid out like factors but are none. Each is known by its values as well as its name."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from screendoe.experiment.factors import default_names
from screendoe.linalg import Floats
from screendoe.tables.cells.columns import Columns
from screendoe.tables.cells.numbers import is_number
from screendoe.tables.cells.table import RawTable, cell_text
from screendoe.tables.roles import identities, vocabulary
from screendoe.tables.roles.patterns import counts_runs
from screendoe.tables.roles.vocabulary import is_called, squashed

_RARE = 0.2  # the share of runs up to which a label may be a mark, and not a level


def minitab_columns(columns: Columns) -> list[str]:
    """In any language they are standard order, run order, point type and block."""
    names = list(columns.table.columns)[:4]
    if len(columns.table.columns) < 6 or any(is_called(vocabulary.BLOCK, name) for name in names[:3]):
        return []
    std, run, kind, block = (columns.numbers(name) for name in names)
    if not all(np.isfinite(each).all() and counts_runs(each, None) for each in (std, run)) or np.isnan(block).any():
        return []
    blocks, typed = set(block.tolist()), kind[np.isfinite(kind)]
    cube_first = len(typed) and set(typed.tolist()) <= {-1, 0, 1, 2} and np.mean(typed == 1) >= 0.25
    others = [name for name in list(columns.table.columns)[4:] if len(set(columns.table.columns[name])) <= 5]
    is_type = cube_first and (np.ptp(typed) == 0 or is_point_type(columns, names[2], others))
    return names if is_type and blocks == set(range(1, len(blocks) + 1)) else []


def is_point_type(columns: Columns, name: str, factors: Sequence[str]) -> bool:
    """Whether it only says how many factors are off their centres, as for cube, axial and centre runs."""
    cells = columns.table.columns[name]
    rows = [row for row, cell in enumerate(cells) if cell is not None]
    if not 2 <= len(set(cells) - {None}) <= 4 or np.nanmax(np.abs(columns.numbers(name)), initial=0) > 2:
        return False
    coded = [values for other in factors if other != name and np.isfinite(values := _coded(columns, other)).all()]
    off_centre = np.sum(np.abs(coded) > 0.1, axis=0)[rows] if len(coded) >= 2 else np.zeros(len(rows), int)
    classes = identities.numbered(cells[row] for row in rows)
    return bool(np.ptp(off_centre) >= 2 and np.bincount(off_centre).max() >= 4) and identities.is_constant_within(
        off_centre, classes
    )


def _coded(columns: Columns, name: str) -> Floats:
    """NaN where a cell is no setting. Two labels are ±1."""
    values, cells = columns.numbers(name), columns.table.columns[name]
    if np.isnan(values).all():
        if len(set(cells)) != 2:
            return values
        values = identities.numbered(cells).astype(float)
    low, high = np.nanmin(values), np.nanmax(values)
    return (2 * values - low - high) / (high - low or 1)


def is_sign_column(columns: Columns, name: str, factors: Sequence[str]) -> bool:
    """Whether it is named as a product of factors, such as AB or A^2, and is that product.

    In a regular fraction a real factor is a product too, so the values alone prove nothing.
    """
    own = columns.numbers(name)
    if name.casefold() in ("i", "intercept", "(intercept)", "const", "constant", "mean"):
        return bool(np.all(own[np.isfinite(own)] == 1))
    if _continues_a_series(name, factors):
        return False
    rows = np.isfinite(own)
    for parents in _spellings(name, [other for other in factors if other != name]):
        for values in (_coded, Columns.numbers):
            product = np.prod([values(columns, parent) for parent in parents], axis=0)[rows]
            varied = np.isfinite(product).all() and rows.sum() > 2 and np.ptp(product) > 0 and np.ptp(own[rows]) > 0
            if varied and abs(np.corrcoef(product, own[rows])[0, 1]) > 0.999:
                return True
    return False


def _continues_a_series(name: str, factors: Sequence[str]) -> bool:
    """Whether a name goes on from the factors', as X12 does after X1 to X11, and AB after A to Z and AA."""
    if numbered := re.fullmatch(r"(\D+)(\d{1,3})", name):
        return all(f"{numbered[1]}{number}" in factors for number in range(1, int(numbered[2])))
    return len(factors) > 25 and name in default_names(len(factors))


def _spellings(name: str, factors: Sequence[str]) -> list[list[str]]:
    """The ways to read a name as two or more factors, each in full, by its initial or by its number, as in x12."""
    text = re.sub(r"[\s*:×·._]", "", name.replace("²", "2")).casefold()
    keys = {factor: squashed(factor) for factor in factors}
    ways: list[list[str]] = []
    open_ways: list[tuple[str, list[str]]] = [(text, [])]
    while open_ways and len(ways) + len(open_ways) < 50:
        rest, found = open_ways.pop()
        if found and rest in ("2", "^2", "sq"):
            ways.append([*found, found[-1]])
        if not rest and len(found) > 1:
            ways.append(found)
        if not rest or len(found) >= 8:
            continue
        for factor in factors:
            key = keys[factor]
            short = key[1:] if re.fullmatch(r"\D\d", key) else key[:1]
            forms = ({key, short} if found or not short.isdecimal() else {key}) - {""}
            for form in sorted(forms | {"x" + each for each in forms if found}):
                if rest.startswith(form):
                    open_ways.append((rest[len(form) :], [*found, factor]))
    return ways


def dummies(table: RawTable, factors: Sequence[str]) -> list[str]:
    """The spare columns of a two-level design: named so, or d1, d2, … where they fill up a saturated one."""
    two_level = [name for name in factors if len(set(table.columns[name])) <= 3]
    spare = [name for name in two_level if is_called(vocabulary.DUMMY, name)]
    short = [name for name in two_level if re.fullmatch(r"(d|dv|df|e|u)\d+", squashed(name))]
    saturated = len(factors) + 1 >= identities.groups_of(table, factors).max()
    return spare or (short if saturated and 1 < len(short) < len(factors) else [])


def marked_rows(table: RawTable, name: str, factors: Sequence[str]) -> list[int]:
    """The rows that a column seems to mark for leaving out, if it is such a flag."""
    texts = [cell_text(cell).casefold().rstrip(".") for cell in table.columns[name]]
    counts, named = Counter(texts), is_called(vocabulary.FLAG, name)
    if not 2 <= len(counts) <= 3 or any(text not in ("0", "1") and is_number(text) for text in counts):
        return []
    usual = counts.most_common(1)[0][0]
    share = 1 - counts[usual] / len(texts)
    worded = [text for text in counts if is_called(vocabulary.LEAVE_OUT, text)]
    if worded and (share <= 0.4 or named):
        return [row for row, text in enumerate(texts) if text in worded]
    # A level that few runs have is odd only if the other factors have none.
    lone = share <= _RARE and "" not in counts and len(counts) == 2 and name in factors and len(factors) > 2
    if (named and share <= 0.4) or (lone and all(_is_spread(table, other) for other in factors if other != name)):
        return [row for row, text in enumerate(texts) if text != usual]
    return []


def _is_spread(table: RawTable, name: str) -> bool:
    return Counter(table.columns[name]).most_common(1)[0][1] < 0.7 * len(table)


def numbers_readings(table: RawTable, name: str, factors: Sequence[str], runs: np.ndarray | None) -> bool:
    """Whether it counts the rows of each run. Without repeated `runs` labels, a run is a stretch of like rows."""
    if not identities.is_numbering(table, name):
        return False
    settings = identities.groups_of(table, [other for other in factors if other != name])
    named = is_called(vocabulary.READING, name) or is_called(vocabulary.REPLICATE, name)
    if runs is not None and identities.is_constant_within(runs, settings):
        first = table.columns[name][0]
        in_order = all(table.columns[name][row] == first for row in np.unique(runs, return_index=True)[1])
        return identities.differs_within(runs, table, name) and (named or in_order)
    # Neighbouring runs may have the same settings, so a new one also starts where the count does.
    starts = np.cumsum([cell == table.columns[name][0] for cell in table.columns[name]])
    return named and identities.is_constant_within(starts, settings) and identities.differs_within(starts, table, name)
