"""What a round is for, the runs that serve that, and what to say of them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from screendoe.advice import command, option
from screendoe.analysis.checks.cautions import missing_runs
from screendoe.analysis.fit import Fit
from screendoe.api.goals import Goals, goals_for, no_goal
from screendoe.errors import InputError, listed
from screendoe.experiment.goals import Goal
from screendoe.experiment.terms import Term, term_name
from screendoe.followup import aiming, informing
from screendoe.followup.choosing import NewRuns, Round
from screendoe.followup.classical import FOLDOVER
from screendoe.followup.settling import rival_terms
from screendoe.reports import rounds as wording

Aim = Literal["auto", "error", "separate"]


@dataclass(frozen=True)
class Chosen:
    new: NewRuns
    why: str  # follows "chosen"
    advice: Sequence[str] = ()
    warnings: Sequence[str] = ()
    worthwhile: bool | None = None
    rivals: Sequence[Term] = ()
    goals: Mapping[str, Goal] = field(default_factory=dict)


def choose(batch: Round, fits: Sequence[Fit], goal: Aim, optimize: Goals | bool) -> Chosen:
    if optimize:
        return _towards_goals(batch, fits, None if isinstance(optimize, bool) else optimize)
    if goal == "separate":
        if not (rivals := sorted({term for fit in fits for term in rival_terms(fit)})):
            raise InputError(
                "There are no rival second-order models to separate. Name a "
                + option("response")
                + ", or use "
                + option("goal", "error")
                + "."
            )
        names = [term_name(term, fits[0].factors) for term in rivals]
        return Chosen(
            replace(informing.separating(batch, rivals), aims=names), f"to separate {listed(names)}", rivals=rivals
        )
    if fits:
        return _settling(batch, fits)
    if goal == "auto" and (informing.has_aliases(batch) or batch.scope.ranges):
        new = informing.clearing_aliases(batch)
        return Chosen(
            new, "as the foldover, which clears the aliases" if new.classical == FOLDOVER else "to clear aliases"
        )
    return Chosen(informing.gaining_error_df(batch), "to gain error df")


def _about_the_answers(batch: Round, fits: Sequence[Fit]) -> Iterator[str]:
    """A round says its own of runs that have no result at all, or that are under way."""
    scope = batch.scope
    finished = set(scope.old.numbers) - set(scope.under_way.numbers)
    for fit in fits:
        lacks_a_finished_run = not finished <= set(fit.sample.runs.numbers)
        of_missing_runs = () if lacks_a_finished_run else tuple(missing_runs(fit.sample, fit.options))
        yield from (text for text in fit.answer_warnings if text not in of_missing_runs)


def _towards_goals(batch: Round, fits: Sequence[Fit], given: Goals) -> Chosen:
    if not fits:
        raise InputError("Runs can head for a goal only once there are results. Enter them, or leave out the goal.")
    by_response = {fit.response: fit for fit in fits}
    goals, unheeded = goals_for(by_response, given, {})
    if not goals:
        raise no_goal("optimize")
    used = [by_response[name] for name in goals]
    new = aiming.towards_goals(batch, used, list(goals.values()))
    warnings = [*unheeded, *_about_the_answers(batch, used)]
    if noise := [name for name, entry in used[0].sample.runs.study.factors.items() if entry.noise]:
        warnings.append(
            f"These runs head for the best results as if {listed(noise)} could be set, which is not the way to a "
            "robust setting. Without a goal, the runs would settle the effects that are in doubt."
        )
    assert new.gain is not None
    advice = list(wording.about_the_gain(new, batch.scope.beyond_the_runs(new.settings)))
    return Chosen(new, wording.towards(goals), advice, warnings, new.gain.worthwhile, goals=goals)


def _settling(batch: Round, fits: Sequence[Fit]) -> Chosen:
    new, scope = informing.settling_doubts(batch, fits), batch.scope
    new = replace(new, aims=[*scope.so_far, *new.aims])
    aliased = any("aliased" in fit.verdicts.values() for fit in fits)
    why = f"to {'separate' if aliased else 'settle'} {listed(new.aims)}" if new.aims else "to sharpen the estimates"
    warnings = list(_about_the_answers(batch, fits))
    advice = list(wording.about_the_follow_up(new))
    if scope.ranges or any(fit.is_anything_in_doubt for fit in fits):
        return Chosen(new, why, advice, warnings, True)
    stop = (
        f"Little is in doubt, so they are hardly worth making. Choose a setting with {command('optimize')}, "
        "and confirm it."
    )
    return Chosen(new, why, [*advice, stop], warnings, False)
