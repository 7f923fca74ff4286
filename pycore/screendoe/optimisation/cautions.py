"""Warnings about a recommended setting."""

from collections.abc import Iterator, Sequence

import numpy as np

from screendoe.advice import command
from screendoe.analysis.checks.cautions import off_the_scale
from screendoe.analysis.fit import Fit
from screendoe.errors import InputError, listed
from screendoe.experiment.entries import FactorEntry
from screendoe.experiment.extrapolation import cautions_about
from screendoe.experiment.impossible.guesses import about_learning
from screendoe.experiment.rules import Rule
from screendoe.experiment.runs import Runs
from screendoe.linalg import Floats
from screendoe.optimisation.surfaces import Surfaces

_LEEWAY = 0.05  # the share of the runs' range by which noise may pass it without a warning
_NOTABLE_LIFT = 0.5  # of a prediction by the local part, in σ


def cautions_at(fits: Sequence[Fit], coded: Sequence[Floats]) -> Iterator[str]:
    """The setting is `coded` as each analysis has it."""
    for fit, at in zip(fits, coded, strict=True):
        yield from _about_the_effects(fit)
        yield from cautions_about(fit.sample.runs, fit.sample.planned, at, range(len(fit.factors)))
        yield from off_the_scale(fit.predictor, at)
        yield from _far_beyond_the_results(fit, at)
        yield from _resting_on_one_run(fit, at)
        yield from _below_zero(fit, at)
        yield from _fractions(fit.sample.runs, at[0])
        yield from fit.answer_warnings


def _noise_beside_runs(surfaces: Surfaces) -> Iterator[tuple[str, Floats, Floats]]:
    """Each numeric noise factor's name, the ends that it falls between, and those of each analysis's runs."""
    for runs in (fit.sample.runs for fit in surfaces.fits):
        for own in surfaces.noise.values():
            if own.name in runs.names and not own.categorical:
                j = runs.names.index(own.name)
                settings = runs.factors[j].real(runs.coded[:, j])
                yield own.name, np.array(own.ends), np.array([settings.min(), settings.max()])


def check_noise(surfaces: Surfaces) -> None:
    for name, (low, high), (least, most) in _noise_beside_runs(surfaces):
        if high < least or most < low:
            raise InputError(
                f"The noise {name} is to fall between {low:g} and {high:g}, but it was run from {least:g} to {most:g}. "
                "Give its range in the units of the table."
            )


def about_noise(surfaces: Surfaces) -> Iterator[str]:
    for name, (low, high), (least, most) in _noise_beside_runs(surfaces):
        if max(least - low, high - most) > _LEEWAY * (most - least):
            yield (
                f"The noise {name} falls between {low:g} and {high:g}, but was run only from {least:g} to {most:g}. So "
                "the setting and the share in specification rest on an extrapolation. Make some runs at its ends."
            )


def about_impossible_runs(fits: Sequence[Fit], binding: Sequence[Rule]) -> Iterator[str]:
    if any(rule.is_learnt for rule in binding):
        yield (
            "The setting is held back by where runs could not be made. That edge is only a cautious guess: the setting "
            "may still fail, and a better one may lie beyond it. Confirm it, or feel for the edge with "
            f"{command('augment')}."
        )
    for fit in fits:
        yield from about_learning(fit.sample.runs)


def _resting_on_one_run(fit: Fit, coded: Floats) -> Iterator[str]:
    """The search favours runs that did well, and so also those that were lucky."""
    predictor = fit.predictor
    if not predictor.local:
        return
    links = np.concatenate([predictor.mean(coded), predictor.smooth_mean(coded)])
    if abs(links[0] - links[1]) > _NOTABLE_LIFT * predictor.sigma:
        followed, smooth = predictor.scaling.bounded(links)
        yield (
            f"The prediction of {followed:.4g} for {fit.response} follows the result of a run at or near this setting. "
            f"If that was luck, expect about {smooth:.4g}. Confirmation runs will show which."
        )


def _about_the_effects(fit: Fit) -> Iterator[str]:
    if fit.method == "given":
        return
    if aliased := [term for term, verdict in fit.verdicts.items() if verdict == "aliased"]:
        yield (
            f"{fit.response} has an effect that the design cannot place among {listed(aliased)}, so the best "
            f"setting of those factors is a guess. Separate them with {command('augment')}."
        )
    elif not (fit.answer.found_terms or fit.answer.blend_matters):
        yield f"No effect on {fit.response} was found, so its optimum may only reflect noise. Add runs before you act."


def _far_beyond_the_results(fit: Fit, coded: Floats) -> Iterator[str]:
    y, mean = fit.sample.observed, float(fit.predictor.scaling.bounded(fit.predictor.mean(coded))[0])
    if fit.method != "known" and not y.min() - np.ptp(y) <= mean <= y.max() + np.ptp(y):
        limits = ", with censored ones at their limits" if fit.sample.recorded.sides.any() else ""
        yield (
            f"The prediction of {fit.response} is far beyond every result, which went from {y.min():.4g} to "
            f"{y.max():.4g}{limits}. It rests only on the form of the model, so make a run there before you rely on it."
        )


def _below_zero(fit: Fit, coded: Floats) -> Iterator[str]:
    mean, _, _, lowest, _ = fit.predictor.band(coded, None, 0.95)[0]
    is_declared = fit.sample.entry.bounds
    if fit.sample.observed.min() >= 0 > lowest and not is_declared:
        yield (
            f"The {'prediction' if mean < 0 else 'interval'} of {fit.response} goes below zero, which no result did. "
            f'If it cannot, give it bounds = [0, ""] in a study.'
        )


def _fractions(runs: Runs, coded: Floats) -> Iterator[str]:
    """Levels such as 1, 2, 3, 4 are often counts."""
    for factor, value in zip(runs.factors, coded, strict=True):
        is_declared = runs.study.factors.get(factor.name, FactorEntry()).range
        if factor.categorical or factor.total or is_declared:
            continue
        if factor.levels not in [tuple(range(1, n)) for n in range(4, 10)]:
            continue
        if abs((setting := float(factor.real(value))) - round(setting)) > 0.01:
            levels = ", ".join(f"{level:g}" for level in factor.levels)
            yield (
                f"{factor.name} was run only at whole numbers, and the best setting lies between two. If it is "
                f"a count, give it levels = [{levels}] in a study, which {command('study')} writes."
            )
