"""What a method selects for each of many responses, without the names, tests and refit of an analysis."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from screendoe.analysis.averaging.chains import QUICK
from screendoe.analysis.averaging.posterior import average
from screendoe.analysis.averaging.selecting import select
from screendoe.analysis.choice import NOTHING_FORCED, Choice, Scored
from screendoe.analysis.judging.aliases import Aliases, find_aliases
from screendoe.analysis.likelihoods.likelihood import Likelihood
from screendoe.analysis.mixtures import in_any_order
from screendoe.analysis.options import Options
from screendoe.analysis.two_stage.procedure import TwoStages
from screendoe.experiment.model import Model
from screendoe.linalg import Floats


def choices_for(model: Model, responses: Floats, options: Options) -> Iterator[Choice]:
    """`responses` has a row for each replicate. A choice is `exact` unless time ran out.

    Averaging runs shorter chains than in an analysis, so a close call can go the other way.
    """
    options = replace(options, keep=1)
    procedure = TwoStages(model, options)
    if options.method != "averaged":
        yield from (procedure.select(y, procedure.screen(y), options.method) for y in responses)
        return
    aliases = find_aliases(model)
    yield from (_averaged(model, aliases, y, None, options) for y in responses)


def choices_by_likelihood(model: Model, likelihoods: Iterable[Likelihood | None], options: Options) -> Iterator[Choice]:
    """Averaging's, for results that are not exact and normal. None stands for ones that are all the same."""
    aliases = find_aliases(model)
    for each in likelihoods:
        yield _averaged(model, aliases, each.y, each, options) if each else Choice(Scored((), (), 0), [])


def _averaged(model: Model, aliases: Aliases, y: Floats, likelihood: Likelihood | None, options: Options) -> Choice:
    posterior = average(model, y, options, NOTHING_FORCED, QUICK, likelihood=likelihood)
    choice = select(posterior, model, aliases, options, NOTHING_FORCED)
    return in_any_order(model, replace(choice, exact=posterior.finished))
