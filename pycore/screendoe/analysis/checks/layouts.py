"""Layouts that cannot be analysed properly here: strip plots, and factors that are nested in others.

They are known by the layout alone, and never by the results.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from screendoe.advice import option
from screendoe.errors import listed
from screendoe.experiment.nesting import Nesting
from screendoe.experiment.runs import Runs
from screendoe.linalg import Floats, Ints

_STRIP_NAME = re.compile(r"(row|col|column)s?[\W_]*(no|nr|id|number)?|.*strip(s|[\W_].*|\d*)", re.IGNORECASE)
_ARRAY_LEVELS = 3  # Columns of a regular fraction have at most so many, and may cross within blocks as strips do.
_LEAST_CROSSED = 0.75  # the share of the strips' crossings that must have a run, since some plots may be lost
_BY_CHANCE = 0.01  # the chance below which randomised blocks are not thought to have fallen into strips


def unsupported(runs: Runs, response: str) -> Iterator[str]:
    if strips := _find_strip_plot(runs):
        yield _about_strips(runs, response, *strips)
    for nesting in runs.nestings():
        yield _about_nesting(nesting)


def _about_nesting(nesting: Nesting) -> str:
    inner = nesting.inner.name
    outer = nesting.outer.name
    return (
        f"{nesting.statement} The analysis takes them to be crossed, so their main effects and their interaction are "
        "confounded, and those tests and sizes do not mean what they say. Predictions and the optimum may use "
        f"combinations of {outer} and {inner} that do not exist. " + nesting.fix
    )


@dataclass(frozen=True, eq=False)
class _Strips:
    """Groups of runs within which some factors stand still."""

    column: str
    within: tuple[str, ...]  # the columns within whose groups it numbers the strips
    numbers: Ints  # each run's strip
    factors: tuple[str, ...]

    @property
    def count(self) -> int:
        return int(self.numbers.max()) + 1


def _find_strip_plot(runs: Runs) -> tuple[_Strips, _Strips] | None:
    """Two sets of strips that cross. The replicates are the blocks, or else a column that was given no role."""
    blocks = runs.strata.blocks
    block_names = (runs.block_name,) if runs.block_name else ()
    replicates: dict[tuple[str, ...], Ints] = {block_names: blocks}
    for name, groups in runs.groupings.items():
        if name not in runs.names:
            replicates[(*block_names, name)] = _combined(blocks, groups)
    for within, sets in replicates.items():
        candidates = [strips for name in runs.groupings if (strips := _strips_of(runs, name, within, sets))]
        for first, second in combinations(candidates, 2):
            have_their_own_factors = set(first.factors).isdisjoint(second.factors)
            if have_their_own_factors and not _may_be_an_array(runs, first, second) and _cross(first, second):
                return first, second
    return None


def _strips_of(runs: Runs, column: str, within: tuple[str, ...], replicates: Ints) -> _Strips | None:
    """The strips that a column numbers within the `replicates`, if it holds a factor still and is no code for it."""
    groups = runs.groupings[column]
    numbers = _combined(replicates, groups)
    if column in within or numbers.max() + 1 > len(numbers) / (2 * _LEAST_CROSSED):
        return None  # A strip crosses at least two others.
    held = {
        name: settings
        for name, settings in _treatments(runs).items()
        if name != column and _is_constant(settings, numbers) and not _is_constant(settings, replicates)
    }
    if not held:
        return None
    if not _STRIP_NAME.fullmatch(column):
        treatments = np.unique(np.column_stack(list(held.values())), axis=0, return_inverse=True)[1].ravel()
        is_a_code = _is_constant(groups, treatments)
        is_a_plain_factor = column in runs.names and groups.max() < _ARRAY_LEVELS
        if is_a_code or is_a_plain_factor:
            return None
    return _Strips(column, within, numbers, tuple(held))


def _treatments(runs: Runs) -> dict[str, Floats | Ints]:
    """The factors' settings. A column that was given as the whole plots may be a factor too, unless it holds one."""
    treatments: dict[str, Floats | Ints] = dict(zip(runs.names, runs.coded.T, strict=True))
    plots = runs.strata.plots
    if plots is not None and not any(_is_constant(settings, plots) for settings in runs.coded.T):
        treatments |= {name: runs.groupings[name] for name in runs.study.whole_plot if name in runs.groupings}
    return treatments


def _may_be_an_array(runs: Runs, first: _Strips, second: _Strips) -> bool:
    """Whether the two columns could be unused ones of a regular fraction."""
    names = (first.column, second.column)
    levels = {len(np.unique(runs.groupings[name])) for name in names}
    return len(levels) == 1 and max(levels) <= _ARRAY_LEVELS and not any(map(_STRIP_NAME.fullmatch, names))


def _cross(first: _Strips, second: _Strips) -> bool:
    """Whether, in each replicate, the strips of one set meet nearly all those of the other, and hardly by chance."""
    total = first.count + second.count
    meetings = coo_array((np.ones(len(first.numbers)), (first.numbers, first.count + second.numbers)), (total, total))
    count, replicates = connected_components(meetings, directed=False)
    rows = np.bincount(replicates[: first.count], minlength=count)
    columns = np.bincount(replicates[first.count :], minlength=count)
    crossings = _combined(first.numbers, second.numbers).max() + 1
    if min(rows.min(), columns.min()) < 2 or crossings < _LEAST_CROSSED * (rows @ columns):
        return False
    # Of the (r c)! ways to randomise r rows by c columns, r! c! make strips. The factors may also change places.
    log_chance = sum(
        math.lgamma(r + 1) + math.lgamma(c + 1) - math.lgamma(r * c + 1) for r, c in zip(rows, columns, strict=True)
    )
    return 2 * math.exp(log_chance) < _BY_CHANCE


def _about_strips(runs: Runs, response: str, first: _Strips, second: _Strips) -> str:
    both = (first, second)
    layout = [f"{listed(each.factors)} on {each.count} strips ({each.column})" for each in both]
    lacking = [each for each in both if not _are_the_whole_plots(each, runs)]
    names = [name for each in lacking for name in each.factors]
    said = (
        f"This looks like a strip plot, with {layout[0]}, and across those {layout[1]}. Each set of strips has an "
        f"error of its own, and this analysis lacks that of {' and that of '.join(each.column for each in lacking)}. "
        f"So the p-values of {listed(names)} are likely to be too small, the intervals too narrow and the verdicts "
        "too sure. With " + option("whole_plot") + " only one set can be allowed for. Test the effects with a mixed "
        f"model, as in R's lmerTest: {_mixed_model(runs, response, first, second)}."
    )
    if mistaken := [each.column for each in both if each.column in runs.names]:
        said += " A column that only numbers the strips is no factor, so use " + option("ignore", mistaken) + "."
    return said


def _are_the_whole_plots(strips: _Strips, runs: Runs) -> bool:
    plots = runs.strata.plots
    return plots is not None and _is_constant(plots, strips.numbers) and _is_constant(strips.numbers, plots)


def _mixed_model(runs: Runs, response: str, first: _Strips, second: _Strips) -> str:
    """A call in R, with a random effect for the replicates and for each set of strips."""
    within = [_in_r(name) for name in first.within]
    on_strips = (*first.factors, *second.factors)
    markers = (first.column, second.column)
    on_plots = tuple(name for name in runs.names if name not in (*on_strips, *markers))
    fixed = " * ".join(_sum_in_r(runs, names) for names in (first.factors, second.factors, on_plots) if names)
    groups = [within, *([*within, _in_r(name)] for name in markers)]
    random = [f"(1 | {':'.join(names)})" for names in groups if names]
    terms = " + ".join([fixed, *map(_in_r, runs.covariates), *random])
    return f"anova(lmer({_in_r(response)} ~ {terms}, data))"


def _sum_in_r(runs: Runs, names: tuple[str, ...]) -> str:
    numeric = {factor.name for factor in runs.factors if not factor.categorical}
    terms = [f"factor({_in_r(name)})" if name in numeric else _in_r(name) for name in names]
    return terms[0] if len(terms) == 1 else f"({' + '.join(terms)})"


def _in_r(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z][\w.]*", name) else f"`{name}`"


def _combined(first: Ints, second: Ints) -> Ints:
    """A number from 0 for each combination of two groupings."""
    return np.unique(first * (second.max() + 1) + second, return_inverse=True)[1]


def _is_constant(values: Floats | Ints, groups: Ints) -> bool:
    one_of_each = np.empty(groups.max() + 1, values.dtype)
    one_of_each[groups] = values
    return bool(np.array_equal(one_of_each[groups], values))
