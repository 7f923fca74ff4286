"""From a spec and the name of a criterion to its optimal design."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from screendoe import defaults
from screendoe.advice import option
from screendoe.construction.engine.freedom import Needs
from screendoe.construction.engine.grid import SearchGrid
from screendoe.construction.engine.search import DesignSearch
from screendoe.construction.engine.shapes import Shape, screening_shapes, unfolded_shapes
from screendoe.construction.needs import needs_asked, needs_for_tests
from screendoe.construction.objectives.edma import edma_objective
from screendoe.construction.objectives.qb import qb_objective
from screendoe.construction.optimal.best import best_design
from screendoe.construction.optimal.criteria import BY_NAME, VarianceCriterion
from screendoe.construction.outcome import Effort, Outcome, nothing_found
from screendoe.construction.spec import DesignSpec
from screendoe.criteria.noise import is_estimable
from screendoe.errors import InputError, counted
from screendoe.linalg import Floats

CRITERIA = (*BY_NAME, "edma", "qb")

_MOST_BAYESIAN_COLUMNS = 2000
_FOR_BALANCE = 0.002  # the share of the criterion that each run of uneven labels costs, in a design for a model
_MOST_REPLICATE_COUNTS = 12  # that are tried under a pure-error criterion
# The temperature at the start of annealing. For a criterion on variances it is this over the runs, since each then
# matters less.
_VARIANCE_HEAT, _EDMA_HEAT, _QB_HEAT = 0.2, 0.1, 0.004
_QB_EFFORT = 3  # times the usual, since its proposals are slow and its layouts many


class Tuning(NamedTuple):
    prior_variance: float = 1.0  # τ² of the Bayesian criteria
    min_efficiency: float = defaults.MIN_EFFICIENCY


def variance_criterion(name: str, tuning: Tuning, has_terms: bool) -> VarianceCriterion:
    named = BY_NAME[name]
    return VarianceCriterion(
        letter=named.letter,
        has_terms=has_terms or named.is_bayesian,
        prior_variance=tuning.prior_variance if named.is_bayesian else None,
        counts_pure_error=named.counts_pure_error,
    )


def screening_design(spec: DesignSpec, name: str, tuning: Tuning, effort: Effort) -> Outcome:
    """Under a criterion for the main effects, with second-order terms only as a doubt."""
    if name in BY_NAME:
        criterion = variance_criterion(name, tuning, has_terms=False)
        spec.check_runs(error_df=1 if criterion.counts_pure_error else 0)
        return variance_design(spec, criterion, effort, name)
    spec.check_runs(error_df=0)
    if name == "qb" and spec.hard:
        raise InputError("Q_B takes the runs to be independent, so it cannot plan a split plot. Use another criterion.")
    grid = SearchGrid(spec)
    if name == "qb":
        if effort.search == "auto":
            effort = replace(effort, scale=_QB_EFFORT * effort.scale)
        search = DesignSearch(grid, qb_objective(grid), _needs(spec))
        return _found(search, screening_shapes(spec), effort, _QB_HEAT, name)
    d_optimal = screening_design(spec, "d", tuning, effort)
    if d_optimal.warnings:
        return d_optimal
    search = DesignSearch(grid, edma_objective(grid, d_optimal.coded, tuning.min_efficiency), _needs(spec))
    return _found(search, screening_shapes(spec), effort, _EDMA_HEAT, name, known=[d_optimal.coded])


def variance_design(
    spec: DesignSpec, criterion: VarianceCriterion, effort: Effort, name: str, is_fine: bool = False
) -> Outcome:
    fits_all_terms = criterion.has_terms and not criterion.prior_variance
    needs = needs_asked(spec) if fits_all_terms else _needs(spec)
    if criterion.counts_pure_error:
        needs = needs._replace(pure_df=max(needs.pure_df, 1))
    label_price = 0.0 if spec.named_terms is None else _FOR_BALANCE
    if not (criterion.has_terms or needs.error_df or needs.lack_of_fit_df):
        spec = replace(spec, named_terms=())  # Nothing would look at their columns.
    grid = SearchGrid(spec, is_fine)
    if criterion.has_terms and len(grid.effects) > _MOST_BAYESIAN_COLUMNS:
        raise InputError(
            f"That model has {len(grid.effects)} coefficients, and the limit for a Bayesian design is "
            f"{_MOST_BAYESIAN_COLUMNS}. Use a smaller " + option("model") + ", or another criterion."
        )
    search = DesignSearch(grid, criterion.objective(grid), needs, label_price)
    shapes = unfolded_shapes(spec) if needs.plot_df else [Shape(repeats=spec.repeats)]
    if criterion.counts_pure_error:
        shapes = _with_more_replicates(spec, shapes)
    outcome = _found(search, shapes, effort, _VARIANCE_HEAT / spec.runs, name)
    if fits_all_terms and not is_estimable(spec.model(outcome.coded)):
        raise InputError(
            f"Found no design of {counted(spec.runs, 'run')} that estimates all {int((~grid.is_plot).sum())} "
            "coefficients within the constraints and the levels. Name fewer "
            + option("terms")
            + ", add runs, or loosen those."
        )
    return outcome


def _needs(spec: DesignSpec) -> Needs:
    """Without error df of both kinds, a split plot could not be analysed."""
    return needs_for_tests(spec) if spec.hard else needs_asked(spec)


def _with_more_replicates(spec: DesignSpec, shapes: list[Shape]) -> list[Shape]:
    fewest = max(spec.repeats, 1 - spec.pure_df_done)
    counts = np.linspace(fewest, spec.spare_runs, _MOST_REPLICATE_COUNTS).round().astype(int)
    return list(dict.fromkeys(shape._replace(repeats=int(count)) for count in counts for shape in shapes))


def _found(
    search: DesignSearch, shapes: list[Shape], effort: Effort, heat: float, name: str, known: Sequence[Floats] = ()
) -> Outcome:
    spec = search.grid.spec
    coded, warnings = best_design(search, shapes, effort, heat, known)
    if coded is None:
        raise nothing_found(spec)
    return Outcome(
        coded, spec.conditions, f"The best under the criterion {name}, by {effort.route}.", warnings=warnings
    )
