"""What to say of the next runs of a study."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches

from screendoe.advice import command, option
from screendoe.errors import counted, listed, runs_called
from screendoe.experiment.goals import Goal
from screendoe.experiment.rules import Dropped
from screendoe.experiment.study import Study
from screendoe.followup.choosing import NewRuns
from screendoe.followup.classical import FOLDOVER
from screendoe.followup.scope import Scope
from screendoe.reports.numbers import about
from screendoe.tables.cells.table import cell_text

_AIMS = {"max": "a higher", "min": "a lower", "target": "the target of"}
_ALIKE = 0.85  # the likeness of two labels from which one may be a slip for the other
_WHY_REPEATED = {
    "confirms": "since that tells more than a new one would about which setting is best",
    "settles": "since that tells more than a new one would about these effects",
    "gains error df": "to measure the error of a run",
}


def towards(goals: Mapping[str, Goal]) -> str:
    return f"to head for {listed(f'{_AIMS[goal.aim]} {name}' for name, goal in goals.items())}"


def about_the_gain(new: NewRuns, beyond: Sequence[str]) -> Iterator[str]:
    """The new runs lie `beyond` the old in some factors."""
    assert new.gain is not None
    counts = Counter(new.purposes)
    purposes = sorted(counts, key=lambda purpose: purpose == "confirms")
    parts = [f"{counts[each]} {each.removesuffix('s') if counts[each] > 1 else each}" for each in purposes]
    yield f"Of the new runs, {listed(parts)}."
    if new.scouts:
        going = counted(new.scouts, "of them goes", "of them go")
        yield f"{going} where no run is near, in case the model is wrong there."
    if new.on_the_way:
        stopping = counted(new.on_the_way, "of them stops", "of them stop")
        yield f"{stopping} on the way out, in case the peak is nearer than the model thinks."
    changes = listed(
        f"{'improve' if gain >= 0 else 'worsen'} {name} by about {about(abs(gain))}"
        for name, gain in new.gain.by_response.items()
    )
    if new.untried:
        yield f"No run has yet tried {listed(new.untried)}, so the gain cannot be foretold. They are worth making."
        return
    if new.in_the_dark:
        yield "No effect has been found yet, so the gain cannot be foretold. It is too soon to stop."
        return
    if new.feel_for_the_edge:
        yield (
            "Little is left to gain where runs are known to be possible, but more lies towards those that were not. "
            "Each new run near that edge that can be made moves it outwards, so they are worth making."
        )
        return
    if new.gain.worthwhile:
        yield f"Choosing a setting after them is expected to {changes}, against choosing one today."
        if beyond:
            yield f"That is an extrapolation, since they go beyond the old runs in {listed(beyond)}. Take it as rough."
        return
    expected = f"They are expected to {changes}, which" if new.gain.desirability else "Their expected gain"
    yield (
        f"{expected} is too small to be worth them. So stop here: choose a setting with "
        f"{command('optimize')}, and confirm it."
    )


def about_the_follow_up(new: NewRuns) -> Iterator[str]:
    if new.classical == FOLDOVER:
        yield "They hold the foldover of the old runs, which frees the main effects from the interactions."
    elif new.classical:
        yield f"They hold {new.classical}, a classical follow-up that no other runs that were tried could beat."


def about_repeats(new: NewRuns) -> Iterator[str]:
    """Why some new runs have a setting that is already run."""
    reasons = Counter(_WHY_REPEATED.get(own) for own, repeats in zip(new.purposes, new.repeats, strict=True) if repeats)
    for why, count in reasons.items():
        if why:
            yield f"{counted(count, 'new run repeats', 'new runs repeat')} a setting, {why}."


def about_whole_plots(new: NewRuns, hard: Sequence[str]) -> Iterator[str]:
    if new.plots is None:
        return
    if new.plots.max():
        yield f"Each of the {new.plots.max() + 1} new whole plots has one setting of {listed(hard)}."
    else:
        settings = (f"{name} = {cell_text(new.settings.column(name)[0])}" for name in hard)
        yield f"All the new runs have {listed(settings)}."


def about_the_scope(scope: Scope) -> Iterator[str]:
    if pending := scope.under_way.numbers:
        yield f"They add to what is under way, {runs_called(pending)}, and repeat none of that."
    if learnt := [rule.text for rule in scope.rules if rule.is_learnt]:
        yield f"They keep away from where runs could not be made, by a cautious guess at that edge: {listed(learnt)}."
    if dropped := [*(rule.combination for rule in scope.rules if isinstance(rule, Dropped)), *scope.newly_dropped]:
        yield f"No new run has {' or '.join(dropped)}, which the study drops from now on."


def about_new_labels(scope: Scope) -> Iterator[str]:
    """A new label may be a slip for an old one that the round leaves out."""
    old = {factor.name: factor.levels for factor in scope.old.factors}
    for name, label in scope.new_labels:
        left_out = [level for level in old[name] if level not in scope.ranges[name].levels]
        if alike := get_close_matches(label, left_out, n=1, cutoff=_ALIKE):
            yield f"{name} = {label} is taken as a new label, and {alike[0]} is dropped. Correct that if it is a slip."


def about_failed_runs(labels: Sequence[str], new: NewRuns) -> Iterator[str]:
    """A blank result does not say why it is blank, so this asks."""
    if not labels:
        return
    question = "Is it under way, or could it" if len(labels) == 1 else "Are they under way, or could they"
    so_far = "Until then, that is taken as lost."
    if repeated := new.purposes.count("repeats a failed run"):
        so_far = (
            f"Until then the new runs repeat {repeated} of them." if len(labels) > 1 else "Until then it is repeated."
        )
    yield (
        f"There is no result for {runs_called(labels)}. {question} not be made? Say which, with "
        + option("pending", list(labels))
        + " or "
        + option("impossible", list(labels))
        + f". {so_far}"
    )


def about_forgotten_candidates(study: Study) -> Iterator[str]:
    if study.used_candidates:
        yield (
            "Earlier runs were taken from a table of candidates, and these are not. If only those settings can be "
            "run, give the table again with " + option("candidates") + "."
        )


def about_few_candidates(allowed: int, runs: int) -> Iterator[str]:
    if allowed < runs:
        yield f"Only {counted(allowed, 'candidate')} may be run, so the {runs} new runs repeat some. Give more."


def about_skipped_candidates(count: int) -> list[str]:
    return [f"The study lists {counted(count, 'candidate')} as used, and none is taken again."] if count else []
