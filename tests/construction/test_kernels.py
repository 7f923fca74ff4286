"""The search's kernels and each objective, against direct computation."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import stats

from screendoe.api.planning import planning
from screendoe.construction.engine.freedom import Needs
from screendoe.construction.engine.grid import SearchGrid
from screendoe.construction.engine.layouts import layouts
from screendoe.construction.engine.search import Cooling, DesignChain, DesignSearch
from screendoe.construction.engine.shapes import Shape, screening_shapes
from screendoe.construction.needs import needs_for_tests
from screendoe.construction.objectives.eci import eci_objective
from screendoe.construction.objectives.edma import edma_objective
from screendoe.construction.objectives.qb import qb_objective
from screendoe.construction.objectives.rlof import FLOOR, rlof_objective
from screendoe.construction.optimal.choosing import Tuning, variance_criterion
from screendoe.construction.optimal.criteria import BY_NAME
from screendoe.construction.spec import DesignSpec, equal_blocks
from screendoe.construction.split_plots import in_whole_plots
from screendoe.construction.two_stage.exchange import exchange
from screendoe.criteria.background import Chances, qb
from screendoe.criteria.diagnostics import Conditions
from screendoe.criteria.eci import eci
from screendoe.criteria.prediction_variance import i_value
from screendoe.experiment.factors import declared_factors
from screendoe.experiment.region import Region
from screendoe.recovery.surrogate import NOISE_WEIGHT, WEIGHTS, measures_of, surrogate_objective
from tests import naive

SIZES = [(12, 5, 2, 1), (13, 4, 3, 2), (24, 3, 3, 1), (20, 8, 2, 1)]
CONDITIONS = Conditions(alpha=0.1, variance_ratio=2.0)
MIXED = planning({"A": [1, 2, 4, 5], "L": ["x", "y", "z"], "B": [0, 1, 3]}, None, None, 3, "A + B <= 7").region
BLOCKED = DesignSpec(MIXED, equal_blocks(20, 2), CONDITIONS, 1)
SPLIT = in_whole_plots(replace(BLOCKED, blocks=equal_blocks(24, 2)), (0,), 8, False)
STRUCTURES = pytest.mark.parametrize("spec", [BLOCKED, SPLIT], ids=["blocks", "whole plots"])


def spec_of(runs, count, levels, blocks, **more):
    return DesignSpec(Region(declared_factors(count, levels)), equal_blocks(runs, blocks), CONDITIONS, runs, **more)


def matrices(spec, coded):
    first, _, _ = naive.matrices(coded, spec.blocks)
    return first, np.column_stack([coded[:, i] * coded[:, j] for i, j in spec.terms])


def annealed(search, shapes, **options):
    """Each chain's value was reached by many updates, so it shows any error in those."""
    chains = map(DesignChain, layouts(search.grid, shapes))
    found = search.race(chains, [Cooling(1, 0.03, 0.003, **options)], 600 * len(shapes), "A test")
    sound = [chain for chain in found if chain.is_sound]
    assert len(sound) >= 2
    return sound


def neighbours(spec, coded, leaders=None):
    """Every design that differs in one setting, with those tied to it. Without `leaders`, twins are left alone."""
    for run, j in product(range(spec.runs), range(coded.shape[1])):
        if leaders is not None or (coded == coded[run]).all(axis=1).sum() == 1:
            for level in spec.region.factors[j].coded_levels:
                changed = coded.copy()
                changed[run if leaders is None else leaders[:, j] == run, j] = level
                if spec.region.allows(changed).all():
                    yield changed


@pytest.mark.parametrize("size", SIZES)
def test_summaries_match_the_twins(size):
    spec, rng, (runs, count, levels, _) = spec_of(*size), np.random.default_rng(0), size
    designs = rng.choice(np.linspace(-1, 1, levels), (30, runs, count))
    designs[::2, 1], designs[::3, runs // 2 : runs // 2 * 2] = designs[::2, 0], -designs[::3, : runs // 2]
    designs[0, :, 1] = designs[0, :, 0]
    grid = SearchGrid(spec)
    found = DesignSearch(grid, eci_objective(grid), Needs()).summaries(designs)
    for place, coded in enumerate(designs):
        first, second = matrices(spec, coded)
        df = runs - naive.rank(np.hstack([first, second]))
        assert (found.error_df[place], found.pure_df[place]) == (df, naive.pure_error_df(first))
        assert found.curved_rank[place] == naive.rank(np.hstack([first, coded**2]))
        assert found.breaches[place] == (naive.rank(first) < first.shape[1])
        if df and not found.breaches[place]:
            assert np.exp(found.values[place]) == pytest.approx(naive.eci(first, second, count, 0.1))


@STRUCTURES
def test_annealing_on_eci_reports_true_values_and_keeps_its_needs(spec):
    grid = SearchGrid(replace(spec, pure_error=1))
    for chain in annealed(
        DesignSearch(grid, eci_objective(grid), needs_for_tests(grid.spec)), screening_shapes(grid.spec)
    ):
        model = spec.model(chain.design)
        assert np.exp(chain.value) == pytest.approx(eci(model, 0.1, 20))
        assert model.pure_error_df and model.hard == spec.hard and spec.region.allows(chain.design).all()


@pytest.mark.parametrize("size", [(13, 4, 3, 1), (14, 5, 2, 1), (16, 4, 3, 2)])
def test_annealing_on_rlof_reports_true_values(size):
    spec = spec_of(*size)
    grid = SearchGrid(spec)
    for chain in annealed(
        DesignSearch(grid, rlof_objective(grid, 2.0, 2), needs_for_tests(spec)), screening_shapes(spec)
    ):
        assert np.exp(-chain.value) - FLOOR == pytest.approx(naive.rlof(*matrices(spec, chain.design), 2), abs=1e-7)
        assert naive.eci(*matrices(spec, chain.design), size[1], 0.1) <= 2.0


def by_definition(spec, name, coded):
    """The logarithm of a criterion on variances, by generalised least squares. It is right up to a constant."""
    model = spec.model(coded)
    if name == "i":
        return np.log(i_value(model, spec.region) or np.inf)
    first, second, fixed = model.first_order, model.second_order, spec.block_count
    if "bayes" in name:
        whole = np.hstack([first, second])
        information = whole.T @ whole + np.diag([0] * first.shape[1] + [1 / 2] * second.shape[1])
    else:
        information = first.T @ first
    df = spec.main_df if name.endswith("d") else 1
    quantile = df * np.log(stats.f.isf(0.1, df, max(model.pure_error_df, 1))) * name.startswith("pure")
    if name.endswith("a"):
        return quantile + np.log(np.trace(np.linalg.inv(information)[fixed:, fixed:]))
    return (quantile - np.linalg.slogdet(information).logabsdet) / (len(information) - fixed + 1)


@STRUCTURES
@pytest.mark.parametrize("name", BY_NAME)
def test_a_criterion_on_variances_is_as_defined_and_ends_at_a_local_optimum(spec, name):
    grid = SearchGrid(spec)
    search = DesignSearch(grid, variance_criterion(name, Tuning(2.0), has_terms=name == "i").objective(grid), Needs())
    chains = annealed(search, [Shape(repeats=1), Shape(repeats=2), Shape(repeats=3)], descends=True)
    offsets = [chain.value - by_definition(spec, name, chain.design) for chain in chains]
    assert np.ptp(offsets) < 1e-3 and (name.endswith("d") or abs(offsets[0]) < 1e-3)
    nearby = search.summaries(np.array(list(neighbours(spec, chains[0].design, chains[0].layout.leaders)))).values
    assert nearby.min() > chains[0].value - 2e-6 and nearby.max() > chains[0].value + 1e-3


def test_qb_and_minimal_aliasing_are_as_defined():
    grid = SearchGrid(BLOCKED)
    chains = annealed(DesignSearch(grid, qb_objective(grid), Needs()), screening_shapes(BLOCKED))
    for chain in chains:
        assert np.exp(chain.value) == pytest.approx(qb(BLOCKED.model(chain.design), Chances()))
    best = BLOCKED.model(chains[0].design).first_order
    for chain in annealed(
        DesignSearch(grid, edma_objective(grid, chains[0].design, 0.8), Needs()), screening_shapes(BLOCKED)
    ):
        model = BLOCKED.model(chain.design)
        aliasing = np.sum(np.linalg.lstsq(model.first_order, model.second_order)[0] ** 2)
        assert np.exp(chain.value) - 1 == pytest.approx(aliasing, rel=1e-3)
        assert np.linalg.det(model.first_order.T @ model.first_order) >= 0.8**4 * np.linalg.det(best.T @ best)


@STRUCTURES
def test_the_surrogate_matches_its_twin(spec):
    grid, with_noise = SearchGrid(spec), ((0, 2), (1, 2))
    search = DesignSearch(grid, surrogate_objective(grid), needs_for_tests(spec))
    for chain in annealed(search, screening_shapes(spec))[:3]:
        measures = naive.surrogate_measures(spec.model(chain.design), 0.1)
        assert measures_of(search, chain.design[None])[0] == pytest.approx(measures, abs=1e-4)
        assert -chain.value == pytest.approx(measures @ list(WEIGHTS.values()), abs=1e-5)
        model = replace(spec.model(chain.design), terms=with_noise)
        columns = np.hstack([model.first_order, model.second_order])
        variance = np.linalg.inv(columns.T @ columns).diagonal()[-3:].mean()
        penalised = replace(search, objective=surrogate_objective(grid, with_noise)).summaries(chain.design[None])
        assert penalised.values[0] - chain.value == pytest.approx(NOISE_WEIGHT * np.log(variance), abs=1e-4)


@pytest.mark.parametrize(("replicates", "lack_of_fit"), [(1, 0), (0, 1), (2, 1), (0, 2), (4, 0)])
@pytest.mark.parametrize("size", SIZES)
def test_the_exchange_scores_eci_rightly_and_ends_at_a_local_optimum(size, replicates, lack_of_fit):
    spec, count = spec_of(*size), size[1]
    starts = [start for batch in exchange(SearchGrid(spec), [(replicates, lack_of_fit, 20)], 3) for start in batch]

    def value(coded):
        first, second = matrices(spec, coded)
        return naive.eci(first, second, count, 0.1, 20, lack_of_fit) if naive.rank(first) == first.shape[1] else np.inf

    assert len(starts) == 3
    for score, visited in starts:
        values = [value(coded) for coded in visited]
        assert score == pytest.approx(values[-1]) and values == sorted(values, reverse=True)
        assert naive.pure_error_df(matrices(spec, visited[-1])[0]) >= replicates
    assert min(map(value, neighbours(spec, starts[0].visited[-1]))) > starts[0].value * (1 - 2e-6)


def test_no_other_choice_of_replicates_is_better():
    spec = spec_of(12, 5, 2, 1)
    for score, visited in [start for batch in exchange(SearchGrid(spec), [(2, 0, 20)], 4) for start in batch]:
        choices = [visited[-1][[*range(10), a, b]] for a in range(10) for b in range(a + 1)]
        assert score == pytest.approx(min(naive.eci(*matrices(spec, coded), 5, 0.1) for coded in choices))


@pytest.mark.parametrize("pure_error", [0, 1, 4, 5])
@pytest.mark.parametrize(("runs", "blocks"), [(18, 1), (19, 2), (20, 3), (21, 3), (22, 4), (23, 5)])
def test_layouts_fill_their_blocks(runs, blocks, pure_error):
    spec = spec_of(runs, 3, 3, blocks, pure_error=pure_error)
    grid = SearchGrid(spec)
    for chain in DesignSearch(grid, eci_objective(grid), Needs()).random_starts(layouts(grid, screening_shapes(spec))):
        layout, coded = chain.layout, chain.design
        assert (spec.blocks[layout.leaders] == spec.blocks[:, None]).all()
        np.testing.assert_array_equal(coded, np.take_along_axis(coded, layout.leaders, 0) * (1 - 2 * layout.flipped))
        assert len(layout.pairs) == layout.shape.pairs and np.sum(~coded.any(axis=1)) >= layout.shape.centres
        assert spec.model(coded).pure_error_df >= pure_error


def test_runs_that_are_made_stay_and_the_new_ones_make_up_for_them():
    made = np.array([[1, 1, 1], [1, 1, -1], [0.3, 0.3, 0], [-1, -1, 1], [-1, -1, -1]])
    grid = SearchGrid(spec_of(9, 3, 2, 1, done=made))
    search = DesignSearch(grid, variance_criterion("d", Tuning(), has_terms=False).objective(grid), Needs())
    best = annealed(search, [Shape(), Shape(repeats=1)], descends=True)[0].design
    np.testing.assert_array_equal(best[:5], made)
    np.testing.assert_array_equal(best[5:, 0], -best[5:, 1])
