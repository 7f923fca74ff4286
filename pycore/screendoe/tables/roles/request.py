"""What the user said about a table, and matching that to its columns."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from screendoe.errors import InputError, as_option, listed, unknown


@dataclass(frozen=True)
class Request:
    responses: tuple[str, ...] = ()
    factors: tuple[str, ...] = ()
    block: str | None = None
    ignore: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()  # runs, by label
    readings: tuple[str, ...] = ()  # columns whose mean is the one response
    average: bool | None = None  # None for a command that has no such option
    categorical: tuple[str, ...] = ()
    covariates: tuple[str, ...] = ()
    whole_plot: str | None = None

    @property
    def named(self) -> list[str]:
        """The columns that have a role."""
        groupings = filter(None, [self.block, self.whole_plot])
        return [*(self.readings or self.responses), *self.factors, *groupings, *self.covariates, *self.ignore]

    def matched(self, columns: list[str]) -> "Request":
        """With each name spelt as its column is."""

        def match(names: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(column_called(name, columns) for name in names)

        request = replace(
            self,
            responses=self.responses if self.readings else match(self.responses),
            factors=match(self.factors),
            block=self.block and column_called(self.block, columns),
            ignore=match(self.ignore),
            readings=match(self.readings),
            categorical=match(self.categorical),
            covariates=match(self.covariates),
            whole_plot=self.whole_plot and column_called(self.whole_plot, columns),
        )
        if twice := [name for name, count in Counter(request.named).items() if count > 1]:
            raise InputError(
                f"The column {twice[0]} is named twice. Give it one role, such as response, factor, block or ignored."
            )
        if others := [name for name in request.categorical if name in request.named and name not in request.factors]:
            raise InputError(
                f"{others[0]} is not a factor, so it cannot be --categorical. Make a nuisance the --block."
            )
        if request.factors:
            more = (name for name in request.categorical if name not in request.factors)
            request = replace(request, factors=(*request.factors, *dict.fromkeys(more)))
        return request


def column_called(name: str, columns: list[str]) -> str:
    """Case matters only where it tells two columns apart."""
    alike = [name] if name in columns else [column for column in columns if column.casefold() == name.casefold()]
    if len(alike) == 1:
        return alike[0]
    if alike:
        raise InputError(f"{name!r} could be the column {listed(alike)}. Spell it as the table does.")
    error = unknown("column", name, columns)
    if len(readings := numbered_after(name, columns)) > 1:
        error = InputError(
            f"{error} If {listed(readings)} are readings of each run, use --readings {as_option(readings)}"
        )
    raise error


def numbered_after(stem: str, columns: list[str]) -> list[str]:
    """Such as y1, y_2 and y (rep 3)."""
    pattern = re.escape(stem) + r"[\W_]*(rep\w*|reading|r)?[\W_]*\d+\W*"
    return [column for column in columns if re.fullmatch(pattern, column, re.IGNORECASE)]
