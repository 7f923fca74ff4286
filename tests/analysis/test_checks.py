"""Bad runs and wrong scales."""

import json
import re
import shlex

import numpy as np
import pytest
import statsmodels.formula.api as smf

import screendoe as sd
from validation.traps import TRAPS, certain


def test_a_bad_run_is_named_kept_and_excluded_by_the_advice(invoke, tmp_path):
    table = TRAPS["typo"].draw(1)
    table.insert(0, "Run", [f"R {number:02}" for number in range(21, 0, -1)])
    (tmp_path / "runs.csv").write_text("A title\n" + table.to_csv(index=False))
    done = invoke("analyze", "runs.csv", "--json")
    (record,) = json.loads(done.stdout)
    assert record["outliers"] == [{"position": 3, "run": "R 18", "probability": pytest.approx(1, abs=0.05)}]
    assert record["runs"] == 21 and "run R 18 (row 6 of the file)" in record["conclusion"]
    without = sd.analyze(table.drop(index=3))
    assert f"σ̂ would go from {record['sigma']:.3g} to {without.sigma:.3g}" in done.stderr

    advice = shlex.split(re.search(r"--exclude .*(?=\.)", done.stderr)[0])
    (again,) = json.loads(invoke("analyze", "runs.csv", "--json", *advice).stdout)
    assert (again["excluded_runs"], again["outliers"], again["missing_runs"]) == (["R 18"], [], [])
    assert again["p_values"] == pytest.approx(without.p_values)


def test_an_excluded_run_is_not_read_and_positions_still_count_it():
    table = TRAPS["typo"].draw(1).astype(object)
    table.loc[0, ["A", "y"]] = "?", "spilt"
    fit = sd.analyze(table, factors=list("ABCDEF"), exclude=[1.0])
    assert (fit.runs, fit.outliers[0].position, fit.outliers[0].run) == (20, 3, "4")
    assert str(fit).startswith("Analysis of y: 20 runs of 6 factors, without run 1")
    table.loc[7, "y"] = "lost"
    with pytest.raises(sd.InputError, match="'lost' in row 8"):
        sd.analyze(table, factors=list("ABCDEF"), exclude=1)


SCALES = [("log", np.log, np.exp), ("sqrt", np.sqrt, np.square), ("inverse", np.reciprocal, np.reciprocal)]


def linear_on_another_scale(backward, seed):
    table = TRAPS["clean"].design()
    return table.assign(
        y=backward(table.eval("3 + A + 0.7*B - 0.6*C") + np.random.default_rng(seed).normal(0, 0.03, 21))
    )


@pytest.mark.parametrize(("transform", "forward", "backward"), SCALES)
def test_each_transform_predicts_on_the_users_scale(transform, forward, backward):
    table = linear_on_another_scale(backward, 1)
    fit = sd.analyze(table, transform=transform, method="averaged")
    ordinary = smf.ols("z ~ A + B + C", table.assign(z=forward(table.y))).fit()
    assert fit.coefficients == pytest.approx(ordinary.params.to_dict()) and fit.suggested_transform is None
    expected = backward(ordinary.fittedvalues).to_numpy()
    assert fit.predict(table).to_numpy() == pytest.approx(expected)
    band = fit.prediction(table)
    assert ((band.mean_ci_lower < expected) & (expected < band.mean_ci_upper)).all()
    scale = "1/y" if transform == "inverse" else f"{transform}(y)"
    assert f"Averaging's model of {scale}" in fit.summary()
    assert f"Figures are on the scale of {scale}" in str(fit)
    assert f"{'falls' if transform == 'inverse' else 'rises'} from about" in fit.conclusion.split(";")[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exclude": [22]}, "no run '22' to exclude. The runs are labelled 1, 2"),
        ({"exclude": range(1, 22)}, "Every run is excluded"),
        ({"exclude": range(1, 18)}, "Too few runs|is constant"),
        ({"transform": "ln"}, "no transform 'ln'"),
        ({"transform": "log"}, r"log\(y\) does not exist for run 3, where y is 0"),
    ],
)
def test_bad_requests(options, message):
    table = TRAPS["clean"].draw(1)
    with pytest.raises(sd.InputError, match=message):
        sd.analyze(table.assign(y=table.y.where(table.index != 2, 0)), **options)


def test_published_bad_runs_and_scales(field_data):
    faulty = sd.analyze(field_data / "field" / "outlier_boxmeyer.csv")
    assert [outlier.run for outlier in faulty.outliers] == ["13"] and set(certain(faulty)) == {"B", "C"}
    wool = sd.analyze(field_data / "field" / "transform_wool.csv", "cycles")
    assert (wool.suggested_transform, wool.outliers) == ("log", ())
