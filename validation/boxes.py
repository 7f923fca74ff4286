"""Windows and assessments, judged against true surfaces."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import typer
from scipy.optimize import minimize

import screendoe as sd
from screendoe.linalg import Floats
from screendoe.runtime.workers import each_result
from validation import field, windows_of
from validation.checkouts import OURS, Release, run_in
from validation.printing import clustered_cell, mean_cell, print_table

Truth = dict[tuple[int, ...], float]

_HALF_WIDTH = 3.0  # of two limits, in σ
_LEAST_HELD, _LEAST_TRUE_VERDICTS, _LEAST_PASSED = 0.9, 0.95, 0.9
_STARTS, _ROUNDS = 8, 6  # of the search for the largest true box
_MOST_POINTS = 20_000  # of a grid over a box
_WELL_INSIDE = 8  # σ from a limit


def _grid(truth: Truth, factors: int) -> Floats:
    """Shares of the way across a box. A factor that the truth curves in gets many, and the others only their ends."""
    curved = {term[0] for term in truth if len(term) == 2 and term[0] == term[1]}
    straight = {j for term in truth for j in term} - curved
    steps = min(int((_MOST_POINTS / 2 ** len(straight)) ** (1 / max(len(curved), 1))), 41)
    counts = [steps if j in curved else 2 if j in straight else 1 for j in range(factors)]
    return np.array(list(product(*(np.linspace(0, 1, count) for count in counts))))


def _values(truth: Truth, box: Floats, shares: Floats) -> Floats:
    return field.replay_script().surface(box[:, 0] + shares * (box[:, 1] - box[:, 0]), truth)


def _volume(box: Floats) -> float:
    return float(np.prod((box[:, 1] - box[:, 0]) / 2))


def _largest_true_volume(truth: Truth, factors: int, low: float, high: float) -> float:
    """By SLSQP from several points, with the worst points of a grid added as limits until the box holds."""
    grid, rng = _grid(truth, factors), np.random.default_rng(0)

    def margins(ends: Floats, shares: Floats) -> Floats:
        values = _values(truth, ends.reshape(-1, 2), shares)
        return np.minimum(values - low, high - values)

    def loss(ends: Floats) -> float:
        return -float(np.log(np.maximum(ends[1::2] - ends[::2], 1e-9)).sum())

    points = rng.uniform(-1, 1, (2000, factors))
    largest = 0.0
    for point in points[margins(np.tile([0.0, 1.0], factors), points) > 0.1][:_STARTS]:
        ends = np.column_stack([point - 0.01, point + 0.01]).ravel().clip(-1, 1)
        shares = grid[rng.choice(len(grid), 60)]
        for _ in range(_ROUNDS):
            kept: Any = [{"type": "ineq", "fun": margins, "args": (shares,)}]
            ends = minimize(loss, ends, method="SLSQP", bounds=[(-1, 1)] * len(ends), constraints=kept).x
            if (every := margins(ends, grid)).min() > -0.01:
                largest = max(largest, _volume(ends.reshape(-1, 2)))
                break
            shares = np.vstack([shares, grid[np.argsort(every)[:30]]])
    return largest


def windows(
    reps: int = 2,
    seed: int = 0,
    release: Release = None,
) -> None:
    """How often the truth keeps to its limits all over the windows, and how large they are. Fails below 90%."""
    checkouts = {"Ours": OURS} | ({"The release's": release} if release else {})
    rows, is_met = [], True
    for factors, limits in product((6, 8), ("One", "Two")):
        design, surface = sd.dsd(factors, fake=2, seed=1).coded, field.replay_script().surface
        studies, cases = [], []
        for truth, noise in field.replay_script().truths(factors, reps, seed):
            y = surface(design.to_numpy(), truth) + noise[: len(design)]
            middle = float(np.median(y))
            low, high = (middle, np.inf) if limits == "One" else (middle - _HALF_WIDTH, middle + _HALF_WIDTH)
            goal = ["max", low] if limits == "One" else ["target", low, middle, high]
            studies.append((design.assign(y=y).to_dict("list"), goal))
            cases.append((truth, factors, low, high))
        largest = list(each_result(_largest_true_volume, cases, name="True boxes", jobs=None, prefer="processes"))
        scores = {}
        for name, checkout in checkouts.items():
            each = zip(cases, largest, run_in(checkout, windows_of.__file__, studies), strict=True)
            scores[name] = pd.DataFrame([_scored(*case, volume, box) for case, volume, box in each])
        for name, own in scores.items():
            cells = [clustered_cell(own[key], reps) for key in ("given", "held", "share")]
            ratios = (scores["Ours"].share / own.share)[own.share > 0]
            rows.append([factors, limits, name, *cells, "" if name == "Ours" else f"{ratios.median():.1f}"])
        is_met &= scores["Ours"].held.mean() >= _LEAST_HELD
    header = ["Factors", "Limits", "Windows", "Given", "Held", "Share of the largest true box", "Ours over it, median"]
    print_table("Windows (standard error)", header, rows)
    raise typer.Exit(not is_met)


def _scored(truth: Truth, factors: int, low: float, high: float, largest: float, box: Any) -> dict[str, float]:
    """Windows that are not given, or that do not hold, count as having no volume."""
    if box is None:
        return {"given": 0.0, "share": 0.0}
    values = _values(truth, np.array(box), _grid(truth, factors))
    has_held = bool(low <= values.min() and values.max() <= high)
    volume = _volume(np.array(box)) * has_held
    return {"given": 1.0, "held": float(has_held), "share": volume / max(largest, volume, 1e-300)}


def assessments(reps: int = 2, methods: int = 200, seed: int = 0) -> None:
    """How often each verdict of `assess` is true, and how often a sound method passes a test of ruggedness."""
    design = sd.dsd(6, fake=2, seed=1).coded
    truths = field.replay_script().truths(6, reps, seed)
    tasks = [(design, truth, noise, place) for place, (truth, noise) in enumerate(truths)]
    each = each_result(_verdicts, tasks, name="Assessing", jobs=None, prefer="processes")
    said = pd.DataFrame([row for rows in each for row in rows], columns=["verdict", "holds"])
    boxes = reps * len(said) // len(tasks)
    rows = [
        [verdict, (said.verdict == verdict).sum(), clustered_cell(said.holds.where(said.verdict == verdict), boxes)]
        for verdict in ("holds", "unsure", "fails")
    ]
    print_table("Verdicts on boxes of the replay (standard error)", ["Verdict", "Boxes", "Truly holds"], rows)
    is_met = said.holds[said.verdict == "holds"].mean() >= _LEAST_TRUE_VERDICTS

    distances, rows = (2, 4, 6, _WELL_INSIDE, 12), []
    for runs, effect in product((12, 8), (0.0, 1.0)):
        methods_given = [(runs, effect, distances, np.random.default_rng([seed, rep])) for rep in range(methods)]
        verdicts = np.array(list(each_result(_rugged, methods_given, name="Methods", jobs=None, prefer="processes")))
        failed = mean_cell((verdicts == "fails").any(axis=1))
        rows.append([runs, "Two of σ" if effect else "None", *map(mean_cell, (verdicts == "holds").T), failed])
        is_met &= runs != 12 or np.mean(verdicts[:, distances.index(_WELL_INSIDE)] == "holds") >= _LEAST_PASSED
    header = ["Runs", "Effects", *(f"Passes at {each}σ" for each in distances), "Said to fail at any"]
    print_table("Sound methods of 7 factors, by the true worst mean's distance from the limits", header, rows)
    raise typer.Exit(not is_met)


def _verdicts(design: pd.DataFrame, truth: Truth, noise: Floats, seed: int) -> list[tuple[str, bool]]:
    """Random boxes, each with a lower limit from 3σ above its true minimum to 6σ below."""
    surface, rng, names = field.replay_script().surface, np.random.default_rng(seed), list(design)
    fit = sd.analyze(design.assign(y=surface(design.to_numpy(), truth) + noise[: len(design)]), factors=names)
    rows = []
    for _ in range(5):
        box = np.sort(rng.uniform(-1.3, 1.3, (len(names), 2)).clip(-1, 1), axis=1)
        box[rng.random(len(names)) < 0.3] = -1, 1
        room = rng.uniform(-3, 6)
        limit = float(_values(truth, box, _grid(truth, len(names))).min() - room)
        rows.append((sd.assess(fit, dict(zip(names, map(tuple, box), strict=True)), ("max", limit)).verdict, room >= 0))
    return [(str(verdict), bool(holds)) for verdict, holds in rows]


def _rugged(runs: int, effect: float, distances: tuple[int, ...], rng: np.random.Generator) -> list[str]:
    design = sd.plackett_burman(7, runs, seed=1).coded
    y = effect * design.iloc[:, rng.choice(7, 2, replace=False)].sum(axis=1) + rng.normal(size=runs)
    fit = sd.analyze(design.assign(y=y), factors=list(design))
    return [sd.assess(fit, goals=("target", -far - 2 * effect, 0, far + 2 * effect)).verdict for far in distances]
