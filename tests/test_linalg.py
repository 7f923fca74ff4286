"""The quick forms of shared algebra, beside the obvious ones."""

import numpy as np

from screendoe.linalg import row_numbers, span, spans


def test_rows_are_numbered_as_numpy_sorts_them():
    rng = np.random.default_rng(0)
    for rows, columns in rng.integers(1, [30, 4], (20, 2)):
        table = rng.choice([-1.0, -0.0, 0.0, 0.5], (rows, columns))
        assert row_numbers(table).tolist() == np.unique(table + 0, axis=0, return_inverse=True)[1].ravel().tolist()
    assert row_numbers(np.empty((3, 0))).tolist() == [0, 0, 0]


def test_parts_projected_together_span_what_each_does_alone():
    rng = np.random.default_rng(0)
    beyond, columns = span(rng.normal(size=(12, 3))), rng.normal(size=(12, 6)) * [1e-12, 1, 0, 1, 1e9, 1]
    columns[:, 3] = beyond @ [5e6, 1, 2]
    parts = [slice(0, 1), slice(1, 3), slice(3, 4), slice(4, 6)]
    together = spans(columns, parts, beyond)
    assert [basis.shape[1] for basis in together] == [1, 1, 0, 2]
    for part, basis in zip(parts, together, strict=True):
        alone = span(columns[:, part], beyond)
        assert np.allclose(basis @ basis.T, alone @ alone.T)
