"""Which columns are factors, responses, blocks or bookkeeping. In doubt it stops, and never guesses."""

import re
from collections import Counter
from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import Literal

import numpy as np

from screendoe.errors import InputError, listed, unknown
from screendoe.factors import target_levels
from screendoe.linalg import Floats, residual_sum_of_squares
from screendoe.tables.columns import Columns
from screendoe.tables.numbers import is_missing, is_number

# A "plausible" column has few levels, but not in a pattern that only a design has.
Kind = Literal["factor", "plausible", "measurement", "doubtful", "sparse", "bookkeeping", "unused"]

_BLOCK = re.compile(r"blocks?|blk|block(no|nr|id|number|ccd|bbd)")
_BOOKKEEPING = re.compile(
    r"(run|std|standard|row)(order|no|nr|num|number|id|names?)?|run(no)?(in)?std(order|rp)|unnamed\d+|"
    r"(pt|point|space|build)type|cent(er|re)(pt|point)s?|(random|actual)order|notes?|comments?|remarks?"
)
# These name bookkeeping too, unless the column is laid out like a factor.
_PERHAPS_BOOKKEEPING = re.compile(
    r"pattern|order|id|index|obs|observation|(exp|experiment|trial|sample|test)(no|nr|num|number|id)?|"
    r"date|timestamp|rep|replicates?|replication"
)


@dataclass(frozen=True)
class Request:
    """The columns and the runs that the user named."""

    responses: tuple[str, ...] = ()
    factors: tuple[str, ...] = ()
    block: str | None = None
    ignore: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()

    @property
    def named(self) -> list[str]:
        return [*self.responses, *self.factors, *filter(None, [self.block]), *self.ignore]


@dataclass(frozen=True)
class Roles:
    factors: tuple[str, ...]
    responses: tuple[str, ...]
    block: str | None
    bookkeeping: tuple[str, ...]
    unused: tuple[str, ...]
    measurements: tuple[str, ...] = ()  # the unused columns that look like results
    notes: tuple[str, ...] = ()


def squashed(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def is_reserved(name: str) -> bool:
    """Whether a factor of this name would not be read back from a run sheet as a factor."""
    return any(names.fullmatch(squashed(name)) for names in (_BLOCK, _BOOKKEEPING, _PERHAPS_BOOKKEEPING))


def assign_roles(columns: Columns, request: Request) -> Roles:
    names = list(columns.table.columns)
    for name, count in Counter(request.named).items():
        if name not in names:
            raise unknown("column", name, names)
        if count > 1:
            raise InputError(f"The column {name} is named twice. Give it one role: response, factor, block or ignored.")
    rest = [name for name in names if name not in request.named]
    block = request.block or _block_column(columns, rest)
    rest = [name for name in rest if name != block]
    kinds = {name: _kind(columns, name, block, settled=bool(request.factors)) for name in rest}
    _settle_plausible(columns, kinds)
    if request.factors:
        factors = [name for name in names if name in request.factors]
    else:
        factors = _inferred_factors(names, kinds, request.responses)
    bookkeeping = [name for name in rest if kinds[name] == "bookkeeping"]
    unused = [name for name in names if name not in (*factors, *request.responses, block, *bookkeeping)]
    measurements = [name for name in unused if kinds.get(name) == "measurement"]
    return Roles(tuple(factors), request.responses, block, tuple(bookkeeping), tuple(unused), tuple(measurements))


def _block_column(columns: Columns, names: list[str]) -> str | None:
    found = [name for name in names if _BLOCK.fullmatch(squashed(name)) and len(set(columns.table.columns[name])) > 1]
    if len(found) > 1:
        raise InputError(f"{listed(found)} could each be the block. Choose one with --block.")
    return found[0] if found else None


def _kind(columns: Columns, name: str, block: str | None, settled: bool) -> Kind:
    """Once the factors are `settled`, no cell of another column may cause an error."""
    cells, key = columns.table.columns[name], squashed(name)
    distinct = len(set(cells))
    if _BOOKKEEPING.fullmatch(key) or _BLOCK.fullmatch(key) or SequenceMatcher(None, key, "stdorder").ratio() > 0.85:
        return "bookkeeping"
    if _PERHAPS_BOOKKEEPING.fullmatch(key) or not key:
        return "doubtful" if 1 < distinct <= 3 and not settled else "bookkeeping"
    filled = sum(cell is not None for cell in cells)
    if all(map(is_missing, cells)):
        return "unused"
    if 2 * filled <= len(cells):  # Notes, or a factor that was typed only where it changes.
        return "sparse" if filled > 1 and (distinct <= 3 or any(map(is_number, cells))) else "unused"
    try:
        values = np.array([number for number in columns.settings(name) if number is not None])
    except InputError:
        if not settled:
            raise
        return "unused"
    if 2 * len(values) <= filled:
        return "factor" if distinct <= max(2, len(cells) // 2) else "unused"
    if len(values) == len(cells) and _counts_runs(values, columns.table.columns[block] if block else None):
        return "bookkeeping"
    kind = _pattern(values, in_run_sheet=next(iter(columns.table.columns)) == "Run")
    # Results may be missing, and y is what our run sheets call them.
    return "measurement" if kind == "plausible" and (len(values) < len(cells) or name == "y") else kind


def _counts_runs(values: Floats, blocks: list[float | str | None] | None) -> bool:
    """Whether it numbers the runs from 0 or 1, throughout or within each block."""
    groupings = [[values]]
    if blocks:
        groupings.append([values[[each == block for each in blocks]] for block in set(blocks)])
    return any(
        max(map(len, groups)) > 5
        and all(group.min() in (0, 1) and np.all(np.diff(np.sort(group)) == 1) for group in groups)
        for groups in groupings
    )


def _pattern(values: Floats, in_run_sheet: bool) -> Kind:
    """A factor has a few levels, with the extremes well used or the levels placed symmetrically."""
    groups = target_levels(values)
    counts, centres = np.array([len(group) for group in groups]), np.array([np.median(g) for g in groups])
    distinct, commonest = len(np.unique(values)), np.unique(values, return_counts=True)[1]
    if distinct > len(groups):  # Settings a little off their targets, or a result with one huge effect.
        if distinct <= 0.6 * len(values) and np.sort(commonest)[-3:].sum() >= 0.75 * len(values):
            return "factor"
        tight = len(groups) <= 5 and counts.min() >= 2 and len(values) >= 3 * len(groups)
        return "plausible" if tight or (in_run_sheet and distinct <= 0.6 * len(values)) else "measurement"
    if distinct <= 3:
        return "factor" if distinct < len(values) or len(values) < 3 else "measurement"
    if distinct > 0.6 * len(values):
        return "measurement"
    symmetric = np.ptp(centres + centres[::-1]) <= 0.02 * np.ptp(centres) and (counts == counts[::-1]).all()
    if min(counts[0], counts[-1]) > max(counts.mean() - 1, 1) or (symmetric and distinct == 5):
        return "factor"
    return "plausible" if in_run_sheet or (np.ptp(counts) <= 2 and min(counts[0], counts[-1]) > 1) else "measurement"


def _settle_plausible(columns: Columns, kinds: dict[str, Kind]) -> None:
    """Factors are set almost independently of each other, whereas a result follows them."""
    plausible = [name for name, kind in kinds.items() if kind == "plausible"]
    designed = [name for name, kind in kinds.items() if kind in ("factor", "plausible")] if plausible else []
    values = {}
    for name in designed:
        settings, cells = columns.settings(name), columns.table.columns[name]
        values[name] = np.array([cell == cells[0] for cell in cells] if None in settings else settings, dtype=float)
    for name in reversed(plausible):
        own = values.pop(name)
        others = np.column_stack([np.ones(len(own)), *values.values()])
        independent = residual_sum_of_squares(own, others) > 0.5 * len(own) * own.var()
        kinds[name] = "factor" if independent else "measurement"
        if independent:
            values[name] = own


def _inferred_factors(names: list[str], kinds: dict[str, Kind], responses: tuple[str, ...]) -> list[str]:
    """Factors look designed and stand together. Without a named response, results may follow them."""
    designed = [name for name, kind in kinds.items() if kind == "factor"]
    measured = [name for name in names if name in responses or kinds.get(name) == "measurement"]
    first = names.index(designed[0]) if designed else len(names)
    boundary = min((place for name in measured if (place := names.index(name)) > first), default=len(names))
    factors = [name for name in designed if names.index(name) < boundary]
    doubtful = [
        name
        for name, kind in kinds.items()
        if kind == "doubtful"
        or (kind == "sparse" and names.index(name) < boundary)
        or (kind == "factor" and name not in factors)
        or (kind == "measurement" and (responses or names.index(name) < first))
    ]
    if doubtful:
        example = f", as in --factors {_as_option(factors)}" if factors else ""
        raise InputError(
            f"Cannot tell whether {listed(doubtful)} {'is a factor, a' if len(doubtful) == 1 else 'are factors, a'} "
            f"response or a covariate. Name the factors with --factors{example}; or add to --response, or leave "
            "out with --ignore."
        )
    if not factors:
        raise InputError(f"Found no factor among the columns ({listed(names)}). Name them with --factors.")
    return factors


def _as_option(names: list[str]) -> str:
    joined = ",".join(names)
    return joined if re.fullmatch(r"[\w,.]+", joined) else f'"{joined}"'
