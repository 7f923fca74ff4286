"""The document about an analysis."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from screendoe.analysis.checks.lenth import has_contrasts
from screendoe.analysis.checks.r_check import RCheck
from screendoe.analysis.fit import Fit
from screendoe.errors import listed, printable
from screendoe.experiment.terms import Term
from screendoe.optimisation.surfaces import Surfaces
from screendoe.reports.analysis.conclusions import conclusion
from screendoe.reports.analysis.evidence import probable_models_section, verdicts_section
from screendoe.reports.analysis.r_checks import r_section, r_sentence
from screendoe.reports.analysis.stages import least_error, model_name, stage_sections, stages_heading
from screendoe.reports.document import Document, Section, Table, columns_section, fixed, on_scale, p_value, significant
from screendoe.reports.profiler import profiler_section
from screendoe.tables.cells.table import cell_text, to_cell
from screendoe.tables.roles.assigning import Roles

MOST_PROFILES = 12
_MOST_LISTED_RUNS = 200


def analysis_document(fit: Fit, roles: Roles | None, check: RCheck | None) -> Document:
    sections = [
        *columns_section(roles),
        verdicts_section(fit),
        *_pictures(fit),
        stages_heading(fit),
        *_half_normal(fit),
        *stage_sections(fit),
        *([probable_models_section(fit)] if fit.probable_models else []),
        _final_model(fit),
        _residuals(fit),
        *_data(fit),
        *([r_section(check)] if check else []),
    ]
    title = f"Analysis of {fit.sample.scale}: {fit.runs} runs"
    if fit.excluded_runs:
        title += f", without run{'s' * (len(fit.excluded_runs) > 1)} {listed(fit.excluded_runs)}"
    paragraphs = [*conclusion(fit), *([r_sentence(check)] if check else [])]
    return Document(title, "\n".join(map(printable, paragraphs)), sections, fit.warnings)


def _half_normal(fit: Fit) -> list[Section]:
    reading = (
        "Each point is the size of one contrast. Those that are only noise lie along the line. By Lenth's method, one "
        "past the margin of error is probably active, and one past the simultaneous margin almost certainly."
    )
    section = Section("Half-normal plot", reading=reading, plots=["half_normal"], in_text=False)
    return [section] if has_contrasts(fit.sample.model) else []


def _final_model(fit: Fit) -> Section:
    scale = least_error(own for name, own in fit.final_model.items() if name not in fit.covariate_effects)
    rows, given = [], fit.method == "given"
    units = "in Scheffé's form, for shares that sum to 1" if fit.scheffe else "in coded units"
    for name, own in fit.final_model.items():
        digits = own.standard_error if name in fit.covariate_effects else scale
        rows.append([name, on_scale(own.estimate, digits), on_scale(own.standard_error, digits), p_value(own.p_value)])
    rows += [[name, on_scale(b, scale), "", ""] for name, b in fit.coefficients.items() if name not in fit.final_model]
    return Section(
        f"{model_name(fit)} of {fit.sample.scale}, {units}",
        [f"Residual σ̂ = {significant(fit.residual_sigma)} on {fit.residual_df} df; R² = {fixed(fit.r_squared)}."],
        Table(["Term", "Coefficient", "Std. error", "p" if given else "p after selection"], rows),
        "You chose these terms, so the p-values are the ordinary ones."
        if given
        else "These p-values ignore that the same data chose the terms, so they are too small. Use them as a "
        "description.",
        ["effects"] if fit.active_factors and not fit.main_effects else [],
    )


def _pictures(fit: Fit) -> list[Section]:
    profiles = Section(
        "What the model predicts",
        reading="In real units, with the other factors at their centres. Lines that are not parallel show an "
        f"interaction, and a bend shows curvature. At most {MOST_PROFILES} panels are drawn.",
        plots=["profiles"],
        in_text=False,
    )
    profiler = profiler_section(lambda: Surfaces([fit]))
    parts = set(fit.sample.model.parts)
    if any(not set(term) <= parts for term in profiled_terms(fit)):
        return [*_mixture_pictures(len(parts)), profiles, profiler]
    return [*_mixture_pictures(len(parts)), profiler]


def _mixture_pictures(parts: int) -> list[Section]:
    reading = (
        "Each trace follows one part from the central blend, with the others in proportion. A steep trace is a part "
        "that matters, and a bend shows that it blends other than in a straight line."
    )
    if parts > 2:
        reading += " The triangle has the three strongest parts. Circles are runs, and grey is outside the region."
    plots = ["trace", "ternary"] if parts > 2 else ["trace"]
    return [Section("How the parts blend", reading=reading, plots=plots, in_text=False)] if parts else []


def profiled_terms(fit: Fit) -> list[Term]:
    """The user's own, or else those that are found, or failing any, those that averaging selects."""
    parents, evidence = fit.refit.model.parents, fit.answer
    if fit.method == "given":
        return [parents[effect] for effect in fit.refit.effects]
    aliased = [parents[each.likeliest[0]] for each in evidence.findings if each.verdict == "aliased"]
    return [*dict.fromkeys([*evidence.found_terms, *fit.judged.found_terms]), *aliased] or [
        parents[e] for e in evidence.choice.best.effects(len(fit.factors))
    ]


def _residuals(fit: Fit) -> Section:
    return Section(
        f"{model_name(fit)}: residuals",
        reading="They should look like noise. A funnel suggests a transformation, a drift over the runs suggests that "
        "something changed with time, and a lone point is a run to check.",
        plots=["residuals"],
        in_text=False,
    )


def _data(fit: Fit) -> list[Section]:
    if fit.runs > _MOST_LISTED_RUNS:
        return []
    runs, y, model = fit.sample.runs, fit.sample.observed, fit.sample.model
    fitted = fit.predictor.band(model.coded, model.nuisance, 0.95)[:, 0]
    scale = float(np.median(np.abs(y - fitted))) if fit.transform else fit.residual_sigma
    columns: list[tuple[str, Sequence[Any]]] = [("Run", runs.numbers)]
    if runs.block_name:
        columns.append((runs.block_name, [runs.block_labels[block] for block in runs.blocks]))
    if runs.plots is not None:
        order = dict.fromkeys(runs.plots[np.argsort(runs.order)].tolist())
        columns.append(("Whole plot", [list(order).index(plot) + 1 for plot in runs.plots]))
    columns += [(factor.name, factor.decode(coded)) for factor, coded in zip(runs.factors, runs.coded.T, strict=True)]
    columns += [(name, values.tolist()) for name, values in runs.covariates.items()]
    columns.append((fit.response, [float(f"{value:.10g}") for value in y]))
    rows = [
        [*(cell_text(to_cell(values[row])) for _, values in columns), on_scale(fitted[row], scale)]
        for row in np.argsort(runs.order)
    ]
    table = Table([*(name for name, _ in columns), "Predicted"], rows, "")
    return [Section("The data as analysed", table=table, in_text=False)]
