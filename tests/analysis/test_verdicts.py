"""The conclusion says what the data show, and no more."""

import re

import numpy as np
import pandas as pd
import pytest

import screendoe as sd
from tests.simulated import adsd_study, frame, noisy, says
from validation.cases import stored_design
from validation.traps import TRAPS, certain

CLEAN = dict.fromkeys(["A", "B", "C", "A:B"], "found")


def cleared(fit):
    said = re.search(r"Not seen: any effect of (.*?)\.", fit.conclusion)
    return set(re.split(", | and ", said[1])) if said else set()


@pytest.mark.parametrize(
    ("name", "expected", "phrase"),
    [
        ("clean", CLEAN, "Not seen: any effect of D, E and F."),
        ("centre_points", {"A": "found", "B": "found"} | {f"{f}^2": "aliased" for f in "ABCD"}, "any of A, B, C and D"),
        ("resolution_four", {"A": "found", "B": "found", "A:B": "aliased", "C:E": "aliased"}, "The likeliest is A:B"),
        ("centred_optimum", dict.fromkeys(["A", "B", "C^2"], "found"), "peaks near C = 0,"),
        ("only_noise", {}, "Nothing is found"),
        ("typo", CLEAN, "First check run 4 (row 5 of the file)"),
        ("hump", dict.fromkeys(["A", "B", "A^2"], "found"), "being lower at both ends"),
        ("needs_log", dict.fromkeys("ABC", "found"), "log(y) follows a simpler model, so this conclusion"),
    ],
)
def test_the_files_that_once_misled(name, expected, phrase, field_data):
    fit = sd.analyze(field_data / "faults" / f"{name}.csv")
    assert certain(fit) == expected and phrase in fit.conclusion
    assert (bool(fit.outliers), bool(fit.suggested_transform)) == (name == "typo", name == "needs_log")


def test_published_findings(field_data):
    drill = sd.analyze(field_data / "field" / "no_error_df_drill.csv", "log_advance", method="averaged", max_size=2)
    assert drill.active_factors + drill.second_order_terms == ("X2", "X4", "X8")
    assert [name for name in certain(drill) if name in drill.factors] == ["X2", "X4", "X8"]
    sono = sd.analyze(field_data / "experiments" / "ff_sonoluminescence.csv", "intensity")
    assert [sono.verdicts[name] for name in ("molarity", "solute", "pH", "clamping")] == ["found"] * 4
    assert not sono.outliers
    timing = sd.analyze(field_data / "experiments" / "dsd_jn2017_timing.csv", "Time", transform="none")
    assert set(certain(timing)) == {"A", "B", "C", "A:B"} and cleared(timing) == {"D", "F"}
    assert {timing.verdicts[name] for name in ("E", "A^2", "A:C", "B:C")} == {"possible"}


@pytest.mark.parametrize("seed", range(8))
def test_nothing_that_any_stage_suspects_is_cleared(seed):
    method = ["mbic", "guided", "averaged", "overall"][seed % 4]
    fit = sd.analyze(noisy(stored_design("k6n17-adsd"), "2*A + B - C + A*D + E*E", seed), method=method)
    suspected = {*fit.selections["mbic"].effects, *fit.active_factors, *fit.second_order_terms}
    suspected |= {name for name, p in fit.p_values.items() if p < 0.10}
    live = {name for name, verdict in fit.verdicts.items() if verdict != "not seen"}
    assert len(fit.verdicts) == 27 and suspected <= live
    assert cleared(fit) == set(fit.factors) - {letter for name in live for letter in name}
    assert set(fit.unseen_limits) == set(fit.verdicts) - live


def test_a_limit_is_the_far_end_of_the_interval_of_that_term():
    fit = sd.analyze(adsd_study())
    with_it = sd.analyze(adsd_study(), method="averaged", include="D").final_model["D"]
    assert fit.unseen_limits["D"] == pytest.approx(max(-with_it.lower, with_it.upper), rel=0.1)
    assert f"up to {2 * max(fit.unseen_limits[name] for name in 'DEF'):.2g} from low to high" in fit.conclusion


def test_settings_off_target_do_not_separate_aliases():
    table = TRAPS["centre points"].draw(1)
    fit = sd.analyze(table.assign(C=table.C.replace(0, 0.03)))
    assert fit.aliases == (("A^2", "B^2", "C^2", "D^2"),) and fit.verdicts["C^2"] == "aliased"


def test_the_page_says_where_mbics_model_parts_from_the_conclusion():
    table = TRAPS["centred optimum"].draw(1)
    page = sd.analyze(table).summary()
    assert page.index("Conclusion") < page.index("The paper's two stages") < page.index("Stage 1")
    assert says(page, "mBIC's model differs from the conclusion: it lacks C^2")
    assert says(page, "It keeps C only for hierarchy")
    assert not says(sd.analyze(table, method="averaged"), "differs from")


def test_nothing_is_found_that_averaging_refutes():
    """Three centre runs that agree by chance make every test of stage 1 significant."""
    corners = [[a, b, c, a * b * c] for c in (-1, 1) for b in (-1, 1) for a in (-1, 1)]
    runs = frame(np.vstack([corners, np.zeros((3, 4))]))
    fit = sd.analyze(runs.assign(y=[45.58, 49.5, 47.62, 59.36, 45.88, 49.28, 46.86, 58.68, 49.78, 49.79, 49.77]))
    assert fit.p_values["C"] < 0.001 and fit.verdicts["C"] == "possible" and fit.verdicts["A"] == "found"


def test_a_finding_that_rests_on_its_test_says_so():
    """The centre runs agree so closely that stage 1 is sure of a small effect, which averaging is not."""
    table = pd.concat([sd.dsd(6, seed=1).coded, frame(np.zeros((4, 6)))], ignore_index=True)
    y = table.eval("10*A + 5*B + 4*C + D + 2*A*B + 1.5*C*D + E*F + sin(5*A + 3*C + E)")
    fit = sd.analyze(table.assign(y=y + 0.3 * np.sin(np.arange(17))))
    assert fit.verdicts["D"] == "found" and fit.probabilities["D"] < 0.85
    assert says(fit, "D found by its test") and says(fit, "A found 1.00")


def test_factors_that_are_only_in_unlikely_aliases_are_set_apart():
    fit = sd.analyze(noisy(sd.fractional_factorial(15, 16, seed=1).coded, "9*A + 7*B"), max_size=3)
    assert "could matter only through a less likely alias" in fit.conclusion
    assert "Not seen: any effect" not in fit.conclusion
