import json
import re

import numpy as np
import pytest

import screendoe as sd
from screendoe.construction.engine.freedom import Needs
from screendoe.recovery import race, shipped
from screendoe.recovery.candidates import surrogate_search
from screendoe.recovery.scoring import scores
from screendoe.simulation.running import BATCH
from screendoe.simulation.typical import Typical
from tests.construction.test_kernels import spec_of
from tests.simulated import random_design

QUICK = {"effort": 0.1, "seed": 1}
SHIPPED = [json.loads(line) for line in shipped.FILE.read_text().splitlines()]


@pytest.mark.parametrize("given", [{"max_eci": 1.0}, {"rlof_size": 2}, {"search": "exchange"}])
def test_the_papers_options_choose_its_criterion(given):
    assert (
        sd.design(3, 12, **given, **QUICK).to_dict() == sd.design(3, 12, criterion="rlof", **given, **QUICK).to_dict()
    )


def test_a_run_or_two_more_is_advised_where_it_buys_much():
    plan = sd.design(6, 14, effort=0.3, seed=1)
    larger = next(each for each in plan.recovery if each.design == "A larger design")
    assert larger.runs == 15 and re.search(r"With\s+15\s+runs", str(plan))


@pytest.mark.parametrize("record", SHIPPED, ids=lambda record: str(record["size"]))
def test_each_shipped_design_keeps_error_df_and_curvature(record):
    x = shipped._coded(record["design"])
    model = sd.evaluate(x, rlof_size=0).matrices
    assert list(x.shape[::-1]) == record["size"] and model.error_df and model.curvature_estimable


def test_a_shipped_design_needs_no_search_and_keeps_its_front(monkeypatch):
    monkeypatch.delattr(race.Race, "run")
    plan = sd.design(dict.fromkeys("PQRSTU", (10, 20)), 17, seed=5)
    assert set(plan.run_sheet().P) == {10, 15, 20} and plan.recovery[0].reps > 400
    picked = plan.pick(len(plan.front)).evaluation
    assert (picked.eci, picked.rlof) == pytest.approx(tuple(plan.front.iloc[-1, :2]))
    with pytest.raises(AttributeError):
        sd.design(6, 17, blocks=2, effort=0.01)


def test_a_short_search_for_the_papers_choice_says_so_wherever_that_is_shown():
    searched, stored = sd.design(4, 15, **QUICK), sd.design(6, 17, seed=1)
    assert searched.to_dict()["is_front_short"] and "The paper's choice (from a short search)" in str(searched)
    assert "front comes from a short search" in " ".join(str(searched).split())
    assert "short search" in searched.pick(1).method and "short search" not in str(stored)


def test_ctrl_c_in_the_race_keeps_the_leader(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(race, "scores", interrupt)
    plan = sd.design(4, 15, jobs=1, **QUICK)
    assert "interrupted" in plan.warnings[0] and plan.evaluation.error_df and not plan.recovery


def test_the_surrogate_ignores_order_and_signs_and_prefers_a_foldover():
    plan, rng = sd.dsd(5, 3, seed=1), np.random.default_rng(0)
    x = plan.coded.to_numpy()
    designs = np.array([x, rng.permutation(x)[:, ::-1] * [1, -1, 1, 1, -1], random_design(rng, 17, 5, repeats=3)])
    own, same, worse = -surrogate_search(spec_of(17, 5, 3, 1), Needs()).summaries(designs).values
    assert own == pytest.approx(same) and own > worse + 0.1


def test_typical_effects():
    model = sd.dsd(8).evaluation.matrices
    effects = Typical(2.0).draw(8, model.terms, np.random.default_rng(0), 2000)
    involved = [len({j for e in np.flatnonzero(row) for j in model.parents[e]}) for row in effects]
    assert min(involved) == 1 and 2.7 < np.mean(involved) < 3.2 and 3 < np.median(np.abs(effects[effects != 0])) < 4
    assert ((effects[:, :8] == 0) & (effects[:, -8:] != 0)).any()
    with pytest.raises(sd.InputError, match="leave out"):
        sd.simulate(sd.dsd(4, 2), main=2, typical=True)


@pytest.mark.parametrize(("lead", "winner"), [(0.005, 1), (0.02, 0)])
def test_the_holder_wins_a_near_tie(lead, winner):
    assert race.Race([None, None], [0.7 + lead, 0.7], 2, [], holder=1).leader == winner


@pytest.mark.parametrize("size", [[4, 13], [5, 16], [6, 17]])
def test_the_shipped_designs_still_have_the_scores_that_chose_them(size):
    """If this fails, the criterion has changed, so run `python -m validation ship`."""
    records = map(json.loads, shipped.FILE.read_text("utf-8").splitlines())
    record = next(each for each in records if each["size"] == size)
    own, model = record["recovery"][0], sd.evaluate(shipped._coded(record["design"]), rlof_size=0).matrices
    starts = range(0, own["reps"], BATCH)
    f1 = np.concatenate([scores(model, 0.05, 1, at, min(BATCH, own["reps"] - at)) for at in starts])[:, :, 0].mean()
    assert f1 == pytest.approx(own["f1"], abs=1e-4)
