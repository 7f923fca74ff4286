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


def check(page, fits, settings, level=0.95):
    for fit, row in zip(fits, page.locator(".profiler tbody tr").all(), strict=True):
        name, *cells = row.locator("td").all_text_contents()
        shown = " to ".join(cells).split(" to ")
        assert name == fit.response
        for text, value in zip(shown, fit.prediction(settings, level).iloc[0], strict=True):
            assert float(text) == pytest.approx(value, abs=10.0 ** -len(text.partition(".")[2]))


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


def test_each_kind_of_predictor_gives_pythons_numbers(browser, tmp_path):
    """A flexible surface, a logit, new blocks, a three-factor term, a high level, and plots that do not vary."""
    rng = np.random.default_rng(3)
    runs = pd.DataFrame(product(range(8), (-1, 0, 1), (-1, 1)), columns=["Plot", "B", "C"])
    runs = runs.assign(A=runs.Plot % 2 * 2 - 1, Day=runs.Plot // 4)
    noise = rng.normal(size=(3, len(runs)))
    noise[2] -= 0.7 * pd.Series(noise[2]).groupby(runs.Plot).transform("mean")
    signal = runs.eval("2*A + B + 3*A*B*C")
    runs = runs.assign(y=signal + 2 * runs.Day + noise[0], z=signal + noise[2])
    runs["p (%)"] = 100 / (1 + np.exp(-2 - runs.A - runs.B - noise[1] / 2))
    own, factors = ["A", "B", "C", "A:B:C"], list("ABC")
    fits = [
        sd.analyze(runs, "y", factors, "Day"),
        sd.analyze(runs.assign(u=runs.y), "u", factors, "Day", terms=own),
        sd.analyze(runs, "p (%)", factors, transform="logit"),
        sd.analyze(runs, "z", factors, whole_plot="Plot", terms=own),
        sd.analyze(runs.assign(w=runs.z + runs.Plot**2 % 7), "w", factors, whole_plot="Plot", terms=own),
    ]
    assert fits[0].predictor.weight > 0.5 and fits[3].whole_plot_sigma == 0 < fits[4].whole_plot_sigma
    with browser.new_context(offline=True) as context:
        for level in (0.95, 0.999):
            best = sd.optimize(fits, "max", fixed={"A": 0.6, "B": -0.4, "C": 1}, level=level)
            (page := context.new_page()).goto(best.report(tmp_path / f"{level}.html").as_uri())
            check(page, fits, best.settings, level)


def test_without_scripts_the_static_plots_remain(table, browser, tmp_path):
    path = sd.analyze(table, RESPONSE, [NAME, "pH", "Lot"]).report(tmp_path / "fit.html")
    with browser.new_context(offline=True, java_script_enabled=False) as context:
        (page := context.new_page()).goto(path.as_uri())
        assert page.get_by_alt_text("What the model predicts").is_visible()
        assert page.locator("h2", has_text="Profiler").is_hidden()
