"""The sections on the final model: its analysis of variance, its coefficients, its equation and its residuals."""

import math
from collections.abc import Iterable

from screendoe.advice import option
from screendoe.analysis.final_model.anova import LINEAR_BLENDING, AnovaRow
from screendoe.analysis.final_model.equation import Product, real_equation
from screendoe.analysis.fit import Fit
from screendoe.analysis.inference import Estimate
from screendoe.errors import listed
from screendoe.reports.document import InText, Plot, Section, Table
from screendoe.reports.numbers import fixed, on_scale, p_value, significant

_EQUATION_ERROR = 0.01  # the most, in σ, by which rounding one coefficient may move a prediction


def model_name(fit: Fit) -> str:
    """The name of the final model, which `Analysis.predict` uses."""
    names = {
        "mbic": "mBIC's model",
        "guided": "The guided model",
        "averaged": "Averaging's model",
        "given": "Your model",
    }
    return names.get(fit.method, "The overall search's model")


def least_error(estimates: Iterable[Estimate]) -> float:
    return min((own.standard_error for own in estimates if own.standard_error > 0), default=math.nan)


def model_sections(fit: Fit) -> list[Section]:
    return [_anova(fit), _coefficients(fit), _equation(fit)]


def _p_heading(fit: Fit) -> str:
    return "p" if fit.method == "given" else "p after selection"


def _anova(fit: Fit) -> Section:
    is_split = bool(fit.whole_plots)
    lines = [f"Residual σ̂ = {significant(fit.residual_sigma)} on {fit.residual_df} df; {_shares_explained(fit)}."]
    if not fit.pure_error_df:
        lines[0] += " No run was repeated, so there is no test of lack of fit."
    elif fit.pure_error_df == fit.residual_df:
        lines[0] += " All of the residual is pure error, so there is no lack of fit to test."
    elif any(row.source == "Lack of fit" and row.p_value < fit.options.alpha for row in fit.anova):
        lines[0] += " The lack of fit is significant, so this model misses something."
    if fit.method == "given":
        reading = "You chose these terms, so the p-values are the ordinary ones."
    else:
        lines += _differences(fit)
        reading = (
            "This table, the coefficients, the equation, R² and the plots of this model all come after selection: the "
            "same data chose the terms. So the p-values are too small, and are only a description."
        )
    reading += " Each source is adjusted for all the others (type III), so the rows need not add up."
    if fit.scheffe:
        reading += f" {LINEAR_BLENDING} tests whether the parts' own coefficients in Scheffé's model are equal."
    if is_split:
        reading += " In a split plot, each source is tested against its own mix of the two errors."

    def cells(row: AnovaRow) -> list[str]:
        numbers = [significant(row.sum_of_squares), significant(row.mean_square), fixed(row.f, 2)]
        if is_split:
            numbers.append(fixed(row.error_df, 1))
        return [row.source, str(row.df), *("" if text == "-" else text for text in [*numbers, p_value(row.p_value)])]

    header = [
        "Source",
        "df",
        "Sum of squares",
        "Mean square",
        "F",
        _p_heading(fit),
    ]
    if is_split:
        header.insert(-1, "Error df")
    table = Table(header, [cells(row) for row in fit.anova])
    title = f"{model_name(fit)} of {fit.sample.scale}: analysis of variance"
    return Section(title, lines, table, reading, in_text=InText.IF_ROOM if fit.method == "given" else InText.ON_REQUEST)


def _shares_explained(fit: Fit) -> str:
    if fit.whole_plots or not fit.residual_df:
        return f"R² = {fixed(fit.r_squared)}"
    adjusted = 1 - (1 - fit.r_squared) * (fit.runs - 1) / fit.residual_df
    return f"R² = {fixed(fit.r_squared)}, adjusted {fixed(adjusted)}"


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
        ways.append(f"holds {listed(asked)} only because of " + option("include"))
    if chosen := [name for name in unfound if name not in forced]:
        ways.append(f"holds {listed(chosen)}, which the verdicts do not call found")
    if not ways:
        return []
    return [f"{model_name(fit)} differs from the conclusion: it {'; it '.join(ways)}. Act on the conclusion."]


def _coefficients(fit: Fit) -> Section:
    by_name = fit.refit.coefficient_tests(fit.options.alpha)
    scale, rows = least_error(own for name, own in by_name.items() if name not in fit.covariate_effects), []
    for name, own in by_name.items():
        digits = own.standard_error if name in fit.covariate_effects else scale
        rows.append([name, on_scale(own.estimate, digits), on_scale(own.standard_error, digits), p_value(own.p_value)])
    units = "in Scheffé's form, for shares that sum to 1" if fit.scheffe else "in coded units"
    return Section(
        f"{model_name(fit)} of {fit.sample.scale}, {units}",
        table=Table(["Term", "Coefficient", "Std. error", _p_heading(fit)], rows),
        in_text=InText.ON_REQUEST,
    )


def _equation(fit: Fit) -> Section:
    equation, text = real_equation(fit.refit), f"{fit.sample.scale} ="
    largest = {term: abs(value) * math.prod(each.largest for each in term) for term, value in equation.items()}
    error = max(_EQUATION_ERROR * fit.residual_sigma, 1e-12 * max(largest.values()))
    for place, (term, value) in enumerate(equation.items()):
        if largest[term] < 1e-6 * error:
            value = 0.0
        digits = max(3, 1 + math.ceil(math.log10(largest[term] / error + 1)))
        sign = "−" if value < 0 else "+"
        text += f" {sign} " if place else f" {sign}".removesuffix("+")
        text += " × ".join([f"{float(f'{abs(value):.{digits}g}'):.15g}", *_multiplied(term)])

    reading = (
        "The equation keeps enough digits to give the model's predictions. It holds only within the study's region."
    )
    factors = [fit.sample.runs.factors[j] for j in fit.refit.factors]
    if fit.transform == "log" or any(factor.log for factor in factors):
        reading += " Logarithms are natural."
    if fit.transform == "logit":
        low, high = fit.sample.scaling.ends
        reading += f" The logit of y is log((y − {low:.6g}) / ({high:.6g} − y))."
    if fit.sample.runs.block_name or any(factor.categorical for factor in factors):
        reading += (
            " A name with a label in brackets is 1 at that label, and otherwise 0. For the average, leave all out."
        )
    title = f"{model_name(fit)} of {fit.sample.scale}, in real units"
    lines = [text]
    if fit.method != "given":
        lines.append(
            "The conclusion and the profiler average over many models, so their predictions differ from these."
        )
    return Section(title, lines, reading=reading, in_text=InText.ON_REQUEST)


def _multiplied(term: Product) -> list[str]:
    if len(term) == 2 and term[0] == term[1]:
        return [f"{term[0].name}²"]
    return [variable.name for variable in term]


def residuals_section(fit: Fit) -> Section:
    plots = [Plot.of(fit, "residuals")]
    reading = (
        "The residuals should look like noise, and follow the line of the normal plot. A funnel suggests a "
        "transformation, a drift suggests that something changed with time, and a lone point is a run to check."
    )
    if fit.refit.effects:
        plots.insert(0, Plot.of(fit, "pareto"))
        reading = f"The Pareto chart ranks the model's terms by their t values. {reading}"
    title = f"{model_name(fit)} of {fit.sample.scale}: effects and residuals"
    return Section(title, reading=reading, plots=plots, in_text=InText.NEVER)
