"""Simulated tables whose runs look like summaries: rare labels, tied results, and a last result that is the mean."""

import numpy as np
import pandas as pd
import pytest

import screendoe as sd
from screendoe.tables.cells.table import Reading
from screendoe.tables.reading import read_experiment
from screendoe.tables.roles.request import Request
from tests.simulated import adsd_study

WORDS = ["max", "min", "mean", "total", "none", "water", "toluene", "blank", "extra", "dry", "wet", "Ø"]


def awkward_table(rng):
    runs, table = rng.integers(6, 25), {}
    for name in ["Ligand", "Base", "Solvent"][: rng.integers(1, 4)]:
        words = rng.permutation([word for word in WORDS if word != "none"])[: rng.integers(3, 12)]
        table[name] = rng.permutation([*words[:3], *rng.choice(words, runs - 3, p=rng.dirichlet(np.ones(len(words))))])
    labels = list(table)
    for name in ["Conc", "Temp"][: rng.integers(3)]:
        table[name] = rng.permutation(np.resize([[1, 2], [-1, 0, 1], [90, 105, 120]][rng.integers(3)], runs))
    factors, y = list(table), np.where(rng.random(runs) < 0.3, 0, rng.integers(40, size=runs)).astype(float)
    row = rng.choice([runs - 1, rng.integers(runs)])
    y[row] = round(rng.choice([np.mean, np.median, np.max, np.min, np.sum])(np.delete(y, row)))
    if rng.random() < 0.3:
        y[rng.choice([0, runs - 1])] = np.nan
    frame = pd.DataFrame(table).assign(y=y)
    if rng.random() < 0.3:
        frame.insert(0, "Run", range(1, runs + 1))
    if rng.random() < 0.3:
        frame["Operator"] = rng.permutation(["first"] * (runs - 1) + [rng.choice(["second", None])])
    return frame, factors, labels


@pytest.mark.parametrize("as_file", [True, False])
def test_every_run_is_read(as_file, tmp_path):
    for seed in range(300):
        frame, factors, labels = awkward_table(np.random.default_rng(seed))
        frame.to_csv(path := tmp_path / "runs.csv", index=False)
        request = Request(("y",), tuple(factors), categorical=tuple(labels))
        experiment = read_experiment(path if as_file else frame, request, Reading())
        np.testing.assert_array_equal(experiment.responses["y"], frame.y, str(seed))


def test_an_unlabelled_row_of_means_is_kept_with_a_warning():
    table = adsd_study()
    table.loc[17] = table.mean().round(5)
    fit = sd.analyze(table)
    assert fit.runs == 18 and "equal to the mean of the others" in fit.warnings[0]
    assert fit.warnings[0].endswith('`exclude="18"`')


def test_the_last_litter_is_a_run(field_data):
    assert sd.analyze(field_data / "field" / "unbalanced_genotype.csv", "Wt").runs == 61
