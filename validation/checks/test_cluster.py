import json

import pytest
from distributed import Client, LocalCluster

import screendoe as sd


@pytest.fixture(scope="module")
def cluster():
    """Two real worker processes on loopback."""
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as local, Client(local, set_as_default=False) as client:
        yield client


def tasks_done(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_a_design_from_a_cluster_is_the_local_one(cluster, command):
    before = tasks_done(cluster)
    words = ["design", "--factors", 5, "--runs", 15, "--seed", 1, "--effort", 0.05, "--json"]
    done = command(*words, "--scheduler", cluster.scheduler.address)
    assert json.loads(done.stdout) == [sd.design(5, 15, seed=1, effort=0.05).to_dict()]
    assert tasks_done(cluster) > before


def test_a_simulation_from_a_cluster_is_the_local_one(cluster):
    before, plan = tasks_done(cluster), sd.dsd(6, 2, seed=1)
    there = sd.simulate(plan, 3, 1, 1, reps=600, seed=1, scheduler=cluster.scheduler.address)
    assert there.to_dict() == sd.simulate(plan, 3, 1, 1, reps=600, seed=1).to_dict()
    assert tasks_done(cluster) > before


def test_a_scheduler_without_workers_gets_a_message(monkeypatch):
    monkeypatch.setattr("screendoe.runtime.workers._WAIT_SECONDS", 2)
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as empty,
        pytest.raises(sd.InputError, match="no workers"),
    ):
        sd.simulate(sd.dsd(4, 2), reps=10, scheduler=empty.scheduler_address)
