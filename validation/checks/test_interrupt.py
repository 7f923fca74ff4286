import signal
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send SIGINT to one process")

# Each search would run for hours, so that ending at all shows that Ctrl-C reached it.
SUBSETS = """
rng = np.random.default_rng(0)
x = rng.normal(size=(RUNS, 150))
sd.best_subsets(x, x[:, :25].sum(axis=1) + rng.normal(size=RUNS), sigma2=0.05, time_limit=None)
"""
SEARCHES = {
    "by size": SUBSETS.replace("RUNS", "60"),
    "dropping": SUBSETS.replace("RUNS", "200"),
    "design": "print(sd.design(6, 17, search='exchange', starts=10**7, seed=1).warnings[0])",
}


@pytest.mark.parametrize("name", SEARCHES)
def test_ctrl_c_ends_a_long_search_that_shows_progress(name):
    preamble = "import signal, numpy as np, screendoe as sd; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    command = [sys.executable, "-c", preamble + SEARCHES[name]]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            progress = (line for line in process.stderr if line.endswith(" s\n"))
            assert next(progress)
            if name == "design":  # After compiling, the first line comes before there is any design to keep.
                assert next(progress)
            process.send_signal(signal.SIGINT)
            printed, said = process.communicate(timeout=120)
        finally:
            process.kill()
    assert "was interrupted" in printed if name == "design" else "KeyboardInterrupt" in said, said
