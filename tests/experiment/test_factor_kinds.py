"""The contract that every kind of factor keeps. A new kind adds an example here."""

import pickle
from dataclasses import FrozenInstanceError, replace
from inspect import isabstract

import numpy as np
import pytest

import screendoe as sd
from screendoe.experiment.entries import FactorEntry, plain
from screendoe.experiment.factors import (
    Categorical,
    Continuous,
    Discrete,
    Factor,
    MixturePart,
    declared_factor,
    target_levels,
)

EXAMPLES = {
    "continuous": Continuous("Temp", (0.1, 0.2, 0.3), unit="K", curved=True),
    "continuous, log": Continuous("Dose", (0.1, 100.0), log=True),
    "discrete": Discrete("Plates", (1.0, 2.0, 4.0, 5.0), curved=True),
    "discrete, log": Discrete("Mesh", (1.0, 10.0, 100.0), unit="mm", curved=True, log=True),
    "two labels": Categorical("Gas", ("air", "argon")),
    "three labels": Categorical("Resin", ("c", "a", "b")),
    "mixture part": MixturePart("Oil", (10.0, 60.0), unit="g", total=100),
}
NUMERIC = {name: factor for name, factor in EXAMPLES.items() if not factor.categorical}
ANYWHERE = np.linspace(-1, 1, 37)

every_kind = pytest.mark.parametrize("factor", EXAMPLES.values(), ids=EXAMPLES)
numeric_kinds = pytest.mark.parametrize("factor", NUMERIC.values(), ids=NUMERIC)


def kinds_of(base):
    return {kind for child in base.__subclasses__() for kind in (child, *kinds_of(child))}


def can_be_made(factor, coded):
    return np.abs(coded).max() <= 1 and np.array_equal(factor.nearest(coded), coded)


def test_every_kind_has_an_example():
    assert isabstract(Factor)
    assert {kind for kind in kinds_of(Factor) if not isabstract(kind)} == set(map(type, EXAMPLES.values()))


@every_kind
def test_it_is_a_frozen_value(factor):
    assert {pickle.loads(pickle.dumps(factor)), replace(factor)} == {factor}
    assert replace(factor, levels=factor.levels[:2]).ends == factor.levels[:2]
    assert replace(factor, curved=True).curved
    with pytest.raises(FrozenInstanceError):
        factor.name = "Other"


@every_kind
def test_it_is_set_in_just_one_way(factor):
    assert factor.categorical + factor.discrete + factor.slides == 1
    assert factor.slides == can_be_made(factor, ANYWHERE)


@every_kind
def test_its_levels_are_coded_from_end_to_end_and_come_back_exactly(factor):
    coded = factor.coded_levels
    assert coded[[0, -1]].tolist() == [-1, 1]
    assert (np.diff(coded) > 0).all()
    assert factor.decode(coded) == list(factor.levels)
    assert factor.level_numbers(coded[::-1]).tolist() == list(range(len(coded)))[::-1]


@every_kind
def test_its_contrasts_are_orthonormal(factor):
    columns = np.column_stack([np.ones(factor.width + 1), factor.contrasts])
    assert columns.T @ columns / len(columns) == pytest.approx(np.eye(factor.width + 1))


@every_kind
def test_all_that_it_offers_can_be_made(factor):
    assert can_be_made(factor, factor.nearest(ANYWHERE))
    assert can_be_made(factor, factor.quantiles(np.linspace(0, 1, 50, endpoint=False)))
    assert can_be_made(factor, factor.code(factor.settings_to_try()))
    assert can_be_made(factor, np.array([factor.default_setting]))
    for coded in (factor.sweep(7), factor.search_levels(7), factor.refined(7).coded_levels):
        assert can_be_made(factor, coded)
        assert coded[[0, -1]].tolist() == [-1, 1]


@every_kind
def test_no_level_is_nearer_than_the_nearest_setting(factor):
    to_a_level = np.abs(ANYWHERE[:, None] - factor.coded_levels).min(axis=1)
    assert (np.abs(factor.nearest(ANYWHERE) - ANYWHERE) <= to_a_level).all()


@every_kind
def test_it_keeps_its_kind_with_other_levels(factor):
    for other in (factor.refined(5), factor.including(factor.levels), factor.between(*factor.ends[:2])):
        assert replace(other, levels=factor.levels) == factor
    assert replace(factor, levels=factor.shared_levels([factor])).ends == factor.ends
    assert factor.freed().slides != factor.categorical
    assert factor.freed().coded_levels.tolist() == factor.coded_levels.tolist()


@every_kind
def test_a_study_gives_back_its_coding(factor):
    study = sd.Study(factors={factor.name: plain(FactorEntry.of(factor))})
    read = study.factors[factor.name].factor(factor.name, len(factor.levels))
    assert isinstance(factor, type(read))
    assert (read.levels, read.log, read.unit) == (factor.levels, factor.log, factor.unit)


@every_kind
def test_its_words_name_its_ends(factor):
    ends = factor.written_ends(str)
    assert factor.in_words(str).startswith(ends[0])
    assert factor.in_words(str).endswith(ends[-1])


@numeric_kinds
def test_real_units_and_positions_are_inverses(factor):
    assert factor.position(factor.real(ANYWHERE)) == pytest.approx(ANYWHERE)
    assert factor.code(factor.decode(ANYWHERE)) == pytest.approx(ANYWHERE, abs=1e-8)


@numeric_kinds
def test_a_window_is_rounded_inwards_to_what_can_be_made(factor):
    ends = factor.code(factor.window(np.array([-0.7777, 0.7777]), factor.default_setting))
    assert -0.7777 <= ends[0] <= factor.default_setting <= ends[1] <= 0.7777
    assert can_be_made(factor, ends)


@numeric_kinds
def test_a_wider_end_lies_beyond_its_range(factor):
    low, high = factor.ends
    if factor.has_range:
        assert 0 < factor.wider_end(upwards=False) < low < high < factor.wider_end(upwards=True)
    else:
        assert factor.wider_end(upwards=False) is factor.wider_end(upwards=True) is None


@numeric_kinds
def test_a_new_range_keeps_its_kind_its_scale_and_its_unit(factor):
    ends = factor.levels[:2]
    moved = factor.moved_to(declared_factor(factor.name, factor.meant_by(ends), 2))
    assert moved == replace(factor, levels=ends, curved=False)
    with pytest.raises(sd.InputError, match="is numeric"):
        factor.moved_to(EXAMPLES["two labels"])


@pytest.mark.parametrize(
    ("values", "sizes"),
    [
        pytest.param([49.8, 50, 50.3, 60, 69.9, 70.2], [3, 1, 2], id="misses"),
        pytest.param([100, 100, 101, 101, 200, 200], [2, 2, 2], id="few and well used"),
        pytest.param([100] * 2 + [102] * 2 + [200] * 20, [2, 2, 20], id="few, repeated and apart"),
        pytest.param([0, 1, 10, 1000], [1] * 4, id="dilutions"),
        pytest.param([100, 104, 108, 112, 200], [1] * 5, id="a wide cluster"),
    ],
)
def test_settings_are_grouped_by_the_level_that_they_aim_at(values, sizes):
    assert [len(group) for group in target_levels(np.array(values, dtype=float))] == sizes
