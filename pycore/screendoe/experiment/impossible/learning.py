"""Rules that keep settings away from where runs fail.

The *risk* of a setting is the share of the guessed regions that hold it. The rules are the few guesses that best cut
off the risky settings and spare the rest.
"""

from dataclasses import replace

import numpy as np

from screendoe.errors import runs_called
from screendoe.experiment.candidates import Candidates
from screendoe.experiment.hull import inequality
from screendoe.experiment.impossible.guesses import FAR, Failures, Guesses, failures_of
from screendoe.experiment.rules import Limit, Rule, forbidding
from screendoe.experiment.runs import Runs
from screendoe.linalg import Floats, Ints, Mask

# The risks that are tolerated. A run that fails still shows where the edge is, but a best setting must not fail.
_RISK_OF_A_RUN, _RISK_OF_THE_BEST = 0.25, 0.02
_PROBES = 4_000
_MOST_RULES = 6  # unless some failure needs another
_LEAST_WORTH = 0.005  # of a further rule, as a share of the first one's
_COST_OF_A_FACTOR = 0.04  # the share of its worth that a rule loses for each that it names, so that it stays simple
_WEIGHT_DIGITS = 2
_HAIR = 0.002  # by which a rule that touches a run still clears it, in scaled units
_MOST_ROUNDING = 0.01  # of the end of an interval, in scaled units


def learnt_rules(made: Runs, *, for_the_best: bool) -> list[Rule]:
    """They allow every run that was `made`, and no impossible run unless one was made at its very setting.

    Those `for_the_best` setting are stricter than those for new runs.
    """
    if not made.impossible or not len((failures := failures_of(made)).failed):
        return []
    guesses, probes = failures.guesses, _probes(failures)
    if for_the_best:
        guesses = _touching_the_runs(guesses, failures)
    worths = failures.fail(probes).mean(axis=0) - (_RISK_OF_THE_BEST if for_the_best else _RISK_OF_A_RUN)
    chosen = _best_cuts(guesses.hold(probes), worths, guesses.hold(failures.failed), guesses.sizes)
    rules = [_rule(failures, guesses.take(np.array([row]))) for row in chosen]
    # Rounding a rule may let a failure back in.
    missed = Candidates(failures.factors, failures.origins + failures.spans * failures.failed).obeying(rules)
    return rules + [_rule(failures, failures.surroundings.take(np.array([row]))) for row in np.flatnonzero(missed)]


def _touching_the_runs(guesses: Guesses, failures: Failures) -> Guesses:
    """A limit moves in to the outermost run that was made, and the end of an interval to the next setting that was."""
    edges = (guesses.weights @ failures.made.T).max(axis=1)
    bounds = np.where(guesses.weights.any(axis=1), np.minimum(edges + _HAIR, guesses.bounds), guesses.bounds)
    low, high = guesses.low.copy(), guesses.high.copy()
    for j in np.flatnonzero(~failures.is_labelled):
        low[:, j] = _down_to_a_run(low[:, j], failures.made[:, j])
        high[:, j] = -_down_to_a_run(-high[:, j], -failures.made[:, j])
    return guesses._replace(low=low, high=high, bounds=bounds)


def _down_to_a_run(ends: Floats, made: Floats) -> Floats:
    """Each end moves down to just above the next setting that was made, if there is one below it."""
    settings = np.unique(made)
    next_below = np.searchsorted(settings, ends) - 1
    return np.where(next_below >= 0, np.minimum(ends, settings[next_below] + _HAIR), ends)


def _probes(failures: Failures) -> Floats:
    """Settings such as later runs might have: between a failure and a made run, a mix of the two, or anywhere."""
    rng = np.random.default_rng(0)
    failed, made = rng.choice(failures.failed, _PROBES), rng.choice(failures.made, _PROBES)
    anywhere = rng.uniform(-0.2, 1.2, made.shape).clip(0, 1)
    between = made + rng.random((_PROBES, 1)) * (failed - made)
    mixed = made + anywhere * (failed - made)
    numbers = np.choose(rng.integers(3, size=(_PROBES, 1)), [between, mixed, anywhere])
    return np.where(failures.is_labelled, np.where(anywhere < 0.5, made, failed), numbers)


def _best_cuts(cut_off: Mask, worths: Floats, failures_held: Mask, sizes: Ints) -> list[int]:
    """Guesses that cut off the probes of most worth: until every failure is held, and then while they add enough."""
    chosen: list[int] = []
    is_left, is_unheld = np.ones(len(worths), bool), np.ones(failures_held.shape[1], bool)
    least = _LEAST_WORTH * max(float((cut_off @ worths).max()), 1.0)
    while True:
        gains = cut_off @ (worths * is_left)
        gains -= _COST_OF_A_FACTOR * sizes * np.abs(gains)
        if is_unheld.any():
            gains = np.where(failures_held[:, is_unheld].any(axis=1), gains, -np.inf)
        elif gains.max() < least or len(chosen) >= _MOST_RULES:
            return chosen
        chosen.append(best := int(gains.argmax()))
        is_left &= ~cut_off[best]
        is_unheld &= ~failures_held[best]


def _rule(failures: Failures, guess: Guesses) -> Rule:
    """One guess in real units, with few digits."""
    numbers = list(dict.fromkeys(failures.numbers[guess.hold(failures.failed)[0]].tolist()))
    rule = _limit(failures, guess) if guess.weights.any() else _ban(failures, guess)
    return replace(rule, text=f"{rule.text} (learnt from {runs_called(numbers, 6)})", is_learnt=True)


def _limit(failures: Failures, guess: Guesses) -> Rule:
    """It keeps about its distance from the outermost run that was made."""
    weights = guess.weights[0] / failures.spans
    unit = abs(weights[np.flatnonzero(weights)[0]])
    weights = np.array([float(f"{weight / unit:.{_WEIGHT_DIGITS}g}") for weight in weights])
    edge = float(((failures.origins + failures.spans * failures.made) @ weights).max())
    room = (guess.bounds[0] - (failures.made @ guess.weights[0]).max()) / unit
    bound = _round_between(edge + room, edge + room / 2, edge + room)
    by_name = {factor.name: float(weight) for factor, weight in zip(failures.factors, weights, strict=True) if weight}
    return Limit(text=inequality(by_name, bound), weights=by_name, bound=bound)


def _ban(failures: Failures, guess: Guesses) -> Rule:
    labels, intervals, worded = {}, {}, {}
    for j, factor in enumerate(failures.factors):
        low, high = guess.low[0, j], guess.high[0, j]
        if factor.categorical and low == high:
            labels[factor.name] = (factor.levels[int(low)],)
        elif (low, high) != (-FAR, FAR):
            first, last = _round_end(failures, j, low), _round_end(failures, j, high)
            intervals[factor.name] = (first, last)
            if high == FAR:
                worded[factor.name] = f">= {first:.12g}"
            elif low == -FAR:
                worded[factor.name] = f"<= {last:.12g}"
    return forbidding(labels, intervals, worded=worded)


def _round_end(failures: Failures, j: int, scaled: float) -> float:
    """An end of an interval in real units. Rounding moves it only a little, and past no run."""
    nearest = np.abs(np.append(failures.made[:, j], failures.failed[:, j]) - scaled).min()
    end = failures.origins[j] + failures.spans[j] * scaled
    slack = failures.spans[j] * min(nearest / 2, _MOST_ROUNDING)
    return _round_between(end, end - slack, end + slack)


def _round_between(value: float, low: float, high: float) -> float:
    """The number nearest to a `value`, among those with the fewest digits between two ends."""
    if not high > low:
        return float(value)
    decimals = -int(np.floor(np.log10(high - low)))
    step = 10.0**-decimals
    first, last = np.ceil(low / step), np.floor(high / step)
    count = np.clip(round(value / step), first, last)
    return round(float(count * step), decimals) + 0.0
