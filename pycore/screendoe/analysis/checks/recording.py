"""Warnings about how a response was recorded. Each gives the consequence and the fix."""

from collections.abc import Iterator

import numpy as np

from screendoe.advice import option
from screendoe.analysis.families.censored import Censored
from screendoe.analysis.families.counted import Counted
from screendoe.analysis.final_model.refit import Refit
from screendoe.analysis.sample import Sample
from screendoe.errors import counted

_MOSTLY = 0.7  # the share of censored runs from which little but the normal curve's tail is left to go on
_FEW_EVENTS = 10  # in all the runs together


def about_the_recording(sample: Sample, final: Refit, is_given: bool) -> Iterator[str]:
    """`final` is the selected model. If it `is_given`, it is the user's own, and makes the predictions."""
    name, family = sample.response, sample.family
    if sample.observations.question:
        yield sample.observations.question
    if sample.is_normal and sample.recorded.is_pass_or_fail and not sample.entry.family:
        yield (
            f"{name} is only 0 and 1, but was analysed as plain numbers, since that was asked for. Its tests and "
            "intervals may then be far too sure. To analyse it as pass or fail, leave out "
            + option("method")
            + ", "
            + option("transform")
            + ", "
            + option("sigma")
            + " and "
            + option("check_r")
            + "."
        )
    if isinstance(family, Censored) and np.mean(censored := sample.recorded.is_censored) >= _MOSTLY:
        yield (
            f"{name} is censored in {censored.sum()} of {len(censored)} runs. The sizes of effects, and any prediction "
            "beyond the limit, rest on few exact results and on the normal curve. Add runs where it can be measured."
        )
    if isinstance(family, Counted):
        yield from _few_events(sample, family)
    if sample.likelihood and not sample.likelihood.can_test(len(final.kept)):
        yield (
            f"The final model can pass through every exact result of {name}, so its σ and its p-values mean nothing. "
            + ("Name fewer " + option("terms") + "." if is_given else "Act on the verdicts, and add runs.")
        )
    if is_given and final.is_separated:
        yield (
            f"Your model separates the results of {name}: some coefficient would fit best at infinity. A weak penalty "
            "keeps the estimates finite, so read the largest as at least that large. The p-values by likelihood ratio "
            "still hold. Leave out " + option("terms") + " for intervals that allow for this."
        )


def _few_events(sample: Sample, family: Counted) -> Iterator[str]:
    events = int(sample.recorded.totals.sum())
    fewest = {"event": events}
    if family.kind == "binomial":
        fewest = {"success": events, "failure": int(sample.recorded.total_sizes.sum()) - events}
    for noun, count in fewest.items():
        if count < _FEW_EVENTS:
            plural = "successes" if noun == "success" else None
            yield (
                f"{sample.response} has only {counted(count, noun, plural)} in all, so only a very large effect can be "
                "found. Test more parts in each run, or measure a number if there is one behind it."
            )
