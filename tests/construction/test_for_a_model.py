"""Designs for a named model, the levels that they use, and the criteria that they are measured by."""

from itertools import chain, combinations, product

import numpy as np
import pandas as pd
import pytest

import screendoe as sd
from tests.simulated import frame, random_design
from validation.prediction_designs import PROBLEMS, point_exchange

MIXTURE = {"mixture": {"parts": ["a", "b", "c"], "total": 1}}


@pytest.mark.parametrize("name", ["Square, 7 runs", "3 bounded parts, 10 runs"])
def test_it_matches_a_point_exchange(name):
    problem = PROBLEMS[name]
    plan, moments = problem.ours(), problem.moments()
    sampled = problem.i_value(problem.settings(plan.run_sheet()), moments)
    assert plan.to_dict()["i_value"] == pytest.approx(sampled, rel=0.01)
    assert sampled < 1.01 * point_exchange(problem, moments, 10)


def test_exact_i_values():
    assert sd.evaluate(sd.full_factorial(2), terms="A:B").i_value == pytest.approx((1 + 2 / 3 + 1 / 9) / 4)
    assert sd.evaluate(sd.full_factorial(2, levels=3)).i_value == pytest.approx(0.45)
    lattice = sd.design(study=MIXTURE, runs=6, seed=1)
    assert sorted(lattice.run_sheet().a) == [0, 0, 0, 0.5, 0.5, 1] and lattice.evaluation.i_value == pytest.approx(
        19 / 30
    )
    assert sd.evaluate(sd.dsd(6)).i_value is None and sd.evaluate(sd.dsd(4)).to_dict()["qb"] is None
    assert np.mean(lattice.plot_fds().axes[0].lines[0].get_ydata()) == pytest.approx(19 / 30, rel=0.02)


@pytest.mark.parametrize("seed", range(6))
def test_a_blend_has_no_trace_of_a_part_that_gains_next_to_nothing(seed):
    """Such a trace lowers the lattice's I value by 0.02%."""
    sheet = sd.design(study=MIXTURE, runs=6, seed=seed).run_sheet()
    assert set(sheet[["a", "b", "c"]].to_numpy().ravel()) == {0, 0.5, 1}


def test_named_terms_are_what_the_design_is_for():
    plan = sd.design(3, 8, criterion="d", terms=["A:B", "A:C", "B:C", "A:B:C"], seed=1)
    assert set(map(tuple, plan.coded.to_numpy())) == set(product((-1, 1), repeat=3))


@pytest.mark.parametrize("criterion", ["i", "d", "pure-error-d"])
def test_centre_runs_count_towards_the_pure_error(criterion):
    plan = sd.design(2, 8, criterion=criterion, terms="all", centers=3, pure_error=2, effort=0.1, seed=1)
    assert plan.evaluation.pure_error_df == 2 and plan.evaluation.for_terms.estimable


def test_too_few_runs_for_every_term_give_a_bayesian_design_with_error_df():
    plan = sd.design(study={"mixture": {"parts": list("abcde"), "total": 100}}, runs=12, effort=0.1, seed=1)
    assert plan.evaluation.pure_error_df >= 2 and "Bayesian" in plan.warnings[0]


def test_bounds_that_others_tighten_are_named():
    study = MIXTURE | {"factors": {"a": {"range": [0.3, 0.9]}, "b": {"range": [0.25, 0.4]}}}
    plan = sd.design(study=study, runs=9, centers=2, effort=0.1, seed=1)
    assert "a only 0.3 to 0.75" in plan.warnings[0] and plan.evaluation.pure_error_df


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"study": MIXTURE | {"factors": {n: {"range": [0.4, 1]} for n in "abc"}}}, "lowest shares .* sum to 1.2"),
        ({"study": MIXTURE | {"factors": {n: {"range": [0, 0.3]} for n in "abc"}}}, "highest shares .* sum to 0.9"),
        ({"study": MIXTURE, "constraints": "a + b >= 2"}, "no run at all"),
        ({"study": MIXTURE, "criterion": "rlof"}, "cannot be planned by rlof"),
        ({"study": MIXTURE, "terms": "a^2"}, "no term a\\^2"),
        ({"factors": 3, "criterion": "i", "hard_to_change": "A", "whole_plots": 2}, "from 3 to 6"),
        ({"factors": 4, "terms": "all"}, "`runs=15` or more"),
        ({"factors": 3, "terms": "A:Z"}, "no factor or term 'A:Z'"),
    ],
)
def test_what_cannot_be_done_is_refused(options, message):
    with pytest.raises(sd.InputError, match=message):
        sd.design(runs=12, **options)


@pytest.mark.parametrize("criterion", ["recovery", "d", "i"])
def test_an_unused_level_is_named_and_can_be_required(criterion):
    factors = {"D": [0.1, 0.2, 0.3, 0.7, 1.5], "A": (0, 1), "B": (0, 1)}
    plain, every = (
        sd.design(factors, 15, criterion=criterion, all_levels=wanted, effort=0.02, seed=1) for wanted in (0, 1)
    )
    assert ("all_levels=True" in " ".join(plain.warnings)) == (plain.run_sheet().D.nunique() < 5)
    assert every.run_sheet().D.nunique() == 5 and "all_levels=True" not in " ".join(every.warnings)


def test_labels_are_about_balanced():
    factors = {"Ligand": ["a", "b", "c"], "A": (0, 1), "B": (0, 1), "C": (0, 1), "D": (0, 1)}
    assert np.ptp(sd.design(factors, 22, effort=0.05, seed=1).run_sheet().Ligand.value_counts()) <= 2


def subsets(items):
    return chain.from_iterable(combinations(items, size) for size in range(len(items) + 1))


def naive_qb(coded, main, interaction, quadratic):
    """Over every model that keeps to marginality, its chance times the approximate sum of its variances."""
    value, count = 0, coded.shape[1]
    for mains in subsets(range(count)):
        for pairs, squares in product(list(subsets(list(combinations(mains, 2)))), list(subsets(mains))):
            counts = [
                (main, mains, count),
                (interaction, pairs, len(mains) * (len(mains) - 1) // 2),
                (quadratic, squares, len(mains)),
            ]
            chance = np.prod([p ** len(held) * (1 - p) ** (among - len(held)) for p, held, among in counts])
            columns = [
                np.ones(len(coded)),
                *(coded[:, j] for j in mains),
                *(coded[:, i] * coded[:, j] for i, j in pairs),
            ]
            x = np.column_stack([*columns, *(1.5 * coded[:, j] ** 2 - 1 for j in squares)])
            a = x.T @ x
            value += chance * sum(
                a[i, j] ** 2 / a[i, i] ** 2 / a[j, j] for i in range(1, len(a)) for j in range(len(a))
            )
    return value


@pytest.mark.parametrize("seed", range(3))
def test_qb_and_the_capacities_follow_their_definitions(seed):
    coded = random_design(np.random.default_rng(seed), 9, 3, repeats=1)
    found = sd.evaluate(frame(coded), list("ABC"), rlof_size=4, qb_prior=(0.7, 0.3, 0.4))
    terms, efficiencies = [coded[:, i] * coded[:, j] for i in range(3) for j in range(i, 3)], []
    for model in combinations(terms, 4):
        x = np.column_stack([np.ones(9), coded, *model])
        efficiencies.append(np.linalg.det(x.T @ x / 9) ** (1 / 8) if np.linalg.matrix_rank(x) == 8 else 0)
    assert found.to_dict()["qb"] == pytest.approx(naive_qb(coded, 0.7, 0.3, 0.4))
    assert found.estimation_capacity == np.mean(np.array(efficiencies) > 0)
    assert found.information_capacity == pytest.approx(np.mean(efficiencies))


def test_the_qb_search_stops_where_no_change_helps():
    coded = sd.design(2, 7, criterion="qb", qb_prior=(0.8, 0.5, 0.6), starts=4, seed=1).coded.to_numpy()
    for run, j, level in product(range(7), range(2), (-1, 0, 1)):
        other = coded.copy()
        other[run, j] = level
        assert naive_qb(other, 0.8, 0.5, 0.6) > naive_qb(coded, 0.8, 0.5, 0.6) - 1e-9


def block_leak(sheet, columns):
    """The largest difference between the blocks in any column's mean."""
    return np.ptp(pd.DataFrame(columns).groupby(sheet.Block.to_numpy()).mean().to_numpy(), axis=0).max()


def test_a_full_factorial_has_every_combination_in_each_replicate():
    sheet = sd.full_factorial({"T": [1, 2, 5], "L": list("abcd")}, replicates=2, blocks=2).run_sheet()
    assert len(sheet) == 24 and (sheet.groupby(["Block", "T", "L"]).size() == 1).all()
    cut = sd.full_factorial(3, levels=3, blocks=3)
    assert cut.confounded == () and block_leak(cut.run_sheet(), cut.evaluation.matrices.effects.columns) < 1e-9


@pytest.mark.parametrize(
    ("count", "runs", "blocks", "lost"), [(4, 16, 2, 0), (5, 16, 2, 1), (6, 32, 2, 0), (4, 16, 4, 1), (8, 16, 2, 4)]
)
def test_a_fraction_names_what_its_blocks_take_up(count, runs, blocks, lost):
    plan = sd.fractional_factorial(count, runs, blocks=blocks)
    sheet, pairs = plan.run_sheet(), [":".join(pair) for pair in combinations(plan.coded, 2)]
    hidden = {term for term in {*pairs, *plan.confounded} if block_leak(sheet, sheet[term.split(":")].prod(axis=1))}
    assert block_leak(sheet, plan.coded) == 0 and hidden == set(plan.confounded) and len(hidden & set(pairs)) == lost


@pytest.mark.parametrize(("count", "blocks", "centers"), [(2, 2, None), (3, 2, 5), (3, 3, 7), (5, 2, 7)])
def test_an_orthogonal_composite_has_orthogonal_blocks(count, blocks, centers):
    plan = sd.central_composite(count, "orthogonal", blocks=blocks, centers=centers)
    assert block_leak(plan.run_sheet(), plan.evaluation.matrices.effects.columns) < 1e-7


def test_other_composites():
    squares = sd.central_composite(3, "orthogonal").coded ** 2
    assert abs(squares.corr().A.B) < 1e-7
    inscribed = sd.central_composite({"T": (10, 20), "P": (1, 3)}, "rotatable", inscribed=True)
    assert sorted(set(inscribed.coded["T"])) == pytest.approx([-1, -(0.5**0.5), 0, 0.5**0.5, 1], abs=1e-5)
    for family, runs in ((sd.central_composite, 17), (sd.box_behnken, 15)):
        sheet = family({"L": ["x", "y", "z"], "A": (0, 1), "B": (0, 1), "C": (0, 1)}).run_sheet()
        copies = [sorted(own[["A", "B", "C"]].to_numpy().tolist()) for _, own in sheet.groupby("L")]
        assert copies[0] == copies[1] == copies[2] and len(copies[0]) == runs
