import json
import os
import subprocess
from dataclasses import replace

import numpy as np
import pytest

import screendoe as sd
import screendoe_r
from screendoe.analysis.checks.r_check import check_in_r
from tests.simulated import adsd_study
from validation.cases import DATA
from validation.problems import KINDS, simulated_experiment

REACTOR = DATA / "designs" / "reactor-eci.csv"


@pytest.mark.parametrize(
    ("path", "options"),
    [
        (REACTOR, {"alpha": 0.1}),
        (REACTOR, {"alpha": 0.04}),  # one candidate
        (REACTOR, {"alpha": 0.001}),  # none
        (REACTOR, {"model": "main"}),
        (DATA / "subset-cases" / "k6n17.csv", {}),
        (DATA / "subset-cases" / "k8n21.csv", {}),
        (DATA / "subset-cases" / "k8n21.csv", {"heredity": "none", "sigma": 1}),
    ],
)
def test_r_agrees(path, options, engine, r):
    check = check_in_r(sd.analyze(path, **options), r, engine, 120)
    assert (check.verdict, check.engine, check.details) == ("agree", engine, ())
    assert check.largest_difference < 1e-6 and check.rss_by_size[0].size == 0


@pytest.mark.parametrize(
    ("name", "response"),
    [("dsd_jn2017_timing", "Time"), ("full_reactor_32", "pct_reacted"), ("pb12_cast_fatigue", "log_life")],
)
def test_r_agrees_on_real_data(name, response, engine, r, field_data):
    assert (
        check_in_r(sd.analyze(field_data / "experiments" / f"{name}.csv", response), r, engine, 120).verdict == "agree"
    )


@pytest.mark.parametrize("kind", KINDS)
def test_r_agrees_on_simulated_experiments(kind, engine, r):
    for seed in range(4):
        table, options = simulated_experiment(kind, seed)
        assert check_in_r(sd.analyze(table, **options), r, engine, 60).verdict in ("agree", "tie")


@pytest.mark.parametrize(
    "options",
    [
        {"include": ["D", "E:F"]},
        {"pool": False, "max_size": 1},
        {"penalty": "log-rank", "gate": 0.2},
        {"method": "guided"},
        {"method": "overall", "max_size": 5},
    ],
)
def test_r_follows_the_options(options, engine, r):
    fit = sd.analyze(adsd_study().assign(y=lambda t: t.y + 1e6), **options)
    assert check_in_r(fit, r, engine, 60).verdict in ("agree", "tie")


@pytest.mark.parametrize(
    "wrong",
    [
        {"second_order_terms": ("B:D", "D:E")},
        {"second_order_terms": ("A:B", "B:D", "B:E", "D:E")},
        {"active_factors": ("B", "D")},
        {"method": "guided", "second_order_terms": ("B:D", "B:E")},
        {"sigma": 2.3},
        {"mbic": 25.0},
    ],
)
def test_a_deliberately_wrong_result_is_a_disagreement(wrong, engine, r):
    check = check_in_r(replace(sd.analyze(REACTOR, alpha=0.1), **wrong), r, engine, 60)
    assert check.verdict == "disagree" and check.details


def test_another_of_the_tied_models_is_a_tie(engine, r):
    table = sd.fractional_factorial(4, 8, seed=1).coded.iloc[[*range(8)] * 2]
    fit = sd.analyze(
        table.assign(y=table.eval("5*(A + B + C + D + A*B)") + np.random.default_rng(1).normal(size=16)), max_size=1
    )
    verdicts = [check_in_r(replace(fit, second_order_terms=terms), r, engine, 60).verdict for terms in fit.tied_models]
    assert sorted(verdicts) == ["agree", "tie"]


def test_the_command_reports_the_check(command, r, r_findings):
    done = command("analyze", REACTOR, "--alpha", 0.1, "--check-r", "--json")
    check = json.loads(done.stdout)[0]["r_check"]
    assert (done.returncode, check["verdict"]) == (0, "agree") and {"R", "rpy2", "leaps"} <= set(check["versions"])
    assert check["engine"] == ("leaps" if r_findings["lmSubsets"].problem else "lmSubsets")
    assert f"--check-r will use {check['engine']}" in command("doctor").stdout


def test_a_disagreement_gives_a_non_zero_status(invoke, r, monkeypatch):
    monkeypatch.setattr("screendoe.analysis.checks.r_check.TOLERANCE", -1)
    done = invoke("analyze", REACTOR, "--check-r")
    assert done.status == 1 and "Verdict: disagree" in done.stdout


def test_r_starts_clean_but_keeps_the_users_libraries(r, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wrong = "function(...) stats::pf(...) / 2"
    saved = f'pf <- {wrong}; .First <- function() file.create("ran"); save.image()'
    subprocess.run(["Rscript", "-e", saved], check=True)
    (tmp_path / "mine").mkdir()
    (tmp_path / ".Rprofile").write_text(f'.libPaths("mine"); pf <- {wrong}; attach(list(pf = pf)); options(warn = 2)\n')
    with screendoe_r.Session() as session:
        assert check_in_r(sd.analyze(REACTOR, alpha=0.1), session, "leaps", 60).verdict == "agree"
        assert session.call(".libPaths", 60)[0].endswith("mine") and not (tmp_path / "ran").exists()


def test_a_slow_search_is_stopped(r):
    fit = sd.analyze(
        DATA / "subset-cases" / "k12n29.csv", heredity="none", sigma=1, keep=1, check_r=True, r_time_limit=0.5
    )
    assert fit.r_check.verdict == "R did not finish" and "time limit" in str(fit)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        ("function() repeat {}", "time limit"),
        ("function() tools::pskill(Sys.getpid(), 9)", "ended"),
        ("function() stop('no')", "error"),
    ],
)
def test_a_hang_or_crash_in_r_leaves_python_and_the_session_usable(function, message, r):
    r.call("versions", 60)
    with pytest.raises(screendoe_r.RFailure, match=message):
        r.call(function, 1)
    assert r.call("sum", 60, x=np.eye(3)) == [3]


@pytest.mark.parametrize("trouble", ["no R", "wrong R_HOME", "mismatched rpy2"])
def test_without_a_working_r_the_analysis_is_printed_and_then_the_fix(trouble, command, tmp_path, request):
    environment, advice = {"PATH": os.devnull, "R_HOME": ""}, "install"
    if trouble == "wrong R_HOME":
        environment, advice = {"R_HOME": str(tmp_path)}, "unset R_HOME"
    elif trouble == "mismatched rpy2":
        request.getfixturevalue("r")
        (tmp_path / "broken").mkdir()
        (tmp_path / "broken" / "rpy2.py").write_text("raise ImportError('undefined symbol')")
        environment, advice = (
            {"PYTHONPATH": str(tmp_path / "broken")},
            "uninstall -y rpy2 rpy2-rinterface rpy2-robjects",
        )
    done = command("analyze", REACTOR, "--check-r", **environment)
    assert done.returncode == 3 and 0 < done.stdout.index("Verdicts on") < done.stdout.index(advice)
    assert "Traceback" not in done.stderr and advice in command("doctor", **environment).stdout


@pytest.mark.parametrize(
    ("version", "requirement"), [("4.2.2", "rpy2==3.5.17"), ("4.6.0", "rpy2>=3.6.7"), ("4.10.1", "rpy2>=3.6.7")]
)
def test_the_rpy2_that_fits(version, requirement):
    assert screendoe_r.installation.fitting_rpy2(version) == requirement
