"""The page must show Python's numbers to within one unit of its last digit, about 1% of a run's interval at most."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import screendoe as sd

NAME, LABEL, RESPONSE = "</script><img src=x>", "<!--<script>", "<i>y</i>"


@pytest.fixture(scope="module")
def table():
    runs = pd.DataFrame(product((100, 150, 200), (5, 8), ("a", LABEL, "c")), columns=[NAME, "pH", "Lot"])
    x, noise = (runs[NAME] - 150) / 50, np.random.default_rng(1).normal(size=(2, 18))
    y = 1e4 + 5 * x * (runs.Lot == LABEL) - 4 * x**2 + runs.pH + noise[0]
    return runs.assign(**{RESPONSE: y, "z": np.exp(x + runs.pH / 5 + noise[1] / 10)})


def check(page, fits, settings):
    for fit, row in zip(fits, page.locator(".profiler tbody tr").all(), strict=True):
        name, *cells = row.locator("td").all_text_contents()
        shown = " to ".join(cells).split(" to ")
        unit = 10.0 ** -len(shown[0].partition(".")[2])
        assert name == fit.response
        assert list(map(float, shown)) == pytest.approx(fit.prediction(settings).iloc[0].tolist(), abs=unit)


@pytest.mark.parametrize(("terms", "transform"), [(None, "log"), ([NAME, "Lot", "pH", f"{NAME}:Lot"], "inverse")])
def test_the_numbers_follow_the_controls(terms, transform, table, browser, tmp_path):
    factors = [NAME, "pH", "Lot"]
    fits = [sd.analyze(table, r, factors, terms=terms, transform=t) for r, t in ((RESPONSE, None), ("z", transform))]
    best = sd.optimize(fits, {RESPONSE: "max", "z": ("min", 1, 9)})
    with browser.new_context(offline=True) as context:
        page, errors = context.new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(best.report(tmp_path / "best.html").as_uri())
        check(page, fits, best.settings)
        assert page.locator(".desirability").text_content() == f"Desirability {best.desirability:.3f}"

        slider, before = page.get_by_role("slider", name=NAME), page.locator(".curve").last.get_attribute("points")
        slider.click(position={"x": 30, "y": 10})
        dragged = float(slider.input_value())
        slider.press("ArrowRight")
        page.get_by_role("combobox").select_option(label=LABEL)
        (box := page.get_by_label("pH, as a number")).fill("6.1")
        box.press("Enter")
        assert 100 < dragged < float(slider.input_value()) < 150
        check(page, fits, {NAME: float(slider.input_value()), "pH": 6.1, "Lot": LABEL})
        page.wait_for_function(
            "old => [...document.querySelectorAll('.curve')].pop().getAttribute('points') != old", arg=before
        )
        assert (errors, page.locator("i, img[src=x]").count(), page.locator("script").count()) == ([], 0, 2)


def test_without_scripts_the_static_plots_remain(table, browser, tmp_path):
    path = sd.analyze(table, RESPONSE, [NAME, "pH", "Lot"]).report(tmp_path / "fit.html")
    with browser.new_context(offline=True, java_script_enabled=False) as context:
        (page := context.new_page()).goto(path.as_uri())
        assert page.get_by_alt_text("What the model predicts").is_visible()
        assert page.locator("h2", has_text="Profiler").is_hidden()
