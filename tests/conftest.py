import os
import subprocess
import sys
from pathlib import Path

import pytest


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
