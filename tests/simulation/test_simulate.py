import json

import numpy as np
import pytest
from scipy import stats

import screendoe as sd
from screendoe.analysis.options import Options
from screendoe.experiment.terms import PARENTS_NEEDED
from screendoe.simulation import running
from screendoe.simulation.choices import choices_for
from screendoe.simulation.metrics import METRICS, metrics
from screendoe.simulation.running import Scenario
from screendoe.simulation.truth import Drawn
from validation.cases import stored_design

ADSD = stored_design("k6n17-adsd")
MIXED = {"A": (0, 1), "B": ["x", "y"], "C": (0, 1), "D": ["u", "v"], "E": (0, 1)}


def rates(result):
    return {name: getattr(result, name) for name in METRICS}


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (ADSD, {}),
        (ADSD, {"penalty": "log-rank", "gate": 0.2, "pool": False}),
        (ADSD, {"method": "guided", "heredity": "weak"}),
        (ADSD, {"method": "guided", "guided_union": True}),
        (ADSD, {"method": "overall", "max_size": 6}),
        (stored_design("reactor-eci").drop(columns="y"), {"heredity": "none"}),
        (sd.dsd(5, 3, blocks=2, seed=1).run_sheet().drop(columns=["y", "Run"]), {}),
        (sd.dsd(4, seed=1).coded, {}),
    ],
)
def test_the_fast_path_selects_what_analyze_selects(table, options):
    model, settings = sd.evaluate(table).matrices, Options(alpha=0.10, **options)
    scenario = Scenario({"": model}, [settings], Drawn((3, 2, 0), (1, 1, 1)), 5)
    responses = scenario.responses(model, scenario.effects(0), 0)[:25]
    for y, choice in zip(responses, choices_for(model, responses, settings), strict=True):
        fit = sd.analyze(table.assign(y=y), alpha=0.10, **options)
        assert choice.best[:2] == fit.choice.best[:2]


@pytest.mark.parametrize("heredity", PARENTS_NEEDED)
def test_true_models_follow_the_protocol(heredity):
    terms = sd.dsd(MIXED, 3).evaluation.matrices.terms
    effects = Drawn((3, 2, 2), (1.5, 2.5, 3.5), heredity).draw(5, terms, np.random.default_rng(1), 2000)
    kinds = np.array([0] * 5 + [1 + (i == j) for i, j in terms])
    for kind, (count, offset) in enumerate([(3, 1.5), (2, 2.5), (2, 3.5)]):
        own = effects[:, kinds == kind]
        assert ((own != 0).sum(axis=1) == count).all()
        assert (own != 0).any(axis=0).mean() >= 0.9  # Two active factors are curved, so B:D cannot be strong.
        assert stats.kstest(np.abs(own[own != 0]) - offset, "expon").pvalue > 0.001
        assert np.sign(own[own != 0]).mean() == pytest.approx(0, abs=0.05)
    parents = (effects[:, np.array(terms)] != 0).sum(axis=2)
    assert parents[effects[:, 5:] != 0].min() == PARENTS_NEEDED[heredity]


def test_the_metrics_of_one_replicate():
    true, selected = np.array([[1, 1, 0, 1, 0, 0, 0]], bool), np.array([[1, 0, 1, 1, 1, 0, 1]], bool)
    values = metrics(true, selected, [(0, 1), (0, 2), (1, 2), (0, 0)])[0]
    assert values == pytest.approx([0.5, 1, 0, 1, 0.5, np.nan, 1, 1, 0, 0.5, 5], nan_ok=True)


def test_stage_one_has_its_level_and_its_power():
    result = sd.simulate(ADSD, effects={"A": 2}, sigma=2, alpha=0.10, reps=3000, seed=1)
    for name, expected in [("fpr_factors", 0.10), ("tpr_factors", sd.evaluate(ADSD, alpha=0.10).power["A"])]:
        assert getattr(result, name) == pytest.approx(expected, abs=3.5 * result.standard_errors[name])
    share = result.tpr_factors
    assert result.standard_errors["tpr_factors"] == pytest.approx(np.sqrt(share * (1 - share) / 2999))
    assert result.to_dict()["tpr_interactions"] is None


def test_designs_and_methods_share_their_random_numbers():
    both = sd.simulate({"one": ADSD, "same": ADSD}, 3, 1, 1, method=["mbic", "guided"], reps=60, seed=2)
    assert rates(both["same", "guided"]) == rates(sd.simulate(ADSD, 3, 1, 1, method="guided", reps=60, seed=2))
    assert set(both["same", "mbic"].paired_standard_errors.values()) == {0}
    assert both[1].paired_standard_errors["exact_factors"] == 0 < both[1].paired_standard_errors["exact_model"]


def test_processes_and_task_sizes_do_not_change_the_result(monkeypatch):
    alone = sd.simulate(ADSD, 3, 2, 2, reps=700, seed=3, jobs=1)
    monkeypatch.setattr(running, "_PROCESSES_FROM", 0)
    monkeypatch.setattr(running, "_TASK_SECONDS", 0.02)
    assert sd.simulate(ADSD, 3, 2, 2, reps=700, seed=3, jobs=2).to_dict() == alone.to_dict()


@pytest.mark.parametrize("reps", [1, 2, 5, 513])
def test_every_replicate_is_counted_once(reps):
    assert sd.simulate(ADSD, effects={"A": 500}, reps=reps).tpr_factors == 1


@pytest.mark.parametrize(
    ("table", "request_", "message"),
    [
        (ADSD, {"main": 7}, "only 6 factors"),
        (ADSD, {"main": 2, "interactions": 2}, "at most 1 interactions"),
        (ADSD, {"quadratics": 1, "model": "interaction"}, "at most 0 quadratics"),
        (ADSD, {"reps": 0}, "reps must be at least 1"),
        (ADSD, {"offset": -1}, "at least 0"),
        (ADSD, {"method": "mbci"}, "Did you mean 'mbic'"),
        (ADSD, {"effects": {"A:G": 1}}, "no factor or term 'A:G'"),
        (ADSD, {"effects": {"A": 1}, "main": 2}, "not both"),
        (sd.plackett_burman(5, 12), {"effects": {"A^2": 1}}, "three levels"),
        ([ADSD, stored_design("k7n24-adsd")], {}, "number of factors"),
    ],
)
def test_bad_requests(table, request_, message):
    with pytest.raises(sd.InputError, match=message):
        sd.simulate(table, **request_)


def test_the_command_prints_one_record_for_each_design_and_method(invoke, tmp_path):
    ADSD.to_csv(tmp_path / "plan.csv", index=False)
    words = ["--effects", "A=3,B=3,B:A=-2", "--method", "mbic,guided", "--reps", 40, "--seed", 1, "--json"]
    records = json.loads(invoke("simulate", "plan.csv", *words).stdout)
    expected = sd.simulate(ADSD, effects={"A": 3, "B": 3, "A:B": -2}, method=["mbic", "guided"], reps=40, seed=1)
    assert [{name: record[name] for name in METRICS} for record in records] == [rates(each) for each in expected]


def test_the_analysis_does_not_know_the_true_sigma():
    assert sd.simulate(sd.dsd(4, 2), sigma=2, reps=1).to_dict()["options"]["sigma"] is None
