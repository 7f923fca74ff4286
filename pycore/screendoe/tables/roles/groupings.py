"""The columns that put runs in groups: blocks, and the whole plots of a split plot."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from screendoe.advice import option
from screendoe.errors import Question, listed
from screendoe.linalg import Ints
from screendoe.tables.cells.table import RawTable, cell_text
from screendoe.tables.roles import identities, vocabulary
from screendoe.tables.roles.request import Request
from screendoe.tables.roles.vocabulary import is_called


@dataclass
class Groupings:
    block: str | None = None
    plots: tuple[str, ...] = ()  # A plot is one combination of these, within a block.
    plot_factors: tuple[str, ...] = ()  # those of them that are factors too
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def markers(self) -> list[str]:
        """The columns that do nothing but group the runs."""
        return [name for name in (self.block, *self.plots) if name and name not in self.plot_factors]


def find_groupings(table: RawTable, request: Request, minitab: Sequence[str]) -> Groupings:
    """`minitab` is Minitab's own columns, if the table starts with them."""
    free = [name for name in table.columns if name not in request.named and name not in request.declared]
    found = Groupings(request.block or _block_by_name(table, free, minitab[3:]))
    free = [name for name in free if name not in request.categorical]
    if not found.block:
        _seek_block(found, table, request, free)
    free = [name for name in free if name != found.block]
    found.plots = request.whole_plot or _plots_by_name(table, free, found.block, minitab)
    others = [name for name in request.whole_plot if name != found.block]
    found.plot_factors = tuple(name for name in others if _is_a_factor_too(table, name, request, found.block))
    if len(others) == 1 and not found.plot_factors and not _plainly_marks_plots(table, others[0], found.block):
        found.warnings.append(
            f"{others[0]} only marks the whole plots here, so its own effect is not tested. If it is a factor, "
            "name it with the column that repeats it, as in "
            + option("whole_plot", ["Block", others[0]])
            + ", and among any "
            + option("factors")
            + "."
        )
    return found


def _block_by_name(table: RawTable, names: list[str], by_place: Sequence[str]) -> str | None:
    found = [name for name in names if is_called(vocabulary.BLOCK, name) or name in by_place]
    found = [name for name in found if len(set(table.columns[name])) > 1]
    if len(found) > 1:
        raise Question(
            f"{listed(found)} could each be the block. Choose one with " + option("block") + ".", ignore=found[1:]
        )
    return found[0] if found else None


def _seek_block(found: Groupings, table: RawTable, request: Request, free: list[str]) -> None:
    """Among replicates and rounds, or else among several columns that give the plots."""
    together = [] if request.average else [name for name in free if _is_laid_out_as_blocks(table, name)]
    if len(together) == 1 and together != list(request.whole_plot):
        found.block = together[0]
        found.notes.append(
            f"{found.block} was taken as the block, since the runs of each stand together. If they were not "
            "made together, use " + option("ignore", list(together)) + "."
        )
    elif len(request.whole_plot) > 1:
        numbered = [name for name in request.whole_plot if name in free and _counts_groups(table, name)]
        numbered = [name for name in numbered if not is_called(vocabulary.PLOT, name)]
        named = [name for name in numbered if is_called(vocabulary.REPLICATE_BLOCK, name)]
        if numbered:
            found.block = min(named or numbered, key=lambda name: _stretch_count(table, name))
            found.notes.append(f"{found.block} was taken as the block, since it numbers the sets of whole plots.")


def _stretch_count(table: RawTable, name: str) -> int:
    return int(identities.stretches(identities.groups_of(table, [name]))[-1]) + 1


def _counts_groups(table: RawTable, name: str) -> bool:
    """Whether its values are such as 1, 2, 3, or R1, R2, R3, or I, II, III."""
    texts = set(identities.labels_in(table.columns[name]))
    if all(re.fullmatch(r"[IVX]+", text) for text in texts):
        return len(texts) > 1
    matches = [match for text in texts if (match := re.fullmatch(r"(\D*)(\d+)", text))]
    numbers = sorted(int(match[2]) for match in matches)
    alike = len(matches) == len(texts) > 1 and len({match[1] for match in matches}) == 1
    return alike and numbers == list(range(1, len(texts) + 1))


def _run_labels(table: RawTable) -> list[str] | None:
    return identities.labels_as_typed(table, identities.label_columns(table, list(table.columns)))


def _stand_together(table: RawTable, groups: Ints) -> bool:
    """Whether each group is one stretch of runs, in run order or else in that of the rows."""
    order = np.argsort(identities.run_order(identities.labels_or_places(table, _run_labels(table))), kind="stable")
    return bool(identities.stretches(groups[order])[-1] == groups.max())


def _is_laid_out_as_blocks(table: RawTable, name: str) -> bool:
    """Whether it is called Rep or Round, and each of its groups is a stretch of different runs, in run order."""
    is_round = is_called(vocabulary.ROUND, name)
    if not (is_round or is_called(vocabulary.REPLICATE_BLOCK, name)) or None in table.columns[name]:
        return False
    groups = identities.groups_of(table, [name])
    sizes = np.bincount(groups)
    if len(sizes) < 2 or sizes.min() < (2 if is_round else max(2, sizes.max() / 2)):
        return False
    settings = [other for other in table.columns if len(set(table.columns[other])) <= 0.6 * len(table)]
    varied = not identities.is_constant_within(groups, identities.groups_of(table, settings))
    return varied and _stand_together(table, groups)


def _plots_by_name(table: RawTable, names: list[str], block: str | None, minitab: Sequence[str]) -> tuple[str, ...]:
    """WP, Group and the column after Minitab's block may be factors, unless another factor stands still within them."""
    after_minitabs = [name for name in list(table.columns)[4:5] if minitab and _counts_groups(table, name)]
    found = [name for name in names if is_called(vocabulary.WHOLE_PLOT, name)] or [
        name
        for name in names
        if is_called(vocabulary.PERHAPS_WHOLE_PLOT, name) or name in after_minitabs
        if _holds_a_column_still(table, name, block)
    ]
    if len(found) > 1:
        raise Question(
            f"{listed(found)} could each be the whole plots. Choose one with " + option("whole_plot") + ".",
            whole_plot=found[:1],
        )
    if found and (lower := [name for name in names if is_called(vocabulary.SUBPLOT, name)]):
        raise Question(
            f"{found[0]} and {lower[0]} make this a split-split plot, whose three errors cannot be analysed "
            "here. To test with two, choose the plots: "
            + option("whole_plot", list(lower))
            + " is right for the factors set on those, and "
            + option("whole_plot", list(found))
            + " for the hardest to change.",
            whole_plot=found,
        )
    return tuple(found)


def _holds_a_column_still(table: RawTable, name: str, block: str | None) -> bool:
    """Whether it has several groups of rows, and a column with fewer values than that is constant within each.

    The row of a field does not count, since it is a place and not a setting.
    """
    groups = identities.groups_of(table, [name, *filter(None, [block])])
    names = [other for other in table.columns if other not in (name, block) and vocabulary.squashed(other) != "row"]
    others = (identities.groups_of(table, [other]) for other in names)
    count = groups.max() + 1
    return 2 < count <= len(table) / 1.5 and any(
        0 < each.max() < count - 1 and identities.is_constant_within(groups, each) for each in others
    )


def _plainly_marks_plots(table: RawTable, name: str, block: str | None) -> bool:
    named = is_called(vocabulary.PLOT, name) or is_called(vocabulary.PERHAPS_WHOLE_PLOT, name)
    return named or _holds_a_column_still(table, name, block)


def _is_a_factor_too(table: RawTable, name: str, request: Request, block: str | None) -> bool:
    """A column of plots is a factor if its values recur, and no other factor follows from them."""
    if name in request.surely_factors or request.factors:
        return name in request.surely_factors
    if is_called(vocabulary.PLOT, name) or is_called(vocabulary.REPLICATE_BLOCK, name):
        return False
    plots = identities.groups_of(table, [*request.whole_plot, *filter(None, [block])])
    recurs = len(set(table.columns[name])) <= plots.max()
    is_alone = not set(request.whole_plot) - {name, block}
    return recurs and not (is_alone and _plainly_marks_plots(table, name, block))


def numbers_plots(table: RawTable, name: str, factors: Sequence[str], block: str | None) -> list[str]:
    """If a column numbers or names groups of runs within which only some factors stand still, those factors."""
    has_labels = name in factors and all(cell_text(cell)[:1].isalpha() for cell in table.columns[name])
    if not (has_labels or _counts_groups(table, name)):
        return []
    if has_labels and any(cell_text(cell).casefold() == "none" for cell in table.columns[name]):
        return []  # That is a level of a nested factor, and no name for a plot.
    groups = identities.groups_of(table, [name, *filter(None, [block])])
    if groups.max() < 3 or np.bincount(groups).min() < 2 or (_run_labels(table) and not _stand_together(table, groups)):
        return []
    settings = {other: identities.groups_of(table, [other]) for other in factors if other != name}
    still = [other for other, own in settings.items() if identities.is_constant_within(groups, own)]
    coarser = [other for other in still if 0 < settings[other].max() < groups.max()]
    # In a small design, a factor with many levels may hold another still by chance.
    is_chance = len(table) - (groups.max() + 1) < 6
    return [] if is_chance or len(still) == len(settings) else coarser
