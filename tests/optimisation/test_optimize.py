import json
from itertools import product

import numpy as np
import pandas as pd
import pytest

import screendoe as sd
from tests.simulated import adsd_study, noisy

TIRE = {
    "abrasion": ("max", 120, 170),
    "modulus": ("max", 1000, 1300),
    "elongation": ("target", 400, 500, 600),
    "hardness": ("target", 60, 67.5, 75),
}


def study(**formulas):
    """Simulated on a 3³ factorial, with noise small enough to leave the optimum where the formula has it."""
    a, b, c = np.array(list(product((-1, 0, 1), repeat=3)), float).T
    table, rng = pd.DataFrame({"Temp": 175 + 25 * a, "pH": 7 + b, "Time": 20 + 10 * c}), np.random.default_rng(0)
    return table.assign(**{n: f(a, b, c) + rng.normal(0, 0.01, 27) for n, f in formulas.items()})


@pytest.fixture(scope="module")
def fits():
    table = study(Yield=lambda a, b, c: 80 - 10 * (a - 0.4) ** 2 + 5 * b, Cost=lambda a, b, c: 7 + b + a)
    return sd.analyze(table, ["Yield", "Cost"])


def test_derringer_and_suichs_tire_tread(field_data):
    own = sd.analyze(field_data / "field" / "responses_tire_tread.csv", list(TIRE), terms="all")
    best = sd.optimize(own, TIRE)
    assert best.desirability == pytest.approx(0.583, abs=6e-4)
    assert list(best.settings.values()) == pytest.approx([-0.05, 0.15, -0.87], abs=0.01)
    assert best.edges == {} and [text.split(" (")[0] for text in best.warnings] == ["modulus looks wrong in run 13"]


def test_a_peak_an_edge_and_an_idle_factor(fits):
    best = sd.optimize(fits, {"Yield": "max"})
    assert (best.settings["Temp"], best.settings["pH"]) == (pytest.approx(185, abs=0.05), 8)
    assert (best.edges, best.free_factors, best.probability) == ({"pH": "higher"}, ("Time",), None)
    assert best.predictions["Yield"] == pytest.approx(dict(fits[0].prediction(best.settings).iloc[0]))
    assert best.desirability == pytest.approx(1) and "a higher pH" in best.conclusion
    assert json.loads(json.dumps(best.to_dict(), allow_nan=False))["settings"] == best.settings


@pytest.mark.parametrize(
    ("goal", "expected"),
    [
        ("max", {"Temp": "higher", "pH": "lower"}),
        (("max", 70), {"Temp": "higher", "pH": "lower"}),
        (("max", 70, 82), {"pH": "lower"}),  # More than 82 is said to be no better.
    ],
)
def test_goals_that_do_not_conflict_each_point_over_their_edge(goal, expected):
    table = study(Yield=lambda a, b, c: 80 + 5 * a, Cost=lambda a, b, c: 7 + b)
    best = sd.optimize(sd.analyze(table, ["Yield", "Cost"]), {"Yield": goal, "Cost": "min"})
    assert best.edges == expected


def test_fixed_values_constraints_and_weights(fits):
    assert sd.optimize(fits, {"Yield": "max"}, fixed={"pH": 6.3}).settings["pH"] == 6.3
    # With a + b <= 0, the slopes of the two balance at a = 0.15.
    held = sd.optimize(fits, {"Yield": "max"}, constraints="Temp + 25*pH <= 350")
    assert [held.settings["Temp"], held.settings["pH"]] == pytest.approx([178.75, 6.85], abs=0.05)
    assert held.binding_constraints == ("Temp + 25*pH <= 350",) and not held.edges
    on_a_line = sd.optimize(fits, {"Yield": "max"}, constraints="350 <= Temp + 25*pH <= 350")
    assert on_a_line.settings["Temp"] == pytest.approx(held.settings["Temp"], abs=1e-3)
    goals = {"Yield": ("max", 70, 85), "Cost": ("min", 5, 9)}
    costs = [sd.optimize(fits, goals, weights={"Cost": w}).predictions["Cost"]["mean"] for w in (0.2, 1, 5)]
    assert costs[0] > costs[1] > costs[2]


def test_the_chance_of_meeting_a_limit_matches_the_interval(fits):
    fixed = {"Temp": 180, "pH": 7, "Time": 20}
    table = study(y=lambda a, b, c: np.exp(1 + a / 5))
    for fit in (fits[0], *(sd.analyze(table, terms="Temp", transform=t) for t in (None, "log", "sqrt", "inverse"))):
        _, _, _, lower, upper = fit.prediction(fixed, level=0.8).iloc[0]
        for goal, chance in [
            (("max", lower), 0.9),
            (("min", upper), 0.9),
            (("target", lower, (lower + upper) / 2, upper), 0.8),
            (("max", -1), 1),
        ]:
            assert sd.optimize(fit, goal, fixed=fixed).probability == pytest.approx(chance, abs=0.02)


@pytest.mark.parametrize(
    ("goals", "more", "message"),
    [
        ({"Yield": ("max", 84, 90), "Cost": ("min", 5, 6)}, {}, "conflict.*Yield above 84 and Cost below 6"),
        ({"Yield": ("max", 90, 95), "Cost": "min"}, {}, "Yield above 90: it can reach only 55.* to 8[45]"),
        ({"Yeild": "max"}, {}, "Did you mean 'Yield'"),
        ({"Yield": "most"}, {}, "Cannot read the goal"),
        ({"Yield": ("min", 9, 5)}, {}, "must rise"),
        ({"Yield": "target"}, {}, "takes its value"),
        ({"Yield": "max"}, {"fixed": {"pHH": 7}}, "Did you mean 'pH'"),
        ({"Yield": "max"}, {"fixed": {"pH": 8}, "constraints": "pH <= 7"}, "No setting"),
        ({"Yield": "max"}, {"weights": {"Yield": 0}}, "above 0"),
    ],
)
def test_bad_goals(fits, goals, more, message):
    with pytest.raises(sd.InputError, match=message):
        sd.optimize(fits, goals, **more)


def test_analyses_that_code_a_factor_differently_agree_in_real_units():
    table = study(p=lambda a, b, c: -((a - 0.5) ** 2), q=lambda a, b, c: a + b)
    p, q = (
        sd.analyze(table, "p", ["Temp"], terms="all"),
        sd.analyze(table.query("Temp > 160"), "q", ["pH", "Temp"], terms="all"),
    )
    best = sd.optimize([p, q], {"p": "max", "q": ("target", 0)})
    assert best.settings == pytest.approx({"Temp": 187.5, "pH": 6.5}, abs=0.2)


def test_an_optimum_in_noise_or_in_an_untried_corner_is_flagged():
    assert "only reflect noise" in sd.optimize(sd.analyze(adsd_study(3, "0*A")), "max").warnings[0]
    edges = study(y=lambda a, b, c: a + b + c).query("Temp == 175 or pH == 7 or Time == 20")
    assert "is an extrapolation" in sd.optimize(sd.analyze(edges), "max", widen=True).warnings[0]


def test_confirmation(fits, tmp_path):
    best = sd.optimize(fits, {"Yield": "max", "Cost": ("min", 5, 9)})
    sheet = pd.read_excel(best.save(tmp_path / "confirm.xlsx"))
    with pytest.raises(sd.InputError, match="no result"):
        sd.confirm(fits, tmp_path / "confirm.xlsx")
    for fit in fits:
        sheet[fit.response] = fit.prediction(sheet)["mean"] + np.array([0.01, -0.01, np.nan])
    assert sd.confirm(fits, sheet).agrees
    drifted = sd.confirm(fits, sheet.assign(Cost=sheet.Cost + 0.1))
    assert [(c.response, c.runs, c.agrees) for c in drifted.checks] == [("Yield", 2, True), ("Cost", 2, False)]
    assert not drifted.agrees and "repeat one run" in drifted.conclusion
    assert "not confirmed" in sd.confirm(fits, sheet.drop(columns="Cost")).warnings[-1]


def test_the_commands(invoke, tmp_path):
    study(Yield=lambda a, b, c: 80 - 10 * a * a + 5 * b, Cost=lambda a, b, c: 7 + b).to_csv(
        tmp_path / "r.csv", index=False
    )
    done = invoke(
        "optimize",
        "r.csv",
        "--maximize",
        "yield",
        "--minimize",
        "Cost=:7.5",
        "--fixed",
        "Time=12",
        "-o",
        "c.csv",
        "--json",
    )
    (best,) = json.loads(done.stdout)
    assert best["settings"]["Time"] == 12 and best["predictions"]["Cost"]["mean"] < 7.5
    sheet = pd.read_csv(tmp_path / "c.csv")
    sheet.assign(Yield=50, Cost=7).to_csv(tmp_path / "c.csv", index=False)
    assert "Yield is 50" in invoke("confirm", "r.csv", "c.csv", "--response", "Yield,Cost").stdout
    assert invoke("optimize", "r.csv", "--maximize", "Yield", "-o", "c.csv").status == 2
    for at, count in (("Temp=175,pH=8", 1), ("c.csv", 3)):
        (said,) = json.loads(
            invoke("predict", "r.csv", "--response", "Yield", "--ignore", "Cost", "--at", at, "--json").stdout
        )
        assert len(said["predictions"]) == count and 70 < said["predictions"][0]["mean"] < 85.1
    assert (
        "Did you mean 'Time'"
        in invoke("predict", "r.csv", "--response", "Yield", "--ignore", "Cost", "--at", "Temp=175,pH=8,Tim=1").message
    )


def test_a_setting_comes_back_as_it_was_typed():
    table = sd.box_behnken({"Temp": (150, 200), "pH": (5, 8), "Dose": (-1e-9, 2e-9)}, seed=1).run_sheet()
    typed = {"Temp": 180.7, "pH": 6.39, "Dose": 1.1e-10}
    fit = sd.analyze(table.assign(y=np.sin(table.Run)), terms="Temp")
    assert sd.confirm(fit, typed | {"y": 0}).to_dict()["checks"][0]["settings"] == typed


def test_a_factor_in_an_open_alias_is_not_called_free():
    table = sd.fractional_factorial(7, 8, seed=1).coded
    both = noisy(pd.concat([table, -table], ignore_index=True), "30*B + 20*D + 15*B*D")
    fit = sd.analyze(both)
    (group,) = [group for group in fit.aliases if "B:D" in group]
    assert not {name for term in group for name in term.split(":")} & set(sd.optimize(fit, "max").free_factors)
