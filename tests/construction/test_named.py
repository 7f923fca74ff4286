import re
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import screendoe as sd
from screendoe.construction.named.response_surface import box_behnken, central_composite
from screendoe.construction.named.weighing import weighing_matrices
from screendoe.experiment.factors import declared_factors
from screendoe.experiment.runs import planned_runs

RANGES = {"Temp": (150, 200), "pH": (5, 8), "Time": (10, 30), "Speed": (0.1, 0.3)}


def full_quadratic(coded, blocks=None):
    model = planned_runs(declared_factors(coded.shape[1], 3), coded, blocks).model("quadratic")
    return model.second_order_rank == len(model.terms) and not model.aliasing.any()


@pytest.mark.parametrize(("count", "cube"), [(2, 4), (3, 8), (4, 16), (5, 16), (6, 32), (7, 64), (8, 64), (11, 128)])
def test_a_rotatable_composite_has_the_moments_of_one(count, cube):
    x = np.vstack([central_composite(count, None, 1)[0], np.zeros(count)])
    assert len(x) == cube + 2 * count + 1 and full_quadratic(x)
    assert (x[:, 0] ** 4).sum() == pytest.approx(3 * (x[:, 0] ** 2 @ x[:, 1] ** 2), rel=1e-5)


def test_axial_runs_and_blocks():
    assert set(sd.central_composite(3).coded.to_numpy().ravel()) == {-1, 0, 1}
    plan = sd.central_composite(RANGES, 1.5, blocks=3, centers=6, seed=1)
    sheet, x = plan.run_sheet(), plan.coded
    assert sheet.Block.value_counts().tolist() == [10] * 3 and (sheet.Temp.min(), sheet.Temp.max()) == (137.5, 212.5)
    for a, b in combinations(x, 2):
        assert not pd.DataFrame({"a": x[a], "ab": x[a] * x[b]}).groupby(sheet.Block).sum().to_numpy().any()
    outside = sheet.Run[x.abs().max(axis=1) > 1].tolist()
    assert plan.warnings[0].startswith(f"Runs {', '.join(map(str, outside[:-1]))} and {outside[-1]} lie outside")


@pytest.mark.parametrize(
    ("count", "runs", "blocks"),
    [(3, 12, 1), (4, 24, 3), (5, 40, 2), (6, 48, 2), (7, 56, 2), (9, 120, 2), (10, 160, 2), (11, 176, 1), (12, 192, 2)],
)
def test_box_behnken_designs(count, runs, blocks):
    x, labels = box_behnken(count, blocks)
    assert len(x) == runs and len(set((x**2).sum(axis=1))) == 1 and (x == 0).any(axis=1).all()
    assert full_quadratic(np.vstack([x, np.zeros(count)]))
    columns = planned_runs(declared_factors(count, 3), x).model("quadratic").effects.columns
    assert len(pd.DataFrame(columns).groupby(labels).mean().drop_duplicates()) == 1 and labels.max() + 1 == blocks


@pytest.mark.parametrize(
    ("count", "resolution", "runs"),
    [(7, 3, 8), (4, 4, 8), (8, 4, 16), (9, 4, 32), (5, 5, 16), (6, 5, 32), (8, 5, 64), (6, 6, 32)],
)
def test_the_smallest_fraction_of_a_resolution(count, resolution, runs):
    plan = sd.fractional_factorial(count, resolution=resolution)
    x = plan.coded.to_numpy()
    shortest = min(
        n for n in range(1, count + 1) for s in combinations(range(count), n) if np.ptp(x[:, s].prod(axis=1)) == 0
    )
    assert len(x) == runs and plan.resolution == shortest >= resolution


def test_generators():
    plan = sd.fractional_factorial(6, generators=["B = ACD", "F = -C:D*E"], centers=3)
    x = plan.coded
    assert len(x) == 19 and x.eval("B == A*C*D and F == -C*D*E").all() and (x == 0).all(axis=1).sum() == 3
    assert (
        ("A:B", "C:D", "−E:F") in plan.alias_chains and "Resolution IV" in str(plan) and "A:B = C:D = −E:F" in str(plan)
    )


@pytest.mark.parametrize("order", range(4, 21, 2))
def test_weighing_matrices(order):
    weights = [matrix[0] @ matrix[0] for matrix in weighing_matrices(order)]
    assert len(set(weights)) > 1
    for matrix, weight in zip(weighing_matrices(order), weights, strict=True):
        np.testing.assert_array_equal(matrix.T @ matrix, weight * np.eye(order))


@pytest.mark.parametrize(
    "words",
    [
        ["central-composite", "--axial", "rotatable", "--blocks", 2],
        ["box-behnken", "--blocks", 3],
        ["fractional-factorial", "--resolution", 4, "--centers", 4],
        ["plackett-burman", "--runs", 12, "--centers", 3, "--factor", "Lot=a,b"],
    ],
)
def test_from_a_named_design_to_a_report(words, invoke, tmp_path):
    factors = [word for name, ends in RANGES.items() for word in ("--factor", f"{name}={ends[0]}:{ends[1]}")]
    assert invoke(*words, *factors, "--seed", 1, "-o", "plan.csv").status == 0
    sheet = pd.read_csv(tmp_path / "plan.csv")
    sheet.assign(y=sheet.Temp - 175 + np.random.default_rng(0).normal(size=len(sheet))).to_csv("plan.csv", index=False)
    printed = invoke("analyze", "plan.csv", "--report", "fit.html").stdout
    assert "Found: y depends on Temp" in printed and re.search("Factors: (Lot, )?Temp, pH(,| and) Time", printed)
    assert (tmp_path / "fit.html").exists()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: sd.central_composite(3, blocks=4), "1, 2 and 3"),
        (lambda: sd.central_composite({"A": (0, 1), "L": ["a", "b"]}), "2 to 12 numeric factors"),
        (lambda: sd.central_composite(3, "rotateable"), "Did you mean"),
        (lambda: sd.box_behnken(2), "3 to 12"),
        (lambda: sd.box_behnken(4, blocks=2), "in 3 blocks"),
        (lambda: sd.fractional_factorial(6, 16, resolution=5), "takes 32 runs"),
        (lambda: sd.fractional_factorial(5, generators=["D = AB", "E = AB"]), "same column"),
        (lambda: sd.fractional_factorial(5, generators=["D = AB", "E = AD"]), "different basic factors"),
        (lambda: sd.fractional_factorial(4, generators="D = AB", resolution=4), "resolution 3"),
        (lambda: sd.plackett_burman({"L": ["a", "b"]}, centers=1), "no centre"),
        (lambda: sd.design(3, 8, centers=6), "centers=4"),
        (lambda: sd.design(3, 12, centers=1, constraints="A + B >= 0.5"), "forbid the centre"),
    ],
)
def test_impossible_requests(build, message):
    with pytest.raises(sd.InputError, match=message):
        build()
