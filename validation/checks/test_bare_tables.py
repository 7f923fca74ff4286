"""What is taken from a bare table. Each kind of table is simulated afresh, with its own names, values and noise."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import screendoe as sd

NAMES = ["Heat", "Flow rate", "Salt", "Speed", "Load", "Gap"]


def grid(rng, **levels):
    table = pd.DataFrame(product(*levels.values()), columns=list(levels))
    return table.iloc[rng.permutation(len(table))].reset_index(drop=True)


def noise(rng, table, size=1.0):
    return rng.normal(0, size, len(table))


def in_real_units(rng, coded):
    """The table, and a function that codes a setting."""
    names, count = rng.permutation(NAMES)[: coded.shape[1]].tolist(), coded.shape[1]
    centres, halves = rng.choice([20, 55, 300], count), rng.choice([2, 5, 10], count)
    table = pd.DataFrame((centres + halves * coded).round(2), columns=names)
    return table, lambda settings: (np.array([settings[name] for name in names]) - centres) / halves


def limited(rng):
    coded, weights = np.array(list(product((-1, 0, 1), repeat=3))), rng.choice([-1, 1], 3) * rng.uniform(0.7, 1, 3)
    weights[rng.integers(3)] *= rng.integers(2)
    bound = rng.uniform(0.3, 0.9) * np.abs(weights).sum()
    table, code = in_real_units(rng, coded := coded[coded @ weights <= bound])
    best = sd.optimize(sd.analyze(table.assign(y=5 * coded @ weights + noise(rng, table))), "max")
    return code(best.settings) @ weights <= bound + 1e-6 and "region of the runs" in best.conclusion


def shares(rng):
    total, least = rng.choice([1, 100]), rng.choice([0.05, 0.1])
    table = grid(rng, **dict.fromkeys(NAMES[:3], (0.1, 0.25, 0.4))).assign(Rest=lambda t: 1 - t.sum(axis=1))
    table = (table[table.Rest > least - 1e-9] * total).round(6)
    fit = sd.analyze(table.assign(y=-30 * table.Rest / total + noise(rng, table)), factors=NAMES[:3])
    settings = sd.optimize(fit, "max").settings
    return sum(settings.values()) == pytest.approx(total) and settings["Rest"] >= table.Rest.min() - 1e-6


def axial_corner(rng):
    count = rng.integers(2, 5)
    coded = sd.central_composite(count, rng.choice([1.5, 1.682, 2]), seed=1).coded.to_numpy()
    table, code = in_real_units(rng, coded)
    fit = sd.analyze(table.assign(y=4 * coded.sum(axis=1) + noise(rng, table)))
    radius = np.linalg.norm(code(sd.optimize(fit, "max").settings))
    widened = np.linalg.norm(code(sd.optimize(fit, "max", widen=True).settings))
    on_cube = np.mean([fit.main_effects[name].estimate for name in table]) == pytest.approx(4, abs=0.8)
    return on_cube and radius == pytest.approx(np.linalg.norm(coded, axis=1).max(), abs=0.01) and widened > radius + 0.1


def untried_pair(rng):
    table = grid(
        rng, Glue=list("pqrs")[: rng.integers(3, 5)], Wood=["ash", "elm", "oak"], copy=range(rng.integers(2, 4))
    )
    table = table[(table.Glue != "p") | (table.Wood != "oak")].drop(columns="copy")
    table["y"] = 6 * (table.Glue == "p") + 4 * (table.Wood == "oak") + noise(rng, table)
    best = sd.optimize(sd.analyze(table), "max")
    return (
        best.settings["Glue"] == "p" != "oak" != best.settings["Wood"] and "Glue = p with Wood = oak" in best.conclusion
    )


def log_levels(rng):
    doses = rng.choice([0.01, 0.5, 2]) * rng.choice([5, 10]) ** np.arange(rng.integers(3, 5))
    table = grid(rng, Enzyme=doses, Heat=(20, 30, 40), copy=(1, 2)).drop(columns="copy")
    table["y"] = 50 + 5 * np.log(table.Enzyme) + noise(rng, table)
    best = sd.optimize(sd.analyze(table), "max")
    return best.settings["Enzyme"] == doses[-1] and best.predictions["y"]["mean"] < table.y.max() + 1


def whole_numbers(rng):
    table = grid(rng, Coats=(1, 2, 3, 4), Heat=(20, 30, 40))
    table["y"] = 50 - 4 * (table.Coats - rng.uniform(2.3, 2.7)) ** 2 + table.Heat / 5 + noise(rng, table, 0.5)
    declared = sd.optimize(sd.analyze(table, study={"factors": {"Coats": {"levels": [1, 2, 3, 4]}}}), "max")
    return (
        declared.settings["Coats"] in (2, 3)
        and "levels = [1, 2, 3, 4]" in sd.optimize(sd.analyze(table), "max").warnings[0]
    )


def two_scales(rng):
    table = grid(rng, A=(-1, 0, 1), B=(-1, 0, 1), C=(-1, 0, 1))
    table["Output"] = 60 + 18 * table.A + 12 * table.C + noise(rng, table)
    table["Residue"] = np.exp(table.A - 0.8 * table.B + noise(rng, table, 0.1))
    goals = {"Output": "max", "Residue": "min"}
    fits = sd.analyze(table, list(goals))
    return [fit.prediction_transform for fit in fits] == [None, "log"] and 'transform={"Residue": "log"}' in fits[
        1
    ].warnings[0]


def replicates_as_blocks(rng):
    name, prefix = rng.choice(["Rep", "Replicate", "Round"]), rng.choice(["", "R"])
    parts = [grid(rng, Diet=list("wxyz")).assign(**{name: f"{prefix}{n}"}, shift=rng.normal(0, 9)) for n in range(1, 5)]
    table = pd.concat(parts)
    table["y"] = table.pop("shift") + 4 * (table.Diet == "w") + noise(rng, table, 0.7)
    fit = sd.analyze(table)
    return fit.columns.block == name and fit.verdicts["Diet"] == "found"


def plots_by_factor(rng):
    block = rng.choice(["Block", "Field"])
    table = grid(rng, **{block: (1, 2, 3, 4)}, Plough=list("abc"), Sort=list("wxyz")).sort_values([block, "Plough"])
    table["y"] = 12 * (table.Plough == "b") + rng.normal(size=12).repeat(4) + noise(rng, table)
    fit = sd.analyze(table, whole_plot="Plough" if block == "Block" and rng.integers(2) else [block, "Plough"])
    test = fit.term_tests["Plough"]
    return (test.df, test.error_df) == (2, 6) and fit.verdicts["Plough"] == "found"


def foreign_plots(rng):
    """After Minitab's own columns it is known by its place. Elsewhere it draws a question."""
    name = rng.choice(["PC", "PI", "整区"])
    table = pd.DataFrame(product(range(1, 9), (-1, 1), (-1, 1)), columns=[name, "Coat", "Gap"])
    table.insert(1, "Oven", rng.permutation([300, 350] * 4).repeat(4))
    table["y"] = 3 * table.Coat + rng.normal(0, 2, 8).repeat(4) + noise(rng, table)
    with pytest.raises(sd.InputError, match=f'whole_plot="{name}"') as question:
        sd.analyze(table)
    front = pd.DataFrame({"OrdenEst": rng.permutation(32) + 1, "OrdenCorrida": range(1, 33), "TipoPt": 1, "Bloques": 1})
    return "`ignore" not in str(question.value) and sd.analyze(front.join(table)).whole_plots == 8


def unused_column(rng):
    table = grid(rng, A=(-1, 1), B=(-1, 1), C=(-1, 1), D=(-1, 1))
    damp, idle = rng.normal(50, 10, (2, 16)).round(1)
    table = table.assign(Damp=damp, Idle=idle, y=3 * table.A + 0.3 * damp + noise(rng, table, 0.7))
    said = " ".join(sd.analyze(table, factors=list("ABCD"), model="main").warnings)
    return 'covariates="Damp"' in said and "Idle" not in said


KINDS = [limited, shares, axial_corner, untried_pair, log_levels, whole_numbers, two_scales]


KINDS += [replicates_as_blocks, plots_by_factor, foreign_plots, unused_column]


@pytest.mark.parametrize("kind", KINDS)
def test_nine_in_ten_fresh_draws_get_the_right_advice(kind):
    assert sum(bool(kind(np.random.default_rng(seed))) for seed in range(10)) >= 9
