"""What runs would tell of the effects: of those in doubt, of rival models, or of any, before there are results."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from screendoe.analysis.fit import Fit
from screendoe.analysis.judging.verdicts import Finding
from screendoe.experiment.candidates import Candidates
from screendoe.experiment.model import Model
from screendoe.experiment.terms import Term
from screendoe.followup.picking import Information, Pick, covariance_after
from screendoe.followup.scope import Scope
from screendoe.linalg import Floats

# Variances, in σ².
NEW_BLOCK = 4.0
_FIXED, _WIDE, _TYPICAL = 1e4, 100.0, 4.0
# Beside whether each effect is active, its size counts a little. The first says nothing without a likely sign.
_SIZES = 0.1
_SECOND_ORDER = 0.3  # the weight of a term beside a main effect, before there are results
_MOST_AIMS = 6


def about_doubts(fit: Fit, scope: Scope, candidates: Candidates) -> Information:
    """The targets are whether each effect is active, and then the coefficients."""
    posterior, sample = fit.answer.all_runs.unforced, fit.answer.sample
    sigma = np.median(posterior.sigmas) / np.sqrt(1 + posterior.plot_ratio)
    draws = np.column_stack([posterior.nuisance[:, 0], posterior.coefficients]) / sigma
    draws -= draws.mean(axis=0)
    covariance = draws.T @ draws / len(draws)
    targets = np.vstack([posterior.included.T @ draws / len(draws), _SIZES * covariance[1:]])
    # Heredity may all but decide between two aliases. That is a guess, so their difference counts as unknown.
    for difference in _alias_differences(fit):
        covariance = covariance + _TYPICAL * np.outer(difference, difference)
        targets = np.vstack([targets, _SIZES * _TYPICAL * difference])
    every = candidates.followed_by(scope.pending)
    effects = sample.model.effects_at(every.coded(sample.runs.factors)).columns
    known = Information(
        np.column_stack([np.ones(len(effects)), effects]), covariance, targets, NEW_BLOCK, posterior.plot_ratio
    )
    known = _with_novelty(known, scope.novelty(every, sample.runs.factors))
    of_candidates, of_pending = np.vsplit(known.rows, [len(candidates)])
    return replace(known, rows=of_candidates).after(of_pending)


def _by_chance(fit: Fit, finding: Finding) -> list[int]:
    """The effects of a finding, the likeliest first."""
    chances = fit.answer.all_runs.unforced.chances.round(2).tolist()
    return sorted(finding.group, key=lambda effect: -chances[effect])


def _alias_differences(fit: Fit) -> Iterator[Floats]:
    """Changes of the coefficients that the old runs cannot see: from the likeliest of active aliases to each other."""
    effects = fit.answer.sample.model.effects
    for finding in fit.answer.all_runs.findings:
        if finding.verdict != "aliased":
            continue
        first, *others = (effects.starts[effect] for effect in _by_chance(fit, finding))
        for other in others:
            difference = np.zeros(1 + effects.columns.shape[1])  # after the intercept
            difference[1 + first] = 1
            difference[1 + other] = -np.sign(np.cov(effects.columns[:, [first, other]].T)[0, 1])
            yield difference


def aims(fits: Sequence[Fit], criteria: Sequence[Information], picks: Sequence[Pick]) -> list[str]:
    """The effects in doubt of which the picks would tell the most. Active aliases come first."""
    aliased, possible = [], dict[str, float]()
    for fit, criterion in zip(fits, criteria, strict=True):
        learnt, names = criterion.learnt(picks), fit.sample.effect_names
        for finding in fit.answer.all_runs.findings:
            if finding.verdict == "aliased":
                aliased += [names[effect] for effect in _by_chance(fit, finding)[:2]]
            elif finding.verdict == "possible":
                name = names[finding.likeliest[0]]
                possible[name] = possible.get(name, 0) + float(learnt[list(finding.group)].sum())
    ranked = sorted(possible, key=lambda name: -round(possible[name], 9))
    notable = [name for name in ranked if possible[name] >= 0.2 * possible[ranked[0]]]
    return list(dict.fromkeys([*aliased, *notable]))[:_MOST_AIMS]


def about_effects(model: Model, scope: Scope, candidates: Candidates, rivals: Sequence[Term] = ()) -> Information:
    """A criterion for new runs that rests on the design alone.

    The targets are the `rivals`, or without any, all the effects, the main ones most.
    """
    is_main = np.arange(len(model.effects)) < model.factor_count
    variances, weights = np.where(is_main, _WIDE, _TYPICAL), np.where(is_main, 1, _SECOND_ORDER)
    if rivals:
        is_rival = np.array([parents in rivals for parents in model.parents])
        variances, weights = np.where(is_main | is_rival, _WIDE, 1 / _FIXED), is_rival + 0.0
    owners, fixed, ratio = model.effects.owners, model.nuisance.shape[1], 0.0 if not model.strata.is_split else 1.0
    whitened = model.at_ratio(ratio)
    covariance = covariance_after(
        np.hstack([whitened.nuisance, whitened.effects.columns]), np.append([_FIXED] * fixed, variances[owners])
    )
    effects = model.effects_at(candidates.coded(scope.old.factors)).columns
    rows = np.hstack([np.eye(1, fixed).repeat(len(effects), 0), effects])
    known = Information(rows, covariance, weights[owners, None] * covariance[fixed:], _FIXED, ratio)
    return _with_novelty(known, scope.novelty(candidates, scope.old.factors))


def main_variance_after(model: Model, scope: Scope, candidates: Candidates, picks: Sequence[Pick]) -> float:
    """The mean variance of the main effects after some runs, if any second-order term may be active. In σ²."""
    criterion, fixed, mains = about_effects(model, scope, candidates), model.nuisance.shape[1], model.mains.starts[-1]
    return float(np.mean(criterion.covariance.diagonal()[fixed : fixed + mains] - criterion.learnt(picks)[:mains]))


def _with_novelty(known: Information, columns: Floats) -> Information:
    """The covariance with more effects, of which nothing is known yet."""
    if not columns.size:
        return known
    covariance = _TYPICAL * np.eye(columns.shape[1])
    return Information(
        np.hstack([known.rows, columns]),
        block_diag(known.covariance, covariance),
        block_diag(known.targets, _SECOND_ORDER * covariance),
        known.shared_variance,
        known.group_variance,
    )


def rival_terms(fit: Fit) -> set[Term]:
    """All terms of the models that tie for best, or where none tie, of the best few."""
    rivals = fit.choice.ties if len(fit.choice.ties) > 1 else fit.choice.ranked[:3]
    return {fit.sample.model.terms[term] for model in rivals for term in model.terms} if len(rivals) > 1 else set()
