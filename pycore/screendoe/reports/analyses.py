"""The document about an analysis."""

import math

import numpy as np

from screendoe.analysis.checks.r_check import RCheck
from screendoe.analysis.fit import Fit
from screendoe.errors import counted
from screendoe.reports.conclusions import conclusion, second_opinion
from screendoe.reports.document import (
    Document,
    Section,
    Table,
    columns_section,
    factor_ends,
    fixed,
    on_scale,
    p_statement,
    p_value,
    significant,
)
from screendoe.reports.r_checks import r_section, r_sentence
from screendoe.tables.roles import Roles
from screendoe.tables.table import cell_text, to_cell

SMALLEST_PROBABILITY = 0.05
MOST_PROFILES = 12
_MOST_LISTED_RUNS = 200
METHOD_NAMES = {
    "mbic": "All subsets",
    "guided": "Guided subsets",
    "averaged": "Averaging",
    "overall": "Overall search",
}


def analysis_document(fit: Fit, roles: Roles | None, check: RCheck | None, averaged: Fit | None = None) -> Document:
    """`averaged` is the same analysis with model averaging beside it, which reports show too."""
    shown = averaged or fit
    sections = [
        *columns_section(roles),
        *([_stage_one(shown), _stage_two(shown)] if fit.main_effects else []),
        _best_models(shown),
        *_averaging(shown),
        _final_model(shown),
        *_pictures(shown),
        *_data(shown),
        *([r_section(check)] if check else []),
    ]
    sentences = [conclusion(fit)]
    if shown.probable_models and not fit.probable_models:
        sentences.append(second_opinion(shown))
    if check:
        sentences.append(r_sentence(check))
    return Document(f"Analysis of {fit.response}: {fit.runs} runs", " ".join(sentences), sections, fit.warnings)


def _stage_one(fit: Fit) -> Section:
    first, scale = fit._stages.first, min(effect.standard_error for effect in fit.main_effects.values())
    assert first is not None
    rows = [
        [
            factor.name,
            " to ".join(factor_ends(factor)),
            on_scale(effect.estimate, scale),
            on_scale(effect.standard_error, scale),
            fixed(effect.t, 2),
            p_value(effect.p_value),
            "active" if effect.p_value < fit.options.alpha else "included" if j in first.active else "",
        ]
        for j, (factor, effect) in enumerate(zip(fit._sample.runs.factors, first.effects, strict=True))
    ]
    basis = f"σ̂ = {significant(fit.sigma)} on {fit.error_df} df ({fit.pure_error_df} from pure error)"
    if fit.options.sigma is not None:
        basis = f"σ = {significant(fit.sigma)}, as supplied"
    statistic = "t" if fit.options.sigma is None else "z"
    return Section(
        "Stage 1: main effects",
        [f"{basis}; α = {fit.options.alpha:g}."],
        Table(["Factor", "−1 to +1", "Estimate", "Std. error", statistic, "p", ""], rows, "llrrrrl"),
        "An estimate is half the change in the response from a factor's low to its high setting. The tests use a "
        "variance that was fixed before any term was selected, so their p-values can be taken at face value. "
        "A factor is active when its interval excludes zero.",
        ["effects"],
    )


def _stage_two(fit: Fit) -> Section:
    space, test = fit._stages.space, fit.f_tests["overall"]
    assert space is not None
    rule = "No" if fit.options.heredity == "none" else fit.options.heredity.capitalize()
    lines = [f"{rule} heredity leaves {counted(len(space.terms), 'candidate')}."]
    if fit.options.pool and fit.pooled_df:
        lines[0] += f" Pooled σ̂ = {significant(fit.pooled_sigma)} on {fit.pooled_df} df."
    if test:
        df = f"{test.df} and {test.error_df:.0f}" if fit.pooled_df else test.df
        lines.append(f"Overall F = {test.f:.2f} on {df} df, {p_statement(test.p_value)}.")
    lines += [f"{METHOD_NAMES[name]}: {each.remark}" for name, each in fit.selections.items() if each.remark]

    chosen = [each.effects for each in fit.selections.values()]
    disputed = [name for name in fit.factors if len({name in names for names in chosen}) > 1]
    terms = [name for name in fit._sample.runs.term_names(fit._sample.model) if any(name in names for names in chosen)]
    rows = [[name, *("yes" if name in names else "-" for names in chosen)] for name in disputed + terms]
    header = ["Term", *(METHOD_NAMES[name] + " (used)" * (name == fit.method) for name in fit.selections)]
    return Section(
        "Stage 2: interactions and curvature",
        lines,
        Table(header, rows or [["none", *["-"] * len(chosen)]]),
        "All subsets minimises mBIC over every model, and tends to take a term too many. Guided subsets stops at "
        "the first size without lack of fit, and tends to take one too few. Trust most the terms on which they agree.",
    )


def _best_models(fit: Fit) -> Section:
    overall, criterion = fit.method == "overall", "mBIC" if fit.aicc is None else "AICc"
    rows = [
        [fixed(model.score, 2), " + ".join(model.factors * overall + model.terms) or "none"]
        for model in fit.best_models[: max(fit.options.keep, 8)]
    ]
    lines = []
    if overall:
        lines.append(
            f"Main effects and second-order terms were searched together, with heredity {fit.options.heredity}."
        )
    return Section(
        f"Best models by {criterion}",
        lines,
        Table([criterion, "Terms"], rows, "rl"),
        f"Lower is better, and models within about 2 of the best {criterion} are hardly worse. A term that is in all "
        "of them is well supported.",
        ["models"],
    )


def _averaging(fit: Fit) -> list[Section]:
    if fit.inclusion_probabilities is None:
        return []
    selected = set(fit.selections["averaged"].effects)
    rows = [
        [name, fixed(probability), "selected" * (name in selected)]
        for name, probability in fit.inclusion_probabilities.items()
        if name in fit.factors or name in selected or probability >= SMALLEST_PROBABILITY
    ]
    models = [
        [fixed(model.probability), " + ".join(names) or "none", "selected" * (set(names) == selected)]
        for place, model in enumerate(fit.probable_models)
        if set(names := model.factors + model.terms) == selected or place < max(fit.options.keep, 8)
    ]
    bound = math.ceil((fit.omitted_probability or 0) * 1e4) / 1e4
    left_out = f"Models that were left out of the sum hold at most {bound:g} of the probability."
    return [
        Section(
            "Averaging: inclusion probabilities",
            [f"Terms below {SMALLEST_PROBABILITY} are not listed. {left_out if bound else 'The sum is exact.'}"],
            Table(["Term", "Probability", ""], rows, "lrl"),
            "Each is the chance that the term is active, over all models and allowing for the uncertainty in σ. "
            "Aliased terms share their probability. Values between about 0.25 and 0.75 call for more runs.",
            ["inclusion"],
        ),
        Section(
            "Averaging: most probable models",
            table=Table(["Probability", "Terms", ""], models, "rll"),
            reading="Each probability is the chance that a model is exactly right. Averaging selects the most "
            "probable set of factors and then its most probable terms, which need not be the first model here.",
        ),
    ]


def _final_model(fit: Fit) -> Section:
    scale = min(row.standard_error for row in fit.final_model.values())
    rows = [
        [name, on_scale(row.estimate, scale), on_scale(row.standard_error, scale), p_value(row.p_value)]
        for name, row in fit.final_model.items()
    ]
    return Section(
        "Final model, in coded units",
        [f"Residual σ̂ = {significant(fit.residual_sigma)} on {fit.residual_df} df; R² = {fixed(fit.r_squared)}."],
        Table(["Term", "Coefficient", "Std. error", "p after selection"], rows),
        "These p-values ignore that the same data chose the terms, so they are too small. Use them as a description.",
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
    residuals = Section(
        "Residuals",
        reading="They should look like noise. A funnel suggests a transformation, a drift over the runs suggests that "
        "something changed with time, and a lone point is a run to check.",
        plots=["residuals"],
        in_text=False,
    )
    return [profiles, residuals] if fit.active_factors or fit.second_order_terms else [residuals]


def _data(fit: Fit) -> list[Section]:
    if fit.runs > _MOST_LISTED_RUNS:
        return []
    runs, y, fitted = fit._sample.runs, fit._sample.y, fit._refit.fitted
    columns = [("Run", runs.order.tolist())]
    if runs.block_name:
        columns.append((runs.block_name, [runs.block_labels[block] for block in runs.blocks]))
    columns += [(factor.name, factor.decode(coded)) for factor, coded in zip(runs.factors, runs.coded.T, strict=True)]
    columns.append((fit.response, [float(f"{value:.10g}") for value in y]))
    rows = [
        [*(cell_text(to_cell(values[row])) for _, values in columns), on_scale(fitted[row], fit.residual_sigma)]
        for row in np.argsort(runs.order)
    ]
    table = Table([*(name for name, _ in columns), "Fitted"], rows, "")
    return [Section("The data as analysed", table=table, in_text=False)]
