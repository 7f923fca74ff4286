"""The posterior of one response, in its own units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from screendoe.analysis.averaging.by_name import sorted_by_name
from screendoe.analysis.averaging.chains import THOROUGH, Effort, sample
from screendoe.analysis.averaging.prior import tabulated, with_groups
from screendoe.analysis.averaging.problem import SamplerInput, sampler_input
from screendoe.analysis.averaging.sampler import PRECISION, VERSION
from screendoe.analysis.choice import Forced
from screendoe.analysis.options import Options
from screendoe.experiment.model import Model
from screendoe.linalg import Floats, Ints

BAD_RUN = 0.5  # the probability from which a run is taken for a bad one
DISAGREEMENT = 0.1  # a Monte Carlo error from which the chains are said to disagree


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
    plot_ratio: float  # of the whole plots' variance to that within them

    @property
    def settled(self) -> bool:
        return self.finished and self.errors.max() < DISAGREEMENT

    @property
    def nothing_active(self) -> float:
        return float(np.mean(~self.included.any(axis=1)))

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
) -> Posterior:
    """With several `weights`, `y` has a column for each version of the response, and the sampler weighs those too."""
    by_name = sorted_by_name(model)
    draw = partial(_sampled, by_name.model, y.reshape(model.runs, -1), options, by_name.forced(forced), effort, weights)
    posterior = draw(bad_runs=True)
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
    options: Options,
    forced: Forced,
    effort: Effort,
    weights: Sequence[float],
    bad_runs: bool,
) -> Posterior:
    with options.working():
        inputs = sampler_input(model, versions, weights, options.sigma, forced, options.max_size, bad_runs)
        prior = tabulated(None if options.soft_heredity else options.heredity, model.factor_count, model.runs)
        prior = with_groups(prior, inputs.wide, inputs.plot_sizes)
        record, errors, finished = sample(inputs, prior, effort, options.deadline())

    count, version = model.factor_count + len(model.terms), record.settings[:, VERSION].astype(int)
    slips = np.zeros(model.runs)
    slips[inputs.suspects] = record.chances[count : count + len(inputs.suspects)]
    coefficients, sigmas = record.coefficients * inputs.unit, inputs.unit / record.settings[:, PRECISION]
    columns = model.effects.columns.shape[1]
    shifts = coefficients[:, columns + len(inputs.suspects) :]  # of the plots, or else of the blocks
    plot_variances = np.zeros(len(sigmas)) if not model.strata.is_split else (shifts**2).mean(axis=1)
    included = _as_they_differ(model, record.included[:, :count], coefficients)
    implied = (included != record.included[:, :count]).any(axis=0)
    return Posterior(
        chances=np.where(implied, included.mean(axis=0), record.chances[:count]),
        errors=errors[:count],
        bad_runs=slips,
        versions=np.bincount(version, minlength=len(weights)) / len(version),
        finished=finished,
        included=included,
        coefficients=coefficients[:, :columns],
        nuisance=_nuisance(model, inputs, versions, version, coefficients, sigmas),
        sigmas=np.sqrt(sigmas**2 + plot_variances),
        plot_ratio=float(np.median(plot_variances / sigmas**2)),
    )


def _as_they_differ(model: Model, included: NDArray[np.bool_], coefficients: Floats) -> NDArray[np.bool_]:
    """Where a draw gives each part of a mixture its own coefficient, a part counts if it differs from the rest."""
    included = model.with_whole_sets(included)
    if model.blend and (whole := included[:, model.parts].all(axis=1)).sum() > 1:
        slopes = coefficients[whole][:, model.mains.places(model.parts)] @ model.blend.cox_effects.T
        differs = np.abs(slopes.mean(axis=0)) > 2 * slopes.std(axis=0)
        included[np.ix_(np.flatnonzero(whole), np.array(model.parts))] = differs
    return included


def _nuisance(
    model: Model, inputs: SamplerInput, versions: Floats, version: Ints, coefficients: Floats, sigmas: Floats
) -> Floats:
    """Given the rest, the coefficients of what was taken out beforehand are normal about a least-squares fit."""
    solver = np.linalg.pinv(model.nuisance[:, inputs.fixed])
    taken_up = np.hstack([solver @ model.effects.columns, solver @ inputs.added])
    noise = np.random.default_rng(1).normal(size=(len(sigmas), len(solver))) @ np.linalg.cholesky(solver @ solver.T).T
    draws = np.zeros((len(sigmas), model.nuisance.shape[1]))
    draws[:, inputs.fixed] = (solver @ versions).T[version] - coefficients @ taken_up.T + sigmas[:, None] * noise
    if len(inputs.fixed) < model.nuisance.shape[1]:  # The blocks' shifts were drawn with the effects.
        blocks = inputs.added[:, len(inputs.suspects) :]
        draws += coefficients[:, -blocks.shape[1] :] @ (np.linalg.pinv(model.nuisance) @ blocks).T
    return draws
