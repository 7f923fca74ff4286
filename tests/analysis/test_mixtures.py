"""Formulations, from reading to the next runs. But for the field data, all responses are simulated."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import screendoe as sd
from screendoe.experiment.blends import blend_of
from screendoe.experiment.factors import MixturePart

PARTS = ["Wax", "Oil", "Water"]
TRUTH = "(20*Wax + 35*Oil + 28*Water + 0.5*Wax*Oil)/100 + Temp*Oil/500"
STUDY = {
    "mixture": {"parts": PARTS, "total": 100},
    "constraints": ["Wax + Oil <= 75"],
    "factors": {
        "Wax": {"range": [5, 40]},
        "Oil": {"range": [10, 60]},
        "Water": {"range": [25, 70]},
        "Temp": {"range": [20, 60]},
    },
}


def lattice(steps, copies=2):
    return (
        pd.DataFrame([row for row in product(range(steps + 1), repeat=3) if sum(row) == steps] * copies, columns=PARTS)
        / steps
    )


def measured(table, formula, seed=0, sigma=0.3):
    return table.assign(y=table.eval(formula) + np.random.default_rng(seed).normal(0, sigma, len(table)))


def unordered(by_term):
    return {frozenset(term.split(":")): value for term, value in by_term.items()}


def keeps_to_the_study(table):
    bounded = all(table[name].between(*entry["range"]).all() for name, entry in STUDY["factors"].items())
    return (
        bounded
        and np.allclose(table[PARTS].sum(axis=1), 100, rtol=0, atol=1e-9)
        and (table.Wax + table.Oil <= 75 + 1e-9).all()
    )


@pytest.fixture(scope="module")
def sheet():
    return measured(sd.design(study=STUDY, runs=18, blocks=2, effort=0.1, seed=1).run_sheet(), TRUTH)


@pytest.fixture(scope="module")
def fit(sheet):
    return sd.analyze(sheet)


@pytest.mark.parametrize("seed", range(4))
def test_the_centroid_and_rescaling_keep_to_random_bounds(seed):
    rng = np.random.default_rng(seed)
    low = rng.uniform(0, 0.15, 4).round(2)
    high = (low + rng.uniform(0.3, 0.7, 4)).round(2)
    blend = blend_of([MixturePart(name, (a, b), total=1) for name, a, b in zip("abcd", low, high, strict=True)])
    points = rng.dirichlet(np.ones(4), 200_000)
    assert blend.centre == pytest.approx(
        points[((low <= points) & (points <= high)).all(axis=1)].mean(axis=0), abs=0.004
    )
    for shares in (
        blend.rescaled(points[:200]),
        blend.on_lattice(blend.rescaled(points[:200])),
        blend.landmarks(200, rng),
    ):
        assert np.allclose(shares.sum(axis=1), 1) and (low - 1e-12 <= shares).all() and (shares <= high + 1e-12).all()


@pytest.mark.parametrize(("total", "decimals"), [(1, 2), (100, 0), (2.5, 2), (750, 0)])
def test_rounded_shares_are_known_for_a_mixture(total, decimals):
    table = measured(lattice(3), "10*Wax + 14*Oil + 20*Water + 16*Wax*Oil")
    found = sd.analyze(table.assign(**(total * table[PARTS]).round(decimals)), terms=["Wax:Oil"])
    expected = smf.ols("y ~ 0 + Wax + Oil + Water + Wax:Oil", table).fit()
    assert found.study.mixture.total == total
    assert found.scheffe == pytest.approx(expected.params.to_dict(), rel=0.02)
    assert list(found.ols.bse) == pytest.approx(list(expected.bse), rel=0.03)


def test_stage_one_tests_the_slope_along_coxs_direction():
    table = measured(lattice(3), "10*Wax + 15*Oil + 20*Water")
    found, linear = sd.analyze(table), smf.ols("y ~ 0 + Wax + Oil + Water", table).fit()
    full = smf.ols("y ~ 0 + (Wax + Oil + Water)**2", table).fit()
    for part, row in zip(PARTS, 1.5 * np.eye(3) - 0.5, strict=True):
        test = linear.t_test(row)
        assert found.main_effects[part].estimate == pytest.approx(test.effect[0] / 2)
        assert found.main_effects[part].t == pytest.approx(test.tvalue.item() * (linear.scale / full.scale) ** 0.5)
    assert found.error_df == full.df_resid and "Intercept" not in found.final_model


def test_no_result_depends_on_the_order_of_the_parts(sheet, fit):
    other = sd.analyze(sheet[["Run", "Block", "Water", "Oil", "Wax", "Temp", "y"]], study=STUDY)
    for name in ("scheffe", "p_values", "probabilities"):
        assert unordered(getattr(other, name)) == pytest.approx(unordered(getattr(fit, name)), abs=1e-6)
    assert unordered(other.verdicts) == unordered(fit.verdicts)
    assert other.prediction(sheet).to_numpy() == pytest.approx(fit.prediction(sheet).to_numpy(), abs=1e-3)


def test_a_bound_puts_no_peak_in_linear_blending():
    factors = {"Drug": {"range": [20, 60]}, "Wax": {"range": [0.25, 1.5]}}
    plan = sd.design(
        study={"mixture": {"parts": ["Drug", "Wax", "Filler"], "total": 250}, "factors": factors}, runs=12, seed=1
    )
    said = sd.analyze(measured(plan.run_sheet(), "Drug/10 - 3*Wax"), terms=["Drug"]).conclusion
    assert "as Drug goes" in said and "peaks" not in said and "valley" not in said


def test_a_call_that_leaves_one_share_out_keeps_its_analysis():
    table = measured(lattice(3), "10*Wax + 14*Oil + 20*Water")
    left_out = sd.analyze(table, factors=["Wax", "Oil"])
    assert (
        left_out.scheffe is None
        and left_out.p_values == sd.analyze(table.drop(columns="Water"), factors=["Wax", "Oil"]).p_values
    )


def test_every_run_and_recipe_keeps_to_the_study(sheet, fit):
    best = sd.optimize(fit, ("max", 38))
    assert keeps_to_the_study(sheet) and keeps_to_the_study(best.run_sheet())
    assert best.run_sheet().eval(TRUTH)[0] > sheet.eval(TRUTH).max() - 0.3
    assert sd.confirm(fit, measured(best.run_sheet(), TRUTH, 1)).meets_goals
    held = sd.optimize(fit, "max", fixed={"Oil": 20}).run_sheet()
    assert keeps_to_the_study(held) and held.Oil[0] == 20
    for aim in ({}, {"optimize": "max", "fixed": {"Wax": 12.5}}):
        assert keeps_to_the_study(sd.augment(sheet, 3, seed=1, **aim).run_sheet())


def test_windows_leave_one_part_to_make_up_the_total(fit):
    windows = sd.optimize(fit, ("target", 33, 37, 41)).windows
    corners = pd.DataFrame(product(*windows.values()), columns=list(windows))
    assert all(low < high for low, high in windows.values())
    assert corners[PARTS].sum(axis=1).min() < 100 < corners[PARTS].sum(axis=1).max()


def test_shares_that_miss_the_total_are_refused(fit):
    with pytest.raises(sd.InputError, match="sum to 120"):
        fit.prediction({"Wax": 30, "Oil": 40, "Water": 50, "Temp": 30})


def test_a_simulation_takes_a_mixture():
    rates = sd.simulate(lattice(3), effects={"Wax": 3, "Water": -3}, reps=1000, seed=1)
    assert rates.tpr_factors == 1 and 0.03 < rates.fpr_factors < 0.07


def test_plots_and_the_profiler_keep_to_the_total(fit, browser, tmp_path):
    trace = fit.plot_trace().axes[0].lines[0].get_xydata()
    assert np.nanmin(np.abs(trace[:, 0])) < 1 and np.isfinite(trace[:, 1]).any()
    with browser.new_context(offline=True) as context:
        (page := context.new_page()).goto(fit.report(tmp_path / "fit.html").as_uri())
        before = [float(page.get_by_role("slider", name=part).input_value()) for part in PARTS]
        (box := page.get_by_label("Wax, as a number")).fill("12")
        box.press("Enter")
        after = {part: float(page.get_by_role("slider", name=part).input_value()) for part in PARTS}
        shown = float(page.locator(".profiler tbody td").nth(1).text_content())
    assert sum(after.values()) == pytest.approx(100) and after["Oil"] / after["Water"] == pytest.approx(
        before[1] / before[2]
    )
    assert shown == pytest.approx(fit.prediction(after | {"Temp": 40})["mean"][0], abs=0.011)


@pytest.mark.parametrize(
    ("name", "options", "published"),
    [
        ("yarn", {}, [11.7, 9.4, 16.4, 19.0, 11.4, -9.6]),
        ("etch", {"response": "erate"}, [550.20, 344.72, 268.29, 689.54, -9.03, 58.11, 9243.33]),
        ("screening", {"model": "main"}, [-33.32, -10.26, -2.70, -19.74, 150.40, 46.55, 165.45, 188.65]),
    ],
)
def test_published_coefficients(name, options, published, field_data):
    found = sd.analyze(field_data / f"field/mixture_{name}.csv", **options)
    assert list(found.scheffe.values()) == pytest.approx(published, abs=0.006)


def test_published_answers(field_data):
    etch = sd.analyze(field_data / "field/mixture_etch.csv", "erate")
    assert etch.prediction({"x1": 1 / 3, "x2": 1 / 3})["mean"][0] == pytest.approx(825, rel=0.1)
    best = sd.optimize(sd.analyze(field_data / "field/mixture_yarn.csv", terms="all"), "max")
    assert [*best.settings.values(), best.predictions["y"]["mean"]] == pytest.approx(
        [0.294, 0, 0.706, 17.38], abs=0.005
    )
    fish = sd.analyze(field_data / "field/mixture_process_fish.csv").verdicts
    assert fish["z1"] == fish["z2"] == "found"


def test_a_mistyped_share_is_named_and_does_not_hide_the_mixture():
    table = measured(lattice(3), "10*Wax + 14*Oil + 20*Water")
    table.loc[5, "Oil"] += 0.1
    found = sd.analyze(table)
    assert found.scheffe and "do not sum to 1 in run 6" in " ".join(found.warnings)


def test_the_chains_agree_that_many_like_parts_have_no_effect():
    names = list("ABCDEFGHJKLM")
    table = pd.DataFrame(np.random.default_rng(1).dirichlet(np.full(12, 0.4), 100), columns=names)
    table = measured(table, "50 + 20*A - 15*B + 10*C + 80*A*C - 60*D*E", sigma=0.5)
    chances = sd.analyze(table, method="averaged", max_size=3).inclusion_probabilities
    assert max(chances[name] for name in names[5:]) < 0.2 and min(chances["A"], chances["B"]) > 0.9
