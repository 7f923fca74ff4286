import numpy as np
import pytest

from screendoe.errors import InputError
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
        ("T * T (max) <= 400", lambda t, m, s: t * m <= 400),
        ("200 < T * T (max) <= 600", lambda t, m, s: (t * m > 200) & (t * m <= 600)),
        ("T/2-step ≥ 50", lambda t, m, s: t / s >= 50),
        ("2-step / T (max) <= 1", lambda t, m, s: s <= m),
        ("sqrt(T) * 2-step^2 <= 3*T (max)*10", lambda t, m, s: t**0.5 * s**2 <= 30 * m),
        ("100*T (max)/(T (max) + 2-step) >= 50", lambda t, m, s: m >= s),
        ("T (max)/(T (max) + 2-step)*100 >= 50", lambda t, m, s: m >= s),
        ("(T - 2-step)/(T - T (max)) <= 1", lambda t, m, s: s >= m),
        ("1e−2*T <= 1.5", lambda t, m, s: t <= 150),
        ("2*(T - 50) <= 200", lambda t, m, s: t <= 150),
    ],
)
def test_limits_are_read_in_real_units(text, rule):
    grid = constrained_region(FACTORS).points
    real = [np.array(factor.decode(column)) for factor, column in zip(FACTORS, grid.T, strict=True)]
    np.testing.assert_array_equal(constrained_region(FACTORS, [text]).allows(grid), rule(*real))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("T * 2-step + T <= 5", "not a limit on one sum"),
        ("T/(T (max) - 2) <= 5", "can be negative"),
        ("(2-step + T)/(2-step - T (max)) >= 1", "can be negative"),
        ("1/2 T <= 60", "an operator is missing"),
        ("T x 2-step <= 60", "an operator is missing"),
        ("T/0 <= 5", "divides by zero"),
        ("T * 2-step^1e999 <= 5", "too large"),
        ("T - T <= 5", "no factor is left"),
        ("T = 5", "needs <= or >="),
        ("T <= 5 5", "an operator is missing"),
    ],
)
def test_other_limits_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        constrained_region(FACTORS, [text])


def test_a_limit_may_name_every_factor():
    factors = declared_factors(50, 2)
    assert constrained_region(factors, [" + ".join(f"2*{f.name}" for f in factors) + " <= 10"]).has_room({})


def test_a_narrow_region_of_many_factors_is_still_found():
    factors = declared_factors(20, 3)
    points = constrained_region(factors, [" + ".join(f.name for f in factors) + " >= 17"]).points
    assert len(points) > 100 and (points.sum(axis=1) >= 17).all()
