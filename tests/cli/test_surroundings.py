"""What a command inherits from its shell or notebook must not stop it."""

import io
import sys

import pytest

import screendoe as sd
from validation.cases import DATA

REACTOR = DATA / "designs" / "reactor-eci.csv"


def test_a_missing_back_end_and_a_console_without_greek(command, tmp_path):
    surroundings = {"MPLBACKEND": "not-installed", "PYTHONIOENCODING": "ascii"}
    done = command("analyze", REACTOR, "--report", "fit.html", **surroundings)
    assert done.returncode == 0 and "sigma-hat" in done.stdout and "?" not in done.stdout, done.stderr
    assert "σ̂" in (tmp_path / "fit.html").read_text("utf-8")


def test_numba_turned_off(command, tmp_path):
    surroundings = {"NUMBA_DISABLE_JIT": "1", "SCREENDOE_CACHE": str(tmp_path)}
    done = command("evaluate", REACTOR, "--model", "interaction", **surroundings)
    assert done.returncode == 0 and "7.333" in done.stdout and "Compiling" in done.stderr, done.stderr


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_printing_a_result(encoding, monkeypatch):
    fit = sd.analyze(sd.reactor_example().rename(columns={"B": "温度"}), alpha=0.1)
    monkeypatch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), encoding, write_through=True))
    print(fit)
    printed = console.buffer.getvalue().decode(encoding)
    assert "-hat" in printed and r"\u6e29\u5ea6" in printed and "?" not in printed
