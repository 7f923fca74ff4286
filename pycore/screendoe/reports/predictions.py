"""Documents about predictions, and about the runs that were made to confirm them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from screendoe.errors import counted, listed, printable
from screendoe.optimisation.confirming import Agreement, Check
from screendoe.reports.document import Document, Section, Table, on_scale, p_value
from screendoe.tables.cells.table import cell_text, to_cell


def interval_header(level: float) -> list[str]:
    return ["Predicted", f"{100 * level:g}% for the mean", f"{100 * level:g}% for one run"]


def interval_cells(band: Mapping[str, float]) -> list[str]:
    mean, *ends = (on_scale(value, band["obs_ci_upper"] - band["obs_ci_lower"]) for value in band.values())
    return [mean, " to ".join(ends[:2]), " to ".join(ends[2:])]


def setting_text(settings: Mapping[str, Any]) -> str:
    return listed((f"{name} = {cell_text(to_cell(value))}" for name, value in settings.items()), 50)


def prediction_document(
    response: str,
    level: float,
    settings: Sequence[Mapping[str, Any]],
    bands: Sequence[Mapping[str, float]],
    warnings: Sequence[str],
) -> Document:
    rows = [
        [*(cell_text(to_cell(value)) for value in setting.values()), *interval_cells(band)]
        for setting, band in zip(settings, bands, strict=True)
    ]
    said = f"There are predictions for {counted(len(rows), 'setting')}."
    if len(rows) == 1:
        said = f"{response} is predicted to be {rows[0][-3]}, and one run to give {rows[0][-1]}."
    table = Table([*next(iter(settings), ()), *interval_header(level)], rows, "")
    return Document(f"Prediction of {response}", printable(said), [Section("Predictions", table=table)], warnings)


def confirmation_document(result: Agreement) -> Document:
    places = list(dict.fromkeys(setting_text(check.settings) for check in result.checks))
    rows = [
        [
            check.response,
            str(places.index(setting_text(check.settings)) + 1),
            str(check.runs),
            *_cells(check),
            p_value(check.p_value),
            "agrees" if check.agrees else "DISAGREES",
        ]
        for check in result.checks
    ]
    section = Section(
        "New runs against their predictions",
        [f"Setting {number}: {text}." for number, text in enumerate(places, 1)],
        Table(["Response", "Setting", "Runs", "Observed", "Predicted", "Interval", "p", ""], rows, "lrrrrrrl"),
        "Each interval is for the mean of that many new runs. If the model is right, they all hold together with "
        f"probability {result.level:g}.",
    )
    return Document("Confirmation", "\n".join(map(printable, judgement(result))), [section], result.warnings)


def _cells(check: Check) -> list[str]:
    values = (check.observed, check.predicted, check.lower, check.upper)
    observed, predicted, *ends = (on_scale(value, check.upper - check.lower) for value in values)
    return [observed, predicted, " to ".join(ends)]


def judgement(result: Agreement) -> Iterator[str]:
    if result.agrees:
        yield f"The new runs agree with the predictions of {listed(dict.fromkeys(c.response for c in result.checks))}."
        yield "That is only as sharp as the intervals, so check too that the observed values are good enough for you."
        return
    misses = (
        "{} is {}, where {} was predicted ({})".format(check.response, *_cells(check))
        for check in result.checks
        if not check.agrees
    )
    yield f"The new runs do not agree with the predictions: {listed(misses, 4)}. Do not rely on these settings yet."
    yield (
        "First check the records of the new runs. Then repeat one run of the first experiment: if that has moved too, "
        "something has changed in the laboratory since."
    )
    yield (
        "If it has not, the model is wrong here. Add all these runs to the first table, analyse it again, and use "
        "`screendoe augment` to settle the terms that are then possible."
    )
