"""The sum of posterior weights over a model space, with a bound on what it leaves out."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

from screendoe.analysis.choice import Scored
from screendoe.analysis.model_space import ModelSpace
from screendoe.analysis.options import Options
from screendoe.analysis.prior import LOWEST_LOG_RSS, look_up
from screendoe.linalg import Floats, residuals, sum_of_squares
from screendoe.subsets.search import rank_subsets
from screendoe.subsets.summing import Weights, new_sums, sum_models

TOLERANCE = 1e-3  # the posterior probability that may be left out unremarked
_GLANCE = 300  # models of each set
_OPENING_MODELS, _MOST_MODELS = 3 * 10**5, 10**7
_ROUGH_TOLERANCE, _ROUGH_MODELS = 0.5, 2 * 10**6
_SEARCHED_SETS, _KEPT_BY_SEARCH = 4, 500
_LISTED = 40

Cells = NDArray[np.bool_]


def opening_sum(space: ModelSpace, y: Floats, options: Options) -> "ModelSum":
    """A first idea of the best model, from the cells that are cheapest to sum."""
    cheap = np.cumsum(space.counts, axis=1) <= _GLANCE
    glance = ModelSum(space, residuals(y, space.fixed), options, cheap | (space.sizes == 0), -math.inf)
    cheapest, rivals = np.argsort(space.counts, axis=None, kind="stable"), glance.rivals()
    rivals.flat[cheapest[np.cumsum((space.counts * rivals).flat[cheapest]) > _OPENING_MODELS]] = False
    return glance.widened(rivals, glance.log_sum + math.log(TOLERANCE / 10 / _MOST_MODELS))


def completed(opening: "ModelSum", variance: float, deadline: float) -> "ModelSum":
    """Add all sizes that could still matter, and search among those too many to sum, steered by `variance`."""
    whole = opening.refined(TOLERANCE, _MOST_MODELS)
    for which in np.argsort(-whole.omitted_by_set(), kind="stable")[:_SEARCHED_SETS].tolist():
        if whole.omitted_by_set()[which] > TOLERANCE / 2 / _SEARCHED_SETS:
            whole.search(which, variance, deadline)
    return whole


def with_the_best_set(opening: "ModelSum", variance: float, deadline: float) -> "ModelSum":
    """Add only as much as it takes to know which set `completed` would find heaviest."""
    if opening.leader_is_certain():
        return opening
    rough = opening.refined(_ROUGH_TOLERANCE, _ROUGH_MODELS)
    return rough if rough.leader_is_certain() else completed(opening, variance, deadline)


def with_the_best_model(opening: "ModelSum", variance: float, deadline: float) -> "ModelSum":
    """Add only the models that could beat the best so far."""
    if opening.space.counts[opening.rivals()].sum() > _MOST_MODELS:
        return completed(opening, variance, deadline)
    return opening.widened(opening.rivals(), opening.log_best - 1e-6)


class ModelSum:
    """The sum over the wanted cells and the smaller ones of their sets, and bounds on the other cells.

    A model whose log weight is below `negligible` is only counted in the bound.
    """

    def __init__(self, space: ModelSpace, y: Floats, options: Options, wanted: Cells, negligible: float) -> None:
        self.space, self.y, self.options, self.total = space, y, options, sum_of_squares(y)
        capped = space.sizes <= (np.inf if options.max_size is None else options.max_size)
        largest = np.where(wanted & capped & (space.counts > 0), space.sizes, -1).max(axis=1)
        self.table = space.evidence(self.total, options.sigma)
        gram, floors = space.gram.copy(), np.zeros((len(largest), 2))
        gram[-1] = gram[:, -1] = np.append(y @ space.columns / math.sqrt(self.total), 1.0)
        self.sums = new_sums(len(largest), len(gram) - 1, max(_LISTED, options.keep))
        weights = Weights(self.table, LOWEST_LOG_RSS, space.log_prior)
        sum_models(gram, space.members, space.main_counts, largest, weights, negligible, self.sums, floors)

        self.summed = space.sizes <= largest[:, None]
        self.unsummed = (space.sizes <= floors[:, 1:]) & capped & ~self.summed
        self.log_best = float(self.sums.shift[0]) + math.log(self.sums.best_weights[0])
        self.log_sum = float(self.sums.shift[0]) + math.log(self.sums.by_set.sum())
        self.log_passed_over = negligible + math.log(space.counts[self.summed].sum())
        self.least_rss = np.repeat(floors[:, :1], len(space.sizes), axis=1)
        self.found: list[tuple[float, int, list[int]]] = []  # log weight, set and columns

    def log_bounds(self) -> Floats:
        """The most that one model of each cell can weigh."""
        space = self.space
        return look_up(self.table, space.main_counts[:, None] + space.sizes, self.least_rss) + space.log_prior

    def shares(self, cells: Cells) -> Floats:
        """The most that each cell can weigh, over the sum so far."""
        return np.exp(np.minimum(self.log_bounds() + self.space.log_counts - self.log_sum, 200)) * cells

    def omitted_by_set(self) -> Floats:
        return self.shares(self.unsummed).sum(axis=1)

    def rivals(self) -> Cells:
        """The unsummed cells that could hold a model as probable as the best so far."""
        return self.unsummed & (self.log_bounds() >= self.log_best - 1e-6)

    def refined(self, tolerance: float, most_models: int) -> "ModelSum":
        """Leave out what cannot add up to the tolerance, and then if need be the cells with the weakest models."""
        counts, wanted = self.space.counts, self.unsummed.copy()
        weakest = np.argsort(self.log_bounds(), axis=None, kind="stable")
        wanted.flat[weakest[np.cumsum(self.shares(wanted).flat[weakest]) <= tolerance / 3]] = False
        wanted = (wanted | self.rivals()) & (np.cumsum(counts * self.unsummed, axis=1) <= most_models)
        wanted.flat[weakest[::-1][np.cumsum((counts * wanted).flat[weakest[::-1]]) > most_models]] = False
        return self.widened(wanted, self.log_sum + math.log(tolerance / 10 / most_models))

    def leader_is_certain(self) -> bool:
        """Whether the heaviest set would stay so, were the sum complete."""
        by_set = self.probabilities()[0]
        unsummed = self.omitted_by_set() + math.exp(self.log_passed_over - self.log_sum) + TOLERANCE
        return bool(np.sum(by_set + unsummed >= by_set.max()) == 1)

    def widened(self, cells: Cells, negligible: float) -> "ModelSum":
        return ModelSum(self.space, self.y, self.options, self.summed | cells, negligible) if cells.any() else self

    def search(self, which: int, variance: float, deadline: float) -> None:
        """Add a set's best unsummed models from the exact search. The last of them bounds the fit of the rest."""
        space, searched = self.space, self.unsummed[which]
        columns = np.flatnonzero(space.members[which])
        mains, terms = np.split(columns, [space.main_counts[which]])
        slope = np.full(len(searched), 1 / variance)
        offset = np.where(searched, 1.5 * math.log(space.model.runs) * space.sizes, np.inf)
        problem = space.columns[:, terms], self.y, space.columns[:, mains], slope, offset
        ranking = rank_subsets(*problem, keep=_KEPT_BY_SEARCH, deadline=deadline)
        sizes = np.array([len(subset.columns) for subset in ranking.subsets], dtype=int)
        rss = np.array([subset.rss for subset in ranking.subsets]) / self.total
        log_weights = (look_up(self.table, len(mains) + sizes, rss) + space.log_prior[which, sizes]).tolist()
        for log_weight, subset in zip(log_weights, ranking.subsets, strict=True):
            self.found.append((log_weight, which, terms[list(subset.columns)].tolist()))
        self.log_sum = float(special.logsumexp([self.log_sum, *log_weights]))
        if ranking.complete and len(ranking.subsets) < _KEPT_BY_SEARCH:
            self.unsummed[which] = False
        elif ranking.complete:
            least = np.minimum((ranking.subsets[-1].score - offset[searched]) * variance / self.total, 1)
            self.least_rss[which, searched] = np.maximum(self.least_rss[which, searched], least)

    def omitted(self) -> float:
        """The most that all unsummed models can weigh, over the sum so far."""
        return float(self.omitted_by_set().sum()) + math.exp(self.log_passed_over - self.log_sum)

    def probabilities(self) -> tuple[Floats, Floats]:
        """Of each set, and of each column."""
        scale = math.exp(self.sums.shift[0] - self.log_sum)
        by_set, by_column = self.sums.by_set * scale, self.sums.by_column * scale
        for log_weight, which, columns in self.found:
            by_set[which] += math.exp(log_weight - self.log_sum)
            by_column[columns] += math.exp(log_weight - self.log_sum)
        return by_set, by_column

    def best_models(self, log_sum: float) -> list[Scored]:
        """The heaviest first, each scored by its share of exp(`log_sum`)."""
        sums, scale = self.sums, math.exp(self.sums.shift[0] - log_sum)
        best = zip(sums.best_weights.tolist(), sums.best_models.tolist(), strict=True)
        models = [(weight * scale, row[0], row[2 : 2 + row[1]]) for weight, row in best if weight > 0]
        models += [(math.exp(log_weight - log_sum), which, columns) for log_weight, which, columns in self.found]
        models.sort(key=lambda model: -model[0])
        return [self.space.scored(which, columns, p) for p, which, columns in models[: len(sums.best_weights)]]
