import gc
import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

import screendoe_r
from screendoe import InputError
from screendoe.cli import app


def pytest_configure():
    """The workers already fill the cores, so more threads for their small matrices would only wait for each other."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    """All that is loaded by now stays, so the garbage collector need not look at it again."""
    gc.freeze()


@pytest.fixture(scope="session")
def field_data():
    """Other people's data, which is not part of this project."""
    if not os.environ.get("SCREENDOE_FIELD_DATA"):
        pytest.skip("SCREENDOE_FIELD_DATA does not name the folder of field data")
    return Path(os.environ["SCREENDOE_FIELD_DATA"]).resolve()


@pytest.fixture
def command(tmp_path):
    """Runs the real command line in a new process, in an empty folder."""

    def run(*words, stdin=None, **environment):
        return subprocess.run(
            [sys.executable, "-m", "screendoe", *map(str, words)],
            input=stdin,
            capture_output=True,
            encoding="utf-8",
            cwd=tmp_path,
            env=os.environ | environment,
            timeout=600,
        )

    return run


def missing_tool(reason):
    (pytest.fail if os.environ.get("SCREENDOE_REQUIRE_TOOLS") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        missing_tool("Chromium is not installed, so reports are not opened in a browser")
    quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
    with sync_playwright() as driver, driver.chromium.launch(executable_path=program, args=quiet) as running:
        yield running


@pytest.fixture(scope="session")
def firefox():
    """From the conda environment that SCREENDOE_FIREFOX names. Debian has no geckodriver."""
    from selenium import webdriver

    if not (prefix := os.environ.get("SCREENDOE_FIREFOX")):
        pytest.skip("SCREENDOE_FIREFOX does not name an environment with Firefox and geckodriver")
    options = webdriver.FirefoxOptions()
    options.add_argument("--headless")
    options.binary_location = f"{prefix}/bin/FirefoxApp/firefox"
    with webdriver.Firefox(options, webdriver.FirefoxService(f"{prefix}/bin/geckodriver")) as running:
        yield running


def program(name):
    return shutil.which(name) or missing_tool(f"{name} is not installed")


@pytest.fixture(scope="session")
def r_findings():
    return {finding.name: finding for finding in screendoe_r.examine()}


@pytest.fixture(scope="session")
def r(r_findings):
    """A live R, with leaps."""
    for name in ("R", "rpy2", "leaps"):
        if problem := r_findings[name].problem:
            missing_tool(f"{name}: {problem}; see `screendoe doctor`")
    with screendoe_r.Session() as session:
        yield session


@pytest.fixture(params=screendoe_r.ENGINES)
def engine(request, r, r_findings):
    if r_findings[request.param].problem:
        pytest.skip("lmSubsets is not installed, so only its recorded answers are compared")
    return request.param


@pytest.fixture(scope="session")
def reticulate(r):
    if not r.call('function() requireNamespace("reticulate", quietly = TRUE)', 60)[0]:
        missing_tool("the R package reticulate is not installed")


@pytest.fixture
def invoke(tmp_path, monkeypatch):
    """Runs a command in this process, which is far quicker. Any error but bad input is raised."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["screendoe", *map(str, words)])
        done = CliRunner().invoke(app, sys.argv[1:])
        if isinstance(done.exception, InputError):
            return SimpleNamespace(status=2, stdout=done.stdout, message=str(done.exception))
        if done.exception and not isinstance(done.exception, SystemExit):
            raise done.exception
        message = done.stderr if done.exit_code else ""
        return SimpleNamespace(status=done.exit_code, stdout=done.stdout, stderr=done.stderr, message=message)

    return run
