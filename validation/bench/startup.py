"""How long the command line takes, with an empty cache and with a warm one."""

import os
import subprocess
import sys
import tempfile
from functools import partial

from validation.cases import DATA
from validation.machine import timed
from validation.printing import print_table


def run() -> None:
    analyze = ["analyze", str(DATA / "subset-cases" / "k6n17.csv")]
    with tempfile.TemporaryDirectory() as cache:
        call = partial(subprocess.run, env=os.environ | {"SCREENDOE_CACHE": cache}, capture_output=True, check=True)
        rows = (
            [name, f"{timed(partial(call, [sys.executable, '-m', 'screendoe', *words]), budget=0)[0]:.2f}"]
            for name, words in [("--help", ["--help"]), ("First analyze", analyze), ("Second analyze", analyze)]
        )
        print_table("Start-up, on a 17-run file", ["Command", "Seconds"], rows)
