"""What `analyze` would select, without the labels, tests and refit that a simulation does not need.

Averaging runs shorter chains here, so a close call can go the other way.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import special

from screendoe.analysis.averaging.chains import QUICK
from screendoe.analysis.averaging.posterior import average
from screendoe.analysis.averaging.selecting import select
from screendoe.analysis.choice import Choice, Forced
from screendoe.analysis.judging.aliases import find_aliases
from screendoe.analysis.mixtures import in_any_order
from screendoe.analysis.options import Options
from screendoe.analysis.strata import Variance
from screendoe.analysis.two_stage.guided import select_guided
from screendoe.analysis.two_stage.overall import select_overall
from screendoe.analysis.two_stage.stage_one import inactive_basis, pool, preselection_errors, screen_main_effects
from screendoe.analysis.two_stage.stage_two import TermSpace, select_by_mbic
from screendoe.analysis.two_stage.stages import check_strata
from screendoe.experiment.model import Model
from screendoe.linalg import Floats, residuals, span


class Selector:
    """Keeps what depends only on the active factors, since the same few sets come up again and again."""

    def __init__(self, model: Model, options: Options) -> None:
        check_strata(model, options)
        self.model, self.options = model, replace(options, keep=1)
        self._space = cache(lambda active: TermSpace(model, active, options.heredity))
        self._inactive = cache(lambda active: inactive_basis(model, active).T)

    def choices(self, responses: Floats) -> Iterator[Choice]:
        """`responses` has a row for each replicate. A choice is `exact` unless time ran out."""
        return (in_any_order(self.model, choice) for choice in self._choices(responses))

    def _choices(self, responses: Floats) -> Iterator[Choice]:
        model, options = self.model, self.options
        if options.method == "averaged":
            aliases = find_aliases(model)
            for y in responses:
                posterior = average(model, y, options, Forced(), QUICK)
                yield replace(select(posterior, model, aliases, options, Forced()), exact=posterior.finished)
        elif model.error_df == 0:
            yield from (select_overall(model, y, None, options, Forced()) for y in responses)
        elif model.plots is not None:
            yield from map(self._split_plot, responses)
        else:
            yield from (self._two_stage(*each) for each in self._stage_one(responses))

    def _stage_one(self, responses: Floats) -> Iterator[tuple[Floats, Variance, list[float]]]:
        model, df = self.model, self.model.error_df
        variances, widths = (residuals(responses.T, model.full_basis) ** 2).sum(axis=0) / df, model.mains.widths
        bases = np.hstack([span(model.main_effect_weights[model.mains.part(j)].T) for j in range(len(widths))])
        p_values = special.fdtrc(widths, df, (model.mains.means((responses @ bases).T ** 2) / variances).T)
        return zip(responses, (Variance(value, df) for value in variances.tolist()), p_values.tolist(), strict=True)

    def _split_plot(self, y: Floats) -> Choice:
        options, errors = self.options, preselection_errors(self.model, y, None)
        model, white = self.model.at_ratio(errors.ratio), errors.whiten(y)
        if options.method == "overall":
            return select_overall(model, white, errors.within, options, Forced())
        first = screen_main_effects(self.model, y, errors, options, ())
        return self._search(TermSpace(model, first.active, options.heredity, (), first.untested), white, first.pooled)

    def _search(self, space: TermSpace, y: Floats, variance: Variance) -> Choice:
        search = select_guided if self.options.method == "guided" else select_by_mbic
        return search(space, y, variance, self.options, self.options.deadline())

    def _two_stage(self, y: Floats, variance: Variance, p_values: list[float]) -> Choice:
        options = self.options
        if options.method == "overall":
            return select_overall(self.model, y, variance, options, Forced())
        active = tuple(j for j, p in enumerate(p_values) if p < options.alpha)
        pooled = pool(variance, self._inactive(active) @ y) if options.pool else variance
        return self._search(self._space(active), y, pooled)
