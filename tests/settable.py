"""Random studies with steps and limits, and a plain check that settings keep to them. Results are simulated."""

from contextlib import suppress
from decimal import Decimal

import numpy as np
import pandas as pd

import screendoe as sd

SLACK = 1e-7
# Each leaves about half of the region, when its bound is its value at the middle.
LIMITS = ["A*B <=", "A*B*C >=", "A/B >=", "B^2/C <=", "(A + B)/C <=", "A + 2*C <=", "A/(A + B) >="]


def random_study(rng):
    factors = {}
    for name in "ABCD":
        step = Decimal(str(rng.choice([0.05, 0.1, 0.25, 1, 3, 5])))
        low = step * int(rng.integers(name != "A", 5)) + Decimal(str(rng.choice([0, 0, 0.02])))
        factors[name] = {"range": [float(low), float(low + step * int(rng.choice([3, 4, 7, 10, 400])))]}
        if rng.random() < 0.7:
            factors[name]["step"] = float(step)
        if low > 0 and rng.random() < 0.2:
            factors[name]["scale"] = "log"
    middle = pd.DataFrame({name: [np.mean(entry["range"])] for name, entry in factors.items()})
    limit = rng.choice(LIMITS)
    bound = middle.eval(limit[:-2].replace("^", "**"))[0] * (1.4 if limit.endswith("<=") else 0.7)
    return {"factors": factors, "constraints": [f"{limit} {bound:.3g}"]}


def breaches(settings, study):
    """What some rows of settings break, in words."""
    found = []
    for name, entry in study["factors"].items():
        low, high = entry["range"]
        if not settings[name].between(low - SLACK, high + SLACK).all():
            found.append(f"{name} is out of its range: {settings[name].tolist()}")
        # The digits as they are written must be on a step, not just some number near them.
        step = Decimal(str(entry.get("step", 0)))
        if step and any((Decimal(str(value)) - Decimal(str(low))) % step for value in settings[name]):
            found.append(f"{name} is off its steps: {settings[name].tolist()}")
    for text in study["constraints"]:
        left, relation, bound = text.replace("^", "**").rsplit(" ", 2)
        excess = (settings.eval(left) - float(bound)) * (1 if relation == "<=" else -1)
        if not (excess <= SLACK * max(abs(float(bound)), 1)).all():
            found.append(f"{text} is broken: {settings.eval(left).tolist()}")
    return found


def breaches_in_a_study(seed):
    """Those of a design, two rounds, the best settings and the trade-offs, under a random study."""
    rng = np.random.default_rng(seed)
    study = random_study(rng)
    weights = rng.normal(0, 3, (2, 4))

    def with_results(sheet):
        x = np.column_stack([(sheet[n] - e["range"][0]) / np.ptp(e["range"]) for n, e in study["factors"].items()])
        results = 50 + 3 * x @ weights.T - 8 * (x[:, :2] - 0.4) ** 2 + rng.normal(0, 0.3, (len(x), 2))
        return sheet.assign(y=sheet.y.fillna(pd.Series(results[:, 0])), z=sheet.z.fillna(pd.Series(results[:, 1])))

    criterion = str(rng.choice(["recovery", "i", "d"]))
    plan = sd.design(runs=16, study=study, response=["y", "z"], criterion=criterion, starts=1, effort=0.05, seed=seed)
    sheet = with_results(plan.run_sheet())
    hard = {"hard_to_change": "B"} if rng.random() < 0.3 else {}
    sheet = with_results(sd.augment(sheet, 4, optimize={"y": "max"}, seed=seed, **hard).run_sheet())
    last = sd.augment(sheet, 3, response="y", seed=seed).run_sheet()
    fits = sd.analyze(sheet, ["y", "z"], method="averaged")
    best = sd.optimize(fits, {"y": "max", "z": "min"})
    settings = [last, pd.DataFrame([best.settings]), best.run_sheet(), best.front]
    with suppress(sd.InputError):  # Coarse steps may leave no setting near the target.
        settings.append(pd.DataFrame([sd.optimize(fits[0], ("target", float(sheet.y.median()))).settings]))
    return [breach for each in settings for breach in breaches(each, study)]
