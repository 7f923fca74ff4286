"""The criteria that are functions of the coefficients' covariance, as objectives for the search."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from screendoe.construction.engine.grid import SearchGrid
from screendoe.construction.engine.search import Objective
from screendoe.construction.objectives.variances import new_variances, variance_objective
from screendoe.criteria.prediction_variance import model_matrix, moments
from screendoe.experiment.strata import Strata
from screendoe.experiment.terms import Term
from screendoe.linalg import Floats

_RIDGE = 1e-4  # runs, spread over the region, which keep a poor start from being singular
_NO_PURE_ERROR = 2.0  # A design without any is charged this multiple of what one df costs.


class Named(NamedTuple):
    """What the name of a criterion on variances stands for."""

    letter: str
    is_bayesian: bool = False
    counts_pure_error: bool = False


BY_NAME = {
    "i": Named("i"),
    "d": Named("d"),
    "a": Named("a"),
    "bayes-d": Named("d", is_bayesian=True),
    "pure-error-d": Named("d", counts_pure_error=True),
    "pure-error-a": Named("a", counts_pure_error=True),
    "pure-error-bayes-d": Named("d", is_bayesian=True, counts_pure_error=True),
}


@dataclass(frozen=True, eq=False)
class VarianceCriterion:
    letter: str  # d, a or i
    has_terms: bool  # whether its model has the spec's terms, or the main effects alone
    prior_variance: float | None = None  # of those terms, if it is a Bayesian one
    precisions: Mapping[Term, float] = field(default_factory=dict)  # as shares of that prior's, where they are not 1
    counts_pure_error: bool = False  # whether it is multiplied by the F quantile of the pure-error df

    def objective(self, grid: SearchGrid) -> Objective:
        count = len(grid.effects) if self.has_terms else grid.first_count
        # A mixture's columns and those under a limit can be all but dependent, so they get a ridge of their own shape.
        is_shaped = self.letter == "i" or (self.has_terms and grid.is_fine and bool(grid.spec.region.rules))
        means = _means(grid) if is_shaped else np.eye(count)
        precision = _RIDGE * (means + np.diag(means.diagonal() == 0)) + np.diag(self._term_precisions(grid)[:count])
        prior = np.linalg.inv(precision)
        plots = np.flatnonzero(grid.is_plot)
        prior[plots, plots] = grid.spec.conditions.variance_ratio
        effect_count = count - grid.lattice.fixed
        weights = means if self.letter == "i" else None
        if self.letter == "a":
            weights = _coefficients(grid, count)
        tested = grid.spec.main_df if self.prior_variance else effect_count
        # Replicates that would take the place of a run that the model needs earn nothing.
        most = grid.spec.runs - grid.spec.block_count - tested
        by_pure_df = _log_quantiles(grid, tested if self.letter == "d" else 1, most) if self.counts_pure_error else None
        scale = 1 / (effect_count + 1) if self.letter == "d" else 1.0
        return variance_objective(new_variances(grid.spec.runs, (prior + prior.T) / 2, weights, scale, by_pure_df))

    def _term_precisions(self, grid: SearchGrid) -> Floats:
        if not self.prior_variance:
            return np.zeros(len(grid.effects))
        by_effect = np.array([self.precisions.get(term, 1.0) for term in grid.model.parents])
        return grid.is_second_order * by_effect[grid.effects] / self.prior_variance


def _log_quantiles(grid: SearchGrid, df: int, most: int) -> Floats:
    """df × log F(df, r) for each number r of pure-error df, up to the `most` (Gilmour and Trinca, 2012)."""
    logs = df * np.log(
        special.fdtri(df, np.arange(1, grid.spec.runs).clip(1, max(most, 1)), 1 - grid.spec.conditions.alpha)
    )
    return np.append(_NO_PURE_ERROR * logs[0], logs)


def _with_plots(grid: SearchGrid, matrix: Floats, count: int) -> Floats:
    """A matrix over the blocks and the effects, with rows and columns of zeros for any whole plots."""
    whole = np.zeros((count, count))
    places = np.flatnonzero(~grid.is_plot[:count])
    whole[np.ix_(places, places)] = matrix
    return whole


def _means(grid: SearchGrid) -> Floats:
    """The weights that make tr VW the average variance of prediction."""
    return _with_plots(grid, moments(grid.model, grid.spec.region), len(grid.effects))


def _coefficients(grid: SearchGrid, count: int) -> Floats:
    """The weights that make tr VW the sum of the effects' variances. For a mixture those are Scheffé's."""
    model = grid.model
    if not model.blend:
        return np.diag(grid.effects[:count] >= 0).astype(float)
    rng, runs = np.random.default_rng(0), 4 * count
    coded = np.column_stack([rng.choice(own, runs) for own in grid.levels])
    shares = rng.dirichlet(np.ones(len(model.blend)), runs)
    generic = replace(model, coded=model.blend.placed(coded, shares * model.blend.total), strata=Strata.one_block(runs))
    scheffe, effects = generic.in_scheffe_form(range(len(model.effects)))
    to_scheffe = np.linalg.lstsq(scheffe.effects.of(effects), model_matrix(generic), rcond=None)[0]
    to_scheffe = np.insert(to_scheffe, [1] * (grid.spec.block_count - 1), 0, axis=1)
    return _with_plots(grid, to_scheffe.T @ to_scheffe, count)
