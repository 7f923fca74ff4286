"""Equalities as mixtures, parts that are held, and mixtures among candidates. All responses are simulated."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import screendoe as sd
from screendoe.experiment.limits import read_limits

PARTS = ["A", "B", "C"]
RANGES = dict.fromkeys(PARTS, (0, 0.4))
QUICK = {"seed": 1, "effort": 0.05}


def lattice(total=1.0, steps=4):
    rows = [row for row in product(range(steps + 1), repeat=3) if sum(row) == steps]
    return (pd.DataFrame(rows, columns=PARTS) * total / steps).round(12)


def measured(table, formula="20*A + 35*B + 28*C + 60*A*B"):
    return table.assign(y=table.eval(formula) + np.random.default_rng(0).normal(0, 0.1, len(table)))


def with_a_held_part(entry, **keys):
    factors = {"A": {}, "D": {**entry, "unit": "g"}, "B": {}, "C": {}}
    return {"mixture": {"parts": ["A", "D", "B", "C"], "total": 1}, "factors": factors, **keys}


def are_recipes(table):
    return (table.D == 0.1).all() and np.allclose(table[[*PARTS, "D"]].sum(axis=1), 1, rtol=0, atol=1e-9)


@pytest.fixture(scope="module")
def declared():
    return sd.design(RANGES, 8, study={"mixture": {"parts": PARTS, "total": 0.4}}, **QUICK)


@pytest.fixture(scope="module")
def held_table():
    return measured(lattice(0.9).assign(D=0.1))


@pytest.fixture(scope="module")
def held_fit(held_table):
    return sd.analyze(held_table, study=with_a_held_part({"range": [0, 0.3]}))


@pytest.mark.parametrize("text", ["A + B + C = 0.4", "0.4 == c + b + a", "3*A + 3*B = 1.2 - 3 C", "(A+B+C)/4 = 0.1"])
def test_an_equality_plans_as_its_mixture(text, declared):
    for options in ({"constraints": text}, {"study": {"constraints": [text]}}):
        plan = sd.design(RANGES, 8, **options, **QUICK)
        assert plan.study == declared.study
        pd.testing.assert_frame_equal(plan.run_sheet(), declared.run_sheet())


def test_an_equality_goes_from_design_to_confirmation(tmp_path):
    limits = ["A + B + C = 0.4", "A + B <= 0.3"]
    plan = sd.design({**RANGES, "Temp": (20, 60)}, 16, constraints=limits, **QUICK)
    path = plan.save(tmp_path / "plan.csv")
    truth = "20*A + 35*B + 28*C + 60*A*B + Temp/20"
    measured(pd.read_csv(path), truth).to_csv(path, index=False)
    fit = sd.analyze(path)
    best = sd.optimize(fit, "max", constraints=limits[0])
    more = sd.augment(path, 4, constraints=limits[0], seed=1)
    for sheet in (plan.run_sheet(), best.run_sheet(), more.run_sheet()):
        assert np.allclose(sheet[PARTS].sum(axis=1), 0.4) and (sheet.A + sheet.B <= 0.3 + 1e-9).all()
    assert more.study.constraints == best.study.constraints == ("A + B <= 0.3",)
    assert sd.confirm(fit, measured(best.run_sheet(), truth)).to_dict()


def test_an_equality_names_a_mixture_that_the_runs_alone_do_not_show():
    table = measured(pd.DataFrame({"A": np.linspace(0, 0.4, 9), "B": np.linspace(0.4, 0, 9)}), "20*A + 35*B")
    assert {"A", "B"} <= set(sd.analyze(table, study={"constraints": ["a + b = 0.4"]}).scheffe)
    more = sd.augment(table, 3, constraints="A + B = 0.4", seed=1)
    assert more.study.parts == ("A", "B") and np.allclose(more.run_sheet().eval("A + B"), 0.4)


@pytest.mark.parametrize(
    ("constraints", "more", "message"),
    [
        (["A + 2*B + C = 0.4"], {}, "unequal weights"),
        (["A = B"], {}, "unequal weights"),
        (["A*B = 0.01"], {}, "not a plain sum"),
        (["A + B = C = 0.2"], {}, "one = and no other"),
        (["A + B != 0.2"], {}, "needs <= or >="),
        (["A + B + C = 0"], {}, "total above 0"),
        (["A + B = 0.4", "C + D = 0.4"], {"D": (0, 1)}, "second mixture"),
        (["A + B + C = 0.4", "A + B + C = 0.5"], {}, "contradicts the mixture"),
        (["A + B + D = 0.4"], {"D": (-1, 1)}, "D can be negative"),
        (["A + B + D = 0.4"], {"D": ["x", "z"]}, "D has labels"),
        (["A + B + C = 0.4", "D = 1"], {"D": (0, 2)}, "only a part of a mixture"),
        (["A + B + C = 0.6", "C = 0.5"], {}, "C is from 0 to 0.4"),
        (["A + B + C = 0.4", "C = 0.1", "C = 0.2"], {}, "C is held at 0.1"),
        (["A + B + C = 0.4", "C = 0.4"], {}, "leave nothing"),
        (["A + B = 0.4", "B = 0.1"], {}, "no part of the mixture can vary"),
        (["A + B + C = 0.4", "C = 0.1", "C >= 0.2"], {}, "cannot be met, as C is held at 0.1"),
    ],
)
def test_what_is_no_mixture_is_refused(constraints, more, message):
    with pytest.raises(sd.InputError, match=message):
        sd.design(RANGES | more, 12, constraints=constraints)


def test_runs_that_are_no_mixture_are_not_made_one():
    table = measured(pd.DataFrame(product((0.1, 0.2, 0.3), repeat=3), columns=PARTS))
    fit, text = sd.analyze(table), "A + B + C = 0.4"
    for call in (
        lambda: sd.analyze(table, study={"constraints": [text]}),
        lambda: sd.optimize(fit, "max", constraints=text),
        lambda: sd.assess(fit, goals={"y": ("max", 5)}, constraints=text),
        lambda: sd.augment(table, 4, constraints=text),
    ):
        with pytest.raises(sd.InputError, match="the runs are no such mixture"):
            call()
    assert sd.optimize(fit, "max", constraints="A = 0.15").settings["A"] == pytest.approx(0.15)
    assert set(sd.augment(table, 4, constraints="A = 0.15", seed=1).run_sheet().A[-4:]) == {0.15}


@pytest.mark.parametrize(
    "options",
    [
        {"study": with_a_held_part({"range": [0.1, 0.1]})},
        {"study": with_a_held_part({"levels": [0.1]})},
        {"study": with_a_held_part({"range": [0, 0.3]}, constraints=["D = 0.1"])},
        {"study": with_a_held_part({}, constraints=["D = 0.2"]), "constraints": ["D = 0.1", "A + B + C = 0.9"]},
        {"study": with_a_held_part({}), "factors": {"D": (0.1, 0.1)}},
    ],
)
def test_a_held_part_stays_on_the_run_sheet(options, tmp_path):
    plan = sd.design(runs=8, **options, **QUICK)
    sheet = pd.read_csv(plan.save(tmp_path / "plan.csv"))
    assert list(sheet) == ["Run", "A", "D", "B", "C", "y"] and are_recipes(sheet)
    assert sd.study(tmp_path / "plan.csv").to_dict()["factors"]["D"] == {"range": [0.1, 0.1], "unit": "g"}


def test_a_held_part_changes_no_estimate(held_table, held_fit):
    without = sd.analyze(held_table.drop(columns="D"))
    assert held_fit.scheffe == pytest.approx(without.scheffe) and held_fit.factors == tuple(PARTS)
    assert "D = 0.1" in " ".join(held_fit.columns.notes) and "D" not in held_fit.columns.unused


def test_a_held_part_is_in_the_optimum_and_the_next_runs(held_table, held_fit, tmp_path):
    best = sd.optimize(held_fit, "max", constraints="B + D <= 0.5", fixed={"D": 0.1})
    assert best.settings["B"] == pytest.approx(0.4) and "D = 0.1" in best.conclusion and "held in every" in str(best)
    assert are_recipes(best.run_sheet()) and best.study.held_shares == {"D": 0.1}
    assert not sd.confirm(held_fit, measured(best.run_sheet())).warnings
    assert "Part of the mixture, held" in best.report(tmp_path / "best.html").read_text("utf-8")
    more = sd.augment(held_table, 4, constraints="A + B + C + D = 1", seed=1)
    assert are_recipes(more.run_sheet()) and more.study.held_shares == {"D": 0.1}


def test_a_held_part_gets_no_other_share(held_table, held_fit):
    for call in (
        lambda: sd.optimize(held_fit, "max", constraints="D = 0.2"),
        lambda: sd.augment(held_table, 4, study=held_fit.study, ranges={"D": (0, 0.2)}),
    ):
        with pytest.raises(sd.InputError, match=r"was held at 0\.1"):
            call()
    with pytest.warns(UserWarning, match=r"D was held at 0\.1"):
        held_fit.prediction({"A": 0.5, "B": 0.4, "D": 0.2})
    with pytest.raises(sd.InputError, match=r"D is 0\.1 in the table, but is held at 0\.2"):
        sd.analyze(held_table, study=with_a_held_part({"levels": [0.2]}))
    slipped = held_table.assign(D=[0.01, *held_table.D[1:]])
    assert any("another share in run 1" in text for text in sd.analyze(slipped, study=held_fit.study).warnings)


def test_held_parts_do_not_count_towards_the_most_parts():
    factors = dict.fromkeys("ABCDEFGHJKLMN", (0, 1))
    total = f"{' + '.join(factors)} = 1"
    with pytest.raises(sd.InputError, match="12 parts, not 13"):
        sd.design(factors, 14, constraints=total)
    study = sd.Study(factors={name: {} for name in factors}, constraints=[total, "N = 0.1"]).with_equalities([])
    assert study.varying_mixture == (tuple("ABCDEFGHJKLM"), 0.9)


@pytest.mark.parametrize("offered", [lattice(100, 5), lattice(1, 6).round(2)], ids=["exact", "rounded"])
def test_candidates_show_their_mixture(offered):
    offered = offered.merge(pd.DataFrame({"Temp": [20.0, 60.0]}), how="cross")
    plan = sd.design(runs=14, candidates=offered, seed=1)
    assert plan.study.mixture == (tuple(PARTS), offered.A.max()) and "no recipe" not in str(plan)
    assert len(plan.run_sheet().merge(offered)) == 14


def test_candidates_keep_to_a_declared_mixture():
    offered = lattice(0.9, 5).assign(D=0.1)
    offered.loc[0, "C"] = 0.5
    plan = sd.design(runs=9, candidates=offered, constraints="A + B + C + D = 1", seed=1)
    assert are_recipes(plan.run_sheet()) and any("no recipe" in text for text in plan.warnings)
    assert are_recipes(sd.design(runs=9, candidates=offered, study=with_a_held_part({}), seed=1).run_sheet())


def test_a_sign_in_a_name_is_no_relation():
    with pytest.raises(sd.InputError, match="needs <= or >="):
        read_limits("Fines<5um + B", ["Fines<5um", "B"])
    assert read_limits("Fines<5um + B < 3", ["Fines<5um", "B"])[0].names == ("Fines<5um", "B")
