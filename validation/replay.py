"""The effects of published experiments, replayed through our designs with simulated noise."""

import math
from collections.abc import Collection
from itertools import combinations_with_replacement, pairwise
from typing import Any

import numpy as np
import pandas as pd
import typer

import screendoe as sd
from screendoe.analysis.final_model.refit import refit
from screendoe.analysis.prediction.ordinary import Ordinary
from screendoe.linalg import Floats, residual_sum_of_squares
from screendoe.runtime.workers import each_result
from validation import field
from validation.printing import print_table

Term = tuple[int, ...]

_LEAST_F1 = {6: 0.73, 8: 0.755}
_MOST_REGRET = 0.08
_METHODS = ("Forward selection", "mBIC", "Averaging")
_BINS = [0, 0.1, 0.3, 0.5, 0.85, 0.95, 1.01]


def replay(reps: int = 6, seed: int = 0) -> None:
    """F1, regret, the tiers and calibration on real effects. Fails if averaging misses its targets."""
    script, results = field.replay_script(), {}
    for factors in _LEAST_F1:
        design = sd.dsd(factors, fake=2, seed=1).coded
        tasks = [(design, *each) for each in script.truths(factors, reps, seed)]
        results[factors] = list(each_result(_one, tasks, name="Replaying", jobs=None, prefer="processes"))
    scores = {factors: pd.DataFrame([row for row, _ in each]) for factors, each in results.items()}

    def cell(factors: int, top: str, bottom: str | None = None) -> str:
        """The replicates of one response share their truth, so they count as one observation."""
        sums = scores[factors].assign(one=1).groupby(np.arange(len(scores[factors])) // reps).sum()
        above, below = sums[top], sums[bottom or "one"]
        ratio = above.sum() / below.sum()
        return f"{ratio:.3f} ({(above - ratio * below).std() / below.mean() / math.sqrt(len(sums)):.3f})"

    kinds = ("f1", "regret")
    rows = [[method, *(cell(k, f"{method} {kind}") for k in scores for kind in kinds)] for method in _METHODS]
    header = [f"{k} factors: {kind}" for k in scores for kind in ("F1", "regret")]
    print_table("Real effects (standard error)", ["Method", *header], rows)
    shares = {
        "Found effects that are false": ("falsely found", "found"),
        "True effects that are found": ("rightly found", "true"),
        "True effects that are not seen": ("missed", "true"),
        "Possible terms per experiment": ("possible", None),
        "Unseen true effects within their limit": ("within limit", "missed"),
        "95% intervals that hold the true mean": ("covered", None),
        "The same, at the setting predicted best": ("covered at best", None),
        "The ordinary intervals of averaging's refitted model": ("refit covered", None),
        "The same, at the setting that it predicts best": ("refit covered at best", None),
        "Regret of averaging's refitted model": ("refit regret", None),
    }
    tiers = [[name, *(cell(k, *pair) for k in scores)] for name, pair in shares.items()]
    print_table("Verdicts under the default method", ["", *(f"{k} factors" for k in scores)], tiers)
    stated, true = np.hstack([pairs for each in results.values() for _, pairs in each])
    bins = [(low, high, (stated >= low) & (stated < high)) for low, high in pairwise(_BINS)]
    rows = [[f"{a} to {min(b, 1)}", f"{stated[at].mean():.3f}", f"{true[at].mean():.3f}"] for a, b, at in bins]
    print_table("Calibration, over both designs", ["Probability", "Mean", "Share that is true"], rows)
    means = {k: each.mean() for k, each in scores.items()}
    met = (m["Averaging f1"] >= _LEAST_F1[k] and m["Averaging regret"] <= _MOST_REGRET for k, m in means.items())
    raise typer.Exit(not all(met))


def _one(design: pd.DataFrame, truth: dict[Term, float], noise: Floats) -> tuple[dict[str, float], Floats]:
    script, coded, names = field.replay_script(), design.to_numpy(), list(design)
    grid = np.random.default_rng(1).choice([-1, -0.5, 0, 0.5, 1], (1500, len(names)), p=[0.3, 0.1, 0.2, 0.1, 0.3])
    y, surface = script.surface(coded, truth) + noise[: len(coded)], script.surface(grid, truth)
    table, settings = design.assign(y=y), pd.DataFrame(grid, columns=names)
    fit = sd.analyze(table, factors=names)
    forward, band = forward_selection(coded, y), fit.prediction(settings)
    averaged = set(map(script.positions, fit.averaged_selection.effects))

    def refitted(terms: Collection[Term]) -> Floats:
        return _columns(grid, terms) @ np.linalg.lstsq(_columns(coded, terms), y, rcond=None)[0]

    def regret(predicted: Any) -> float:
        return float((surface.max() - surface[np.argmax(predicted)]) / (surface.max() - surface.mean()))

    chosen = (set(forward), set(map(script.positions, fit.active_factors + fit.second_order_terms)), averaged)
    row = {"refit regret": regret(refitted(sorted(averaged)))}
    for method, terms, predicted in zip(
        _METHODS, chosen, (refitted(forward), fit.predict(settings), band["mean"]), strict=True
    ):
        row[f"{method} f1"] = 2 * len(terms & set(truth)) / (len(terms) + len(truth))
        row[f"{method} regret"] = regret(predicted)
    verdicts = np.array(list(fit.verdicts.values()))
    true = np.array([script.positions(name) in truth for name in fit.verdicts])
    limits = {script.positions(name): limit for name, limit in fit.unseen_limits.items()}
    row |= {
        "true": true.sum(),
        "found": np.sum(verdicts == "found"),
        "rightly found": np.sum(true & (verdicts == "found")),
        "falsely found": np.sum(~true & (verdicts == "found")),
        "missed": np.sum(true & (verdicts == "not seen")),
        "possible": np.sum(verdicts == "possible"),
        "within limit": sum(abs(size) <= limits.get(term, -1) for term, size in truth.items()),
    }
    own = refit(fit.sample, fit.evidence.choice.best.effects(len(names)), 0.05)
    for name, ends in (
        ("covered", band.to_numpy()),
        ("refit covered", Ordinary(own).band(grid, None, 0.95)),
    ):
        covered = (ends[:, 1] <= surface) & (surface <= ends[:, 2])
        row |= {name: covered.mean(), f"{name} at best": float(covered[ends[:, 0].argmax()])}
    return row, np.array([list(fit.probabilities.values()), true])


def forward_selection(coded: Floats, y: Floats) -> list[Term]:
    """The baseline: add the term that lowers AICc most, with the main effects that it needs, while any does."""
    runs, factors = coded.shape
    terms = [*((j,) for j in range(factors)), *combinations_with_replacement(range(factors), 2)]

    def aicc(model: list[Term]) -> float:
        count = len(model) + 2
        fit = runs * math.log(max(residual_sum_of_squares(y, _columns(coded, model)), 1e-300))
        return fit + 2 * count * runs / (runs - count - 1) if count < runs - 1 else math.inf

    model: list[Term] = []
    while True:
        steps = [list(dict.fromkeys([*model, *((j,) for j in term), term])) for term in terms if term not in model]
        if not steps or aicc(best := min(steps, key=aicc)) >= aicc(model):
            return model
        model = best


def _columns(coded: Floats, terms: Collection[Term]) -> Floats:
    return np.column_stack([np.ones(len(coded)), *(coded[:, list(term)].prod(axis=1) for term in terms)])
