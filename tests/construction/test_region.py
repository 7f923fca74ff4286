import numpy as np
import pytest

from screendoe.experiment.allowed import limits_on
from screendoe.experiment.factors import declared_factors
from screendoe.experiment.region import Region

FACTORS = declared_factors({"T": (100, 200), "T (max)": (0, 4), "2-step": [1, 2, 8]}, 3)


def constrained_region(factors, texts=()):
    return Region(factors, tuple(limits_on(texts, [factor.name for factor in factors], None)))


@pytest.mark.parametrize(
    ("text", "rule"),
    [
        ("T + 25*T (max) <= 200", lambda t, m, s: t + 25 * m <= 200),
        ("T + 25 T (max) < 200", lambda t, m, s: t + 25 * m < 200),
        ("−T/50 + 1e1 ≥ 2-step - 1", lambda t, m, s: -t / 50 + 10 >= s - 1),
        ("2-step > T (max) * 0.5", lambda t, m, s: s > m / 2),
        ("3*2-step>=T (max)+2", lambda t, m, s: 3 * s >= m + 2),
    ],
)
def test_limits_are_read_in_real_units(text, rule):
    grid = constrained_region(FACTORS).points
    real = [np.array(factor.decode(column)) for factor, column in zip(FACTORS, grid.T, strict=True)]
    np.testing.assert_array_equal(constrained_region(FACTORS, [text]).allows(grid), rule(*real))


def test_a_narrow_region_of_many_factors_is_still_found():
    factors = declared_factors(20, 3)
    points = constrained_region(factors, [" + ".join(f.name for f in factors) + " >= 17"]).points
    assert len(points) > 100 and (points.sum(axis=1) >= 17).all()
