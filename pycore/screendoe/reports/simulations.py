"""The document about a simulation."""

from collections.abc import Mapping, Sequence

from screendoe.errors import counted
from screendoe.reports.analysis.stages import METHOD_NAMES
from screendoe.reports.columns import columns_section
from screendoe.reports.document import Document, Plot, Section, Table
from screendoe.reports.numbers import fixed
from screendoe.simulation.running import Rates
from screendoe.tables.roles.assigning import Roles

METRIC_NAMES = {
    "exact_model": "Exact model",
    "exact_factors": "Exact set of factors",
    "f1": "F1 score",
    "tpr_factors": "Active factors found",
    "tpr_interactions": "Active interactions found",
    "tpr_quadratics": "Active quadratics found",
    "tpr_second_order": "Second-order terms found",
    "fpr_factors": "Inert factors selected",
    "fpr_interactions": "Inert interactions selected",
    "fpr_quadratics": "Inert quadratics selected",
    "model_size": "Model size",
}


def column_names(results: Sequence[Rates]) -> list[str]:
    """Name each result by its design, its method or both, whichever differ."""
    designs = len({each.design for each in results})
    if designs == 1:
        return [METHOD_NAMES[each.method] for each in results]
    return [
        each.design + (f", {METHOD_NAMES[each.method].lower()}" if designs < len(results) else "") for each in results
    ]


def simulation_document(results: Sequence[Rates], roles: Mapping[str, Roles | None], simulation: object) -> Document:
    """The `simulation` is the result that draws the plot."""
    first, several = results[0], len(roles) > 1
    rows = [
        [title, *(f"{fixed(getattr(each, name))} ({fixed(each.standard_errors[name])})" for each in results)]
        for name, title in METRIC_NAMES.items()
        if any(getattr(each, name) is not None for each in results)
    ]
    options = first.options
    settings = f"Analysed under the {options.model} model, with α = {options.alpha:g} and heredity {options.heredity}"
    settings += (
        ", or soft for averaging." if options.soft_heredity and any(r.method == "averaged" for r in results) else "."
    )
    sections = [
        *(s for name in roles for s in columns_section(roles[name], f"Columns of {name}" if several else "Columns")),
        Section("What was simulated", [first.truth, f"{settings} Seed {first.seed}."]),
        Section(
            "Rates, with Monte Carlo standard errors",
            table=Table(["", *column_names(results)], rows),
            reading="Each is a mean over the simulated experiments. The exact model has every active effect and no "
            "other. The F1 score is 1 for that model and falls with each missed or false term. Bars show 95% "
            "intervals. All columns share their true models and noise, so differences are more precise than the "
            "intervals suggest.",
            plots=[Plot.of(simulation, "rates")],
        ),
    ]
    warnings = [(f"{each.design}: " if several else "") + warning for each in results for warning in each.warnings]
    title = f"A simulation of {counted(first.reps, 'experiment')}"
    return Document(title, [_verdict(results)], sections, list(dict.fromkeys(warnings)))


def _verdict(results: Sequence[Rates]) -> str:
    best = max(results, key=lambda each: each.exact_model)
    names, first = column_names(results), results[0]
    name = names[results.index(best)]
    sentences = [f"The exact model was found in {best.exact_model:.0%} of the simulated experiments."]
    if len(results) > 1:
        sentences = [f"The exact model was found most often with {name}: in {best.exact_model:.0%} of experiments."]
    if best is not first and (error := best.paired_standard_errors["exact_model"]):
        gain = best.exact_model - first.exact_model
        doubt = ", which could be chance" if gain < 2 * error else ""
        sentences.append(f"That is {100 * gain:.1f} ± {200 * error:.1f} points more than with {names[0]}{doubt}.")
    found = [(best.tpr_factors, "active factors"), (best.tpr_second_order, "active second-order terms")]
    if shares := [f"{share:.0%} of {what}" for share, what in found if share is not None]:
        sentences.append(f"On average, {' and '.join(shares)} were selected.")
    return " ".join(sentences)
