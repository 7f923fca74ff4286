"""Averaging as a user meets it, on simulated responses."""

import pandas as pd
import pytest

import screendoe as sd
from screendoe.analysis import evidence
from screendoe.analysis.averaging import chains
from tests.simulated import adsd_study, noisy, says
from validation.cases import stored_design
from validation.traps import TRAPS


def selected(fit):
    return fit.active_factors + fit.second_order_terms


def test_the_result_does_not_depend_on_row_order_or_units():
    table = noisy(TRAPS["clean"].design(), "50 + 2*A + B + A*B - 2*C*C")
    fit = sd.analyze(table, method="averaged")
    changed = table.assign(y=1e3 - 1e-3 * table.y, A=175 + 25 * table.A, B=0.2 + 0.1 * table.B).sample(
        frac=1, random_state=1
    )
    other = sd.analyze(changed, method="averaged")
    assert other.inclusion_probabilities == pytest.approx(fit.inclusion_probabilities, abs=1e-6)
    assert (selected(other), other.verdicts) == (selected(fit), fit.verdicts)
    assert 0 < fit.monte_carlo_error < 0.05 and fit.exact


def test_aliased_terms_share_their_probability():
    table = noisy(pd.concat([sd.fractional_factorial(4, 8, seed=1).coded] * 2), "5*A + 5*B + 5*C + 5*D + 4*A*B")
    fit = sd.analyze(table, method="averaged")
    chances = fit.inclusion_probabilities
    assert (
        chances["A:B"] == pytest.approx(chances["C:D"], abs=4 * fit.monte_carlo_error) and 0.45 < chances["A:B"] < 0.7
    )
    assert fit.tied_models == (("A:B",), ("C:D",))


def test_a_known_sigma_settles_what_two_df_leave_open():
    table = sd.reactor_example()
    unknown, known = (sd.analyze(table, sigma=sigma).verdicts["D:E"] for sigma in (None, 2))
    assert (unknown, known) == ("possible", "found")


def test_forced_terms_and_a_cap_bind_the_selection_but_not_the_verdicts():
    fit = sd.analyze(adsd_study(), method="averaged", include="D:E")
    assert [fit.inclusion_probabilities[name] for name in ("D", "E", "D:E")] == [1, 1, 1]
    assert fit.second_order_terms == ("A:B", "D:E", "C^2") == fit.probable_models[0].terms
    assert fit.verdicts["D:E"] == "not seen" and says(fit.summary(), "holds D, E and D:E only because of `include`")
    capped = sd.analyze(adsd_study(), method="averaged", max_size=1)
    assert len(capped.second_order_terms) <= 1 and capped.verdicts["A:B"] == capped.verdicts["C^2"] == "found"


def test_mbic_runs_the_sampler_only_when_asked_and_only_once(monkeypatch):
    calls, real = [], evidence.average
    monkeypatch.setattr(evidence, "average", lambda *given, **named: calls.append(given) or real(*given, **named))
    fit = sd.analyze(adsd_study())
    assert fit.coefficients and fit.ols.rsquared and fit.aliases == () and not calls
    assert fit.verdicts["A"] == "found" and fit.to_dict() and str(fit) and len(calls) == 1


def test_a_time_limit_is_reported():
    fit = sd.analyze(adsd_study(), method="averaged", time_limit=1e-6)
    assert not fit.exact and any("Averaging reached its time limit" in warning for warning in fit.warnings)
    assert "In 3 replicates" in sd.simulate(sd.dsd(6, 2), method="averaged", time_limit=1e-6, reps=3).warnings[0]


def test_chains_that_disagree_are_reported(monkeypatch):
    monkeypatch.setattr(evidence.average, "__defaults__", (((2, 1.0),), *evidence.average.__defaults__[1:]))
    monkeypatch.setattr(chains, "SWEEPS", 1)
    table = noisy(stored_design("k7n24-paper"), "30*(A + B + C + D + E + A*B - A*C + B*D + D*E + A*A - C*C + E*E)")
    fit = sd.analyze(table, method="averaged")
    assert fit.monte_carlo_error > 0.1 and not fit.exact
    assert any("chains of averaging disagree" in warning for warning in fit.warnings)
