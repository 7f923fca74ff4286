"""The exchange and annealing kernels against direct computation."""

import numpy as np
import pytest
from scipy import stats

from screendoe.construction import working_design as trials
from screendoe.construction.annealing.chains import AnnealingChain, eci_objective, rlof_objective, run_chain
from screendoe.construction.annealing.kernel import Schedule
from screendoe.construction.annealing.layouts import lay_out, random_design, shapes
from screendoe.construction.exchange.kernel import accept, update
from screendoe.construction.exchange.objectives import NAMES, criterion_named, eci
from screendoe.construction.exchange.scoring import Criterion, Setting, Tuning
from screendoe.construction.exchange.starts import exchange, new_workspace
from screendoe.construction.spec import DesignSpec, equal_blocks
from screendoe.criteria.diagnostics import Conditions
from screendoe.experiment.factors import declared_factors
from screendoe.experiment.region import Region
from screendoe.runtime.compiler import allocating_kernel
from tests import naive, simulated

SIZES = [(12, 5, 2, 1), (13, 4, 3, 2), (24, 3, 3, 1), (20, 8, 2, 1)]


def spec_of(runs, count, levels, blocks, **more):
    region = Region(declared_factors(count, levels))
    return DesignSpec(region, equal_blocks(runs, blocks), Conditions(alpha=0.1), seed=runs, **more)


def matrices(spec, coded):
    first, _, _ = naive.matrices(coded, spec.blocks)
    return first, np.column_stack([coded[:, i] * coded[:, j] for i, j in spec.terms])


@allocating_kernel
def updated(grid, trial, base, coded, settings, copies):
    for run in range(len(coded)):
        trials.set_row(grid, trial, run, coded[run])
    trials.refresh(trial)
    accept(trial, base)
    base.old_row[0] = trial.rows[0]
    trials.set_row(grid, trial, 0, settings)
    return update(trial, base, 0, copies)


@pytest.mark.parametrize("copies", [1, 2, 3])
@pytest.mark.parametrize("seed", range(5))
def test_the_rank_two_update_matches_direct_inversion(seed, copies):
    rng, spec = np.random.default_rng(seed), spec_of(16, 8, 3, 1)
    coded = simulated.random_design(rng, 17 - copies, 8)
    coded = np.vstack([coded[[0] * (copies - 1)], coded])
    changed, trial = coded.copy(), trials.new_trial(spec)
    changed[:copies] = rng.uniform(-1, 1, 8)
    ratio = updated(trials.new_grid(spec), trial, new_workspace(spec, trial), coded, changed[0], float(copies))
    (old, _), (first, second) = matrices(spec, coded), matrices(spec, changed)
    assert ratio == pytest.approx(np.linalg.det(first.T @ first) / np.linalg.det(old.T @ old))
    np.testing.assert_allclose(trial.inverse[:, :9], np.linalg.inv(first.T @ first), atol=1e-9)
    np.testing.assert_allclose(trial.moments[:, 16 : 16 + 36], first.T @ second, atol=1e-9)


@pytest.mark.parametrize("size", SIZES)
def test_summaries_match_the_twins(size):
    spec, rng, (runs, count, levels, _) = spec_of(*size), np.random.default_rng(0), size
    designs = rng.choice(np.linspace(-1, 1, levels), (30, runs, count))
    designs[::2, 1], designs[::3, runs // 2 : runs // 2 * 2] = designs[::2, 0], -designs[::3, : runs // 2]
    designs[0, :, 1] = designs[0, :, 0]
    summaries = np.zeros((30, trials.SUMMARY_LENGTH))
    trials.summarise_all(trials.new_grid(spec), trials.new_trial(spec), trials.new_adjusted(spec), designs, summaries)
    for coded, summary in zip(designs, summaries, strict=True):
        first, second = matrices(spec, coded)
        if naive.rank(first) < first.shape[1]:
            assert summary[trials.MEAN_ERROR] == np.inf
            continue
        errors, aliasing = naive.main_effect_parts(first, second, count)
        whole, curved = naive.rank(np.hstack([first, second])), naive.rank(np.hstack([first, coded**2]))
        ranks = whole - first.shape[1], curved - first.shape[1]
        expected = [errors.mean(), aliasing.mean(), runs - whole, naive.pure_error_df(first), *ranks]
        assert summary == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("replicates", "lack_of_fit"), [(1, 0), (0, 1), (2, 1), (0, 2), (4, 0)])
@pytest.mark.parametrize("size", SIZES)
def test_the_exchange_scores_eci_rightly_and_ends_at_a_local_optimum(size, replicates, lack_of_fit):
    spec, (runs, count, levels, _) = spec_of(*size), size
    setting = Setting(replicates, eci.constants_for(runs, 0.1, 20, lack_of_fit))
    starts = [s for batch in exchange(spec, Criterion(eci.score, lambda *_: [setting]), Tuning(), 3) for s in batch]

    def value(coded):
        first, second = matrices(spec, coded)
        return naive.eci(first, second, count, 0.1, 20, lack_of_fit) if naive.rank(first) == first.shape[1] else np.inf

    assert len(starts) == 3
    for score, visited in starts:
        values = [value(coded) for coded in visited]
        assert score == pytest.approx(values[-1]) and values == sorted(values, reverse=True)
        assert naive.pure_error_df(matrices(spec, visited[-1])[0]) >= replicates
    best = starts[0].visited[-1]
    for run in [run for run in range(runs) if (best == best[run]).all(axis=1).sum() == 1]:
        for j in range(count):
            for level in np.linspace(-1, 1, levels):
                changed = best.copy()
                changed[run, j] = level
                assert value(changed) > starts[0].score - 1e-6


def test_no_other_choice_of_replicates_is_better():
    spec = spec_of(12, 5, 2, 1)
    criterion = Criterion(eci.score, lambda *_: [Setting(2, eci.constants_for(12, 0.1, 20, 0))])
    for score, visited in [start for batch in exchange(spec, criterion, Tuning(), 4) for start in batch]:
        choices = [visited[-1][[*range(10), a, b]] for a in range(10) for b in range(a + 1)]
        assert score == pytest.approx(min(naive.eci(*matrices(spec, coded), 5, 0.1) for coded in choices))


@pytest.mark.parametrize("name", sorted(set(NAMES) - {"eci", "qb"}))
def test_each_other_criterion_is_scored_as_defined(name):
    spec = spec_of(13, 4, 3, 1)
    for score, visited in [s for batch in exchange(spec, criterion_named(name), Tuning(2.0), 4) for s in batch]:
        first, second = matrices(spec, visited[-1])
        whole, inverse = np.hstack([first, second]), np.linalg.inv(first.T @ first)
        d, a = np.log(np.linalg.det(inverse)), np.log(np.trace(inverse[1:, 1:]))
        bayes = -np.log(np.linalg.det(whole.T @ whole + np.diag([0] * 5 + [1 / 2] * 10)) * 2**10)
        joint, single = (df * np.log(stats.f.isf(0.1, df, max(naive.pure_error_df(first), 1))) for df in (4, 1))
        expected = {
            "d": d,
            "a": a,
            "bayes-d": bayes,
            "edma": np.sum((inverse @ first.T @ second) ** 2) + 1e-6 * d,
            "pure-error-d": joint + d,
            "pure-error-a": single + a,
            "pure-error-bayes-d": joint + bayes,
        }
        assert score == pytest.approx(expected[name], abs=1e-7)


@pytest.mark.parametrize("size", [(13, 4, 3, 1), (14, 5, 2, 1), (16, 4, 3, 2)])
def test_annealing_reports_true_energies(size):
    spec, count = spec_of(*size), size[1]
    objective, checked = eci_objective(spec, 0.1, keep_curvature=False), 0
    for shape in shapes(spec):
        layout, schedule = lay_out(spec, shape), Schedule(1500, 0.1, 0.01)
        on_eci = run_chain(spec, AnnealingChain(layout, objective, 0), schedule, (0,))
        on_rlof = run_chain(
            spec, AnnealingChain(layout, rlof_objective(spec, objective, 2.0, 2), 2, on_eci.best), schedule, (1,)
        )
        if on_rlof.best is not None:
            checked += 1
            assert np.exp(on_eci.energy) == pytest.approx(naive.eci(*matrices(spec, on_eci.best), count, 0.1))
            assert np.exp(-on_rlof.energy) - 0.05 == pytest.approx(
                naive.rlof(*matrices(spec, on_rlof.best), 2), abs=1e-7
            )
            assert naive.eci(*matrices(spec, on_rlof.best), count, 0.1) <= 2.0
    assert checked >= 2


@pytest.mark.parametrize("pure_error", [0, 1, 4, 5])
@pytest.mark.parametrize(("runs", "blocks"), [(18, 1), (19, 2), (20, 3), (21, 3), (22, 4), (23, 5)])
def test_layouts_fill_their_blocks(runs, blocks, pure_error):
    spec = spec_of(runs, 3, 3, blocks, pure_error=pure_error)
    for shape in shapes(spec):
        layout = lay_out(spec, shape)
        coded = random_design(spec, layout, np.random.default_rng(0))
        assert (spec.blocks[layout.source] == spec.blocks).all()
        np.testing.assert_array_equal(coded, coded[layout.source] * (1 - 2 * layout.mirrored)[:, None])
        assert not coded[layout.centred == 1].any()
