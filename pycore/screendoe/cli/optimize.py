"""``screendoe optimize``, ``predict`` and ``confirm``"""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

import screendoe as sd
from screendoe import defaults
from screendoe.cli import options, values
from screendoe.cli.analyze import analyses_of
from screendoe.cli.known_names import known_names
from screendoe.cli.options import Declared, flag, taking
from screendoe.cli.output import Delivery
from screendoe.errors import InputError

if TYPE_CHECKING:
    from screendoe.experiment.study import Study

_OWN = ("fixed", "constraints", "widen", "candidates", "weights", "level", "runs")
_NEW_SHEET = Declared(str, "The worksheet of the new rows. Default: that of --sheet, if their workbook has it.")


@taking(
    f"fixed constraints candidates level {options.FITTING} output everything {options.OUTPUT}",
    **options.GOALS,
    widen=flag("--widen", "Search the whole box of the ranges, and not only the region that the runs show."),
    weights=Declared(list[str], "How much each goal counts, such as Yield=2.", flags=("--weights", "--weight")),
    runs=Declared(int, "The number of confirmation runs that -o writes.", defaults.CONFIRMATION_RUNS),
)
def optimize(file: options.Sheets, **given: Any) -> None:
    """Find the best settings, and write a sheet of runs to confirm them. The goals may be in the study."""
    from screendoe.api.goals import no_goal
    from screendoe.api.inputs import study_for, with_hint_of_lost_study
    from screendoe.tables.cells.table import Reading

    delivery, own = Delivery(given), {name: given.pop(name) for name in _OWN}
    table, known = values.sheets(file), known_names(file, given)
    goals = values.goals(given, known)
    own["fixed"] = values.assignments(own["fixed"], known)
    if not (names := list(goals or study_for(table, given["study"], given["sheet"]).goals)):
        reading = Reading(given["sheet"], given["encoding"], given["decimal"])
        raise with_hint_of_lost_study(no_goal("goals"), table, given["study"], reading)
    fits = analyses_of(table, given | {"response": names})
    if len(fits) != len(names):
        raise InputError(f"There is no response y. Name one of {', '.join(fit.response for fit in fits)}.")
    spelt = {name: fit.response for name, fit in zip(names, fits, strict=True)}  # as the file has them
    own["weights"] = {spelt.get(name, name): weight for name, weight in values.weights(own["weights"], known).items()}
    delivery.deliver([sd.optimize(fits, {spelt[name]: goal for name, goal in goals.items()} or None, **own)])


@taking(
    f"response level {options.FITTING} as_json",
    at=Declared(list[str], "A setting such as Temp=180,pH=7, which may be repeated, or a file of settings."),
    new_sheet=_NEW_SHEET,
)
def predict(file: options.File, **given: Any) -> None:
    """Predict a response, with intervals for its mean and for a new run."""
    from screendoe.api.predicting import predict
    from screendoe.tables.cells.table import Reading

    delivery, at, level = Delivery(given), given.pop("at"), given.pop("level")
    if not at:
        raise InputError("Give the settings, as in --at Temp=180,pH=7 or --at settings.csv.")
    settings = values.settings(at, known_names([file], given))
    reading = Reading(**_reading_of(settings, file, given)) if isinstance(settings, str) else Reading(decimal=".")
    given.pop("new_sheet", None)
    delivery.deliver(predict(analyses_of(file, given), settings, level, reading))


@taking(f"response level {options.FITTING} {options.OUTPUT}", **options.GOALS, new_sheet=_NEW_SHEET)
def confirm(
    file: options.File,
    new_runs: Annotated[str, Argument(help="The confirmation runs, filled in.", show_default=False)],
    **given: Any,
) -> None:
    """Check whether new runs meet the goals, and agree with what the experiment predicts."""
    from screendoe.tables.sheets.companions import study_with

    delivery, level = Delivery(given), given.pop("level")
    reading, study = _reading_of(new_runs, file, given), given["study"]
    goals = values.goals(given, known_names([file], given))
    carried = None if study == "none" else study_with(new_runs, reading["sheet"])
    if carried and study is None:
        given["response"] = given["response"] or list(goals or carried.responses) or None
    given["study"] = _as_optimize_had_it(file, given, carried)
    named = {name.casefold(): name for name in [*(given["response"] or ()), *goals]}
    fits = analyses_of(file, given | {"response": list(named.values()) or None})
    result = sd.confirm(fits, new_runs, goals=goals or None, study=study, level=level, **reading)
    if not result.has_new_runs:
        raise InputError(result.conclusion)
    delivery.deliver([result])


def _as_optimize_had_it(file: str, given: dict[str, Any], carried: "Study | None") -> Any:
    """The experiment's study. The one that `optimize` wrote, which the new runs carry, says what was left out then."""
    from screendoe.api.inputs import study_for

    own = study_for(file, given["study"], given["sheet"])
    if not own.source and not carried:
        return given["study"]
    excluded = (carried or own).excluded_from_fit
    if carried and not own.source:
        own = carried
    return replace(own, exclude=(*own.exclude, *excluded))


def _reading_of(new_file: str, file: str, given: dict[str, Any]) -> dict[str, Any]:
    """The options for the second file. A --sheet that only its workbook has is taken out of those `given`."""
    sheet = given.pop("new_sheet")
    if sheet is None and given["sheet"] is not None:
        from screendoe.tables.formats.workbook import has_sheet

        if has_sheet(new_file, given["sheet"]):
            sheet = given["sheet"]
            given["sheet"] = sheet if has_sheet(file, sheet) or not _is_workbook(new_file) else None
    return {"sheet": sheet} | {name: given[name] for name in ("encoding", "decimal", "below_detection")}


def _is_workbook(path: str) -> bool:
    return path.lower().endswith((".xlsx", ".xlsm"))
