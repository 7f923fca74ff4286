"""Only what can be set: steps, limits on products and ratios, and dropped labels. Results are simulated."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import screendoe as sd
from tests.settable import breaches, breaches_in_a_study
from tests.simulated import noisy, says

STEPPED = {
    "Temp": {"range": [60, 85], "step": 5},
    "Dose": {"range": [0.5, 2], "step": 0.1},
    "Time": {"range": [10, 50]},
}
STUDY = {"factors": STEPPED, "constraints": ["Dose*Time <= 55"]}


@pytest.fixture(scope="module")
def runs():
    grid = pd.DataFrame(product((60, 70, 85), (0.5, 1.1, 2), (10, 25, 50)), columns=list(STEPPED))
    return noisy(grid.query("Dose*Time <= 55").reset_index(drop=True), "30*Dose + Time - (Temp - 73.5)**2/5")


@pytest.fixture(scope="module")
def fit(runs):
    return sd.analyze(runs, study=STUDY)


@pytest.mark.parametrize("seed", range(2))
def test_no_run_and_no_optimum_breaks_a_step_or_a_limit(seed):
    assert breaches_in_a_study(seed) == []


def test_the_check_of_settings_can_fail():
    assert len(breaches(pd.DataFrame({"Temp": [62], "Dose": [0.1 * 12], "Time": [51]}), STUDY)) == 4


def test_the_optimum_is_the_best_of_all_steps(fit):
    best = sd.optimize(fit, "max")
    every = pd.DataFrame(product(range(60, 90, 5), np.arange(5, 21) / 10), columns=["Temp", "Dose"])
    every["Time"] = np.minimum(55 / every.Dose, 50)
    with pytest.warns(UserWarning, match="outside the region"):
        means = fit.prediction(every)["mean"]
    assert best.settings == pytest.approx(every.loc[means.idxmax()].to_dict())
    assert best.binding_constraints == ("Dose*Time <= 55",) and "60 to 85 in steps of 5" in str(best)
    windows = sd.optimize(fit, ("max", 65)).windows
    assert windows["Temp"] in ((70, 75), (70, 80)) and windows["Dose"][1] * windows["Time"][1] <= 55


def test_a_named_design_moves_to_the_steps_and_says_so():
    plan = sd.central_composite(study={"factors": STEPPED}, seed=1)
    assert set(plan.run_sheet().Temp) <= set(range(50, 100, 5)) and says(plan, "moved to the nearest step")
    assert plan.study.to_dict()["factors"]["Temp"] == STEPPED["Temp"]
    assert breaches(sd.dsd(study={"factors": STEPPED}, seed=1).run_sheet(), STUDY | {"constraints": []}) == []


def test_a_moved_range_keeps_to_the_old_steps(runs):
    more = sd.augment(runs.assign(y=runs.y + 9 * runs.Temp), 4, study=STUDY, optimize="max", ranges={"Temp": (62, 99)})
    assert more.study.factors["Temp"].range == (65, 95) and set(more.run_sheet().Temp[-4:]) <= set(range(65, 100, 5))


def test_the_parts_of_a_mixture_share_a_step():
    study = {"mixture": {"parts": list("PQR"), "total": 100}, "factors": {"P": {"range": [10, 70], "step": 5}}}
    sheet = noisy(sd.design(runs=10, study=study, starts=1, seed=1).run_sheet(), "P*Q/90 + R/7")
    sheet.attrs["study"] = study | {"format_version": 1}
    more = sd.augment(sheet, 3, optimize="max", seed=1).run_sheet()
    shares = pd.concat([more, pd.DataFrame([sd.optimize(sd.analyze(sheet), "max").settings])])[list("PQR")]
    assert (shares % 5 == 0).all(axis=None) and (shares.sum(axis=1) == 100).all()


@pytest.mark.parametrize("work", ["design", "augment", "optimize"])
def test_limits_that_leave_no_room_are_named_and_no_others(work, runs, fit):
    limits = ["Temp + Time <= 130", "Dose*Time >= 40", "Time/Dose <= 5"]
    with pytest.raises(sd.InputError) as caught:
        if work == "design":
            sd.design(runs=12, study={"factors": STEPPED}, constraints=limits)
        elif work == "augment":
            sd.augment(runs, study={"factors": STEPPED}, constraints=limits)
        else:
            sd.optimize(fit, "max", constraints=limits)
    assert [limit in str(caught.value) for limit in limits] == [False, True, True]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"range": [0, 1], "step": 2}, "larger than its range"),
        ({"levels": [1, 2], "step": 1}, "both levels and a step"),
        ({"range": [0, 1], "step": 0}, "The step of A"),
        ({"levels": ["a", "b"], "dropped": ["a", "b"]}, "Every level of A is dropped"),
        ({"range": [0, 1], "dropped": [1]}, "no levels"),
    ],
)
def test_bad_entries(entry, message):
    with pytest.raises(sd.InputError, match=message):
        sd.Study(factors={"A": entry})


def test_a_setting_between_steps_cannot_be_held(runs, fit):
    with pytest.raises(sd.InputError, match="Give 70 or 75"):
        sd.optimize(fit, "max", fixed={"Temp": 72})
    with pytest.raises(sd.InputError, match="Give 70 or 75"):
        sd.augment(runs, study=STUDY, fixed={"Temp": 72})


@pytest.fixture(scope="module")
def resins():
    return noisy(
        pd.DataFrame(product("abc", (10, 20, 30), (1, 2)), columns=["Resin", "T", "V"]), "T + 9*(Resin == 'c')"
    )


def test_a_label_that_the_study_no_longer_lists_is_analysed_but_never_set(resins):
    study = {"factors": {"Resin": {"levels": ["a", "b"]}, "T": {"range": [10, 30]}, "V": {"range": [1, 2]}}}
    fit, more = sd.analyze(resins, study=study), sd.augment(resins, 4, study=study, optimize="max", seed=1)
    assert fit.runs == 18 and says(fit, "taken as dropped") and sd.optimize(fit, "max").settings["Resin"] != "c"
    assert "c" not in set(more.run_sheet().Resin[18:]) and more.study.factors["Resin"].dropped == ("c",)
    assert set(sd.design(runs=8, study=more.study, starts=1, seed=1).run_sheet().Resin) == {"a", "b"}
    with pytest.raises(sd.InputError, match="'aa' in row 1"):
        sd.analyze(resins.assign(Resin=["aa", *resins.Resin[1:]]), study=study)


def test_a_label_that_a_round_left_out_stays_out_until_it_is_asked_for(resins):
    second = sd.augment(resins, 2, ranges={"Resin": ["a", "b"]}, seed=1).run_sheet()
    second = second.assign(y=second.y.fillna(second["T"]))
    assert "c" not in set(sd.augment(second, 3, optimize="max", seed=1).run_sheet().Resin[20:])
    again = sd.augment(second, 3, optimize="max", ranges={"Resin": ["a", "c"]}, seed=1)
    assert "c" in set(again.run_sheet().Resin[20:]) and again.study.factors["Resin"].dropped == ("b",)


def test_a_dropped_label_can_be_asked_for_and_a_slip_in_it_is_noticed(resins):
    fit = sd.analyze(resins, study={"factors": {"Resin": {"levels": ["a"], "dropped": ["b", "c"]}}})
    assert [sd.optimize(fit, "max", fixed=held).settings["Resin"] for held in ({}, {"Resin": "c"})] == ["a", "c"]
    named = resins.replace({"Resin": {"a": "acrylic", "b": "butyl", "c": "phenolic"}})
    entry = {"levels": ["acrylic", "butyl", "phenolic"], "dropped": ["phenollic"]}
    assert says(sd.analyze(named, study={"factors": {"Resin": entry}}), "Did you mean 'phenolic'?")


def test_a_label_that_was_added_to_a_sheet_by_hand_is_not_dropped(resins):
    sheet = pd.concat([resins[:12].sample(frac=1, random_state=0), resins[12:]], ignore_index=True)
    sheet.attrs["study"] = {"format_version": 1, "factors": {"Resin": {"levels": ["a", "b"]}}}
    assert sd.optimize(sd.analyze(sheet), "max").settings["Resin"] == "c"


def test_without_a_range_steps_count_from_where_most_runs_lie(runs):
    measured = runs.assign(Temp=runs.Temp.mask(runs.index == 0, 59.7))
    best = sd.optimize(sd.analyze(measured, study={"factors": {"Temp": {"step": 5}}}), "max")
    assert best.settings["Temp"] == 75 and best.study.factors["Temp"].range == (60, 85)
