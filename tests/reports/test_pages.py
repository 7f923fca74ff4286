import pytest

import screendoe as sd
from tests.simulated import AWKWARD_NAMES, AWKWARD_RESPONSE, adsd_study

PLOTS = {"design": 4, "evaluation": 3, "comparison": 2, "analysis": 4, "simulation": 1, "optimum": 1}
LOOK = """() => ({
    shown: [...document.images].map(i => i.complete && i.naturalWidth > 200 && i.clientWidth > 200),
    overflow: document.documentElement.scrollWidth > document.documentElement.clientWidth,
    markup: document.querySelectorAll("script:not(.profiler > *, body > :last-child), i, a[href^=d]").length,
    text: document.body.innerText,
})"""


def look_at(browser, path, width=1000, media="screen"):
    """A request for anything but the page itself is recorded and stopped."""
    with browser.new_context(viewport={"width": width, "height": 800}, offline=True) as context:
        page, outside = context.new_page(), []

        def guard(route):
            if route.request.url == path.as_uri():
                return route.continue_()
            outside.append(route.request.url)
            return route.abort()

        page.route("**/*", guard)
        page.emulate_media(media=media)
        page.goto(path.as_uri())
        page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
        return page.evaluate(LOOK) | {"outside": outside}


def test_a_report_is_whole_on_a_desk_on_a_phone_and_on_paper(results, kind, browser, tmp_path):
    path = results[kind].report(tmp_path / "report.html")
    for width, media in [(1200, "screen"), (375, "screen"), (680, "print")]:
        seen = look_at(browser, path, width, media)
        assert seen["shown"] == [True] * PLOTS[kind]
        assert (seen["outside"], seen["overflow"], seen["markup"]) == ([], False, 0)
    names = AWKWARD_NAMES[:1] if kind in ("comparison", "simulation") else AWKWARD_NAMES
    assert all(name in seen["text"] for name in names)


def test_the_browser_does_see_a_faulty_page(browser, tmp_path):
    (path := tmp_path / "bad.html").write_text('<img src="plot.png"><p style="width: 2000px"><i>wide</i></p>')
    seen = look_at(browser, path)
    assert (seen["shown"], len(seen["outside"]), seen["overflow"], seen["markup"]) == ([False], 1, True, 1)


def test_twenty_factors_fit_on_paper(browser, tmp_path):
    plan = sd.dsd({f"Concentration in tank {n}": (0.001, 0.005) for n in range(20)}, fake=2, seed=1)
    seen = look_at(browser, plan.report(tmp_path / "wide.html"), 680, "print")
    assert (seen["shown"], seen["overflow"]) == ([True] * 3, False)
    assert seen["text"].count("Run\t") == 1  # The run sheet is one table.


def test_an_analysis_reads_in_order_and_shows_averaging_beside_mbic(results, tmp_path):
    fit = results["analysis"]
    page = fit.report(tmp_path / "fit.html").read_text("utf-8")
    steps = ["depends on", ">Warnings<", "Verdicts on", "Stage 1", "All subsets (used)", ">Averaging<"]
    places = [page.index(text) for text in [*steps, f"screendoe {sd.__version__}", "sd.analyze(table"]]
    assert places == sorted(places)
    assert AWKWARD_RESPONSE not in page
    assert fit.inclusion_probabilities is None


def test_the_r_check_is_in_the_report(r, tmp_path):
    page = sd.analyze(adsd_study(), check_r=True).report(tmp_path / "fit.html").read_text("utf-8")
    assert "R agrees." in page and "RSS in R" in page


@pytest.mark.parametrize(
    "make",
    [
        lambda: sd.dsd(6),
        lambda: sd.evaluate([sd.dsd(6), sd.dsd(6, centers=0)]),
        lambda: sd.design(1, runs=5, effort=0.02, seed=1),
        lambda: sd.design(3, runs=8, model="main", effort=0.02, seed=1),
        lambda: sd.augment(adsd_study(), runs=2, seed=1),
        lambda: sd.analyze(adsd_study(3, "0*A")),
        lambda: sd.analyze(adsd_study(), method="overall", sigma=0.5),
        lambda: sd.analyze(adsd_study(), method="averaged", model="main"),
        lambda: sd.analyze(sd.plackett_burman(11, seed=1).coded.assign(y=[1, 5, 2, 9, 3, 3, 8, 1, 0, 7, 4, 6])),
        lambda: sd.simulate(sd.dsd(4, 2), main=0, reps=1),
    ],
)
def test_results_with_little_to_show_still_report(make, tmp_path):
    page = make().report(tmp_path / "report.html").read_text("utf-8")
    assert "To repeat this" in page and ">nan<" not in page


def test_no_file_is_overwritten_without_force(results, tmp_path):
    (path := tmp_path / "report.html").write_text("mine")
    with pytest.raises(sd.InputError, match="already exists"):
        results["simulation"].report(path)
    with pytest.raises(sd.InputError, match=r"\.html"):
        results["simulation"].report(tmp_path / "report.pdf")
    assert path.read_text() == "mine"
    with pytest.warns(UserWarning, match="was kept as"):
        assert "<img" in results["simulation"].report(path, force=True).read_text("utf-8")
    assert (tmp_path / "report-kept-1.html").read_text() == "mine"
