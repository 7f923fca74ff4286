import inspect
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import typer

import screendoe as sd
from screendoe.cli import app
from tests.simulated import adsd_study
from validation.cases import DATA


def test_help_imports_nothing_heavy():
    program = "import sys, screendoe.cli; print(sorted({'numpy', 'pandas', 'numba', 'scipy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "[]\n"


def test_the_demo_builds_and_analyses(command):
    printed = command("demo").stdout
    assert "0.818" in printed and "y depends on B and D" in printed and "59 and 93" in printed
    assert printed.split("\n\n\n")[-1].startswith("Recommended setting: ")


def test_from_factor_list_to_follow_up_runs(invoke, tmp_path):
    factors = [
        "--factor",
        "Temp=150:200",
        "--factor",
        "Shift=-5:5",
        "--factor",
        "Dose=1,2,5",
        "--factor",
        "Start=9:00,14:00",
    ]
    planned = invoke("design", *factors, "--runs", 14, "--seed", 1, "--effort", 0.1, "-o", "plan.csv", "--json")
    (plan,) = json.loads(planned.stdout)
    assert plan["levels"] == {
        "Temp": [150, 175, 200],
        "Shift": [-5, 0, 5],
        "Dose": [1, 2, 5],
        "Start": ["9:00", "14:00"],
    }

    sheet = pd.read_csv(tmp_path / "plan.csv")
    sheet.assign(y=sheet.Temp + np.random.default_rng(0).normal(size=14)).to_csv(tmp_path / "plan.csv", index=False)
    assert "y depends on Temp" in invoke("analyze", "plan.csv").stdout
    again = invoke("dsd", "--factors", 4, "-o", "plan.csv")
    assert again.status == 2 and "--force" in again.message and pd.read_csv(tmp_path / "plan.csv").y.notna().all()
    assert invoke("augment", "plan.csv", "--runs", 4, "-o", "more.xlsx").status == 0
    assert pd.read_excel(tmp_path / "more.xlsx").y.isna().tolist() == [False] * 14 + [True] * 4


def test_json_is_alone_on_standard_output(command):
    table = adsd_study().assign(z=lambda t: t.y.where(t.index > 0))
    done = command("analyze", "-", "--response", "y,z", "--json", stdin=table.to_csv(index=False))
    assert [fit["runs"] for fit in json.loads(done.stdout)] == [17, 16]
    assert "Factors: A, B, C, D, E and F" in done.stderr and "Warning: z is missing" in done.stderr


def test_files_are_written_though_the_output_is_closed(tmp_path):
    words = [sys.executable, "-u", "-m", "screendoe", "dsd", "--factors", "6", "-o", "plan.csv"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, cwd=tmp_path) as running:
        running.stdout.close()
        assert b"Traceback" not in running.stderr.read()
    assert len(pd.read_csv(tmp_path / "plan.csv")) == 13


def test_several_designs_give_one_entry_each(invoke):
    done = invoke("evaluate", *(DATA / "designs" / f"k7n24-{name}.csv" for name in ("paper", "adsd")), "--json")
    assert [(each["name"], each["rlof_size"]) for each in json.loads(done.stdout)] == [
        ("k7n24-paper", 6),
        ("k7n24-adsd", 6),
    ]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["analyze", "nowhere.csv"], "Cannot read nowhere.csv"),
        (["analyze", DATA / "designs" / "reactor-eci.csv", "--alpha", "1.5"], "between 0 and 1"),
        (["design", "--factor", "Temp", "--runs", 9], "Temp=150:200"),
        (["design", "--factor", "pH=5,5:7,5", "--runs", 9], "decimals with a point"),
        (["plackett-burman", "--factors", 5, "-o", "plan.doc"], ".csv"),
        (["fractional-factorial", "--factors", 5, "-o", "no/plan.csv"], "folder that exists"),
    ],
)
def test_bad_input_gets_one_message(words, message, invoke):
    done = invoke(*words)
    assert (done.status, done.stdout) == (2, "")
    assert message in done.message and len(done.message.splitlines()) == 1


def test_that_message_goes_to_standard_error_with_status_2(command):
    done = command("analyze", "nowhere.csv")
    assert (done.returncode, done.stdout) == (2, "")
    assert "Cannot read nowhere.csv" in done.stderr and len(done.stderr.splitlines()) == 1


def test_options_have_the_defaults_of_the_python_arguments():
    compared = 0
    for name, command in typer.main.get_command(app).commands.items():
        arguments = inspect.signature(getattr(sd, name.replace("-", "_"), sd.analyze)).parameters
        for option in command.params:
            if option.name in arguments and option.default is not None:
                assert option.default == arguments[option.name].default, (name, option.name)
                compared += 1
    assert compared > 60
