"""Arithmetic on the factors' names. It is parsed here into a tree, and never run as code."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from screendoe.errors import InputError, listed
from screendoe.experiment.factors import Factor
from screendoe.linalg import Floats

# A number, the name of a factor, or an operation followed by the trees that it acts on.
Tree = float | str | tuple[Any, ...]

_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {"log": np.log, "exp": np.exp, "sqrt": np.sqrt, "abs": np.abs}
_OTHER_SPELLINGS = {"**": "^", "−": "-", "×": "*", "·": "*", "÷": "/"}
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_MOST_TOKENS = 200  # which bounds the depth of the tree
_ALLOWED = f"It may hold numbers, numeric factors, + - * / ^, brackets, and {listed(_FUNCTIONS)}."


@dataclass(frozen=True)
class Formula:
    response: str
    text: str
    tree: Tree
    names: frozenset[str]  # of the factors in it

    def at(self, factors: Sequence[Factor], coded: Floats) -> Floats:
        """Its values at some coded settings. Where it has none, as at log(0), that is not finite."""
        with np.errstate(all="ignore"):
            return np.zeros(len(coded)) + _value(self.tree, self._real(factors, coded))

    def checked_at(self, factors: Sequence[Factor], coded: Floats) -> Floats:
        values = self.at(factors, coded)
        if len(rows := np.flatnonzero(~np.isfinite(values))):
            settings = self._real(factors, coded[rows[:1]])
            where = listed(f"{name} = {value[0]:.4g}" for name, value in settings.items()) or "any setting"
            raise InputError(f"The formula of {self.response} has no value at {where}. Correct it, or that range.")
        return values

    def _real(self, factors: Sequence[Factor], coded: Floats) -> dict[str, Floats]:
        return {each.name: each.real(x) for each, x in zip(factors, coded.T, strict=True) if each.name in self.names}


def _value(tree: Tree, settings: Mapping[str, Floats]) -> Any:
    if isinstance(tree, str):
        return settings[tree]
    if isinstance(tree, tuple):
        operation = (_OPERATORS | _FUNCTIONS)[tree[0]]
        return operation(*(_value(each, settings) for each in tree[1:]))
    return tree


def read_formula(response: str, text: str, factors: Sequence[Factor]) -> Formula:
    """The names of the numeric factors are matched whatever their case, and may hold any character."""
    parser = _Parser(response, text, [each.name for each in factors if not each.categorical])
    tree = parser.sum()
    if parser.tokens:
        parser.refuse(f"an operator is missing before {parser.tokens[0][1]!r}")
    return Formula(response, text, tree, frozenset(parser.used))


class _Parser:
    """By recursive descent, with the usual precedence. A token is its kind and its text."""

    def __init__(self, response: str, text: str, factors: Sequence[str]) -> None:
        self.response = response
        self.spellings = {name.casefold(): name for name in factors} | {name: name for name in factors}
        self.used: set[str] = set()
        names = "|".join(map(re.escape, sorted(factors, key=len, reverse=True))) or "(?!)"
        pattern = rf"(?P<factor>(?i:{names}))(?![\w.])|(?P<number>{_NUMBER})|(?P<word>\w+)|(?P<sign>\*\*|[^\s`])"
        self.tokens = [(each.lastgroup, _OTHER_SPELLINGS.get(each[0], each[0])) for each in re.finditer(pattern, text)]
        if len(self.tokens) > _MOST_TOKENS:
            self.refuse(f"it has more than {_MOST_TOKENS} parts")

    def refuse(self, why: str) -> NoReturn:
        raise InputError(f"Cannot read the formula of {self.response}: {why}. {_ALLOWED}")

    def take(self, *signs: str) -> str | None:
        """The next token, if it is one of these."""
        if self.tokens and self.tokens[0] in [("sign", sign) for sign in signs]:
            return self.tokens.pop(0)[1]
        return None

    def sum(self) -> Tree:
        tree = self.product()
        while sign := self.take("+", "-"):
            tree = (sign, tree, self.product())
        return tree

    def product(self) -> Tree:
        tree = self.signed()
        while sign := self.take("*", "/"):
            tree = (sign, tree, self.signed())
        return tree

    def signed(self) -> Tree:
        if sign := self.take("+", "-"):
            return (sign, 0.0, self.signed())
        base = self.single()
        return ("^", base, self.signed()) if self.take("^") else base

    def single(self) -> Tree:
        if self.take("("):
            return self.up_to_the_bracket()
        if not self.tokens:
            self.refuse("it ends too soon")
        kind, text = self.tokens.pop(0)
        if text in _FUNCTIONS and self.take("("):
            return (text, self.up_to_the_bracket())
        if kind == "number":
            return float(text)
        if kind == "sign":
            self.refuse(f"{text!r} is out of place")
        if not (name := self.spellings.get(text) or self.spellings.get(text.casefold())):
            self.refuse(f"{text!r} is not a numeric factor ({listed(dict.fromkeys(self.spellings.values()))})")
        self.used.add(name)
        return name

    def up_to_the_bracket(self) -> Tree:
        tree = self.sum()
        if not self.take(")"):
            self.refuse("a closing bracket or an operator is missing")
        return tree
