"""Arithmetic on the factors' names, for formulas and limits. It is parsed into a tree, and never run as code."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NoReturn

import numpy as np

from screendoe.errors import listed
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
FUNCTIONS: dict[str, Callable[..., Any]] = {"log": np.log, "exp": np.exp, "sqrt": np.sqrt, "abs": np.abs}
_OTHER_SPELLINGS = {"**": "^", "−": "-", "×": "*", "·": "*", "÷": "/", "≤": "<=", "≥": ">=", "==": "="}
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_SIGN = r"\*\*|[<>=]=|[^\s`]"
_MOST_TOKENS, _MOST_BRACKETS = 300, 50  # which bound the depth of the tree


def value_of(tree: Tree, settings: Mapping[str, Floats]) -> Any:
    if isinstance(tree, str):
        return settings[tree]
    if isinstance(tree, tuple):
        operation = (_OPERATORS | FUNCTIONS)[tree[0]]
        return operation(*(value_of(each, settings) for each in tree[1:]))
    return tree


def any_of(names: Iterable[str]) -> str:
    """A pattern that matches the longest of some names."""
    return "|".join(map(re.escape, sorted(names, key=len, reverse=True)))


class Parser(ABC):
    """By recursive descent, with the usual precedence. A token is its kind and its text.

    The names of the `factors` are matched whatever their case, and may hold any character.
    """

    takes_coefficients = False  # whether a number may stand straight before a factor, as in 25 Temp

    def __init__(self, text: str, factors: Sequence[str]) -> None:
        self.spellings = {name.casefold(): name for name in factors} | {name: name for name in factors}
        self.used: set[str] = set()
        names = any_of(factors) or "(?!)"
        pattern = rf"(?P<factor>(?i:{names}))(?![\w.])|(?P<number>{_NUMBER})|(?P<word>\w+)|(?P<sign>{_SIGN})"
        self.tokens = [(each.lastgroup, _OTHER_SPELLINGS.get(each[0], each[0])) for each in re.finditer(pattern, text)]
        if len(self.tokens) > _MOST_TOKENS:
            self.refuse(f"it has more than {_MOST_TOKENS} parts")
        if self.tokens.count(("sign", "(")) > _MOST_BRACKETS:
            self.refuse(f"it has more than {_MOST_BRACKETS} brackets")

    @abstractmethod
    def refuse(self, why: str) -> NoReturn:
        """Raises `InputError`."""

    def refuse_word(self, word: str) -> NoReturn:
        self.refuse(f"{word!r} is not a numeric factor ({listed(dict.fromkeys(self.spellings.values()))})")

    def check_ended(self) -> None:
        if self.tokens:
            self.refuse(f"an operator is missing before {self.tokens[0][1]!r}")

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
            if sign == "/":
                self._check_no_coefficient()
            tree = (sign, tree, self.signed())
        return tree

    def _check_no_coefficient(self) -> None:
        """1/2 A could be half of A, or one over 2A."""
        if [kind for kind, _ in self.tokens[:2]] == ["number", "factor"]:
            self.refuse(f"an operator is missing before {self.tokens[1][1]!r}")

    def signed(self) -> Tree:
        if sign := self.take("+", "-"):
            return (sign, 0.0, self.signed())
        base = self.single()
        if not self.take("^"):
            return base
        self._check_no_coefficient()
        return ("^", base, self.signed())

    def single(self) -> Tree:
        if self.take("("):
            return self.up_to_the_bracket()
        if not self.tokens:
            self.refuse("it ends too soon")
        kind, text = self.tokens.pop(0)
        if text in FUNCTIONS and self.take("("):
            return (text, self.up_to_the_bracket())
        if kind == "number":
            is_coefficient = self.takes_coefficients and bool(self.tokens) and self.tokens[0][0] == "factor"
            return ("*", float(text), self.signed()) if is_coefficient else float(text)
        if kind == "sign":
            self.refuse(f"{text!r} is out of place")
        if not (name := self.spellings.get(text) or self.spellings.get(text.casefold())):
            self.refuse_word(text)
        self.used.add(name)
        return name

    def up_to_the_bracket(self) -> Tree:
        tree = self.sum()
        if not self.take(")"):
            self.refuse("a closing bracket or an operator is missing")
        return tree
