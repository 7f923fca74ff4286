import numpy as np
import pytest

import screendoe as sd
from tests.simulated import AWKWARD_NAMES, AWKWARD_RESPONSE, two_response_study


@pytest.fixture(scope="session")
def results():
    """One result of each kind, with names that a page, a plot or knitr could take for markup."""
    factors = dict.fromkeys(AWKWARD_NAMES, (10, 30)) | {AWKWARD_NAMES[1]: ["<i>$a$", "_b|"]}
    plan = sd.design(factors, runs=20, response=AWKWARD_RESPONSE, effort=0.02, seed=1)
    adsd = sd.dsd(factors, fake=4, blocks=2, response=AWKWARD_RESPONSE, seed=1)
    a, b, c = adsd.coded.to_numpy().T[:3]
    y = 6 * a + 5 * b - 5 * c + 4 * a * b + 6 * c**2 + np.random.default_rng(1).normal(size=len(a))
    y[3] = np.nan
    designs = {AWKWARD_NAMES[0]: plan, "_<b>ADSD": adsd}
    fit = sd.analyze(adsd.run_sheet().assign(**{AWKWARD_RESPONSE: y}), AWKWARD_RESPONSE)
    return {
        "design": plan,
        "evaluation": adsd.evaluation,
        "comparison": sd.evaluate(designs),
        "analysis": fit,
        "optimum": sd.optimize(fit, "max"),
        "simulation": sd.simulate(designs, 2, 1, method=["mbic", "guided"], reps=20, seed=1),
    }


@pytest.fixture(params=["design", "evaluation", "comparison", "analysis", "simulation", "optimum"])
def kind(request):
    return request.param


@pytest.fixture(scope="session")
def two_fits():
    return sd.analyze(two_response_study())


@pytest.fixture(scope="session")
def two_page(two_fits, tmp_path_factory):
    return sd.report(two_fits, tmp_path_factory.mktemp("report") / "two.html", title="Cure trial", author="Line 4")
