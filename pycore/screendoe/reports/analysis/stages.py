"""The sections on the paper's two stages."""

from screendoe.analysis.fit import Fit
from screendoe.errors import counted
from screendoe.reports.document import Section, Table, factor_ends, fixed, on_scale, p_statement, p_value, significant

METHOD_NAMES = {
    "mbic": "All subsets",
    "guided": "Guided subsets",
    "averaged": "Averaging",
    "overall": "Overall search",
}


def stage_sections(fit: Fit) -> list[Section]:
    return [*([_stage_one(fit), _stage_two(fit)] if fit.main_effects else []), _best_models(fit)]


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
        [
            f"{basis}; α = {fit.options.alpha:g}."
            + f" Figures are on the scale of {fit._sample.scale}." * bool(fit.transform)
        ],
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

    selections = fit.selections | {"averaged": fit.averaged_selection}
    chosen = [each.effects for each in selections.values()]
    disputed = [name for name in fit.factors if len({name in names for names in chosen}) > 1]
    terms = [name for name in fit._sample.runs.term_names(fit._sample.model) if any(name in names for names in chosen)]
    rows = [[name, *("yes" if name in names else "-" for names in chosen)] for name in disputed + terms]
    header = ["Term", *(METHOD_NAMES[name] + " (used)" * (name == fit.method) for name in selections)]
    return Section(
        "Stage 2: interactions and curvature",
        lines,
        Table(header, rows or [["none", *["-"] * len(chosen)]]),
        "All subsets minimises mBIC over every model, and tends to take a term too many. Guided subsets stops at "
        "the first size without lack of fit, and tends to take one too few. Averaging also weighs "
        "the main effects, and allows for bad runs.",
    )


def _best_models(fit: Fit) -> Section:
    overall, criterion = "overall" in fit.selections, "mBIC" if fit.main_effects else "AICc"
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
