from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import screendoe as sd
from screendoe.criteria.power import least_power
from tests import naive
from tests.simulated import frame, random_design, says

MIXTURE = {"mixture": {"parts": ["A", "B", "C"], "total": 1}}
BLENDS = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (0.5, 0.5, 0), (0.5, 0, 0.5), (0, 0.5, 0.5)]


def f_power(noncentrality, df, error_df):
    return stats.ncf.sf(stats.f.isf(0.05, df, error_df), df, error_df, noncentrality)


def dummies(labels):
    return pd.get_dummies(labels).to_numpy(float)


def hardest(tested, others, contrasts, size):
    """The least noncentrality, and its coefficients, among those for which one of the contrasts has that size."""
    left = naive.left_over(tested, others)
    information = left.T @ left
    found = []
    for contrast in contrasts:
        lagrange = np.block([[information, contrast[:, None]], [contrast, 0]])
        means = np.linalg.lstsq(lagrange, np.append(0 * contrast, size), rcond=1e-10)[0][:-1]
        found.append((means @ information @ means, means))
    return min(found, key=lambda each: each[0])


def pairs(count):
    return [first - second for first, second in combinations(np.eye(count), 2)]


@pytest.fixture
def lots():
    """Unbalanced, in two blocks."""
    rng = np.random.default_rng(3)
    labels = rng.permutation(np.repeat(["north", "south", "east", "west"], [4, 6, 9, 11]))
    return pd.DataFrame({"A": rng.choice([-1.0, 1.0], 30), "Lot": labels, "Block": np.arange(30) % 2})


@pytest.fixture
def split_plot():
    rows = [(plot, (-1, 1)[plot % 2], b, c) for plot in range(6) for b, c in product((-1, 1), repeat=2)]
    return pd.DataFrame(rows, columns=["Plot", "A", "B", "C"])


def test_power_for_labels_is_that_of_the_hardest_effect_and_a_simulation_agrees(lots):
    found = sd.evaluate(lots, model="main", snr=0.9)
    others = np.column_stack([dummies(lots.Block), lots.A])
    full = np.column_stack([others, dummies(lots.Lot)])
    noncentrality, means = hardest(dummies(lots.Lot), others, pairs(4), 1.8)
    assert np.ptp(means) == pytest.approx(1.8)
    assert found.power["Lot"] == pytest.approx(f_power(noncentrality, 3, 24))
    assert least_power(found.matrices, 0.9, 0.05) == found.power["Lot"]

    y = (dummies(lots.Lot) @ means)[:, None] + np.random.default_rng(1).normal(size=(30, 20_000))
    reduced, residual = ((naive.left_over(y, columns) ** 2).sum(axis=0) for columns in (others, full))
    rejected = (reduced - residual) / 3 / (residual / 24) > stats.f.isf(0.05, 3, 24)
    assert rejected.mean() == pytest.approx(found.power["Lot"], abs=0.01)


def test_the_order_of_labels_changes_no_power(lots):
    renamed = lots.assign(Lot=lots.Lot.map({"north": "a", "south": "d", "east": "c", "west": "b"}))[::-1]
    first, second = (sd.evaluate(table, terms="A:Lot") for table in (lots, renamed))
    assert first.power == pytest.approx(second.power)
    assert first.term_power == pytest.approx(second.term_power)


def test_two_labels_have_the_power_of_two_numbers(lots):
    labelled = lots.assign(A=lots.A.map({-1: "off", 1: "on"}))
    assert sd.evaluate(labelled).power == pytest.approx(sd.evaluate(lots).power)


def test_the_conclusion_and_the_plot_follow_the_hardest_labels(lots):
    found = sd.evaluate(lots)
    effect = found.main_precisions["Lot"].detectable(0.05)
    assert sd.evaluate(lots, snr=effect).power["Lot"] == pytest.approx(0.8, abs=1e-4)
    assert says(found, f"a main effect of {effect:.2f}σ") and says(found, "least favourable two, 2σ apart")
    curves = {line.get_label(): line.get_xydata() for line in found.plot_power().axes[0].lines}
    assert np.interp(1, *curves["Worst: Lot"].T) == pytest.approx(found.power["Lot"], abs=1e-3)


def test_a_comparison_plots_the_hard_factors_apart():
    table = pd.DataFrame([(plot, (-1, 1)[plot % 2], b) for plot in range(8) for b in (-1, 1)], columns=list("PAB"))
    found = sd.evaluate({"all": table, "most": table[:12]}, whole_plot="P")
    curves = {line.get_label(): line.get_xydata() for line in found.plot_power().axes[0].lines}
    assert np.interp(1, *curves["most"].T) == pytest.approx(found["most"].power["B"], abs=1e-3)
    assert np.interp(1, *curves["most, between plots"].T) == pytest.approx(found["most"].power["A"], abs=1e-3)


def test_labels_on_whole_plots_have_the_power_of_the_plots_means():
    ovens = np.repeat(["gas", "coal", "wood"], [2, 3, 4])
    table = pd.DataFrame([(plot, oven, b) for plot, oven in enumerate(ovens) for b in (-1, 1)])
    table.columns = ["Plot", "Oven", "B"]
    found = sd.evaluate(table, whole_plot="Plot", variance_ratio=2, snr=2)
    assert found.power["Oven"] == pytest.approx(f_power(4**2 / ((2 + 1 / 2) * (1 / 2 + 1 / 3)), 2, 6))


def test_named_terms_are_tested_together_in_their_own_model():
    coded = random_design(np.random.default_rng(1), 13, 5)
    found = sd.evaluate(frame(coded), terms=["A^2", "B:A"], snr=1.5)
    columns = np.column_stack([np.ones(13), coded, coded[:, 0] * coded[:, 1], coded[:, 0] ** 2])
    expected = f_power(1.5**2 / np.linalg.inv(columns.T @ columns).diagonal()[1:], 1, 5)
    content = found.to_dict()
    assert content["term_power"] == pytest.approx({"A:B": expected[5], "A^2": expected[6]})
    assert list(content["for_terms"]["power"].values()) == pytest.approx(expected[:5])
    assert content["for_terms"]["least_power"] == pytest.approx(expected.min())
    assert (content["error_df"], content["for_terms"]["error_df"]) == (0, 5)
    assert not found.warnings and says(found, "With 5 error degrees of freedom") and found.plot_power()
    assert says(sd.evaluate(frame(coded)), "no error degrees of freedom")


def test_an_interaction_with_labels_takes_the_hardest_two_slopes(lots):
    others = np.column_stack([dummies(lots.Block), lots.A, dummies(lots.Lot)])
    noncentrality, _ = hardest(dummies(lots.Lot) * lots[["A"]].to_numpy(), others, pairs(4), 2)
    assert sd.evaluate(lots, terms="all").term_power["A:Lot"] == pytest.approx(f_power(noncentrality, 3, 21))


def test_an_interaction_of_two_sets_of_labels_takes_the_hardest_four_cells():
    cells = np.repeat(np.arange(12), np.random.default_rng(0).integers(1, 5, 12))
    table = pd.DataFrame({"Lot": np.array(list("abc"))[cells // 4], "Mill": np.array(list("wxyz"))[cells % 4]})
    others = np.hstack([dummies(table.Lot), dummies(table.Mill)])
    noncentrality, _ = hardest(dummies(cells), others, [np.kron(*each) for each in product(pairs(3), pairs(4))], 4)
    found = sd.evaluate(table, ["Lot", "Mill"], terms="all")
    assert found.term_power["Lot:Mill"] == pytest.approx(f_power(noncentrality, 6, len(cells) - 12))


def test_without_terms_each_is_alone_with_the_main_effects(lots, split_plot):
    cases = [(sd.dsd(4), {}), (lots, {}), (split_plot.drop(index=[0, 5]), {"whole_plot": "Plot"})]
    for table, options in cases:
        found = sd.evaluate(table, **options)
        alone = {term: sd.evaluate(table, terms=[term], **options).term_power[term] for term in found.term_power}
        assert found.term_power == pytest.approx(alone) and all(alone.values())
        assert says(found, "as if no other term were active") and found.for_terms is None


def test_a_term_that_cannot_be_estimated_or_tested_has_no_power():
    half = sd.fractional_factorial(4, 8)
    aliased = sd.evaluate(half, terms=["A:B", "C:D", "A:C"])
    assert aliased.term_power == {"A:B": None, "C:D": None, "A:C": pytest.approx(f_power(8, 1, 1))}
    assert says(aliased, "cannot estimate") and aliased.for_terms.least_power is None
    saturated = sd.evaluate(half, terms=["A:B", "A:C", "A:D"])
    assert set(saturated.term_power.values()) == {None} and says(saturated.warnings[0], "leaves no error degrees")
    assert set(sd.evaluate(sd.fractional_factorial(3, 4, centers=2)).term_power.items()) > {("A:B", None)}


def test_each_term_of_a_split_plot_has_the_error_of_its_stratum(split_plot):
    table = split_plot.assign(A=split_plot.Plot % 3 - 1)
    found = sd.evaluate(table, whole_plot="Plot", terms=["A:B", "A^2"], variance_ratio=2)
    between = f_power(1 / ((2 + 1 / 4) * (1 / 4 + 1 / 2)), 1, 3)
    assert found.term_power == pytest.approx({"A:B": f_power(16, 1, 15), "A^2": between})


def test_a_term_of_easy_factors_that_the_plots_confound_is_tested_between_them():
    rows = [(plot, (-1, 1)[plot % 2], b, b * (-1, 1)[plot // 4]) for plot in range(8) for b in (-1, 1)]
    table = pd.DataFrame(rows, columns=["Plot", "A", "B", "C"])
    for terms in (None, "B:C"):
        found = sd.evaluate(table, whole_plot="Plot", terms=terms)
        assert found.term_power["B:C"] == pytest.approx(f_power(8 / (1 + 1 / 2), 1, 5))


def test_a_mixtures_products_are_those_of_scheffes_model():
    table = pd.DataFrame([(*blend, t) for blend in BLENDS for t in (-1, 1)] * 2, columns=list("ABCT"))
    found = sd.evaluate(table, list("ABCT"), study=MIXTURE, terms="all")
    # A coded coefficient is the departure of a half-and-half blend from the mean of its two parts.
    assert found.term_power["A:B"] == pytest.approx(f_power(1 / (1 / 4 + 1 / 8), 1, 15))
    assert found.subspace_angle is None
    assert found.for_terms.estimable and found.for_terms.least_power and not says(found, "cannot")


@pytest.mark.parametrize("order", ["ABCT", "TCAB", "BTCA"])
@pytest.mark.parametrize("levels", [(-1, 1), ("p", "q", "r")])
def test_a_part_times_a_factor_is_the_change_in_that_parts_slope(order, levels):
    blends = [*BLENDS, (1, 0, 0), (0.2, 0.2, 0.6)]
    table = pd.DataFrame([(*blend, t) for blend in blends for t in levels], columns=list("ABCT"))
    found = sd.evaluate(table[list(order)], list(order), study=MIXTURE, terms=["A:T", "B:T", "C:T"])
    # Each level has a linear blending model of its own. A part's slope is half the step from the others to itself.
    shares, centre = np.array(blends), found.matrices.origin[[order.index(part) for part in "ABC"]] / 2 + 0.5
    for j, part in enumerate("ABC"):
        step = (np.eye(3)[j] - centre) / (1 - centre[j])
        slope_variance = step @ np.linalg.inv(shares.T @ shares) @ step / 4
        name = ":".join(sorted([part, "T"], key=order.index))
        wanted = f_power(2 / slope_variance, len(levels) - 1, 5 * len(levels))
        assert found.term_power[name] == pytest.approx(wanted)


def test_a_comparison_ranks_the_designs_for_the_named_model():
    designs = {"pb": sd.plackett_burman(6, 16), "dsd": sd.dsd(6), "adsd": sd.dsd(6, fake=2)}
    found = sd.evaluate(designs, terms=["A:B", "A^2"])
    assert says(found, "Best at testing it: adsd (8 error df") and says(found, "in order: dsd (4 error df")
    assert says(found, "pb cannot estimate it") and not says(found, "Best at finding main effects")
    assert not found["dsd"].warnings and found["pb"].term_power["A^2"] is None
    with pytest.raises(sd.InputError, match="There can be no term"):
        sd.evaluate([designs["pb"]] * 2, terms=["A^2"])


def test_a_design_for_a_model_has_the_term_power_of_that_model():
    plan = sd.design(2, 8, criterion="i", starts=2, seed=1)
    assert plan.to_dict()["term_power"] == pytest.approx(sd.evaluate(plan, terms="all").term_power)
    assert plan.to_dict()["term_power"] != pytest.approx(sd.evaluate(plan).term_power)
