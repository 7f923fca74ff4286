"""The sections on the paper's two stages."""

import math
from collections.abc import Iterator

from screendoe.analysis.checks.lenth import has_contrasts
from screendoe.analysis.final_model.anova import AnovaRow
from screendoe.analysis.fit import Fit
from screendoe.analysis.inference import Estimate, FTest, Regression
from screendoe.analysis.likelihoods.regression import LikelihoodRatios
from screendoe.errors import counted, listed
from screendoe.reports.analysis import recording
from screendoe.reports.analysis.final_model import least_error
from screendoe.reports.document import InText, Plot, Section, Table
from screendoe.reports.numbers import factor_ends, fixed, on_scale, p_statement, p_value, significant

METHOD_NAMES = {
    "mbic": "All subsets",
    "guided": "Guided subsets",
    "averaged": "Averaging",
    "overall": "Overall search",
    "given": "Your terms",
}


def stage_sections(fit: Fit) -> Iterator[Section]:
    if fit.first_order:
        yield _main_effects_by_likelihood(fit, fit.first_order)
    if not fit.sample.is_normal:
        if fit.level_means:
            yield _level_means(fit)
        return
    if has_contrasts(fit.sample.model):
        yield _half_normal(fit)
    if fit.main_effects:
        yield _stage_one(fit)
    if fit.level_means:
        yield _level_means(fit)
    if fit.main_effects:
        yield from _term_tests(fit)
        yield _stage_two(fit)
    yield _best_models(fit)


def _half_normal(fit: Fit) -> Section:
    reading = (
        "Each point is the size of one contrast. Those that are only noise lie along the line. By Lenth's method, one "
        "past the margin of error is probably active, and one past the simultaneous margin almost certainly."
    )
    return Section("Half-normal plot", reading=reading, plots=[Plot.of(fit, "half_normal")], in_text=InText.NEVER)


def _stage_one(fit: Fit) -> Section:
    first, factors = fit.stages.first, fit.sample.runs.factors
    assert first is not None
    scale, by_f = least_error(fit.main_effects.values()), bool(fit.whole_plots or fit.sample.model.contrasts)

    def row(name: str, span: str, own: Estimate, scale: float, included: bool) -> list[str]:
        test = fit.term_tests[name] if by_f else None
        statistic = _f_cells(test) if by_f else [fixed(own.t, 2), p_value(own.p_value)]
        remark = "included" if included else ""
        if own.p_value < fit.options.alpha:
            remark = "active"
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
        between = f"σ̂ = {significant(fit.whole_plot_sigma)} on {fit.whole_plot_df} df" if fit.whole_plot_df else "no df"
        basis = f"Within whole plots, {basis}. Between the {fit.whole_plots}, {between}"
        if fit.whole_plot_df and fit.whole_plot_factors:
            basis += f", against which we test {listed(fit.whole_plot_factors)}"
    if fit.options.sigma is not None:
        basis = f"σ = {significant(fit.sigma)}, as supplied"
    if fit.sample.model.blend:
        basis += ". A part's effect is its slope from the central blend, with the others in proportion (Cox)"
    statistic = ["F", "df"] if by_f else ["t" if fit.options.sigma is None else "z"]
    basis += f"; α = {fit.options.alpha:g}."
    if fit.transform:
        basis += f" Figures are on the scale of {fit.sample.scale}."
    return Section(
        "Stage 1: main effects",
        [basis],
        Table(
            ["Factor", "−1 to +1", "Estimate", "Std. error", *statistic, "p", ""], rows, f"llrrr{'r' * len(statistic)}l"
        ),
        "These are Stallrich and McKibben's tests and selection, for reporting and for checking in R. "
        "An estimate is half the change in the response from a factor's low to its high setting. The tests use a "
        "variance that was fixed before any term was selected, so their p-values can be taken at face value if the "
        "surface is a quadratic. If it is not, an inert factor can look active.",
        in_text=InText.IF_MORE_ROOM,
    )


def _main_effects_by_likelihood(fit: Fit, regression: Regression) -> Section:
    estimates = fit.main_effects | fit.covariate_effects
    rows = []
    for name, test in fit.term_tests.items():
        f, df, error_df, p = test or FTest(math.nan, 0, math.nan, math.nan)
        ratio = f * df * regression.dispersion if isinstance(regression, LikelihoodRatios) else math.nan
        rows.append(AnovaRow(name, df, ratio, math.nan, f, error_df, p))
    tests = recording.tests_table(rows, regression, "p")
    cells = [
        [name, on_scale(own.estimate, own.standard_error), on_scale(own.standard_error, own.standard_error), *row[1:]]
        for (name, own), row in zip(estimates.items(), tests.rows, strict=True)
    ]
    return Section(
        f"Main effects on {fit.sample.scale}, before selection",
        [recording.about_the_tests(fit, regression)],
        Table(["Factor", "Estimate", "Std. error", *tests.header[1:]], cells),
        "Each factor is tested beside all the other main effects. An estimate is half the change from its low to its "
        "high setting. The paper's two stages are not run, since they assume exact results with normal errors.",
        in_text=InText.IF_MORE_ROOM,
    )


def _f_cells(test: FTest | None) -> list[str]:
    if test is None:
        return ["-"] * 3
    return [fixed(test.f, 2), f"{test.df}, {round(test.error_df, 1):g}".replace("inf", "∞"), p_value(test.p_value)]


def _level_means(fit: Fit) -> Section:
    scale = min(own.upper - own.lower for means in fit.level_means.values() for own in means.values())
    rows = [
        ["" if place else name, level, str(own.runs), *(on_scale(value, scale) for value in own[:3])]
        for name, means in fit.level_means.items()
        for place, (level, own) in enumerate(means.items())
    ]
    return Section(
        f"Means of {fit.response} by level, with {100 * (1 - fit.options.alpha):g}% intervals",
        table=Table(["Factor", "Level", "Runs", "Mean", "Lower", "Upper"], rows, "ll"),
        reading="Each is adjusted for the blocks, any covariates and the other main effects. To judge whether "
        "levels differ, use the factor's test, and not whether the intervals overlap.",
        in_text=InText.IF_MORE_ROOM if fit.sample.model.contrasts else InText.ON_REQUEST,
    )


def _term_tests(fit: Fit) -> list[Section]:
    names = [name for name in fit.sample.runs.term_names(fit.sample.model) if name in fit.term_tests]
    if not names or not (fit.whole_plots or fit.sample.model.contrasts):
        return []
    table = Table(["Term", "F", "df", "p"], [[name, *_f_cells(fit.term_tests[name])] for name in names])
    reading = "Each term is tested for what it adds to all the others, before any selection."
    return [Section("Second-order terms in the full model", table=table, reading=reading, in_text=InText.ON_REQUEST)]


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
    if (outside := fit.f_tests["outside_heredity"]) and outside.p_value < fit.options.alpha:
        lines[0] += f" Those that it leaves out carry signal ({p_statement(outside.p_value)})."
    lines += [f"{METHOD_NAMES[name]}: {each.remark}" for name, each in fit.selections.items() if each.remark]

    selections = fit.selections | {"averaged": fit.averaged_selection}
    chosen = [each.effects for each in selections.values()]
    disputed = [name for name in fit.factors if len({name in names for names in chosen}) > 1]
    terms = [name for name in fit.sample.runs.term_names(fit.sample.model) if any(name in names for names in chosen)]
    rows = [[name, *("yes" if name in names else "-" for names in chosen)] for name in disputed + terms]
    header = ["Term", *(METHOD_NAMES[name] + (" (used)" if name == fit.method else "") for name in selections)]
    return Section(
        "Stage 2: interactions and curvature",
        lines,
        Table(header, rows or [["none", *["-"] * len(chosen)]]),
        "All subsets minimises mBIC over every model, and tends to take a term too many. Guided subsets stops at "
        "the first size without lack of fit, and tends to take one too few. Averaging also weighs "
        "the main effects, and allows for bad runs.",
        in_text=InText.IF_MORE_ROOM,
    )


def _best_models(fit: Fit) -> Section:
    overall, criterion = "overall" in fit.selections, "mBIC" if fit.main_effects else "AICc"
    rows = [
        [fixed(model.score, 2), " + ".join(model.factors + model.terms if overall else model.terms) or "none"]
        for model in fit.best_models[: max(fit.options.keep, 8)]
    ]
    lines = []
    if overall:
        lines.append(
            f"Main effects and second-order terms were searched together, with heredity {fit.options.heredity}."
        )
    if fit.proven_size is not None:
        lines.append("These are the best that were found. The search did not prove that there is none better.")
    return Section(
        f"Best models by {criterion}",
        lines,
        Table([criterion, "Terms"], rows, "rl"),
        f"Lower is better, and models within about 2 of the best {criterion} are hardly worse. A term that is in all "
        "of them is well supported.",
        in_text=InText.ON_REQUEST if fit.main_effects else InText.IF_MORE_ROOM,
    )
