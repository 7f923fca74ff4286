import json

import numpy as np
import pytest

import screendoe as sd
from validation.cases import REFERENCE, reactor_responses

FIELD_FILES = [
    "ccd_helicopter",
    "dsd_jn2017_timing",
    "dsd_laser_etch",
    "dsd_tio2_pore",
    "ff_catapult",
    "ff_sonoluminescence",
    "full_polyethylene",
    "full_reactor_32",
    "pb12_cast_fatigue",
]


def check(fit, expected):
    found = fit.to_dict()
    for key, value in expected.items():
        if key.endswith("_best_models"):
            assert found["selections"][key.split("_")[0]]["tied_models"] == value
        elif value is None or isinstance(value, list):
            assert found[key] == value, key
        elif key not in ("run2", "run4", "alpha"):
            assert found[key] == pytest.approx(value, rel=1e-6, abs=0.005 if key == "aicc" else 0), key


@pytest.mark.parametrize(
    ("table", "expected"), list(zip(reactor_responses(), REFERENCE["reactor_nine_analyses"], strict=True))
)
def test_the_nine_reactor_analyses(table, expected):
    check(sd.analyze(table, alpha=0.10), expected)


def test_the_nine_give_the_papers_reactor_data_row():
    rows = []
    for table in reactor_responses():
        fit = sd.analyze(table, alpha=0.10)
        factors, terms = set(fit.active_factors), set(fit.second_order_terms)
        true_factors, true_terms = set("BDE"), {"B:D", "D:E"}
        rows.append(
            [
                len(factors & true_factors) / 3,
                len(factors - true_factors) / 2,
                factors == true_factors,
                len(terms & true_terms) / 2,
                len(terms - true_terms) / 8,
                factors == true_factors and terms == true_terms,
                len(factors) + len(terms),
            ]
        )
    assert np.mean(rows, axis=0) == pytest.approx([0.741, 0, 0.333, 0.611, 0.042, 0, 3.778], abs=5e-4)


@pytest.mark.parametrize("name", FIELD_FILES)
def test_real_experiments(name, field_data):
    experiments = json.loads((field_data / "reference.json").read_text())["experiments"]
    assert sorted(experiments) == FIELD_FILES
    expected = experiments[name]
    for fit in sd.analyze(field_data / "experiments" / f"{name}.csv", list(expected["responses"])):
        assert (list(fit.factors), fit.columns.block) == (expected["factors"], expected["block"])
        check(fit, expected["responses"][fit.response])


def test_the_full_reactor_gives_the_textbook_model(field_data):
    fit = sd.analyze(field_data / "experiments" / "full_reactor_32.csv", "pct_reacted")
    textbook = {"Intercept": 65.5, "catalyst": 9.75, "temperature": 5.375, "concentration": -3.125}
    assert fit.coefficients == pytest.approx(
        textbook | {"catalyst:temperature": 6.625, "temperature:concentration": -5.5}
    )
    assert fit.residual_sigma == pytest.approx(3.331, abs=5e-4)


def test_the_helicopter_warns_of_signal_outside_heredity(field_data):
    fit = sd.analyze(field_data / "experiments" / "ccd_helicopter.csv", "ave", ignore="logSD")
    assert any('heredity="weak"' in warning for warning in fit.warnings)
