"""The page must show Python's numbers to within one unit of its last digit, and find Python's optimum."""

import subprocess
from itertools import product

import numpy as np
import pandas as pd
import pytest

import screendoe as sd
from tests.conftest import program
from tests.simulated import aimed_rounds

NAME, LABEL, RESPONSE = "</script><img src=x>", "<!--<script>", "<i>y</i>"


@pytest.fixture(scope="module")
def table():
    runs = pd.DataFrame(product((100, 150, 200), (5, 8), ("a", LABEL, "c")), columns=[NAME, "pH", "Lot"])
    x, noise = (runs[NAME] - 150) / 50, np.random.default_rng(1).normal(size=(2, 18))
    y = 1e4 + 5 * x * (runs.Lot == LABEL) - 4 * x**2 + runs.pH + noise[0]
    return runs.assign(**{RESPONSE: y, "z": np.exp(x + runs.pH / 5 + noise[1] / 10)})


def check(page, fits, settings, level=0.95):
    for fit, row in zip(fits, page.locator(".predictions tbody tr").all(), strict=True):
        name, *cells = row.locator("td").all_text_contents()
        shown = " to ".join(cells).split(" to ")
        assert name == fit.response
        for text, value in zip(shown, fit.prediction(settings, level).iloc[0], strict=True):
            assert float(text) == pytest.approx(value, abs=10.0 ** -len(text.partition(".")[2]))


def desirability(page):
    return float(page.locator(".desirability").text_content().split()[1])


def typed(page, label, value):
    (box := page.get_by_label(label, exact=True)).fill(str(value))
    box.press("Enter")


def find_best(page):
    page.get_by_role("button", name="Find the best setting").click()
    page.wait_for_function("document.querySelector('.news').textContent != 'Searching…'")
    return page.locator(".news").text_content()


def setting(page):
    pairs = (piece.split(" = ") for piece in page.locator(".setting").text_content().split(", "))
    return {name: text if text.isalpha() else float(text.split()[0]) for name, text in pairs}


@pytest.fixture
def page(browser):
    with browser.new_context(offline=True, permissions=["clipboard-read"]) as context:
        errors = []
        (opened := context.new_page()).on("pageerror", lambda error: errors.append(error))
        yield opened
    assert errors == []


@pytest.mark.parametrize(("terms", "transform"), [(None, "log"), ([NAME, "Lot", "pH", f"{NAME}:Lot"], "inverse")])
def test_the_numbers_follow_the_controls(terms, transform, table, browser, tmp_path):
    factors = [NAME, "pH", "Lot"]
    fits = [sd.analyze(table, r, factors, terms=terms, transform=t) for r, t in ((RESPONSE, None), ("z", transform))]
    best = sd.optimize(fits, {RESPONSE: "max", "z": ("min", 1, 9)})
    with browser.new_context(offline=True) as context:
        page, errors = context.new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(best.report(tmp_path / "best.html").as_uri())
        check(page, fits, best.run_sheet())
        assert desirability(page) == pytest.approx(best.desirability, abs=0.002)

        slider, before = page.get_by_role("slider", name=NAME), page.locator(".curve").last.get_attribute("points")
        slider.click(position={"x": 30, "y": 10})
        dragged = float(slider.input_value())
        slider.press("ArrowRight")
        page.get_by_role("combobox", name="Lot").select_option(label=LABEL)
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
            check(page, fits, best.run_sheet(), level)


def test_without_scripts_the_static_plots_remain(table, browser, tmp_path):
    path = sd.analyze(table, RESPONSE, [NAME, "pH", "Lot"]).report(tmp_path / "fit.html")
    with browser.new_context(offline=True, java_script_enabled=False) as context:
        (page := context.new_page()).goto(path.as_uri())
        assert page.get_by_alt_text("What the model predicts").is_visible()
        assert page.locator("h2", has_text="Try other settings").is_hidden()


def test_the_page_optimises_as_python_does(two_fits, two_page, page):
    page.goto(two_page.as_uri())
    start = setting(page)
    assert page.locator(".limit").count() == 14
    typed(page, "Upper limit of Impurity", 3)
    typed(page, "Weight of Yield", 2)
    assert "best setting" in find_best(page)
    goals = {"Yield": ("max", 75, 90), "Impurity": ("min", 1, 3)}
    assert desirability(page) == pytest.approx(
        sd.optimize(two_fits, goals, weights={"Yield": 2}).desirability, rel=0.01
    )
    assert setting(page)["Stir"] == 500  # It has no effect, so it stays at its centre.
    check(page, two_fits, setting(page))

    typed(page, "Time, as a number", 45)
    page.get_by_label("Lock Time").check()
    page.get_by_label("Goal of Yield").select_option("max")
    find_best(page)
    best = sd.optimize(two_fits, goals | {"Yield": "max"}, weights={"Yield": 2}, fixed={"Time": 45})
    assert setting(page)["Time"] == 45 and desirability(page) == pytest.approx(best.desirability, rel=0.01)
    page.get_by_role("button", name="Copy the setting").click()
    page.get_by_text("Copied.").wait_for()
    assert "Time = 45 min" in page.evaluate("navigator.clipboard.readText()")

    typed(page, "Lower limit of Yield", 200)
    assert "meet every limit" in find_best(page)
    typed(page, "Ideal of Impurity", 9)
    assert "must rise" in find_best(page)
    typed(page, "pH, as a number", 9)
    assert "pH was studied only from 5 to 8" in page.locator(".outside").text_content()
    page.get_by_role("button", name="Reset").click()
    assert setting(page) == start and not page.get_by_label("Lock Time").is_checked()
    assert page.get_by_label("Upper limit of Impurity").input_value() == "4"


def test_the_page_keeps_to_a_mixture_and_its_constraints(page):
    study = {
        "mixture": {"parts": ["A", "B", "C"], "total": 100},
        "factors": {name: {"range": [10, 80]} for name in "ABC"} | {"Heat": {"range": [20, 40]}},
        "constraints": ["A + 2*B <= 110"],
    }
    plan = sd.design(study=study, runs=18, seed=1, effort=0.05).run_sheet()
    plan["y"] = plan.eval("A / 10 + B / 4 + A * B / 100 + Heat / 5") + np.random.default_rng(1).normal(0, 0.3, 18)
    fit = sd.analyze(plan)
    page.set_content(sd.profiler(fit).html)
    frame = page.frames[1]
    frame.get_by_label("Goal of y").select_option("max")
    find_best(frame)
    found = setting(frame)
    assert found["A"] + found["B"] + found["C"] == pytest.approx(100) and found["A"] + 2 * found["B"] <= 110 + 1e-4
    best = sd.optimize(fit, "max")
    assert fit.prediction(found)["mean"][0] == pytest.approx(best.predictions["y"]["mean"], rel=0.002)


def test_after_back_the_sliders_and_the_numbers_agree(two_fits, two_page, page):
    page.goto(two_page.as_uri())
    typed(page, "Temp, as a number", 160)
    page.get_by_role("combobox", name="Resin").select_option(label="b")
    page.goto("about:blank")
    page.go_back()
    page.wait_for_timeout(200)
    assert float(page.get_by_role("slider", name="Temp").input_value()) == setting(page)["Temp"]
    assert "ab"[int(page.get_by_role("combobox", name="Resin").input_value())] == setting(page)["Resin"]
    check(page, two_fits, setting(page))


def test_in_firefox_an_arrow_key_moves_a_hundredth_of_the_range(two_page, firefox):
    from selenium.webdriver import Keys

    firefox.get(two_page.as_uri())
    for name, key, expected in [("Stir", Keys.RIGHT, 506), ("Ratio", Keys.LEFT, 0.0149), ("Conc", Keys.UP, 0.1047)]:
        firefox.find_element("css selector", f"[type=range][aria-label={name}]").send_keys(key)
        box = firefox.find_element("css selector", f"[aria-label='{name}, as a number']")
        assert float(box.get_property("value")) == expected


def test_a_notebook_and_a_knitted_report_show_a_working_profiler(two_fits, page, tmp_path):
    best = sd.optimize(two_fits)
    source = best.report(tmp_path / "best.Rmd")
    subprocess.run([program("pandoc"), "-f", "markdown", "-o", tmp_path / "best.html", source], check=True)
    for html in (best._repr_html_(), (tmp_path / "best.html").read_text("utf-8")):
        page.set_content(html)
        assert desirability(page.frames[1]) == pytest.approx(best.desirability, abs=0.002)


def test_the_page_flags_the_extrapolation_that_python_warns_of(page):
    rng = np.random.default_rng(1)
    runs = pd.DataFrame({"A": np.arange(12.0), "B": np.arange(12) + rng.uniform(-2, 2, 12).round(1)})
    fit = sd.analyze(runs.assign(y=runs.A + rng.normal(size=12)), factors=["A", "B"], study={"constraints": []})
    page.set_content(sd.profiler(fit).html)
    assert (flag := page.frames[1].locator(".outside")).text_content() == ""
    typed(page.frames[1], "A, as a number", 0.5)
    assert "no run had such a combination of A and B" in flag.text_content()
    with pytest.warns(UserWarning, match="no run had such a combination of A and B"):
        fit.prediction(setting(page.frames[1]))


def test_passes_counts_limits_and_formulas_give_pythons_numbers(page, tmp_path):
    runs, rng = pd.DataFrame(product((1, 2, 3), (5, 8), (0, 1)), columns=["A", "B", "C"]), np.random.default_rng(1)
    runs = runs.assign(
        Grown=rng.binomial(30, runs.A / 4),
        Flaws=rng.poisson(9 * runs.B * rng.gamma(3, 1 / 3, 12)),
        Trace=[f"{value:.2f}" if value > 1.2 else "<1.2" for value in runs.A + rng.normal(0, 0.3, 12)],
    )
    responses = {
        "Grown": {"trials": 30},
        "Flaws": {"family": "poisson"},
        "Trace": {},
        "Cost": {"formula": "B/A - log(A)"},
    }
    fits = sd.analyze(runs, study={"responses": responses}, terms=["A", "B"])
    page.goto(sd.report(fits, tmp_path / "kinds.html").as_uri())
    typed(page, "A, as a number", 2.6)
    check(page, fits, {"A": 2.6, "B": 6.5, "C": 0.5})


def test_the_page_keeps_to_steps_and_products_and_follows_later_rounds(page, tmp_path):
    table = aimed_rounds().assign(A=lambda runs: 50 + 50 * runs.A, B=lambda runs: (2 + runs.B).round(1))
    study = {"factors": {"A": {"range": [0, 100], "step": 5}, "B": {"range": [1, 3]}, "C": {"range": [-1, 1]}}}
    fit = sd.analyze(table, study=study)
    best = sd.optimize(fit, "max", constraints="A*B <= 130")
    assert fit.predictor.local and best.binding_constraints
    page.goto(best.report(tmp_path / "best.html").as_uri())
    lucky = table.loc[table.y.idxmax(), ["A", "B", "C"]].to_dict()
    for name, value in (lucky | {"A": lucky["A"] + 2}).items():
        typed(page, f"{name}, as a number", value)
    assert setting(page) == lucky
    check(page, [fit], lucky)
    page.get_by_role("slider", name="A").press("ArrowLeft")
    assert setting(page)["A"] == lucky["A"] - 5
    find_best(page)
    found = setting(page)
    assert found["A"] % 5 == 0 and found["A"] * found["B"] <= 130.001
    assert fit.prediction(found)["mean"].iloc[0] == pytest.approx(best.predictions["y"]["mean"], abs=0.1)
