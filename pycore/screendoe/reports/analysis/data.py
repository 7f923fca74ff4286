"""What was analysed: the study's ranges and units, where the data came from, and the runs themselves."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from screendoe.analysis.checks.r_check import RCheck
from screendoe.analysis.fit import Fit
from screendoe.errors import counted, listed, runs_called
from screendoe.experiment.observations import Observations
from screendoe.linalg import Ints
from screendoe.reports.columns import columns_sections
from screendoe.reports.document import InText, Part, Section, Table
from screendoe.reports.numbers import factor_range, on_scale, written, written_column
from screendoe.tables.cells.table import Source
from screendoe.tables.roles.assigning import Roles

_MOST_LISTED_RUNS = 200


class Analysed(NamedTuple):
    """A fit, with what a report must say of where it came from."""

    fit: Fit
    roles: Roles
    sources: tuple[Source, ...]
    check: RCheck | None
    spread: Fit | None  # of its readings


def data_summary(analyses: Sequence[Analysed]) -> str:
    """One line for under a title."""
    runs = " or ".join(dict.fromkeys(str(each.fit.runs) for each in analyses))
    factors = {name for each in analyses for name in each.fit.factors}
    said = f"{runs} runs of {counted(len(factors), 'factor')}"
    if (blocks := analyses[0].fit.sample.runs.strata.block_count) > 1:
        said += f", in {blocks} blocks"
    if plots := analyses[0].fit.whole_plots:
        said += f", in {plots} whole plots"
    if excluded := dict.fromkeys(run for each in analyses for run in each.fit.excluded_runs):
        said += f", without {runs_called(excluded)}"
    if files := dict.fromkeys(source.name for each in analyses for source in each.sources if source.name):
        said += f", from {listed(files)}"
    return said


def data_parts(analyses: Sequence[Analysed]) -> list[Part]:
    fits = [each.fit for each in analyses]
    study = [_study(fits), *columns_sections([each.roles for each in analyses]), _fingerprints(analyses)]
    parts = [Part("The study", study)]
    if tables := list(_runs(fits)):
        parts.append(Part("The data", tables))
    return parts


def _study(fits: Sequence[Fit]) -> Section:
    rows = {}
    for fit in fits:
        for factor in fit.sample.runs.factors:
            kind = "Factor, on a log scale" if factor.log else "Factor"
            if factor.total:
                kind = f"Part of a mixture of {factor.total:g}"
            if factor.name in fit.whole_plot_factors:
                kind += ", set by whole plot"
            rows[factor.name] = [factor.name, kind, factor_range(factor), factor.unit]
        study = fit.sample.runs.study
        for name, share in study.held_shares.items():
            rows[name] = [name, "Part of the mixture, held", written(share), study.factors[name].unit or ""]
    for fit in fits:
        y, unit = fit.sample.observed, fit.sample.unit
        ends = " to ".join(written(end, float(np.ptp(y))) for end in (y.min(), y.max()))
        role = "Response" if fit.sample.is_normal else f"Response, {fit.family}"
        rows[fit.response] = [fit.response, role, ends, unit]
    rules = dict.fromkeys(rule.text for fit in fits for rule in fit.sample.runs.rules if not rule.assumption)
    return Section(
        "Ranges and units",
        [f"Constraint: {text}" for text in rules],
        Table(["Name", "Role", "Range or levels", "Unit"], list(rows.values()), "llll"),
        "A factor's range is what is coded from −1 to +1. That of a response is from its least to its greatest result.",
        in_text=InText.ON_REQUEST,
    )


def _fingerprints(analyses: Sequence[Analysed]) -> Section:
    sources = (source for each in analyses for source in each.sources)
    lines = dict.fromkeys(f"SHA-256 of {each.name or 'the table, written as CSV'}: {each.sha256}" for each in sources)
    return Section("Source of the data", list(lines), in_text=InText.ON_REQUEST)


def _runs(fits: Sequence[Fit]) -> Iterator[Section]:
    """Responses that were analysed on the same runs share a table."""
    tables: dict[tuple[tuple[str, ...], ...], list[Fit]] = {}
    for fit in fits:
        if fit.runs <= _MOST_LISTED_RUNS:
            tables.setdefault(tuple(_setting_columns(fit)), []).append(fit)
    for settings, own in tables.items():
        header, *rows = zip(*settings, *(column for fit in own for column in _result_columns(fit)), strict=True)
        title = f"The runs of {listed(fit.response for fit in own)}, as analysed"
        yield Section(title, table=Table(header, rows, ""), in_text=InText.NEVER)


def _setting_columns(fit: Fit) -> Iterator[tuple[str, ...]]:
    """Each column is its heading and then its cells, in the order of the runs."""
    runs = fit.sample.runs.take(_in_run_order(fit))
    yield "Run", *runs.numbers
    if runs.block_name:
        yield runs.block_name, *(runs.block_labels[block] for block in runs.strata.blocks)
    if runs.strata.plots is not None:
        plots = list(dict.fromkeys(runs.strata.plots.tolist()))
        yield "Whole plot", *(str(plots.index(plot) + 1) for plot in runs.strata.plots)
    for factor, coded in zip(runs.factors, runs.coded.T, strict=True):
        yield factor.name, *written_column(factor.decode(coded))
    for name, values in runs.covariates.items():
        yield name, *written_column(values)


def _result_columns(fit: Fit) -> Iterator[tuple[str, ...]]:
    order, model = _in_run_order(fit), fit.sample.model
    y, predicted = fit.sample.observed[order], fit.predictor.band(model.coded, model.nuisance, 0.95)[order, 0]
    error = float(np.median(np.abs(y - predicted))) if fit.transform else fit.residual_sigma
    if fit.method == "known":
        yield fit.response, *written_column([float(f"{value:.10g}") for value in y])
        return
    recorded = fit.sample.recorded.take(order)
    cells = [written(float(f"{value:.10g}"), error) for value in y]
    yield fit.response, *(_as_typed(fit, recorded, row) or cell for row, cell in enumerate(cells))
    yield f"Predicted {fit.response}", *(on_scale(value, error, 2) for value in predicted)


def _as_typed(fit: Fit, recorded: Observations, row: int) -> str:
    """A run's result as it was written down, unless that is a plain number."""
    is_read = recorded.is_read[row]
    if recorded.typed[row].any():
        pairs = zip(recorded.typed[row, is_read], recorded.readings[row, is_read], strict=True)
        return ", ".join(text or f"{value:.10g}" for text, value in pairs)
    events, size = recorded.readings[row, is_read].sum(), recorded.sizes[row, is_read].sum()
    if fit.sample.is_counted and size != 1:
        return f"{events:.0f} {'of' if fit.family == 'binomial' else 'in'} {size:.10g}"
    return ""


def _in_run_order(fit: Fit) -> Ints:
    return np.lexsort([fit.sample.runs.positions, fit.sample.runs.order])
