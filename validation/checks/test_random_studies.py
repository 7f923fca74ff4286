"""Random studies, taken through every command with simulated results. Nothing may break the study on the way."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import screendoe as sd
from screendoe.experiment.study import as_study


def random_study(rng):
    """With its rules as plain functions of a table, which share no code with the region."""
    factors, numeric = {}, {}
    for name in ["Temp", "pH value", "Dose", "Passes"][: rng.integers(2, 5)]:
        low = float(rng.choice([0.1, 1, 5, 150]))
        kind = rng.choice(["range", "range", "log", "levels"])
        if kind == "levels":
            factors[name] = {"levels": (low + np.arange(rng.integers(3, 6))).round(1).tolist()}
        else:
            factors[name] = {"range": [low, round(low * (100 if kind == "log" else 3), 1)], "unit": "g"}
            factors[name] |= {"scale": "log"} if kind == "log" else {}
        ends = factors[name].get("range") or factors[name]["levels"]
        numeric[name] = (ends[0], ends[-1])
    study, rules = {"factors": factors, "constraints": [], "forbidden": []}, []

    if rng.random() < 0.8:
        names = rng.choice(list(numeric), min(len(numeric), rng.integers(2, 4)), replace=False).tolist()
        weights = {name: float(f"{rng.choice([-1, 1]) / np.ptp(numeric[name]):.2g}") for name in names}
        least, most = (sum(pick(w * np.array(numeric[n])) for n, w in weights.items()) for pick in (min, max))
        bound = round(least + rng.uniform(0.6, 0.9) * (most - least), 3)
        study["constraints"].append(" ".join(f"{w:+} * {n}" for n, w in weights.items()) + f" <= {bound}")
        rules.append(lambda t: sum(w * t[n] for n, w in weights.items()) <= bound + 1e-8)
    if rng.random() < 0.7:
        factors |= {"Resin": {"levels": ["a", "b", "c"]}, "Cure": {"levels": ["uv", "air"]}}
        low, high = numeric["Temp"]
        cut = round(low + 0.7 * (high - low), 2)
        study["forbidden"] += [{"Resin": "c", "Cure": "uv"}, {"Resin": "a", "Temp": [cut, high]}]
        rules += [lambda t: (t.Resin != "c") | (t.Cure != "uv"), lambda t: (t.Resin != "a") | (t.Temp < cut)]
    if rng.random() < 0.3:
        factors |= {"Oil": {"range": [10, 50]}, "Wax": {"range": [10, 50]}, "Water": {"range": [20, 70]}}
        study["mixture"] = {"parts": ["Oil", "Wax", "Water"], "total": 100}
        rules.append(lambda t: np.isclose(t.Oil + t.Wax + t.Water, 100))
    for name, entry in factors.items():
        if "levels" in entry:
            rules.append(lambda t, name=name, own=entry["levels"]: t[name].isin(own))
        else:
            rules.append(lambda t, name=name, own=entry["range"]: t[name].between(own[0] - 1e-8, own[1] + 1e-8))
    study["responses"] = {"Yield": {"goal": ["max", 20, ""]}}
    return study, rules


def measured(path, names, rng):
    """Fill a sheet in. The response rises towards a random corner, which a rule often cuts off."""
    sheet = pd.read_csv(path, encoding="utf-8-sig")
    ranks = sheet[names].rank(pct=True)
    sheet["Yield"] = (100 + ranks @ rng.normal(0, 8, len(names)) + rng.normal(size=len(sheet))).round(2)
    sheet.to_csv(path, index=False)
    return sheet


@pytest.mark.parametrize("seed", range(8))
def test_nothing_breaks_the_study(seed, tmp_path):
    rng = np.random.default_rng(seed)
    study, rules = random_study(rng)
    names = list(study["factors"])

    def check(table):
        assert [place for place, rule in enumerate(rules) if not np.all(rule(table))] == []

    criterion = rng.choice(["recovery", "i" if "mixture" in study else "eci", "d"])
    plan = sd.design(study=study, runs=2 * len(names) + 10, criterion=criterion, effort=0.01, seed=seed)
    path = plan.save(tmp_path / "plan.csv")
    assert as_study(tmp_path / "plan.study.toml") == plan.study == as_study(plan.study.to_dict())
    check(measured(path, names, rng))
    fit = sd.analyze(path, model="interaction", max_size=2)
    assert not [warning for warning in fit.warnings if "study" in warning]
    aim = [{"goal": "error"}, {}, {"optimize": True}][seed % 3]
    check(sd.augment(path, 3, widen=bool(seed % 2), seed=seed, **aim).run_sheet())

    best = sd.optimize(fit, widen=bool(seed % 2))
    check(pd.DataFrame([best.settings]))
    check(measured(best.save(tmp_path / "confirm.csv"), names, rng))
    result = sd.confirm(fit, tmp_path / "confirm.csv")
    assert result.meets_goals is True and not [warning for warning in result.warnings if "study" in warning]

    # No allowed run that was made is predicted to do better, but for the little that centring idle factors costs.
    cost = fit.predictor.sigma / 2 if best.idle else 0.02
    assert best.predictions["Yield"]["mean"] >= fit.prediction(path)["mean"].max() - cost


@pytest.mark.parametrize("seed", range(12))
def test_a_fine_grid_never_does_better(seed):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(product((0, 5, 10), (1, 2, 3), "abc"), columns=["A", "B", "Lot"])
    grid = pd.DataFrame(product(np.linspace(0, 10, 101), np.linspace(1, 3, 101), "abc"), columns=table.columns)
    names = ["p", "q", "r"][: 1 + seed % 3]
    own = sd.analyze(table.assign(**{n: rng.normal(size=27) for n in names}), names, table.columns, terms="all")
    limits = ["A + 4*B <= 14"] * (seed % 2)
    grid, goals, each = grid.query(limits[0]) if limits else grid, {}, []
    feasible = rng.integers(len(grid))
    for fit in own:
        y = fit.predict(grid).to_numpy()
        low, high = y[feasible] - rng.uniform(0.02, 1), y[feasible] + rng.uniform(0.02, 1)
        aim, middle = rng.choice(["max", "min", "target"]).item(), rng.uniform(low, high)
        ends = {"max": [low, high + 1], "min": [low - 1, high], "target": [low, middle, high]}[aim]
        goals[fit.response] = (aim, *ends)
        each.append(np.interp(y, ends, {"max": [0, 1], "min": [1, 0], "target": [0, 1, 0]}[aim]))
    best = sd.optimize(own, goals, constraints=limits)
    assert best.desirability >= np.prod(each, axis=0).max() ** (1 / len(each)) - 1e-6
    assert not limits or best.settings["A"] + 4 * best.settings["B"] <= 14 + 1e-6
    assert [band["mean"] for band in best.predictions.values()] == pytest.approx(
        [f.predict(best.settings)[0] for f in own]
    )
