"""One answer: the predictor, and the advice that rests on it. All data are simulated, except the field data."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import screendoe as sd
from screendoe.analysis.prediction import process
from screendoe.experiment.model import Model
from screendoe.experiment.strata import Strata
from tests.simulated import adsd_study, noisy
from validation.cases import stored_design

BUMP = "8*exp(-(A + B - 0.5)**2) + 2*C - 30"
pytestmark = pytest.mark.filterwarnings("ignore:.*extrapolation")


def cube(copies=2):
    return pd.DataFrame(list(product((-1, 1), repeat=3)) * copies, columns=list("ABC"))


@pytest.mark.parametrize("blocks", [1, 3])
def test_the_process_is_the_textbooks(blocks, monkeypatch):
    """Its twin inverts the covariance of all the runs, with a very wide prior for the intercept."""
    monkeypatch.setattr(process, "_mode", lambda *_: (np.array([1.0, 2.5]), 0.05, 3.0))
    rng = np.random.default_rng(blocks)
    coded, new, y = rng.uniform(-1, 1, (12, 2)), rng.uniform(-1, 1, (4, 2)), rng.normal(size=12)
    groups, coded[3] = np.arange(12) % blocks, coded[0]
    fitted = process.fit_process(Model(coded, Strata(groups), ()), y, 0, np.arange(12), np.zeros(coded.shape[1]))

    points = np.vstack([coded, new]) / [1, 2.5]
    shares = np.vstack([np.eye(blocks)[groups], np.full((4, blocks), 1 / blocks)])
    r = np.sqrt(5) * np.linalg.norm(points[:, None] - points, axis=2)
    prior = (1 + r + r**2 / 3) * np.exp(-r) + 0.15 * shares @ shares.T + 1e4
    ours, across = prior[:12, :12] + 0.05 * np.eye(12), prior[12:, :12]
    inverse = np.linalg.inv(ours)
    covariance = y @ inverse @ y / 11 * (prior[12:, 12:] - across @ np.linalg.solve(ours, across.T))
    assert fitted.mean(new) == pytest.approx(across @ inverse @ y, abs=1e-4)
    assert fitted.covariance(new, np.eye(1, blocks).repeat(4, 0)) == pytest.approx(covariance, rel=1e-3, abs=1e-4)

    total = 0
    for rows in [[0, 3], *([row] for row in range(1, 12) if row != 3)]:
        shape = np.linalg.inv(inverse[np.ix_(rows, rows)])
        misses, df = shape @ (inverse @ y)[rows], 11 - len(rows)
        variance = (y @ inverse @ y - misses @ (inverse @ y)[rows]) / df
        total += stats.multivariate_t.logpdf(misses, shape=variance * shape, df=df)
    assert fitted.left_out == pytest.approx(total, abs=0.01)


def test_predictions_do_not_depend_on_row_order_or_units():
    table = noisy(stored_design("k6n17-adsd"), BUMP)
    other = table.assign(y=5 + table.y / 100, A=175 + 25 * table.A).iloc[::-1]
    first, second = sd.analyze(table), sd.analyze(other)
    assert 0 < first.predictor.weight < 1
    assert second.prediction(other).sort_index().to_numpy() == pytest.approx(
        5 + first.prediction(table).to_numpy() / 100
    )


def test_joint_draws_agree_with_the_intervals():
    fit = sd.analyze(noisy(stored_design("k6n17-adsd"), BUMP))
    coded = np.random.default_rng(0).uniform(-1, 1, (30, 6))
    draws, band = fit.predictor.draws(np.vstack([coded, coded[:1]])), fit.predictor.band(coded, None, 0.8)
    assert np.mean((band[:, 1] < draws[:, :30]) & (draws[:, :30] < band[:, 2])) == pytest.approx(0.8, abs=0.04)
    assert draws[:, 0] == pytest.approx(draws[:, 30], abs=1e-4)


def test_intervals_keep_widening():
    fit, at = sd.analyze(adsd_study()), {"A": 1, "B": 0, "C": 0.5}
    bands = np.vstack([fit.prediction(at, level) for level in (0.9, 0.98, 0.99, 0.999, 0.9999, 0.999999)])
    assert (np.diff(bands[:, [2, 4]], axis=0) > 0).all() and (np.diff(bands[:, [1, 3]], axis=0) < 0).all()


@pytest.mark.parametrize("terms", [None, ["A", "B"]])
def test_only_a_run_in_a_new_block_has_its_shift(terms):
    table = noisy(cube(4).assign(Block=np.arange(32) // 8), "5*A + 3*B + 8*Block")
    fit, at = sd.analyze(table, terms=terms), {"A": 1, "B": 1}
    new, known = (fit.prediction(each).iloc[0] for each in (at, at | {"Block": 2}))
    assert known.obs_ci_upper - known.obs_ci_lower < 8 and new.mean_ci_upper - new.mean_ci_lower < 4
    assert 40 < new.obs_ci_upper - new.obs_ci_lower < 80  # The blocks' σ is 10, on 3 df.
    p_value = sd.confirm(fit, at | {"y": new.obs_ci_upper}).checks[0].p_value
    assert p_value == pytest.approx(0.05, abs=0.02)


def test_a_percentage_keeps_to_its_bounds_unless_the_study_lifts_them():
    table = noisy(cube(), "80 + 10*A + 9*B", name="Yield %").query("A + B < 2")
    at = {"A": 1.5, "B": 1.5}
    assert sd.analyze(table, "Yield %", transform="none").prediction(at).to_numpy().max() == 100
    lifted = {"responses": {"Yield %": {"bounds": [0, ""], "transform": "none"}}}
    assert sd.analyze(table, study=lifted, terms=["A", "B"]).prediction(at)["mean"][0] > 105


def test_a_logit_is_taken_between_the_bounds():
    table = cube().assign(y=lambda t: 2 + 8 / (1 + np.exp(-noisy(t, "2*A + B").y)))
    fit = sd.analyze(table, study={"responses": {"y": {"bounds": [2, 10]}}}, transform="logit", terms=["A", "B"])
    assert fit.coefficients == pytest.approx(dict(smf.ols("np.log((y - 2) / (10 - y)) ~ A + B", table).fit().params))
    on_a_bound = sd.analyze(table.assign(y=(10 * table.y + 5).clip(None, 100)), transform="logit")
    assert "lies on a bound" in str(on_a_bound.warnings) and on_a_bound.prediction(table).to_numpy().max() <= 100
    with pytest.raises(sd.InputError, match="needs both bounds"):
        sd.analyze(table.assign(y=table.y - 5), transform="logit")


def test_the_answer_moves_to_a_better_scale_and_the_stages_stay():
    table = stored_design("k6n17-adsd")
    table = table.assign(y=np.exp(noisy(table, "30 + 9*A + 7*B - 5*C").y / 10))
    moved, held, logged = (sd.analyze(table, transform=each) for each in (None, "none", "log"))
    assert (moved.prediction_transform, moved.transform, held.prediction_transform) == ("log", None, None)
    assert moved.prediction(table).to_numpy() == pytest.approx(logged.prediction(table).to_numpy())
    assert (moved.coefficients, moved.p_values) == (held.coefficients, held.p_values)
    assert "use that scale" in moved.conclusion and 'try `transform="log"`' in held.conclusion


def test_a_users_model_may_have_three_factor_terms():
    table = pd.DataFrame(list(product((-1, 1), (-1, 0, 1), "pqr")) * 2, columns=["A", "B", "Lot"])
    table = noisy(table.assign(Q=(table.Lot == "q") * 1.0), "A + 6*A*B*Q").drop(columns="Q")
    fit = sd.analyze(table, terms=["A", "B", "Lot", "A:B", "A:Lot", "B:Lot", "lot:B:A"])
    theirs = smf.ols("y ~ A*B*Lot", table).fit()
    ours = fit.prediction(table)
    assert ours.to_numpy() == pytest.approx(theirs.get_prediction(table).summary_frame()[ours.columns].to_numpy())
    assert (
        fit.ols.fittedvalues.to_numpy() == pytest.approx(fit.predict(table).to_numpy())
        and "A:B:Lot[q]" in fit.coefficients
    )
    assert fit.predictor.mean(fit.sample.runs.coded) == pytest.approx(fit.refit.fitted)
    assert "does not fit" not in str(fit.warnings) and "A:B:Lot" in str(fit)
    assert "Add A:B:Lot to `terms`" in str(sd.optimize(sd.analyze(table, terms="all"), "max").warnings)


def test_predict_warns_when_it_parts_from_the_prediction():
    fit = sd.analyze(noisy(stored_design("k6n17-adsd"), "50 + 4*A + 3*B - 6*C*C"))
    with pytest.warns(UserWarning, match="mBIC's model lies outside the 95% interval of `prediction`"):
        fit.predict(dict.fromkeys("ABCDEF", 0) | {"A": 1})


def test_the_best_run_stands_beside_the_recommendation():
    table = noisy(cube().assign(Run=range(101, 117)), "20*A + 20*B + 20*C")
    at_the_top = sd.optimize(sd.analyze(table), "max").best_run
    assert (at_the_top.run, at_the_top.chance_of_beating) == (str(table.Run[table.y.idxmax()]), None)
    assert at_the_top.results == pytest.approx({"y": table.y.max()})
    unvisited = sd.optimize(sd.analyze(table.query("A + B + C < 3"), model="main"), "max", widen=True)
    assert unvisited.best_run.chance_of_beating > 0.95 and "truly better" in unvisited.conclusion
    assert sd.optimize(sd.analyze(table), "max", fixed={"A": -1}).best_run.settings == {"A": -1, "B": 1, "C": 1}


def test_plots_that_seem_not_to_vary_draw_a_warning():
    table = noisy(pd.DataFrame(product(range(6), (-1, 1), (1, 2)), columns=["WholePlot", "B", "n"]), "3*B")
    table = table.assign(A=table.WholePlot % 2, y=table.y - 0.8 * table.groupby("WholePlot").y.transform("mean"))
    assert "Kenward-Roger" in str(sd.analyze(table, factors=["A", "B"]).warnings)


def test_published_answers(field_data):
    folder = field_data / "field"
    table = pd.read_csv(folder / "three_way_separator.csv")
    fit = sd.analyze(table, table.columns[-1])
    best, own = sd.optimize(fit, "min"), sd.analyze(table, table.columns[-1], terms=["all", *fit.three_factor_terms])
    assert list(best.settings.values()) == ["High", "Low", "Low"]
    assert best.predictions[fit.response]["mean"] == pytest.approx(35.67, abs=0.5)
    assert own.final_model[next(iter(fit.three_factor_terms))].t ** 2 == pytest.approx(63.04, abs=0.01)

    npk = sd.analyze(folder / "blocked_npk.csv", "yield")
    assert npk.verdicts["N"] == "found" and npk.p_values["N"] == pytest.approx(0.0044, abs=1e-4)
    reaction = pd.read_csv(folder / "blocked_ccd_reaction.csv")
    fit = sd.analyze(reaction, "Yield")
    for _, centres in reaction.query("Time == 85 and Temp == 175").groupby("Block"):
        result = sd.confirm(fit, centres)
        assert [check.agrees for check in result.checks] == [True] and not result.has_new_runs


def test_a_confirmations_p_value_agrees_with_its_interval():
    fit, at = sd.analyze(noisy(stored_design("k6n17-adsd"), BUMP)), dict.fromkeys("ABCDEF", 0.5)
    for level in (0.9, 0.995, 0.9999):
        for end in fit.prediction(at, level).iloc[0, 3:]:
            assert sd.confirm(fit, at | {"y": end}).checks[0].p_value == pytest.approx(1 - level, rel=0.02)
