"""The posterior of one response, in its own units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from screendoe.analysis.averaging.by_name import sorted_by_name
from screendoe.analysis.averaging.chains import THOROUGH, Chains, Effort, sample
from screendoe.analysis.averaging.event_chains import EventChains
from screendoe.analysis.averaging.hidden import HiddenChains, IntervalChains
from screendoe.analysis.averaging.prior import Prior, as_real_effects_fall, on_a_link, tabulated, with_groups
from screendoe.analysis.averaging.problem import SamplerInput, sampler_input
from screendoe.analysis.averaging.sampler import PRECISION, VERSION
from screendoe.analysis.choice import Forced
from screendoe.analysis.likelihoods.events import Events
from screendoe.analysis.likelihoods.intervals import Intervals
from screendoe.analysis.likelihoods.likelihood import Likelihood
from screendoe.analysis.options import Options
from screendoe.experiment.model import Model
from screendoe.linalg import Floats, Ints

BAD_RUN = 0.5  # the probability from which a run is taken for a bad one
DISAGREEMENT = 0.1  # a Monte Carlo error from which the chains are said to disagree
_DISPERSED = 2.0  # times the variance of sampling


@dataclass(frozen=True, eq=False)
class Posterior:
    """The effects are the main effects, then the second-order terms."""

    chances: Floats  # of each effect
    errors: Floats  # their Monte Carlo standard errors
    bad_runs: Floats  # the chance of each run
    versions: Floats  # the chance of each version of the response
    finished: bool
    # The rest have a row for each draw.
    included: NDArray[np.bool_]
    coefficients: Floats  # by column
    nuisance: Floats  # the intercept, the block contrasts and the covariates
    sigmas: Floats  # of a new run, in a new whole plot if there are any
    within_sigmas: Floats  # of a run within its whole plot
    plot_ratio: float  # of the whole plots' variance to that within them
    likelihood: Likelihood | None = None  # of the results, unless they are exact and normal

    @property
    def settled(self) -> bool:
        return self.finished and self.errors.max() < DISAGREEMENT

    @property
    def nothing_active(self) -> float:
        return float(np.mean(~self.included.any(axis=1)))

    @property
    def dispersions(self) -> Floats:
        """For each draw, a run's variance over that of sampling alone. It is 1 but for passes and counts."""
        if not isinstance(self.likelihood, Events):
            return np.ones(len(self.sigmas))
        return np.round((self.within_sigmas / self.likelihood.sampling_error) ** 2, 6)

    @cached_property
    def is_dispersed(self) -> bool:
        return bool(np.median(self.dispersions) >= _DISPERSED)

    def involvement(self, model: Model) -> list[float]:
        """For each factor, the chance that its main effect or any of its terms is active."""
        effects: list[list[int]] = [[] for _ in range(model.factor_count)]
        for effect, parents in enumerate(model.parents):
            for j in set(parents):
                effects[j].append(effect)
        return [self.chance_of_any(own) for own in effects]

    def chance_of_any(self, effects: Sequence[int]) -> float:
        alone = self.chances[list(effects)].max()
        return float(alone if len(effects) == 1 else max(alone, self.included[:, list(effects)].any(axis=1).mean()))


def average(
    model: Model,
    y: Floats,
    options: Options,
    forced: Forced,
    effort: Effort = THOROUGH,
    weights: Sequence[float] = (1.0,),
    likelihood: Likelihood | None = None,
) -> Posterior:
    """With several `weights`, `y` has a column for each version of the response, and the sampler weighs those too.

    With a `likelihood`, `y` only stands in for the results.
    """
    by_name = sorted_by_name(model)
    versions = y.reshape(model.runs, -1)
    draw = partial(_sampled, by_name.model, versions, likelihood, options, by_name.forced(forced), effort, weights)
    posterior = draw(bad_runs=likelihood is None or likelihood.can_have_bad_runs)
    # Replicates that all miss the model show a fault of the model, and are not slips.
    groups = by_name.model.replicate_groups
    sizes = np.bincount(groups)
    suspects = np.bincount(groups, posterior.bad_runs >= BAD_RUN)
    if ((sizes > 1) & (suspects == sizes)).any():
        posterior = draw(bad_runs=False)
    if by_name.model is model:
        return posterior
    return replace(
        posterior,
        chances=posterior.chances[by_name.effects],
        errors=posterior.errors[by_name.effects],
        included=posterior.included[:, by_name.effects],
        coefficients=posterior.coefficients[:, by_name.columns],
    )


def _sampled(
    model: Model,
    versions: Floats,
    likelihood: Likelihood | None,
    options: Options,
    forced: Forced,
    effort: Effort,
    weights: Sequence[float],
    bad_runs: bool,
) -> Posterior:
    with options.working():
        sigma = likelihood.sampling_error if isinstance(likelihood, Events) else options.sigma
        inputs = sampler_input(model, versions, weights, sigma, forced, options.max_size, bad_runs)
        prior = tabulated(None if options.soft_heredity else options.heredity, model.factor_count, model.runs)
        if likelihood:  # The textbook's regime is there for the paper's simulations, which have normal errors.
            prior = as_real_effects_fall(prior)
        if isinstance(likelihood, Events):
            prior = on_a_link(prior, likelihood.sampling_error, model.runs)
        prior = with_groups(prior, inputs.wide, inputs.plot_sizes)
        chains = _chains(inputs, prior, model, likelihood)
        record, errors, finished = sample(chains, effort, options.deadline())

    inputs = chains.inputs
    count, version = model.factor_count + len(model.terms), record.settings[:, VERSION].astype(int)
    slips = np.zeros(model.runs)
    slips[inputs.suspects] = record.chances[count : count + len(inputs.suspects)]
    coefficients, sigmas = record.coefficients * inputs.unit, inputs.unit / record.settings[:, PRECISION]
    columns = model.effects.columns.shape[1]
    groups = inputs.added[:, len(inputs.suspects) :]  # the plots, or else the blocks
    shifts = coefficients[:, columns + len(inputs.suspects) : columns + inputs.added.shape[1]]
    nuisance = np.zeros((len(sigmas), model.nuisance.shape[1]))
    if isinstance(chains, HiddenChains):
        nuisance[:, inputs.fixed] = chains.nuisance_of(coefficients)
    else:
        nuisance[:, inputs.fixed] = _taken_out(model, inputs, versions, version, coefficients, sigmas)
    if len(inputs.fixed) < model.nuisance.shape[1]:  # The blocks' shifts were drawn with the effects.
        nuisance += shifts @ (np.linalg.pinv(model.nuisance) @ groups).T
    plot_variances = np.zeros(len(sigmas)) if not model.strata.is_split else (shifts**2).mean(axis=1)
    included = _as_they_differ(model, record.included[:, :count], coefficients)
    implied = (included != record.included[:, :count]).any(axis=0)
    posterior = Posterior(
        chances=np.where(implied, included.mean(axis=0), record.chances[:count]),
        errors=errors[:count],
        bad_runs=slips,
        versions=np.bincount(version, minlength=len(weights)) / len(version),
        finished=finished,
        included=included,
        coefficients=coefficients[:, :columns],
        nuisance=nuisance,
        sigmas=np.sqrt(sigmas**2 + plot_variances),
        within_sigmas=sigmas,
        likelihood=likelihood,
        plot_ratio=float(np.median(plot_variances / sigmas**2)),
    )
    return _over_all_runs(posterior, likelihood) if isinstance(likelihood, Events) else posterior


def _chains(inputs: SamplerInput, prior: Prior, model: Model, likelihood: Likelihood | None) -> Chains:
    if isinstance(likelihood, Events):
        return EventChains(inputs, prior, model, likelihood)
    if isinstance(likelihood, Intervals):
        return IntervalChains(inputs, prior, model, likelihood)
    return Chains(inputs, prior)


def _over_all_runs(posterior: Posterior, events: Events) -> Posterior:
    """Where runs or whole plots have rates of their own, their mean is not the typical one. This gives the mean."""
    stretch, shift = events.over_all_runs(np.maximum(posterior.sigmas**2 - events.sampling_error**2, 0))
    nuisance = stretch[:, None] * posterior.nuisance
    nuisance[:, 0] += shift
    coefficients = stretch[:, None] * posterior.coefficients
    return replace(posterior, nuisance=nuisance, coefficients=coefficients)


def certain(model: Model, effects: Sequence[int], coefficients: Floats, sigma: float) -> Posterior:
    """The posterior of a response that is known. The `coefficients` are the nuisance's, and then all the effects'."""
    included = np.isin(range(len(model.effects)), effects)
    nuisance, own = np.split(np.tile(coefficients, (2, 1)), [model.nuisance.shape[1]], axis=1)
    return Posterior(
        chances=included.astype(float),
        errors=np.zeros(len(included)),
        bad_runs=np.zeros(model.runs),
        versions=np.ones(1),
        finished=True,
        included=np.tile(included, (2, 1)),
        coefficients=own,
        nuisance=nuisance,
        sigmas=np.full(2, sigma),
        within_sigmas=np.full(2, sigma),
        plot_ratio=0.0,
    )


def _as_they_differ(model: Model, included: NDArray[np.bool_], coefficients: Floats) -> NDArray[np.bool_]:
    """Where a draw gives each part of a mixture its own coefficient, a part counts if it differs from the rest."""
    included = model.with_whole_sets(included)
    if model.blend and (whole := included[:, model.parts].all(axis=1)).sum() > 1:
        slopes = coefficients[whole][:, model.mains.places(model.parts)] @ model.blend.cox_effects.T
        differs = np.abs(slopes.mean(axis=0)) > 2 * slopes.std(axis=0)
        included[np.ix_(np.flatnonzero(whole), np.array(model.parts))] = differs
    return included


def _taken_out(
    model: Model, inputs: SamplerInput, versions: Floats, version: Ints, coefficients: Floats, sigmas: Floats
) -> Floats:
    """Given the rest, the coefficients of what was taken out beforehand are normal about a least-squares fit."""
    solver = np.linalg.pinv(model.nuisance[:, inputs.fixed])
    taken_up = np.hstack([solver @ model.effects.columns, solver @ inputs.added])
    noise = np.random.default_rng(1).normal(size=(len(sigmas), len(solver))) @ np.linalg.cholesky(solver @ solver.T).T
    return (solver @ versions).T[version] - coefficients @ taken_up.T + sigmas[:, None] * noise
