"""The columns that may show how the runs were laid out, whatever role they were given."""

from screendoe.experiment.study import Study
from screendoe.linalg import Ints
from screendoe.tables.cells.columns import Columns
from screendoe.tables.roles import identities
from screendoe.tables.roles.assigning import Roles

_MOST_COLUMNS = 30  # They are tried in threes, so this bounds the time. Factors are the first to be left out.


def layout_columns(columns: Columns, roles: Roles, study: Study) -> dict[str, Ints]:
    """The groups that each column makes, unless it holds results or the blocks."""
    known = {*roles.responses, *study.responses, roles.block}
    table = columns.table
    groupings = {name: identities.groups_of(table, [name]) for name in table.columns if name not in known}
    names = [name for name, groups in groupings.items() if 0 < groups.max() < len(table) / 2]
    names.sort(key=lambda name: name in roles.factors)
    return {name: groupings[name] for name in names[:_MOST_COLUMNS]}
