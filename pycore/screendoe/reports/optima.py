"""The document about an optimum."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from screendoe.advice import option
from screendoe.analysis.fit import Fit
from screendoe.errors import listed
from screendoe.experiment.factors import Factor
from screendoe.experiment.goals import Goal
from screendoe.experiment.rules import Forbidden, Rule
from screendoe.optimisation.best_run import BestRun
from screendoe.optimisation.influence import HARDLY_SHARE, HARDLY_SIGMAS
from screendoe.optimisation.optimum import Best
from screendoe.reports.analysis.data import Analysed, data_parts, data_summary
from screendoe.reports.analysis.final_model import model_sections
from screendoe.reports.columns import about_the_study
from screendoe.reports.document import Document, InText, Part, Plot, Section, Table
from screendoe.reports.numbers import (
    about,
    factor_range,
    fixed,
    per_cent,
    range_text,
    setting_text,
    written,
    written_setting,
)
from screendoe.reports.predictions import interval_cells, interval_header
from screendoe.reports.production import about_production, noise_text, production_sections
from screendoe.reports.profiler import profiler_part
from screendoe.tables.roles.assigning import Roles

_CLEARLY_BETTER = 0.65  # a probability


def assumed(rules: Iterable[Rule]) -> Iterator[str]:
    """What was taken from the runs about the region, if anything."""
    if reasons := dict.fromkeys(rule.assumption for rule in rules if rule.assumption):
        yield (
            f"Settings were kept to the region of the runs: {'; '.join(reasons)}. To lift that, use "
            + option("widen", True)
            + ", or declare the real limits in a study."
        )


def optimum_document(best: Best, analyses: Sequence[Analysed], next_command: str | None) -> Document:
    sections = [settings_section(best), responses_section(best), *production_sections(best), *_next_round(next_command)]
    parts = [profiler_part(best.surfaces.fits, best)]
    if best.surfaces.has_contours:
        reading = (
            "These are the factors that matter most, with the others at their best settings. The star is the optimum. "
            "Circles are runs, whatever their other settings. Grey is outside the region."
        )
        contour = Section("Contours", reading=reading, plots=[Plot.of(best, "contour")], in_text=InText.NEVER)
        parts.insert(0, Part("Around the optimum", [contour], folded=False))
    for fit in best.surfaces.fits:
        tables = [replace(section, in_text=InText.ON_REQUEST) for section in model_sections(fit)]
        parts.append(Part(f"The model of {fit.response}", tables))
    return Document(
        f"Best settings for {listed(best.goals)}",
        list(recommendation(best, [each.roles for each in analyses])),
        sections,
        best.warnings,
        [*parts, *data_parts(analyses)],
        data_summary(analyses),
    )


def goals_in_words(best: Best) -> str:
    def said(name: str, goal: Goal) -> str:
        if goal.bounded:
            return goal.in_words(name) + ("" if goal.best is None else f" (ideally {goal.best:g})")
        if goal.best is not None:
            return f"{name} near {goal.best:g}"
        return f"the {'highest' if goal.aim == 'max' else 'lowest'} {name}"

    return f"The aim is {listed(said(name, goal) for name, goal in best.goals.items())}."


def recommendation(best: Best, roles: Sequence[Roles]) -> Iterator[str]:
    """The setting, the prediction there, the study that it keeps to, and then any remarks."""
    settings = {name: value for name, value in best.settable.items() if name not in best.free_factors}
    if settings:
        yield f"Recommended setting: {setting_text(settings, best.surfaces.factors)}."
    else:
        yield "No factor makes much difference."
    yield _prediction(best)
    yield about_the_study(roles, [fit.sample.runs.study for fit in best.surfaces.fits])
    yield from about_production(best)
    if best.best_run:
        yield _beside_the_best_run(best.best_run)
    if settings and (free := best.free_factors):
        verb = "matters" if len(free) == 1 else "matter"
        yield f"{listed(free, 50)} hardly {verb} here, and may be set for cost or convenience."
    if best.unseen_factors:
        yield _unseen(best)
    if guessed := best.guessed_factors:
        yield f"The setting of {listed(guessed, 50)} is only a best guess, since no effect was found."
    if best.edges:
        ways = listed(f"a {way} {name}" for name, way in best.edges.items())
        yield f"The optimum is on the edge of the experiment. To do better still, explore {ways}."
    if best.binding_constraints:
        yield f"It is held back by {listed(_obstacles(best))}."
    yield from assumed(best.surfaces.region.rules)
    if rescaled := [fit.predictor.sample.scale for fit in best.surfaces.fits if fit.answer.is_rescaled]:
        yield f"The predictions come from {listed(rescaled)}, which follows a simpler model, and are medians."
    if best.binding_assumptions:
        yield "The model predicts better results outside that region, but no run bears that out."


def _sureness(fit: Fit, of_the_mean: str, of_one_run: str) -> str:
    if fit.method == "known":
        return "known"
    # One part passes or fails, so its own interval says nothing.
    return (
        f"as a share: {of_the_mean}"
        if fit.family == "binomial" and fit.sample.recorded.total_sizes.max() == 1
        else f"one run: {of_one_run}"
    )


def _prediction(best: Best) -> str:
    fits, pieces = best.surfaces.fits, []
    for fit in fits:
        mean, of_mean, run = interval_cells(best.predictions[fit.response])
        pieces.append(f"{fit.response} = {mean} {fit.sample.unit}".rstrip() + f" ({_sureness(fit, of_mean, run)})")
    said = f"The prediction is {listed(pieces)}."
    if best.noise_factors:
        said = f"Averaged over {listed(best.noise_factors)}, the prediction is {listed(pieces)}."
    if any(fit.predictor.shifts.any() for fit in fits):
        said += (
            " That run is taken to be in a new block, so its interval allows for a shift like those between the old."
        )
    return said


def _beside_the_best_run(run: BestRun) -> str:
    results = listed(f"{name} = {run.censored.get(name, '')}{written(value)}" for name, value in run.results.items())
    among = " that keeps to these limits" if run.has_better_outside else ""
    said = f"The best run so far{among}, run {run.run}, gave {results}"
    if run.chance_of_beating is None:
        return f"{said}, and was made at the recommended setting."
    said += f". The chance that the recommended setting is truly better is {per_cent(run.chance_of_beating)}."
    if run.chance_of_beating < _CLEARLY_BETTER:
        return f"{said} So that run's setting may serve as well."
    if run.beats_the_prediction:
        return f"{said} That takes its result for luck, and not for a narrow peak, so repeat it when you confirm."
    return said


def _unseen(best: Best) -> str:
    limits: dict[str, float] = {}
    for changes in best.unseen_factors.values():
        limits |= {name: max(change, limits.get(name, 0)) for name, change in changes.items()}
    sizes = listed(
        f"{name} by {f'up to {about(x)}' if math.isfinite(x) else 'any amount'}" for name, x in limits.items() if x
    )
    subject = "it" if len(best.unseen_factors) == 1 else "each"
    return f"No effect of {listed(best.unseen_factors, 50)} was seen, but {subject} could still change {sizes}."


def _obstacles(best: Best) -> Iterator[str]:
    bans = {rule.text: rule.combination for rule in best.surfaces.region.rules if isinstance(rule, Forbidden)}
    for text in best.binding_constraints:
        yield f"the ban on {bans[text]}" if text in bans else text


def _next_round(command: str | None) -> list[Section]:
    lines = [
        "To follow the optimum over the edge, check that these ranges can be run, and then give:",
        f"    {command}",
    ]
    return [Section("The next round", lines)] if command else []


def settings_section(best: Best, in_text: InText = InText.ALWAYS) -> Section:
    remarks = {name: f"on the edge: try {way}" for name, way in best.edges.items()}
    remarks |= dict.fromkeys(best.unseen_factors, "no effect seen") | dict.fromkeys(best.guessed_factors, "best guess")
    remarks |= dict.fromkeys(best.free_factors, "hardly matters") | dict.fromkeys(best.fixed, "fixed")
    searched = {factor.name: _searched(factor) for factor in best.surfaces.factors}
    for j, sd in best.surfaces.variation.sds.items():
        searched[best.surfaces.names[j]] += f", sd {written(sd)}"
    for j, own in best.surfaces.noise.items():
        searched[own.name], remarks[own.name] = "", f"noise: {noise_text(best.surfaces.variation, j)}"
    if (filler := best.surfaces.filler) and filler.name in best.settable:
        searched[filler.name], remarks[filler.name] = "", f"makes the sum {filler.total:g}"
    for name in best.surfaces.held_shares:
        searched[name], remarks[name] = "", "held in every run"
    factors = {factor.name: factor for factor in best.surfaces.factors}

    def column(settings: Mapping[str, Any]) -> list[str]:
        texts = {n: written_setting(factors[n], x) if n in factors else written(x) for n, x in settings.items()}
        return [texts.get(name, "") for name in searched]

    columns = {"Factor": list(searched), "Setting": column(best.settable)}
    if run := best.best_run:
        columns[f"Run {run.run}"] = column(run.settings)
    align = "l".ljust(len(columns), "r") + "lll"
    if best.windows:
        columns["Window"] = [range_text(best.windows[name]) if name in best.windows else "" for name in searched]
    columns |= {"Searched": list(searched.values()), "": [remarks.get(name, "") for name in searched]}
    return Section(
        "Settings",
        [f"Constraint: {text}" for text in best.constraints],
        Table(list(columns), list(zip(*columns.values(), strict=True)), align),
        "A factor of which no effect was seen is at its centre. It hardly matters if a 95% limit shows that it changes "
        f"no response by {HARDLY_SIGMAS:g}σ, or else by {HARDLY_SHARE:.0%} of the range of the results.",
        in_text=in_text,
    )


def _searched(factor: Factor) -> str:
    return f"{factor_range(factor)} {factor.unit}".strip() + (" (log scale)" if factor.log else "")


def _goal(goal: Goal) -> str:
    limits = ":".join("" if end is None else f"{end:g}" for end in goal.ends)
    said = f"{goal.aim} {limits}" if limits.strip(":") else goal.aim
    return said if goal.weight == 1 else f"{said}, weight {goal.weight:g}"


def responses_section(best: Best, in_text: InText = InText.ALWAYS) -> Section:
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
    averaged = ", on average over single units" if best.production.is_declared else ""
    said = f"Overall desirability {fixed(best.desirability)}{averaged}."
    if best.production.is_declared and best.probability is not None:
        said += " The chance is that of one run at exact settings."
    if len(own) < len(rows):
        said += " Intervals allow for doubt about the model."
    if own:
        said += f" The intervals of {listed(own)} take your terms to be right."
    return Section(
        "Predicted responses",
        [said],
        Table(["Response", "Goal", *interval_header(best.level), "Desirability", "Chance"], rows, "ll"),
        "Desirability is 0 at a limit and 1 where a goal is fully met. The chance is that of one new run being within "
        "the limits; the chance for all takes the responses' errors to be independent.",
        in_text=in_text,
    )
