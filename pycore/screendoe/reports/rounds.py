"""What to say of the next runs of a study."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from screendoe.advice import command, option
from screendoe.errors import counted, listed
from screendoe.experiment.goals import Goal
from screendoe.experiment.study import Study
from screendoe.followup.choosing import NewRuns
from screendoe.reports.numbers import about

_AIMS = {"max": "a higher", "min": "a lower", "target": "the target of"}


def towards(goals: Mapping[str, Goal]) -> str:
    return f"to head for {listed(f'{_AIMS[goal.aim]} {name}' for name, goal in goals.items())}"


def about_the_gain(new: NewRuns, beyond: Sequence[str]) -> Iterator[str]:
    """The new runs lie `beyond` the old in some factors."""
    assert new.gain is not None
    counts = Counter(new.purposes)
    purposes = sorted(counts, key=lambda purpose: purpose == "confirms")
    parts = [f"{counts[each]} {each.removesuffix('s') if counts[each] > 1 else each}" for each in purposes]
    yield f"Of the new runs, {listed(parts)}."
    changes = listed(
        f"{'improve' if gain >= 0 else 'worsen'} {name} by about {about(abs(gain))}"
        for name, gain in new.gain.by_response.items()
    )
    if new.untried:
        yield f"No run has yet tried {listed(new.untried)}, so the gain cannot be foretold. They are worth making."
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


def about_failed_runs(labels: Sequence[str], new: NewRuns) -> Iterator[str]:
    if not labels:
        return
    said = f"There is no result for {'run' if len(labels) == 1 else 'runs'} {listed(labels)}."
    if repeated := new.purposes.count("repeats a failed run"):
        yield (
            f"{said} The new runs repeat "
            f"{counted(repeated, 'of them', 'of them') if len(labels) > 1 else 'it'}. To leave out a setting "
            "that cannot be run, use " + option("exclude", list(labels)) + "."
        )
    else:
        yield f"{said} Other runs were more useful here, but you can run any again and fill it in."


def about_forgotten_candidates(study: Study) -> Iterator[str]:
    if study.used_candidates:
        yield (
            "Earlier runs were taken from a table of candidates, and these are not. If only those settings can be "
            "run, give the table again with " + option("candidates") + "."
        )


def about_skipped_candidates(count: int) -> list[str]:
    return [f"The study lists {counted(count, 'candidate')} as used, and none is taken again."] if count else []
