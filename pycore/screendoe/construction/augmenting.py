"""Follow-up runs, as a new block of a finished experiment."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from screendoe.construction.annealing.chains import eci_goal
from screendoe.construction.annealing.races import anneal_on_eci
from screendoe.construction.brief import Brief
from screendoe.construction.exchange.objectives import criterion_named
from screendoe.construction.exchange.scoring import Tuning
from screendoe.construction.pool import Pool
from screendoe.construction.search import Effort, optimal_design
from screendoe.construction.working_design import ERROR_DF
from screendoe.criteria.diagnostics import Yardstick
from screendoe.experiment.allowed import rules_in_force, searchable
from screendoe.experiment.factors import Factor
from screendoe.experiment.region import Region
from screendoe.experiment.runs import Runs
from screendoe.experiment.terms import Term
from screendoe.linalg import Floats

# A prior this wide makes Bayesian D put the estimability of the contested terms before all else.
_WIDE_PRIOR = 1e4


def region_of(old: Runs, constraints: Sequence[str], widen: bool) -> Region:
    """Where follow-up runs may lie: at the old levels, within the study and, unless we `widen`, among the old runs."""
    return Region(tuple(_settable_factors(old)), tuple(rules_in_force(old, constraints, old.names, widen))).check_room()


def follow_up_runs(
    old: Runs, region: Region, count: int, contested: Sequence[Term], yardstick: Yardstick, seed: int, jobs: int | None
) -> Floats:
    """New runs in the old coding: to separate the `contested` terms, or without any, to gain error df."""
    factors = region.factors
    blocks = np.append(old.blocks, [old.blocks.max() + 1] * count)
    brief = Brief(region, blocks, yardstick, seed, jobs=jobs, done=_recoded(old.coded, old.factors, factors))
    brief.check_runs(error_df=0)
    coded = _for_separation(brief, contested) if contested else _for_error(brief)
    return _recoded(coded[-count:], factors, old.factors)


def _recoded(coded: Floats, source: Sequence[Factor], target: Sequence[Factor]) -> Floats:
    return np.column_stack(
        [new.code(old.decode(column)) for old, new, column in zip(source, target, coded.T, strict=True)]
    )


def _settable_factors(runs: Runs) -> Iterator[Factor]:
    """The factors at the levels that the experiment aimed at, as far as its study still allows them."""
    for factor, within, column in zip(runs.factors, searchable(runs, runs), runs.coded.T, strict=True):
        if factor.categorical:
            yield factor
            continue
        levels = factor.aimed_at(column)
        coded = within.code(levels)
        fits = np.abs(coded[:, None] - within.coded_levels).min(axis=1) < 0.05 if factor.discrete else abs(coded) < 1.05
        yield replace(factor, levels=tuple(compress(levels, fits)) if fits.sum() > 1 else levels)


def _for_error(brief: Brief) -> Floats:
    """The lowest ECI among the designs that gain error df. The new block itself costs one."""
    alpha, done = brief.yardstick.alpha, len(brief.done)
    wanted = replace(brief, blocks=brief.blocks[:done]).model(brief.done).error_df + 1
    pool, rng = Pool(brief), np.random.default_rng(brief.seed)
    # Repeating old runs gains the most df, and an annealer would take long to stumble on that.
    old = brief.done[brief.region.allows(brief.done)]
    old = old if len(old) else brief.region.points
    added = brief.runs - done
    repeats = [old[rng.choice(len(old), added, replace=added > len(old))] for _ in range(500)]
    pool.add(np.array([np.vstack([brief.done, each]) for each in [*repeats, np.repeat(old[:1], added, axis=0)]]))
    anneal_on_eci(pool, eci_goal(brief, alpha, keep_curvature=False, error_df=wanted), 0.5)
    order = pool.by_eci(alpha, keep_curvature=False)
    return pool.designs[order[np.argmax(pool.column(ERROR_DF)[order] >= wanted)]]


def _for_separation(brief: Brief, contested: Sequence[Term]) -> Floats:
    """The most information on the main effects and all the rival models' terms together."""
    focused = replace(brief, only_terms=tuple(sorted(contested, key=lambda term: (term[0] == term[1], term))))
    return optimal_design(focused, criterion_named("bayes-d"), Tuning(_WIDE_PRIOR), Effort(scale=0.2)).coded
