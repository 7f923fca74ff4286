"""The names that an option may speak of. They settle where NAME=VALUE is cut, if either part holds = too."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from screendoe.errors import InputError


def known_names(files: Sequence[str], given: dict[str, Any]) -> set[str]:
    """The columns of the files, and the names in any study that is `given`.

    What cannot be read gives no names. The command itself says what is wrong with it.
    """
    from screendoe.experiment.study import as_study
    from screendoe.tables.cells.table import Reading
    from screendoe.tables.formats.source import can_be_read_again, read_table

    names: set[str] = set()
    with suppress(InputError):
        study = as_study(given["study"])
        names |= {*study.factors, *study.responses}
    for file in filter(can_be_read_again, files):
        with suppress(InputError):
            names |= set(read_table(file, Reading(given["sheet"], given["encoding"], given["decimal"]), []).columns)
    return names
