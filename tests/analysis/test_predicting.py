from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import screendoe as sd
from tests.simulated import adsd_study

NEW = pd.DataFrame({"A": [0.3, -1], "B": [1, 0.2], "C": [-0.5, 0]}, index=["p", "q"])


def test_own_terms_give_the_ordinary_fit_and_intervals():
    table = adsd_study()
    fit, theirs = sd.analyze(table, terms=["B:A", "A", "C^2"]), smf.ols("y ~ A + A:B + I(C**2)", table).fit()
    assert (fit.method, fit.active_factors, fit.second_order_terms) == ("given", ("A",), ("A:B", "C^2"))
    ours = fit.prediction(NEW, level=0.9)
    pd.testing.assert_frame_equal(ours, theirs.get_prediction(NEW).summary_frame(0.1)[ours.columns].set_axis(NEW.index))
    assert list(fit.ols.params.index) == ["Intercept", "A", "A:B", "C^2"] and "C^2" in str(fit.ols.summary())
    assert fit.ols.get_influence().cooks_distance[0] == pytest.approx(theirs.get_influence().cooks_distance[0])
    assert "Your model lacks B and C" in fit.conclusion and "Your terms (used)" in repr(fit)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"terms": "all"}, "aliased"),
        ({"terms": "A:Z"}, "no factor or term"),
        ({"terms": "A", "method": "guided"}, "nothing is selected"),
    ],
)
def test_bad_terms(given, message):
    with pytest.raises(sd.InputError, match=message):
        sd.analyze(adsd_study(), **given)


def test_ols_names_each_label_and_keeps_the_order_of_the_runs():
    table = pd.DataFrame(product((1, 2, 3), "abc", (1, 2)), columns=["x", "Lot", "Block"]).sample(
        frac=1, random_state=1
    )
    fit = sd.analyze(table.assign(y=np.random.default_rng(0).normal(size=18)), terms=["x", "Lot", "x:Lot"])
    assert "x:Lot[b]" in fit.ols.params and dict(fit.ols.params) == pytest.approx(
        {n: fit.coefficients[n] for n in fit.ols.params.index}
    )
    assert fit.ols.fittedvalues.to_numpy() == pytest.approx(fit.predict(table).to_numpy())


def test_a_new_run_of_a_split_plot_has_both_errors():
    table, rng = (
        pd.DataFrame(product(range(12), (-1, 1), (1, 2)), columns=["WholePlot", "B", "n"]),
        np.random.default_rng(0),
    )
    table = table.assign(
        A=table.WholePlot % 2, y=table.B + 5 * rng.normal(size=12)[table.WholePlot] + rng.normal(size=48)
    )
    for terms in (None, ["A", "B"]):
        fit = sd.analyze(table, factors=["A", "B"], terms=terms)
        band = fit.prediction({"A": 1, "B": 1}).iloc[0]
        assert 1.8 < (band.obs_ci_upper - band["mean"]) / np.hypot(fit.whole_plot_sigma, fit.sigma) < 2.7


@pytest.mark.filterwarnings("error")
def test_only_extrapolation_warns():
    fit = sd.analyze(adsd_study())
    for predict in (fit.predict, fit.prediction):
        predict(NEW)
        with pytest.warns(UserWarning, match="Of 2 settings, 1 would lie outside.*A was run only from -1 to 1"):
            predict(NEW.assign(A=[0, 1.5]))


def test_a_long_table_gives_what_its_parts_give():
    table = pd.DataFrame(product((1, 2, 3), "abc", (1, 2)), columns=["x", "Lot", "Block"])
    fit = sd.analyze(table.assign(y=table.x * (table.Lot == "b") * 9 + np.random.default_rng(0).normal(size=18)))
    long = table.sample(21_000, replace=True, random_state=0, ignore_index=True)
    pd.testing.assert_frame_equal(fit.prediction(long).tail(), fit.prediction(long.tail()))
    with pytest.raises(sd.InputError, match="x has no number in row 6"):
        fit.prediction(long.assign(x=long.x.where(long.index != 5)))
