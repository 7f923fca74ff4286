"""How the prior of the averaged method was chosen, on designs and scenarios that no reported figure uses."""

from collections.abc import Iterator
from functools import cache
from itertools import product

import numpy as np

import screendoe as sd
from screendoe.analysis.options import Method, Options
from screendoe.analysis.prior import Prior
from screendoe.linalg import Floats
from screendoe.simulation.study import Study, run_study
from screendoe.simulation.truth import Drawn
from screendoe.terms import Model
from validation.printing import print_table

# Factors and fake factors of a DSD; then active main effects, interactions and quadratics.
_SCENARIOS = [
    ((4, 2), (4, 1, 2)),
    ((5, 3), (2, 1, 1)),
    ((5, 3), (4, 3, 2)),
    ((9, 3), (3, 1, 0)),
    ((9, 3), (4, 3, 2)),
    ((6, 4), (5, 3, 2)),
]
_OFFSETS = [(2, 2, 2), (0.75, 0.75, 0.75), (3, 0.75, 0.75), (0.75, 3, 3)]
_PRIORS = [
    Prior((1, 1), (1, 1)),
    *(Prior((3, 3), terms) for terms in [(3, 4), (4, 4), (6, 4)]),
    Prior((3, 3), (6, 4), 0.25),
]


def compare_priors(reps: int = 200) -> None:
    """Exact-model rate, second-order terms found and F1 of several priors, by the offsets of the three kinds."""

    def rows() -> Iterator[list[object]]:
        baseline = _means("mbic", Prior(), reps)
        yield ["mBIC", *map(_cell, baseline), ""]
        for prior in _PRIORS:
            means = _means("averaged", prior, reps)
            name = f"factors {prior.factors}, terms {prior.terms}, scale {prior.scale}"
            yield [
                name + " (default)" * (prior == Prior()),
                *map(_cell, means),
                f"{(means - baseline)[:, 2].min():+.3f}",
            ]

    print_table("Exact model / terms found / F1", ["Prior", *map(str, _OFFSETS), "Least gain in F1"], rows())


def _means(method: Method, prior: Prior, reps: int) -> Floats:
    rates = np.zeros((len(_OFFSETS), 3))
    for seed, ((size, counts), (row, offsets)) in enumerate(product(_SCENARIOS, enumerate(_OFFSETS)), 1000):
        designs = {"": _design(*size)}
        (found,) = run_study(
            Study(designs, [Options(method=method)], Drawn(counts, offsets), seed, prior=prior), reps, 1
        )
        rates[row] += np.array([found.exact_model, found.tpr_second_order, found.f1]) / len(_SCENARIOS)
    return rates


def _cell(values: Floats) -> str:
    return " / ".join(f"{value:.3f}" for value in values)


@cache
def _design(factors: int, fake: int) -> Model:
    return sd.dsd(factors, fake, seed=1).evaluation._model
