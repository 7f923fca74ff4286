"""A run counts once, however its copies are written."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import screendoe as sd

EXAMPLE = Path(__file__).parents[2] / "docs" / "example"
COPIES = {
    "decimal commas": lambda table, path: table.to_csv(path, index=False, sep=";", decimal=","),
    "more decimals": lambda table, path: table.astype(float).to_csv(path, index=False, float_format="%.3f"),
    "fewer decimals": lambda table, path: table.assign(Yield=table.Yield.round()).to_csv(path, index=False),
    "sorted, and numbered anew": lambda table, path: (
        table.sort_values("Yield").assign(Run=range(1, len(table) + 1)).to_csv(path, index=False, sep="\t")
    ),
    "without labels": lambda table, path: table.drop(columns="Run").to_csv(path, index=False),
    "one result corrected": lambda table, path: table.replace({81.2: 82.1}).to_csv(path, index=False),
}


@pytest.fixture(scope="module")
def first():
    return pd.read_csv(EXAMPLE / "results.csv")


@pytest.fixture(scope="module")
def fit(first):
    return sd.analyze(first, "Yield")


@pytest.fixture(scope="module")
def second(first):
    """Simulated runs that follow on, at settings that were run before."""
    return first[:4].assign(Run=len(first) + np.arange(1, 5), Yield=[79.3, 78.4, 82.9, 65.1])


@pytest.mark.parametrize("form", COPIES)
def test_a_grown_sheet_and_its_first_round_are_refused(form, first, second, tmp_path):
    COPIES[form](pd.concat([first, second]), tmp_path / "grown.csv")
    with pytest.raises(sd.InputError, match=r"hold the same runs, 1[67] of them"):
        sd.analyze([first, tmp_path / "grown.csv"], "Yield")


def test_runs_that_were_made_again_count(first, second, tmp_path):
    COPIES["decimal commas"](second, tmp_path / "second.csv")
    both = sd.analyze([first, tmp_path / "second.csv"], "Yield")
    assert both.runs == 21 and not any("twice" in warning for warning in both.warnings)
    assert both.coefficients == pytest.approx(sd.analyze([first, second], "Yield").coefficients)


def test_coarse_results_that_came_out_the_same_are_kept_with_a_warning(first):
    scores = first.assign(Yield=(first.Yield / 5).round())
    both = sd.analyze([scores, scores.assign(Run=scores.Run + 17)], "Yield", model="main")
    assert both.runs == 34 and any("If that is a copy, it counts twice" in warning for warning in both.warnings)


def test_runs_that_were_pasted_in_twice_are_named(first):
    warnings = sd.analyze(pd.concat([first, first[:5]]), "Yield").warnings
    assert any(warning.startswith("5 rows repeat an earlier run, result and all: row 18") for warning in warnings)


@pytest.mark.parametrize("form", ["decimal commas", "more decimals", "sorted, and numbered anew"])
def test_fitted_runs_confirm_nothing(form, first, fit, tmp_path):
    COPIES[form](first, tmp_path / "again.csv")
    result = sd.confirm(fit, tmp_path / "again.csv", goals={"Yield": ("max", 50)})
    assert (result.has_new_runs, result.agrees, result.meets_goals) == (False, False, False)
    assert result.conclusion.startswith("Nothing is confirmed")


def test_only_the_new_runs_of_a_grown_sheet_confirm(first, second, fit):
    grown, alone = (sd.confirm(fit, table) for table in (pd.concat([first, second]), second))
    assert grown.has_new_runs and grown.to_dict()["checks"] == alone.to_dict()["checks"]
    assert any("the Yield of 17 new rows" in warning for warning in grown.warnings)


def test_the_command_refuses_the_fitted_runs(invoke):
    assert "Nothing is confirmed" in invoke("confirm", EXAMPLE / "results.csv", EXAMPLE / "results.csv").message


def test_a_few_fitted_runs_confirm_nothing_either(first, fit):
    assert [sd.confirm(fit, first.iloc[rows]).has_new_runs for rows in ([0], [1, 3], [0, 1, 2])] == [False] * 3
    by_chance = sd.confirm(fit, first[:1].assign(Run=18))
    assert by_chance.has_new_runs and "take out any that is a copy" in by_chance.warnings[-1]


def test_a_response_whose_runs_were_all_fitted_is_not_confirmed(first):
    table = first.assign(Purity=first.Temp / 2 + np.sin(first.Run))
    result = sd.confirm(sd.analyze(table, ["Yield", "Purity"], terms="Temp"), table.assign(Purity=table.Purity + 0.3))
    assert {check.response for check in result.checks} == {"Purity"}
    assert any(warning.endswith("so Yield is not confirmed.") for warning in result.warnings)


def test_copies_among_true_repeats_are_refused_or_named(first):
    def with_copies(count):
        return [first, first.assign(Yield=first.Yield + 0.7 * (first.Run > count))]

    with pytest.raises(sd.InputError, match="hold the same runs"):
        sd.analyze(with_copies(8), "Yield")
    both = sd.analyze(with_copies(5), "Yield")
    assert both.runs == 34 and any("the results of row 1 of table 2" in warning for warning in both.warnings)


def test_results_at_a_floor_are_no_sign_of_a_copy(first):
    sheets = [first.assign(Yield=(first.Yield - 76 + np.sin(n * first.Run)).clip(0).round(3)) for n in (1, 2)]
    assert sd.analyze(sheets, "Yield", terms="Temp").runs == 34


def test_a_corrected_or_excluded_old_run_is_no_new_one(first, second):
    fit = sd.analyze(first, "Yield", exclude=9)
    grown = pd.concat([first.replace({66.9: 69.6}), second])
    assert sum(check.runs for check in sd.confirm(fit, grown).checks) == len(second)


def test_the_means_that_were_fitted_confirm_nothing(first):
    settings = first.drop(columns="Run").drop_duplicates(["Temp", "pH", "Time", "Stir"])
    readings = pd.concat([settings.assign(Yield=settings.Yield + step) for step in (-0.4, 0.4)])
    assert not sd.confirm(sd.analyze(readings, "Yield", average=True), settings).has_new_runs


def test_a_response_without_noise_may_repeat_a_run(first):
    exact = first.assign(Yield=np.sqrt(first.Temp) + np.log(first.pH * first.Time))
    assert sd.analyze([exact, exact[3:5].assign(Run=[18, 19])], "Yield", terms="Temp", sigma=1).runs == 19
