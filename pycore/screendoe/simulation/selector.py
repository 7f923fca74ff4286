"""What `analyze` would select, without the labels, tests and refit that a simulation does not need.

Averaging runs shorter chains here, so a close call can go the other way.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import special

from screendoe.analysis.aliases import find_aliases
from screendoe.analysis.averaging.chains import QUICK
from screendoe.analysis.averaging.posterior import average
from screendoe.analysis.averaging.selecting import select
from screendoe.analysis.choice import Choice, Forced
from screendoe.analysis.inference import Variance
from screendoe.analysis.options import Options
from screendoe.analysis.two_stage.guided import select_guided
from screendoe.analysis.two_stage.overall import select_overall
from screendoe.analysis.two_stage.stage_one import inactive_basis, pool
from screendoe.analysis.two_stage.stage_two import TermSpace, select_by_mbic
from screendoe.linalg import Floats, residuals
from screendoe.terms import Model


class Selector:
    """Keeps what depends only on the active factors, since the same few sets come up again and again."""

    def __init__(self, model: Model, options: Options) -> None:
        self.model, self.options = model, replace(options, keep=1)
        self._space = cache(lambda active: TermSpace(model, active, options.heredity))
        self._inactive = cache(lambda active: inactive_basis(model, active).T)

    def choices(self, responses: Floats) -> Iterator[Choice]:
        """`responses` has a row for each replicate. A choice is `exact` unless time ran out."""
        model, options = self.model, self.options
        if options.method == "averaged":
            aliases = find_aliases(model)
            for y in responses:
                posterior = average(model, y, options, Forced(), QUICK)
                yield replace(select(posterior, model, aliases, options, Forced()), exact=posterior.finished)
        elif model.error_df == 0:
            yield from (select_overall(model, y, None, options, Forced()) for y in responses)
        else:
            yield from (self._two_stage(*each) for each in self._stage_one(responses))

    def _stage_one(self, responses: Floats) -> Iterator[tuple[Floats, Variance, list[float]]]:
        model, df = self.model, self.model.error_df
        errors = residuals(responses.T, np.hstack([model.first_basis, model.second_basis]))
        variances = (errors**2).sum(axis=0) / df
        t = responses @ model.main_effect_weights.T / np.outer(np.sqrt(variances), model.standard_errors)
        p_values = 2 * special.stdtr(df, -np.abs(t))
        return zip(responses, (Variance(value, df) for value in variances.tolist()), p_values.tolist(), strict=True)

    def _two_stage(self, y: Floats, variance: Variance, p_values: list[float]) -> Choice:
        options = self.options
        if options.method == "overall":
            return select_overall(self.model, y, variance, options, Forced())
        active = tuple(j for j, p in enumerate(p_values) if p < options.alpha)
        pooled = pool(variance, self._inactive(active) @ y) if options.pool else variance
        search = select_guided if options.method == "guided" else select_by_mbic
        return search(self._space(active), y, pooled, options, options.deadline(options.method))
