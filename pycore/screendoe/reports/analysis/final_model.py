"""The sections on the conclusion's model, from its analysis of variance to its residuals, and on the selected one."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from screendoe.advice import option
from screendoe.analysis.final_model.anova import LINEAR_BLENDING, AnovaRow, anova_table
from screendoe.analysis.final_model.refit import Refit
from screendoe.analysis.fit import Fit
from screendoe.analysis.inference import Estimate
from screendoe.errors import listed
from screendoe.reports.analysis import recording
from screendoe.reports.analysis.equations import equation_text
from screendoe.reports.document import InText, Plot, Section, Table
from screendoe.reports.numbers import fixed, on_scale, p_value, significant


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
    """Those on the model behind the conclusion."""
    if fit.method == "known":
        return [
            Section(f"How {fit.response} is known", [recording.about_a_known_response(fit)], in_text=InText.ON_REQUEST)
        ]
    tests = _anova(fit) if fit.sample.is_normal else _likelihood_tests(fit)
    return [tests, _coefficients(fit, fit.answer.model, _title(fit)), _equation(fit)]


def selected_model_section(fit: Fit) -> Section:
    """The model that the method selected, which the attributes of an analysis describe."""
    summary = _summary_of(fit.refit) if fit.sample.is_normal else recording.summary_of(fit, fit.refit)
    lines = [summary, *_differences(fit)]
    return replace(_coefficients(fit, fit.refit, f"{model_name(fit)} of {fit.sample.scale}"), lines=lines)


def _title(fit: Fit) -> str:
    name = model_name(fit) if fit.method == "given" else "The conclusion's model"
    return f"{name} of {fit.answer.model.sample.scale}"


def _p_heading(fit: Fit) -> str:
    return "p" if fit.method == "given" else "p after selection"


def _anova(fit: Fit) -> Section:
    final = fit.answer.model
    rows = anova_table(final).rows
    is_split = final.model.strata.is_split
    lines = [_summary_of(final)]
    if not final.model.pure_error_df:
        lines[0] += " No run was repeated, so there is no test of lack of fit."
    elif final.model.pure_error_df == final.df:
        lines[0] += " All of the residual is pure error, so there is no lack of fit to test."
    elif any(row.source == "Lack of fit" and row.p_value < fit.options.alpha for row in rows):
        lines[0] += " The lack of fit is significant, so this model misses something."
    reading = _how_to_read_tests(fit)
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
    table = Table(header, [cells(row) for row in rows])
    return _tests_section(fit, "analysis of variance", lines[0], table, reading)


def _likelihood_tests(fit: Fit) -> Section:
    final = fit.answer.model
    table = recording.tests_table(list(anova_table(final).rows), final.reported.regression, _p_heading(fit))
    return _tests_section(fit, "tests", recording.summary_of(fit, final), table, _how_to_read_tests(fit))


def _tests_section(fit: Fit, kind: str, summary: str, table: Table, reading: str) -> Section:
    is_given = fit.method == "given"
    lines = [summary] if is_given else [summary, " ".join(_what_it_holds(fit))]
    return Section(
        f"{_title(fit)}: {kind}", lines, table, reading, in_text=InText.IF_ROOM if is_given else InText.ON_REQUEST
    )


def _how_to_read_tests(fit: Fit) -> str:
    reading = "You chose these terms, so the p-values are the ordinary ones."
    if fit.method != "given":
        reading = (
            "This table, the coefficients, the equation, R² and the plots of this model all come after selection: the "
            "same data chose the terms. So the p-values are too small, and are only a description."
        )
    reading += " Each source is adjusted for all the others (type III), so the rows need not add up."
    if fit.sample.model.blend:
        reading += f" {LINEAR_BLENDING} tests whether the parts' own coefficients in Scheffé's model are equal."
    return reading


def _summary_of(final: Refit) -> str:
    said = f"Residual σ̂ = {significant(final.sigma)} on {final.df} df; R² = {fixed(final.r_squared)}"
    if final.model.strata.is_split or not final.df:
        return f"{said}."
    adjusted = 1 - (1 - final.r_squared) * (final.model.runs - 1) / final.df
    return f"{said}, adjusted {fixed(adjusted)}."


def _what_it_holds(fit: Fit) -> Iterator[str]:
    """Why each term of the conclusion's model is there, and which runs it leaves out."""
    final, names = fit.answer.model, fit.sample.effect_names
    own = set(final.effects) - set(final.model.parts)
    held = [each for each in fit.answer.findings if own.intersection(each.group)]
    unfound = {names[next(e for e in each.group if e in final.effects)]: each for each in held if not each.is_active}
    active = [each for each in fit.answer.findings if each.is_active]
    lost = [names[each.likeliest[0]] for each in active if not set(final.effects).intersection(each.group)]
    yield f"It holds the terms that are found{f', but the runs cannot also fit {listed(lost)}' if lost else ''}."
    if likely := [name for name, each in unfound.items() if each.is_in_doubt]:
        yield f"It also holds {listed(likely)}, though in doubt."
    if lower := [name for name, each in unfound.items() if not each.is_in_doubt]:
        yield f"It keeps {listed(lower)} only for hierarchy, or because the analysis must."
    if aliased := [names[each.likeliest[0]] for each in held if each.verdict == "aliased"]:
        yield f"Aliases could stand in the place of {listed(aliased)}."
    used = set(final.sample.runs.labels)
    if left_out := [label for label in fit.sample.runs.labels if label not in used]:
        yield f"It leaves out {listed(left_out, 4)}."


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


def _coefficients(fit: Fit, final: Refit, title: str) -> Section:
    by_name = final.coefficient_tests(fit.options.alpha)
    scale, rows = least_error(own for name, own in by_name.items() if name not in fit.covariate_effects), []
    for name, own in by_name.items():
        digits = own.standard_error if name in fit.covariate_effects else scale
        rows.append([name, on_scale(own.estimate, digits), on_scale(own.standard_error, digits), p_value(own.p_value)])
    p_heading = _p_heading(fit) if fit.sample.is_normal else f"Wald's {_p_heading(fit)}"
    units = "in Scheffé's form, for shares that sum to 1" if fit.scheffe else "in coded units"
    return Section(
        f"{title}, {units}",
        table=Table(["Term", "Coefficient", "Std. error", p_heading], rows),
        in_text=InText.ON_REQUEST,
    )


def _equation(fit: Fit) -> Section:
    final = fit.answer.model
    sample = final.sample
    reading = (
        "The equation keeps enough digits to give the model's predictions. It holds only within the study's region."
    )
    factors = [sample.runs.factors[j] for j in final.factors]
    if sample.transform == "log" or any(factor.log for factor in factors):
        reading += " Logarithms are natural."
    if fit.family == "binomial":
        reading += " The logit of a share p is log(p / (1 − p))."
    elif sample.transform == "logit":
        low, high = sample.scaling.ends
        reading += f" The logit of y is log((y − {low:.6g}) / ({high:.6g} − y))."
    if fit.sample.runs.block_name or any(factor.categorical for factor in factors):
        reading += (
            " A name with a label in brackets is 1 at that label, and otherwise 0. For the average, leave all out."
        )
    title = f"{_title(fit)}, in real units"
    lines = [equation_text(final)]
    if fit.method != "given":
        lines.append(
            "The conclusion and the profiler average over many models, so their predictions differ from these."
        )
    return Section(title, lines, reading=reading, in_text=InText.ON_REQUEST)


def residuals_section(fit: Fit) -> Section:
    plots = [Plot.of(fit, "residuals", model="conclusion")]
    reading = (
        "The residuals should look like noise, and follow the line of the normal plot. A funnel suggests a "
        "transformation, a drift suggests that something changed with time, and a lone point is a run to check."
    )
    if not fit.sample.is_normal:
        reading = (
            "Each residual is a normal quantile, drawn at random within what its result allows (Dunn and Smyth). They "
            "should look like noise, and follow the line of the normal plot."
        )
    if fit.answer.model.effects:
        plots.insert(0, Plot.of(fit, "pareto", model="conclusion"))
        reading = f"The Pareto chart ranks the model's terms by their t values. {reading}"
    title = f"{_title(fit)}: effects and residuals"
    return Section(title, reading=reading, plots=plots, in_text=InText.NEVER)
