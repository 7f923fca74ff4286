"""What the user said about a table, and matching that to its columns."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from screendoe.advice import option
from screendoe.errors import InputError, listed, unknown


@dataclass(frozen=True)
class Request:
    responses: tuple[str, ...] = ()
    factors: tuple[str, ...] = ()
    block: str | None = None
    ignore: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()  # runs, by label
    impossible: tuple[str, ...] = ()  # the same, for those that could not be made
    readings: tuple[str, ...] = ()  # as an argument, for the one response. The reader moves them to the study.
    sources: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # of responses that have no column by name
    companions: tuple[str, ...] = ()  # the columns of trials, exposures, statuses and frequencies
    average: bool | None = None  # None if the user has not said
    can_average: bool = False  # whether the command has that option
    is_design: bool = False  # whether only the runs are wanted, so that the command names no response or covariate
    categorical: tuple[str, ...] = ()
    covariates: tuple[str, ...] = ()
    whole_plot: tuple[str, ...] = ()  # A plot is one combination of these, and each may have another role too.
    by_default: bool = False  # whether no response was named, so that y stands in for them
    declared: tuple[str, ...] = ()  # factors by the study. Unlike `factors`, they need not be all.
    other_results: tuple[str, ...] = ()  # responses by the study that are not asked for
    excluded_by_study: tuple[str, ...] = ()  # Unlike `exclude`, the table need not have them.
    impossible_by_study: tuple[str, ...] = ()
    are_replicates: bool = False  # whether the study says that rows with the same settings are separate runs
    constraints: tuple[str, ...] = ()  # as an argument. An equality among them may say that the runs are a mixture.

    @property
    def result_columns(self) -> tuple[str, ...]:
        return self.readings or tuple(column for name in self.responses for column in self.sources.get(name, [name]))

    @property
    def named(self) -> list[str]:
        """The columns that were given a role of their own."""
        block = [self.block] if self.block else []
        return [*self.result_columns, *self.companions, *self.factors, *block, *self.covariates, *self.ignore]

    @property
    def surely_factors(self) -> set[str]:
        return {*self.factors, *self.categorical, *self.declared}

    def matched(self, columns: list[str]) -> "Request":
        """The request with each name spelt as its column is."""

        def match(names: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(column_called(name, columns) for name in names)

        without_a_column = {name.casefold(): name for name in self.sources}
        responses = (without_a_column.get(name.casefold()) or column_called(name, columns) for name in self.responses)
        request = replace(
            self,
            responses=tuple(responses),
            factors=match(self.factors),
            block=self.block and column_called(self.block, columns),
            ignore=match(self.ignore),
            categorical=match(self.categorical),
            covariates=match(self.covariates),
            whole_plot=match(self.whole_plot),
        )
        plots = [name for name in request.whole_plot if name not in (*request.factors, request.block)]
        if twice := [name for name, count in Counter([*request.named, *plots]).items() if count > 1]:
            raise InputError(
                f"The column {twice[0]} is named twice. Give it one role, such as response, factor, block or ignored."
            )
        if others := [name for name in request.categorical if name in request.named and name not in request.factors]:
            raise InputError(
                f"{others[0]} is not a factor, so it cannot be "
                + option("categorical")
                + ". Make a nuisance the "
                + option("block")
                + "."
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
            error.message
            + f" If {listed(readings)} are readings of each run, use "
            + option("readings", list(readings))
        )
    elif name == "y":
        error = InputError(error.message + " Name the response with " + option("response") + ", or in a study.")
    raise error


def numbered_after(stem: str, columns: list[str]) -> list[str]:
    """Such as y1, y_2 and y (rep 3)."""
    pattern = re.escape(stem) + r"[\W_]*(rep\w*|reading|r)?[\W_]*\d+\W*"
    return [column for column in columns if re.fullmatch(pattern, column, re.IGNORECASE)]
