"""The sections on the paper's two stages."""

import math
from collections.abc import Iterable

from screendoe.analysis.fit import Fit
from screendoe.analysis.inference import Estimate, FTest
from screendoe.errors import counted, listed
from screendoe.reports.document import Section, Table, factor_ends, fixed, on_scale, p_statement, p_value, significant

METHOD_NAMES = {
    "mbic": "All subsets",
    "guided": "Guided subsets",
    "averaged": "Averaging",
    "overall": "Overall search",
    "given": "Your terms",
}


def model_name(fit: Fit) -> str:
    """That of the final model, which `predict` uses."""
    names = {
        "mbic": "mBIC's model",
        "guided": "The guided model",
        "averaged": "Averaging's model",
        "given": "Your model",
    }
    return names.get(fit.method, "The overall search's model")


def stages_heading(fit: Fit) -> Section:
    lines = ["These are Stallrich and McKibben's tests and selection, for reporting and for checking in R."]
    if fit.method != "given":
        lines += _differences(fit)
    return Section("The paper's two stages", lines, opens_a_part=True)


def _differences(fit: Fit) -> list[str]:
    """One sentence, if the final model parts from the conclusion."""
    verdicts, forced = fit.verdicts, {fit.sample.effect_names[e] for e in fit.stages.forced.effects(len(fit.factors))}
    unfound = [name for name in fit.final_model if verdicts.get(name) in ("possible", "not seen")]
    if blend := fit.sample.model.blend:  # Scheffé's model holds these whatever is found.
        unfound, forced = [name for name in unfound if name not in (*blend.names, *forced)], set()
    ways = []
    if fit.answer.is_rescaled:
        ways.append(f"is of {fit.sample.scale} and not of {fit.answer.sample.scale}")
    if not fit.quadratic_fits:
        ways.append("is bound to a shape that does not fit")
    if fit.lacking_terms:
        ways.append(f"lacks {listed(fit.lacking_terms)}")
    if asked := [name for name in unfound if name in forced]:
        ways.append(f"holds {listed(asked)} only because of --include")
    if chosen := [name for name in unfound if name not in forced]:
        ways.append(f"holds {listed(chosen)}, which the verdicts do not call found")
    if not ways:
        return []
    return [f"{model_name(fit)} differs from the conclusion, on which you should act: it {'; it '.join(ways)}."]


def least_error(estimates: Iterable[Estimate]) -> float:
    return min((own.standard_error for own in estimates if own.standard_error > 0), default=math.nan)


def stage_sections(fit: Fit) -> list[Section]:
    first, second = ([_stage_one(fit)], [*_term_tests(fit), _stage_two(fit)]) if fit.main_effects else ([], [])
    return [*first, *_level_means(fit), *second, _best_models(fit)]


def _stage_one(fit: Fit) -> Section:
    first, factors = fit.stages.first, fit.sample.runs.factors
    assert first is not None
    scale, by_f = least_error(fit.main_effects.values()), bool(fit.whole_plots or fit.sample.model.contrasts)

    def row(name: str, span: str, own: Estimate, scale: float, included: bool) -> list[str]:
        test = fit.term_tests[name] if by_f else None
        statistic = _f_cells(test) if by_f else [fixed(own.t, 2), p_value(own.p_value)]
        remark = "active" if own.p_value < fit.options.alpha else "included" if included else ""
        return [name, span, on_scale(own.estimate, scale), on_scale(own.standard_error, scale), *statistic, remark]

    rows = [
        row(
            f.name,
            f"{len(f.levels)} levels" if f.width > 1 else " to ".join(factor_ends(f)),
            own,
            scale,
            j in first.active,
        )
        for j, (f, own) in enumerate(zip(factors, first.effects, strict=True))
    ]
    rows += [row(name, "each unit", own, own.standard_error, True) for name, own in fit.covariate_effects.items()]
    basis = f"σ̂ = {significant(fit.sigma)} on {fit.error_df} df ({fit.pure_error_df} from pure error)"
    if fit.whole_plots:
        hard = f", against which we test {listed(fit.whole_plot_factors)}" * bool(fit.whole_plot_factors)
        between = f"σ̂ = {significant(fit.whole_plot_sigma)} on {fit.whole_plot_df} df" if fit.whole_plot_df else "no df"
        basis = f"Within whole plots, {basis}. Between the {fit.whole_plots}, {between}{hard * bool(fit.whole_plot_df)}"
    if fit.options.sigma is not None:
        basis = f"σ = {significant(fit.sigma)}, as supplied"
    if fit.sample.model.blend:
        basis += ". A part's effect is its slope from the central blend, with the others in proportion (Cox)"
    statistic = ["F", "df"] if by_f else ["t" if fit.options.sigma is None else "z"]
    return Section(
        "Stage 1: main effects",
        [
            f"{basis}; α = {fit.options.alpha:g}."
            + f" Figures are on the scale of {fit.sample.scale}." * bool(fit.transform)
        ],
        Table(
            ["Factor", "−1 to +1", "Estimate", "Std. error", *statistic, "p", ""], rows, f"llrrr{'r' * len(statistic)}l"
        ),
        "An estimate is half the change in the response from a factor's low to its high setting. The tests use a "
        "variance that was fixed before any term was selected, so their p-values can be taken at face value if the "
        "surface is a quadratic. If it is not, an inert factor can look active. "
        "A factor is active when its interval excludes zero.",
        ["effects"],
    )


def _f_cells(test: FTest | None) -> list[str]:
    if test is None:
        return ["-"] * 3
    return [fixed(test.f, 2), f"{test.df}, {round(test.error_df, 1):g}".replace("inf", "∞"), p_value(test.p_value)]


def _level_means(fit: Fit) -> list[Section]:
    if not fit.level_means:
        return []
    scale = min((own.upper - own.lower) / 4 for means in fit.level_means.values() for own in means.values())
    rows = [
        [name * (place == 0), level, str(own.runs), *(on_scale(value, scale) for value in own[:3])]
        for name, means in fit.level_means.items()
        for place, (level, own) in enumerate(means.items())
    ]
    return [
        Section(
            f"Means of {fit.response} by level, with {100 * (1 - fit.options.alpha):g}% intervals",
            table=Table(["Factor", "Level", "Runs", "Mean", "Lower", "Upper"], rows, "ll"),
            reading="Each is adjusted for the blocks, any covariates and the other main effects. To judge whether "
            "levels differ, use the factor's test, and not whether the intervals overlap.",
            plots=["levels"],
            in_text=bool(fit.sample.model.contrasts),
        )
    ]


def _term_tests(fit: Fit) -> list[Section]:
    names = [name for name in fit.sample.runs.term_names(fit.sample.model) if name in fit.term_tests]
    if not names or not (fit.whole_plots or fit.sample.model.contrasts):
        return []
    table = Table(["Term", "F", "df", "p"], [[name, *_f_cells(fit.term_tests[name])] for name in names])
    reading = "Each term is tested for what it adds to all the others, before any selection."
    return [Section("Second-order terms in the full model", table=table, reading=reading)]


def _stage_two(fit: Fit) -> Section:
    space, test = fit.stages.space, fit.f_tests["overall"]
    assert space is not None
    rule = "No" if fit.options.heredity == "none" else fit.options.heredity.capitalize()
    lines = [f"{rule} heredity leaves {counted(len(space.terms), 'candidate')}."]
    if fit.options.pool and fit.pooled_df and not fit.whole_plots:
        lines[0] += f" Pooled σ̂ = {significant(fit.pooled_sigma)} on {fit.pooled_df} df."
    if test:
        df = f"{test.df} and {round(test.error_df, 1):g}" if fit.pooled_df else test.df
        lines.append(f"Overall F = {test.f:.2f} on {df} df, {p_statement(test.p_value)}.")
    lines += [f"{METHOD_NAMES[name]}: {each.remark}" for name, each in fit.selections.items() if each.remark]

    selections = fit.selections | {"averaged": fit.averaged_selection}
    chosen = [each.effects for each in selections.values()]
    disputed = [name for name in fit.factors if len({name in names for names in chosen}) > 1]
    terms = [name for name in fit.sample.runs.term_names(fit.sample.model) if any(name in names for names in chosen)]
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
