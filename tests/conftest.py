import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import screendoe_r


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
