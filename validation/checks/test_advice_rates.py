"""How often the verdicts and the advice are right, on simulated responses."""

import re
from itertools import product

import numpy as np
import pandas as pd
import pytest

import screendoe as sd
from tests.analysis.test_split_plots import study
from tests.simulated import noisy
from validation.advice import CASES, is_right
from validation.checks.rates import in_most_draws
from validation.kinetics import factors_found
from validation.traps import TRAPS, certain

pytestmark = pytest.mark.filterwarnings("ignore:.*extrapolation")


@pytest.mark.parametrize("name", TRAPS)
@in_most_draws(8, 10)
def test_fresh_draws_of_each_trap(name, seed=None):
    assert TRAPS[name].is_right(TRAPS[name].draw(1000 + seed))


@pytest.mark.parametrize("name", CASES)
@in_most_draws(8, 10)
def test_fresh_draws_get_the_right_advice(name, seed=None):
    assert is_right(name, 1000 + seed)


@in_most_draws()
def test_a_main_effect_that_is_an_interactions_alias_is_never_found(seed=None):
    table = pd.concat([sd.fractional_factorial(3, 4, seed=1).coded] * 3)
    fit = sd.analyze(noisy(table, "5*A", seed))
    assert fit.aliases == (("A", "B:C"), ("B", "A:C"), ("C", "A:B"))
    assert (
        certain(fit) == {"A": "aliased", "B:C": "aliased"}
        and "the effect of A could instead be that of B:C" in fit.conclusion
    )


@in_most_draws()
def test_a_term_that_is_confounded_with_blocks_is_neither_found_nor_bounded(seed=None):
    table = pd.concat([sd.fractional_factorial(3, 8, seed=1).coded] * 2).assign(Block=lambda t: t.B * t.C)
    fit = sd.analyze(noisy(table, "5*A + 9*B*C", seed), method="averaged")
    assert certain(fit) == {"A": "found"} and fit.second_order_terms == ()
    assert fit.to_dict()["unseen_limits"]["B:C"] is None and "no limit on B:C" in str(fit)


def near(whole):
    """A pattern for the numbers that round to it."""
    return rf"({whole - 1}\.[5-9]|{whole}(\.[0-4])?)"


@pytest.mark.parametrize(
    ("formula", "phrase"),
    [
        ("8*A*A - 8*A", rf"has a valley near A = 18[78], being higher at both ends, by about {near(18)} at 150 \("),
        ("12*A - 4*A*A", rf"rises by about {near(24)} as A goes from 150 to 200 \(.*?\), and levels off towards 200"),
    ],
)
@in_most_draws()
def test_a_curve_is_described_as_it_is_and_in_real_units(formula, phrase, seed=None):
    table = noisy(pd.concat([sd.dsd(4, 2, seed=1).coded] * 30), formula, seed).sample(frac=1, random_state=1)
    conclusion = sd.analyze(table.assign(A=175 + 25 * table.A)).conclusion
    assert re.search(phrase, conclusion)


@in_most_draws()
def test_replicates_that_agree_are_not_bad_runs_and_labels_have_no_shape(seed=None):
    table = pd.DataFrame(list(product(range(6), "abc")) * 3, columns=["Block", "Machine"])
    table = noisy(
        table.assign(odd=(table.Block == 5) & (table.Machine == "b")), "2*Block + 5*(Machine == 'c') - 15*odd", seed
    )
    fit = sd.analyze(table.drop(columns="odd").assign(y=table.y - 50))
    assert not fit.outliers and fit.quadratic_fits and "differ from one Block to another" in fit.conclusion


def test_averaging_is_not_fooled_by_the_plots():
    verdicts = [sd.analyze(study(seed, formula="B + Oven*B")).verdicts for seed in range(12)]
    assert sum(each["Oven"] == "found" for each in verdicts) <= 1
    assert all(each["B"] == each["Oven:B"] == "found" for each in verdicts)


def test_confirmation_has_its_stated_level():
    rng, table, agreed = np.random.default_rng(1), pd.DataFrame({"x": [0, 1, 2] * 2}), []
    for _ in range(150):
        fit = sd.analyze(table.assign(y=table.x + rng.normal(size=6)), terms="x")
        agreed.append(sd.confirm(fit, {"x": [2] * 4, "y": 2 + rng.normal(size=4)}, level=0.7).agrees)
    assert np.mean(agreed) == pytest.approx(0.7, abs=0.1)


@pytest.mark.parametrize("seed", range(6))
def test_a_conclusion_is_short_and_gives_each_factor_one_place(seed):
    rng, table = np.random.default_rng(seed), sd.dsd(8, fake=4, seed=1).coded
    terms = ["*".join(rng.choice(list(table), rng.integers(1, 3))) for _ in range(3 + 2 * seed)]
    fit = sd.analyze(noisy(table, " + ".join(f"{rng.normal(0, 3):.2f}*{term}" for term in terms), seed), max_size=3)
    lists = re.findall(r"(?:depends on|any effect of|ruled out:|whether) ([A-H, and]+)", fit.conclusion)
    assert sorted(re.findall("[A-H]", "".join(lists))) == list(table)
    probabilities = re.findall(r"\d%(?! intervals)", fit.conclusion)
    assert len(fit.conclusion.split()) <= 150 and len(probabilities) <= 3 and "Next," in fit.conclusion


@pytest.mark.parametrize("centre_runs", [0, 2])
@in_most_draws(54, 60)
def test_no_inert_factor_is_found_in_a_reaction_that_no_quadratic_fits(centre_runs, seed=None):
    adsd = sd.dsd(7, fake=2, seed=1).coded
    is_inert_found, _ = factors_found(pd.concat([adsd, 0 * adsd[:centre_runs]], ignore_index=True), 1000 + seed)
    assert not is_inert_found
