"""Simulated experiments that invite a wrong conclusion, each with a check of the right one."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

import screendoe as sd
from screendoe.linalg import Floats
from validation.cases import stored_design

_CLEAN = "5*A + 4*B - 3*C + 3*A*B"
SLIPPED_RUN = 4


class Trap(NamedTuple):
    design: Callable[[], pd.DataFrame]
    response: Callable[[pd.DataFrame, Floats], pd.Series]  # from the design and standard normal noise
    is_right: Callable[[pd.DataFrame], bool]

    def draw(self, seed: int) -> pd.DataFrame:
        rng = np.random.default_rng(seed)
        table = (design := self.design()).iloc[rng.permutation(len(design))].reset_index(drop=True)
        return table.assign(y=self.response(table, rng.normal(size=len(table))).round(3))


def certain(fit: sd.Analysis) -> dict[str, str]:
    return {name: verdict for name, verdict in fit.verdicts.items() if verdict in ("found", "aliased")}


def _adsd(centres: int = 4) -> pd.DataFrame:
    return stored_design("k6n17-adsd").reindex(range(17 + centres), fill_value=0)


def _factorial() -> pd.DataFrame:
    return pd.DataFrame(list(product([-1, 1], repeat=4)), columns=list("ABCD"))


def _fraction() -> pd.DataFrame:
    return _factorial().eval("E = A*B*C\nF = B*C*D").iloc[[*range(16), 0, 5, 10, 15]]


def _plus_noise(formula: str) -> Callable[[pd.DataFrame, Floats], pd.Series]:
    return lambda table, noise: 50 + table.eval(formula) + noise


def _gives(found: str, aliased: str = "", says: str = "") -> Callable[[pd.DataFrame], bool]:
    expected = dict.fromkeys(found.split(), "found") | dict.fromkeys(aliased.split(), "aliased")
    return lambda table: certain(fit := sd.analyze(table)) == expected and says in fit.conclusion


def _names_the_run(table: pd.DataFrame) -> bool:
    fit = sd.analyze(table)
    named = [outlier.run for outlier in fit.outliers] == [str(SLIPPED_RUN)] and fit.suggested_transform is None
    return named and set(certain(fit)) == {"A", "B", "C", "A:B"}


def _takes_logs(table: pd.DataFrame) -> bool:
    fit = sd.analyze(table)
    return fit.prediction_transform == "log" and set(certain(fit)) == set("ABC")


def _raises_no_alarm(table: pd.DataFrame) -> bool:
    return not (fit := sd.analyze(table)).outliers and fit.suggested_transform is None


TRAPS = {
    "clean": Trap(_adsd, _plus_noise(_CLEAN), _gives("A B C A:B")),
    "no false alarm": Trap(_adsd, _plus_noise(_CLEAN), _raises_no_alarm),
    "centre points": Trap(
        lambda: _factorial().reindex(range(20), fill_value=0),
        _plus_noise("4*A + 3*B + 6*C*C"),
        _gives("A B", "A^2 B^2 C^2 D^2", "any of A, B, C and D"),
    ),
    "resolution four": Trap(_fraction, _plus_noise("4*A + 3*B + 4*C*E"), _gives("A B", "A:B C:E")),
    "centred optimum": Trap(lambda: _adsd(0), _plus_noise("4*A + 3*B - 6*C*C"), _gives("A B C^2", says="peaks near C")),
    "only noise": Trap(lambda: sd.dsd(6, seed=1).coded, _plus_noise("0*A"), _gives("", says="Nothing is found")),
    "typo": Trap(
        _adsd,
        lambda table, noise: _plus_noise(_CLEAN)(table, noise) + 18 * (table.index == SLIPPED_RUN - 1),
        _names_the_run,
    ),
    "hump": Trap(
        _adsd, _plus_noise("3*B + 1.5*A - 7*A*A"), lambda table: "peaks near A = 0" in sd.analyze(table).conclusion
    ),
    "needs a log": Trap(
        _adsd, lambda table, noise: np.exp(table.eval("3 + 0.9*A + 0.7*B - 0.5*C") + 0.08 * noise), _takes_logs
    ),
}
