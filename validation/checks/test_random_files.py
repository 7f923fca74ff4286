"""Hundreds of simulated tables, saved in random combinations of the forms that the manual lists."""

import numpy as np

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
        np.testing.assert_array_equal(experiment.responses["y"], saved.y, str(seed))
    assert questions <= 8
