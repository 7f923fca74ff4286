"""Hundreds of simulated tables, in random forms or with runs that look like summaries. No run may be lost."""

import numpy as np
import pandas as pd
import pytest

import screendoe as sd
from screendoe.tables.cells.table import Reading
from screendoe.tables.reading import read_experiment
from screendoe.tables.roles.request import Request
from tests.tables.test_forms import Saved

# The only questions that these forms may draw.
QUESTIONS = "`decimal|`factors|do not line up"


def test_each_reads_as_the_clean_table_or_draws_a_question(tmp_path):
    questions = 0
    for seed in range(400):
        (path := tmp_path / "file").write_bytes((saved := Saved(seed)).content)
        try:
            experiment = read_experiment(path, Request(("y",)), Reading())
        except sd.InputError as error:
            assert any(word in str(error) for word in QUESTIONS.split("|")), seed
            questions += 1
            continue
        assert list(experiment.runs.names) == saved.names, seed
        np.testing.assert_array_equal(experiment.runs.coded, saved.coded, str(seed))
        np.testing.assert_array_equal(experiment.responses["y"].values, saved.y, str(seed))
    assert questions <= 8


@pytest.mark.parametrize("seed", range(12))
def test_new_settings_read_back_from_any_form_of_sheet(seed, tmp_path):
    (path := tmp_path / "file").write_bytes((saved := Saved(seed)).content)
    more = sd.augment(path, 3, optimize={"y": ("target", np.nanmean(saved.y) + np.nanstd(saved.y) / 2)}, seed=1)
    read = sd.evaluate(more.save(tmp_path / ("new.xlsx" if saved.kind == "xlsx" else "new.csv")), rlof_size=1)
    assert read.layout.coded == pytest.approx(more.layout.coded)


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
        np.testing.assert_array_equal(experiment.responses["y"].values, frame.y, str(seed))
