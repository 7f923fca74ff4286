"""The profiler's search beside `optimize`, on simulated studies of 10 factors and 4 responses. It needs Chromium."""

import shutil
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import screendoe as sd
from validation.bench.answers import GOALS, RESPONSES
from validation.printing import print_table

_STUDIES = 6
_BOXES = {
    "max": ("Lower limit", "Ideal"),
    "min": ("Ideal", "Upper limit"),
    "target": ("Lower limit", "Ideal", "Upper limit"),
}
_NEW_GOALS = [
    {"p": ("max", 50, 62), "q": ("min", -12, -2), "r": ("max", 0, 7), "s": ("target", 1, 4, 6)},
    {"p": ("target", 46, 49, 52), "q": ("max", 3, 14), "r": ("min", -12, -2), "s": ("max", 2, 12)},
]


def run() -> None:
    from playwright.sync_api import sync_playwright

    design, rows = sd.dsd(10, fake=4, seed=1).coded, []
    with sync_playwright() as driver, tempfile.TemporaryDirectory() as folder:
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        for study in range(_STUDIES):
            rng = np.random.default_rng(study)
            results = {name: design.eval(f) + rng.normal(size=len(design)) for name, f in RESPONSES.items()}
            fits = sd.analyze(design.assign(**results), list(RESPONSES))
            path = sd.report([*fits, sd.optimize(fits, GOALS)], Path(folder) / f"{study}.html")
            page.goto(path.as_uri())
            for goals in _NEW_GOALS:
                seconds, found = _search(page, goals)
                ours = sd.optimize(fits, goals).desirability
                rows.append(
                    [str(study), f"{path.stat().st_size / 1e6:.2f}", f"{seconds:.1f}", f"{found:.3f}", f"{ours:.3f}"]
                )
    print_table("The profiler's search", ["Study", "MB", "Seconds", "Desirability in the page", "In Python"], rows)


def _search(page: Any, goals: dict[str, Any]) -> tuple[float, float]:
    for name, (aim, *ends) in goals.items():
        page.get_by_label(f"Goal of {name}").select_option(aim)
        for box, end in zip(_BOXES[aim], ends, strict=True):
            page.get_by_label(f"{box} of {name}").fill(str(end))
            page.keyboard.press("Enter")
    started = time.perf_counter()
    page.get_by_role("button", name="Find the best setting").click()
    page.wait_for_function("document.querySelector('.news').textContent != 'Searching…'")
    return time.perf_counter() - started, float(page.locator(".desirability").text_content().split()[1])
