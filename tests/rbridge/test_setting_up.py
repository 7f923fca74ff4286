"""Other platforms are faked here."""

import json
import os
import subprocess
import sys
import tomllib
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import pytest
from packaging.requirements import Requirement

from screendoe_r import installation, locating


@pytest.fixture
def off_the_path(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", os.devnull)
    monkeypatch.delenv("R_HOME", raising=False)
    return tmp_path


@pytest.mark.parametrize("holder", ["user", "machine"])
def test_r_is_found_in_the_registry(holder, off_the_path, monkeypatch):
    def open_key(root, name):
        if (root, name) != (holder, r"Software\R-core\R"):
            raise FileNotFoundError
        return nullcontext({"InstallPath": (str(off_the_path), 1)})

    winreg = SimpleNamespace(
        HKEY_CURRENT_USER="user", HKEY_LOCAL_MACHINE="machine", OpenKey=open_key, QueryValueEx=dict.get
    )
    monkeypatch.setitem(sys.modules, "winreg", winreg)
    monkeypatch.setattr(locating, "sys", SimpleNamespace(platform="win32"))
    assert locating.environment()["R_HOME"] == str(off_the_path)


def test_r_is_found_in_the_framework(off_the_path, monkeypatch):
    assert locating.r_home() is None
    monkeypatch.setattr(locating, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(locating, "_FRAMEWORK", off_the_path)
    assert locating.environment()["PATH"].startswith(str(off_the_path / "bin"))


@pytest.mark.parametrize(
    ("python", "prompt", "start"),
    [
        (r"C:\env\python.exe", None, r"C:\env\python.exe -m"),
        (r"C:\it's mine\python.exe", None, r"& 'C:\it''s mine\python.exe' -m"),
        (r"C:\my env\python.exe", "$P$G", r'"C:\my env\python.exe" -m'),
    ],
)
def test_advice_suits_powershell_and_cmd(python, prompt, start, monkeypatch):
    monkeypatch.setattr(installation, "sys", SimpleNamespace(platform="win32", executable=python))
    monkeypatch.setattr(os, "environ", {"PROMPT": prompt} if prompt else {})
    assert installation._pip("install x").startswith(start)


def test_the_advice_for_a_package_makes_the_users_library(r, tmp_path):
    """It is run as printed, on a repository of one empty package."""
    source, repository, library = tmp_path / "absent", tmp_path / "src" / "contrib", tmp_path / "new" / "library"
    source.mkdir(), repository.mkdir(parents=True)
    (source / "DESCRIPTION").write_text("Package: absent\nVersion: 1.0\n")
    (source / "NAMESPACE").touch()
    subprocess.run(["tar", "czf", repository / "absent_1.0.tar.gz", "absent"], cwd=tmp_path, check=True)
    (repository / "PACKAGES").write_text("Package: absent\nVersion: 1.0\n")
    (tmp_path / ".Rprofile").write_text(f'options(repos = "file://{tmp_path}")\n')
    fix, environment = installation._package("absent", "4").fix, os.environ | {"R_LIBS_USER": str(library)}
    subprocess.run(fix, shell=True, cwd=tmp_path, env=environment, check=True, capture_output=True)
    assert (library / "absent" / "DESCRIPTION").exists()


def test_nothing_waits_on_standard_input_while_r_loads(tmp_path):
    (tmp_path / "rpy2.py").write_text(
        "import os, threading\n"
        "raise SystemExit(str([threading.active_count(), os.path.samestat(os.fstat(0), os.stat(os.devnull))]).lower())"
    )
    command, environment = [sys.executable, "-P", installation.r_file("worker.py")], {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run(command, input="", env=os.environ | environment, capture_output=True, text=True)
    assert json.loads(done.stderr) == [1, True]


@pytest.mark.parametrize(("machine", "allowed"), [("x86_64", False), ("arm64", True)])
def test_an_intel_mac_gets_a_numba_with_wheels(machine, allowed):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    mac = {"sys_platform": "darwin", "platform_machine": machine}
    wanted = [each for each in map(Requirement, project["dependencies"]) if each.name == "numba"]
    limits = [each.specifier for each in wanted if not each.marker or each.marker.evaluate(mac)]
    assert all("0.62.1" in each for each in limits) and all("0.63.0" in each for each in limits) == allowed
