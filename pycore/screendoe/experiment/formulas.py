"""A response that is worked out from the factors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from screendoe.errors import InputError, listed
from screendoe.experiment.arithmetic import FUNCTIONS, Parser, Tree, value_of
from screendoe.experiment.factors import Factor
from screendoe.linalg import Floats

_ALLOWED = f"It may hold numbers, numeric factors, + - * / ^, brackets, and {listed(FUNCTIONS)}."


@dataclass(frozen=True)
class Formula:
    response: str
    text: str
    tree: Tree
    names: frozenset[str]  # of the factors in it

    def at(self, factors: Sequence[Factor], coded: Floats) -> Floats:
        """Its values at some coded settings. Where it has none, as at log(0), that is not finite."""
        with np.errstate(all="ignore"):
            return np.zeros(len(coded)) + value_of(self.tree, self._real(factors, coded))

    def checked_at(self, factors: Sequence[Factor], coded: Floats) -> Floats:
        values = self.at(factors, coded)
        if len(rows := np.flatnonzero(~np.isfinite(values))):
            settings = self._real(factors, coded[rows[:1]])
            where = listed(f"{name} = {value[0]:.4g}" for name, value in settings.items()) or "any setting"
            raise InputError(f"The formula of {self.response} has no value at {where}. Correct it, or that range.")
        return values

    def _real(self, factors: Sequence[Factor], coded: Floats) -> dict[str, Floats]:
        return {each.name: each.real(x) for each, x in zip(factors, coded.T, strict=True) if each.name in self.names}


class _FormulaParser(Parser):
    def __init__(self, response: str, text: str, factors: Sequence[str]) -> None:
        self.response = response
        super().__init__(text, factors)

    def refuse(self, why: str) -> NoReturn:
        raise InputError(f"Cannot read the formula of {self.response}: {why}. {_ALLOWED}")


def read_formula(response: str, text: str, factors: Sequence[Factor]) -> Formula:
    parser = _FormulaParser(response, text, [each.name for each in factors if not each.categorical])
    tree = parser.sum()
    parser.check_ended()
    return Formula(response, text, tree, frozenset(parser.used))
