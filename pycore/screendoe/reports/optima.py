"""The document about an optimum."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from screendoe.errors import listed, printable
from screendoe.experiment.factors import Factor
from screendoe.experiment.goals import Goal
from screendoe.experiment.rules import Rule
from screendoe.optimisation.optimum import HARDLY, Best
from screendoe.reports.document import Document, Section, Table, columns_sections, factor_ends, fixed
from screendoe.reports.predictions import interval_cells, interval_header, setting_text
from screendoe.reports.profiler import profiler_section
from screendoe.tables.cells.table import cell_text, to_cell
from screendoe.tables.roles.assigning import Roles


def assumed(rules: Iterable[Rule]) -> Iterator[str]:
    """What was taken from the runs about the region, if anything."""
    if reasons := dict.fromkeys(rule.assumption for rule in rules if rule.assumption):
        yield (
            f"Settings were kept to the region of the runs: {'; '.join(reasons)}. To lift that, use --widen, "
            "or declare the real limits in a study."
        )


def optimum_document(best: Best, roles: Sequence[Roles]) -> Document:
    contour = Section(
        "Around the optimum",
        reading="The two factors that matter most, with the others at their best settings. The star is the optimum. "
        "Circles are the runs, whatever their other settings. Grey is outside the region.",
        plots=["contour"],
        in_text=False,
    )
    sections = [
        *columns_sections(roles),
        _settings(best),
        _responses(best),
        *[contour] * (len(best.surfaces.numeric) > 1),
        profiler_section(lambda: best.surfaces, best.point, best.level, best.completed_goals),
    ]
    conclusion = "\n".join(map(printable, recommendation(best)))
    return Document(f"Best settings for {listed(best.goals)}", conclusion, sections, best.warnings)


def recommendation(best: Best) -> Iterator[str]:
    settings = {name: value for name, value in best.settable.items() if name not in best.free_factors}
    yield f"Recommended setting: {setting_text(settings)}." if settings else "No factor makes much difference."
    cells = {name: interval_cells(band) for name, band in best.predictions.items()}
    yield f"The prediction is {listed(f'{name} = {mean} (one run: {run})' for name, (mean, _, run) in cells.items())}."
    if best.probability is not None:
        chance = "over 99%" if best.probability > 0.99 else "under 1%" if best.probability < 0.01 else ""
        weakest = min(best.probabilities, key=lambda name: best.probabilities[name])
        risk = f" The main risk is {weakest}." * (len(best.probabilities) > 1 and best.probability < 0.95)
        yield f"The chance that one run meets every limit is {chance or f'{best.probability:.0%}'}.{risk}"
    if settings and (free := best.free_factors):
        yield f"{listed(free, 50)} hardly matter{'s' * (len(free) == 1)} here, and may be set for cost or convenience."
    if best.edges:
        ways = listed(f"a {way} {name}" for name, way in best.edges.items())
        yield f"The optimum is on the edge of the experiment. To do better still, explore {ways}."
    if best.binding_constraints:
        yield f"It is held back by {listed(map(_as_an_obstacle, best.binding_constraints))}."
    yield from assumed(best.surfaces.region.rules)
    if best.binding_assumptions:
        yield "The model predicts better results outside that region, but no run bears that out."


def _as_an_obstacle(text: str) -> str:
    return f"the ban on {text.removeprefix('no ')}" if text.startswith("no ") and not set("<>≤≥") & set(text) else text


def _settings(best: Best) -> Section:
    def remark(name: str) -> str:
        if name in best.edges:
            return f"on the edge: try {best.edges[name]}"
        return "fixed" if name in best.fixed else "hardly matters" * (name in best.free_factors)

    rows = [
        [f.name, cell_text(to_cell(best.settable[f.name])), _searched(f), remark(f.name)] for f in best.surfaces.factors
    ]
    if (filler := best.surfaces.filler) and filler.name in best.settable:
        rows.append([filler.name, cell_text(best.settable[filler.name]), "", f"makes the sum {filler.total:g}"])
    return Section(
        "Settings",
        [f"Constraint: {text}" for text in best.constraints],
        Table(["Factor", "Setting", "Searched", ""], rows, "lrll"),
        f"A factor hardly matters if, with the others as here, it changes no predicted response by {HARDLY:g}σ.",
    )


def _searched(factor: Factor) -> str:
    if factor.categorical or factor.discrete:
        levels = ", ".join(cell_text(to_cell(level)) for level in factor.levels)
    else:
        levels = " to ".join(factor_ends(factor))
    return f"{levels} {factor.unit}".strip() + (" (log scale)" if factor.log else "")


def _goal(goal: Goal) -> str:
    limits = ":".join("" if end is None else f"{end:g}" for end in goal.ends)
    return f"{goal.aim} {limits if limits.strip(':') else ''}".strip() + f", weight {goal.weight:g}" * (
        goal.weight != 1
    )


def _responses(best: Best) -> Section:
    two = partial(fixed, decimals=2)
    rows = [
        [
            name,
            _goal(best.goals[name]),
            *interval_cells(band),
            two(best.desirabilities[name]),
            two(best.probabilities.get(name)),
        ]
        for name, band in best.predictions.items()
    ]
    own = [fit.response for fit in best.surfaces.fits if fit.method == "given"]
    basis = "Intervals allow for doubt about the model." * (len(own) < len(rows))
    basis += f" Those of {listed(own)} take your terms to be right." * bool(own)
    return Section(
        "Predicted responses",
        [f"Overall desirability {fixed(best.desirability)}. {basis.strip()}"],
        Table(["Response", "Goal", *interval_header(best.level), "Desirability", "Chance"], rows, "ll"),
        "Desirability is 0 at a limit and 1 where a goal is fully met. The chance is that of one new run being within "
        "the limits; the chance for all takes the responses' errors to be independent.",
    )
