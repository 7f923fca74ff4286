"""What a report says of how a response was recorded, and of the tests that go with that."""

import math
from collections.abc import Iterator

from screendoe.analysis.families.censored import Censored
from screendoe.analysis.families.counted import Counted
from screendoe.analysis.final_model.anova import AnovaRow
from screendoe.analysis.final_model.refit import Refit
from screendoe.analysis.fit import Fit
from screendoe.analysis.inference import Regression
from screendoe.analysis.likelihoods.regression import LikelihoodRatios
from screendoe.reports.analysis.equations import equation_text
from screendoe.reports.document import Table
from screendoe.reports.numbers import about, fixed, p_value, significant

_FEW_DF = 20  # With fewer, likelihood ratios of censored results are noticeably too sure.


def about_exactness(fit: Fit) -> Iterator[str]:
    """The note on a column that was found to be exact."""
    if fit.family == "known" and not fit.sample.entry.formula:
        yield (
            f"A small model fits {fit.response} exactly, so it is used as known: {equation_text(fit.refit)}. If it was "
            "meant to be measured, check for copied or computed values."
        )


def about_a_known_response(fit: Fit) -> str:
    return next(about_exactness(fit), f"{fit.response} is known, and not measured: it is {fit.sample.entry.formula}.")


def how_it_was_read(fit: Fit) -> Iterator[str]:
    """For the start of a conclusion."""
    sample, family, name = fit.sample, fit.sample.family, fit.response
    if sample.observations.question:
        yield f"First see the warning on how {name} was recorded, which could overturn this conclusion."
    if isinstance(family, Censored) and (count := int(sample.recorded.is_censored.sum())):
        yield f"{name} is censored in {count} of {fit.runs} runs, and all of them count."
    if isinstance(family, Censored) and family.step:
        yield f"{name} is rounded to the nearest {family.step:g}, which is allowed for."
    if isinstance(family, Counted):
        yield f"{name} is given as {_rate_in_words(fit)}."
    if fit.dispersion and fit.answer.all_runs.unforced.is_dispersed:
        yield f"Its variance is about {about(fit.dispersion.estimate)} times that of sampling, which is allowed for."


def _rate_in_words(fit: Fit) -> str:
    entry = fit.sample.entry
    if fit.family == "poisson":
        each = entry.exposure if isinstance(entry.exposure, str) else "exposure"
        return f"a mean count for each unit of {each}" if entry.exposure else "a mean count"
    if entry.success:
        return f"the share of {' or '.join(map(repr, entry.success))}"
    if entry.fails:
        return f"a share of itself and {entry.fails}"
    return f"a share of {entry.trials}" if isinstance(entry.trials, str) else "the share of successes"


def about_dispersion(fit: Fit) -> Iterator[str]:
    if fit.dispersion:
        estimate, lower, upper = map(about, fit.dispersion)
        yield (
            f"A typical run's variance is about {estimate} times that of sampling alone (95% interval {lower} to "
            f"{upper}). The probabilities and the predictions allow for that dispersion."
        )


def about_the_tests(fit: Fit, regression: Regression) -> str:
    """Which tests a model under a likelihood has, and on what error."""
    variance, df = regression.errors.within
    if not isinstance(regression, LikelihoodRatios):
        return "The tests are Wald's, each against its own mix of the errors within and between whole plots."
    if isinstance(fit.sample.family, Counted):
        if df == math.inf:
            return "The tests are likelihood ratios, as in R's glm. Pearson's χ² shows no extra dispersion."
        return (
            f"Pearson's χ² shows a dispersion of {significant(regression.dispersion)} on {df:g} df, so the likelihood "
            "ratios are divided by that and tested as F, as in R's quasi families."
        )
    said = f"The tests are likelihood ratios, as in R's survreg, with σ̂ = {significant(math.sqrt(variance))}."
    if regression.spare_runs < _FEW_DF:
        said += " On so few runs that σ̂ and the p-values are too small. The verdicts and the intervals are not."
    return said


def summary_of(fit: Fit, final: Refit) -> str:
    measure = "Share of the deviance explained" if isinstance(fit.sample.family, Counted) else "Cox and Snell's R²"
    said = f"{about_the_tests(fit, final.reported.regression)} {measure}: {fixed(final.r_squared)}."
    if final.is_separated:
        said += " The model separates the results, so a weak penalty keeps its coefficients finite."
    return said


def tests_table(rows: list[AnovaRow], regression: Regression, p_heading: str) -> Table:
    has_f = not isinstance(regression, LikelihoodRatios) or regression.errors.within.df < math.inf
    columns = {"Source": [row.source for row in rows], "df": [str(row.df) for row in rows]}
    if isinstance(regression, LikelihoodRatios):
        columns["χ²"] = [fixed(row.sum_of_squares, 2) for row in rows]
    if has_f:
        columns["F"] = [fixed(row.f, 2) for row in rows]
        columns["Error df"] = [f"{row.error_df:.3g}".replace("inf", "∞").replace("nan", "-") for row in rows]
    columns[p_heading] = [p_value(row.p_value) for row in rows]
    cells = [["" if cell == "-" else cell for cell in row] for row in zip(*columns.values(), strict=True)]
    return Table(list(columns), cells)
