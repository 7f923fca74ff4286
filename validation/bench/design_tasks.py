"""Run as a script on any checkout: the names of some requests in; each one's CPU seconds and criterion out."""

import json
import resource
import sys
import time
from typing import Any

import numpy as np
import pandas as pd

import screendoe as sd


def _mixture(bounds: list[tuple[float, float]]) -> dict[str, Any]:
    factors = {f"x{j + 1}": {"range": list(own)} for j, own in enumerate(bounds)}
    return {"mixture": {"parts": list(factors), "total": 1}, "factors": factors}


_LABELLED = {"L": list("abc"), "M": list("wxyz"), "A": (0, 1), "B": (0, 1), "C": (0, 1)}
_TABLE = pd.DataFrame(np.random.default_rng(0).uniform(size=(2000, 5)).round(2), columns=list("ABCDE"))
DEFAULTS: dict[str, dict[str, Any]] = {
    "The default, 6 factors in 18 runs": {"factors": 6, "runs": 18},
    "The default, 10 factors in 27 runs": {"factors": 10, "runs": 27},
}
CRITERIA: dict[str, dict[str, Any]] = {
    "ECI, 6 factors in 17 runs": {"factors": 6, "runs": 17, "criterion": "eci", "alpha": 0.1},
    "ECI, 7 factors in 24 runs": {"factors": 7, "runs": 24, "criterion": "eci"},
    "rLOF, 5 factors in 12 runs": {"factors": 5, "runs": 12, "criterion": "rlof", "alpha": 0.1, "model": "interaction"},
    "rLOF, 6 factors in 17 runs": {"factors": 6, "runs": 17, "criterion": "rlof", "alpha": 0.1},
    "rLOF, 7 factors in 24 runs": {"factors": 7, "runs": 24, "criterion": "rlof"},
    "D, 19 factors in 20 runs": {"factors": 19, "runs": 20, "criterion": "d", "model": "main"},
    "Q_B, 6 factors in 17 runs": {"factors": 6, "runs": 17, "criterion": "qb"},
    "Bayesian D, labels in 3 blocks": {"factors": _LABELLED, "runs": 24, "criterion": "bayes-d", "blocks": 3},
    "Bayesian D, 2,000 candidates": {"candidates": _TABLE, "runs": 24, "criterion": "bayes-d"},
    "I, 8 factors in 50 runs": {"factors": 8, "runs": 50, "criterion": "i"},
    "I, 7 bounded parts in 34 runs": {"study": _mixture([(0.02, 0.25 + j / 50) for j in range(7)]), "runs": 34},
}
_SPLIT = {"hard_to_change": ["A", "B"], "whole_plots": 12}
_WIDE_LIMIT = " + ".join("ABCDEFGHJ") + " <= 2"
LARGE: dict[str, dict[str, Any]] = {
    "The default, 28 factors": {"factors": 28},
    "The default, 50 factors of two levels": {"factors": 50, "model": "interaction"},
    "The default split plot, 12 factors": {"factors": 12, **_SPLIT},
    "Three factors of 12 labels": {"factors": {name: list("abcdefghijkl") for name in "LMN"} | {"A": (0, 1)}},
    "I, 9 factors under a limit": {"factors": 9, "criterion": "i", "constraints": _WIDE_LIMIT},
    "I, 10 bounded parts": {"study": _mixture([(0.02, 0.2 + j / 100) for j in range(10)])},
    "I, 12 bounded parts, Bayesian": {"study": _mixture([(0.02, 0.15 + j / 100) for j in range(12)])},
}


def _efficiency(name: str, design: Any) -> float:
    """The request's criterion, turned so that higher is better and a ratio of two is an efficiency."""
    model = design.matrices
    if name.startswith("Bayesian"):
        columns = np.hstack([model.first_order, model.second_order])
        prior = np.diag(np.arange(columns.shape[1]) >= model.first_order.shape[1])
        return float(np.exp(np.linalg.slogdet(columns.T @ columns + prior)[1] / columns.shape[1]))
    key = {"ECI": "eci", "rLOF": "rlof", "D": "d_efficiency", "Q_B": "qb", "I": "i_value"}[name.partition(",")[0]]
    return getattr(design, key) if key in ("rlof", "d_efficiency") else 1 / getattr(design, key)


def _measured(name: str, seeds: int) -> dict[str, Any]:
    request = (DEFAULTS | CRITERIA | {name: {"runs": 60} | own for name, own in LARGE.items()})[name]
    if name not in LARGE:
        sd.design(
            **request, effort=1 if name in DEFAULTS else 0.05, seed=0
        )  # Loading the kernels is not part of the time.
    seconds, values = [], []
    for seed in range(1, seeds + 1):
        started = time.process_time()
        design = sd.design(**request, seed=seed).evaluation
        seconds.append(time.process_time() - started)
        values += [_efficiency(name, design)] if name in CRITERIA else []
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return {"seconds": seconds, "values": values, "megabytes": megabytes}


if __name__ == "__main__":
    given = json.load(sys.stdin)
    print(json.dumps({name: _measured(name, given["seeds"]) for name in given["names"]}))
