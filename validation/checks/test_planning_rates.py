"""How often a search reaches the best known design, and whether planned runs do what they promise."""

import numpy as np
import pandas as pd
import pytest

import screendoe as sd
from tests import naive
from tests.followup.test_rounds import RANGES, SLOPE, run
from tests.recovery.test_recovery import QUICK
from tests.simulated import says
from validation.cases import stored_design
from validation.checks.rates import in_most_draws


def test_the_default_beats_the_papers_choice_on_fresh_experiments():
    ours, papers = (sd.design(5, 18, criterion=name, **QUICK) for name in ("recovery", "rlof"))
    own, other = sd.simulate([ours, papers], typical=True, reps=600, seed=2)
    assert own.f1 > other.f1 + 2 * other.paired_standard_errors["f1"]
    assert [each.design for each in ours.recovery] == ["This design", "The ADSD", "The paper's choice"]
    assert "Why this design" in str(ours) and not papers.recovery
    assert ours.is_front_short and not papers.is_front_short
    assert ours.pick(1).evaluation.eci == pytest.approx(ours.front.eci[1])


@in_most_draws(8, 10)
def test_it_says_when_to_stop(seed=None):
    first = run(sd.box_behnken(RANGES, seed=1).run_sheet(), SLOPE, seed)
    settled = sd.augment(
        run(first.assign(y=np.nan), "-((Temp - 60)/3)**2 - 3*(pH - 7)**2", seed, sigma=0.1), optimize="max", seed=1
    )
    assert not settled.worthwhile and 0 <= settled.expected_gain < 0.1 and says(settled, "stop here")
    onward = sd.augment(first, optimize="max", ranges={"Temp": (50, 90)}, seed=1)
    assert onward.worthwhile and onward.expected_gain == pytest.approx(10, abs=2.5)


@pytest.mark.parametrize("search", ["exchange", "auto"])
@in_most_draws(4, 5)
def test_the_papers_reactor_design_is_reached(search, seed=None):
    found = sd.design(
        5, runs=12, model="interaction", criterion="rlof", alpha=0.10, search=search, seed=seed
    ).evaluation
    assert found.eci <= 0.8176 and found.rlof >= 7.33 and found.rlof_size == 2


@in_most_draws(4, 5)
def test_bare_eci_warns_of_what_it_gave_up(seed=None):
    plan = sd.design(7, runs=24, criterion="eci", effort=0.2, seed=seed)
    assert plan.evaluation.eci <= 0.473 and "given up curvature" in plan.warnings[0]


@in_most_draws(4, 5)
def test_bayesian_d_and_edma_match_the_papers_reactor_designs(seed=None):
    def parts(table):
        return naive.matrices(table[list("ABCDE")].to_numpy(float))[:2]

    def bayes_d(table):
        whole = np.hstack(parts(table))
        return np.linalg.slogdet(whole.T @ whole + np.diag([0] * 6 + [1] * 10)).logabsdet

    def aliasing(table):
        return np.sum(np.linalg.lstsq(*parts(table))[0] ** 2)

    bayes, edma = (sd.design(5, 12, model="interaction", criterion=name, seed=seed) for name in ("bayes-d", "edma"))
    assert bayes_d(bayes.coded) >= bayes_d(stored_design("reactor-bayes-d")) - 1e-9
    assert aliasing(edma.coded) <= aliasing(stored_design("reactor-edma")) + 1e-9
    assert edma.evaluation.d_efficiency >= 0.9


@pytest.mark.parametrize(
    ("factors", "runs", "options"),
    [
        (4, 30, {"hard_to_change": "B", "whole_plots": 8}),
        (7, 24, {"hard_to_change": "A", "whole_plots": 6}),
        ({"A": (0, 1), "B": (0, 1), "Lot": list("abc")}, 24, {"hard_to_change": "Lot", "blocks": 2}),
    ],
)
def test_a_design_keeps_both_errors_and_reads_back(factors, runs, options, tmp_path):
    plan = sd.design(factors, runs, effort=0.05, seed=1, **options)
    sheet, own, hard = pd.read_csv(plan.save(tmp_path / "plan.csv")), plan.evaluation, options["hard_to_change"]
    assert sheet.WholePlot.is_monotonic_increasing and (sheet.groupby("WholePlot")[hard].nunique() == 1).all()
    assert (
        own.whole_plot_df >= 2
        and own.error_df >= 1
        and own.power[hard] < min(set(own.power.values()) - {own.power[hard]})
    )
    fit = sd.analyze(sheet.assign(y=np.random.default_rng(0).normal(size=runs)))
    assert (fit.whole_plot_factors, fit.whole_plot_df, fit.error_df) == ((hard,), own.whole_plot_df, own.error_df)
    assert fit.report(tmp_path / "fit.html") and plan.report(tmp_path / "plan.html")


@pytest.mark.parametrize(
    "given",
    [
        {"blocks": 2},
        {"criterion": "d"},
        {"criterion": "rlof", "blocks": 3},
        {"model": "interaction"},
        {"hard_to_change": "Temp", "whole_plots": 6},
    ],
)
def test_centre_runs(given):
    plan = sd.design(
        {"Temp": (150, 200), "pH": (5, 8), "Time": (1, 3), "Lot": list("abc")}, 24, centers=3, **given, **QUICK
    )
    centres = plan.run_sheet().query("Temp == 175 and pH == 6.5 and Time == 2")
    assert len(plan.coded) == 24 and len(centres) >= 3 and set(centres.Lot) == set("abc")
    assert "whole_plots" in given or len(centres) == 3
    assert "blocks" not in given or centres.Block.nunique() == given["blocks"]
    if len(plan.front):
        assert plan.pick(1).evaluation.eci == pytest.approx(plan.front.eci[1])
