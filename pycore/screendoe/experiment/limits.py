"""From a limit as users write it, on a sum, a ratio or a product, to a rule; and reading an equality."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple, NoReturn

from screendoe.errors import InputError, listed, unknown
from screendoe.experiment.arithmetic import Parser, Tree
from screendoe.experiment.rules import Limit, Product, Rule

Sum = dict[str, float]  # the weight of each factor, and the constant under ""

_RELATIONS = ("<=", ">=", "<", ">")
_TOTAL_DIGITS = 12  # Past these, a total that was worked out has only the dust of binary fractions.


class Equality(NamedTuple):
    """That some factors sum to a total. It may name only one."""

    text: str
    names: tuple[str, ...]
    total: float


class _Term(NamedTuple):
    """A number times some powers of factors."""

    multiple: float
    powers: Mapping[str, float]


class _LimitParser(Parser):
    takes_coefficients = True

    def __init__(self, text: str, factors: Sequence[str], held: Mapping[str, float] | None = None) -> None:
        self.text, self.factors = text, factors
        self.held = held or {}
        has_own_minus = any("−" in name for name in factors)
        super().__init__(text if has_own_minus else text.replace("−", "-"), factors)

    def single(self) -> Tree:
        tree = super().single()
        return self.held.get(tree, tree) if isinstance(tree, str) else tree

    def refuse(self, why: str) -> NoReturn:
        named = [name for name in self.factors if name in self.text]
        first, second = list(dict.fromkeys([*named, *self.factors, "A", "B"]))[:2]
        raise InputError(
            f"Cannot read the constraint {self.text!r}: {why}. Write one limit on a sum, a product or a ratio, such "
            f"as '{first} + 2*{second} <= 10', '{first}*{second} <= 10' or '{first}/{second} >= 1.5'."
        )

    def refuse_word(self, word: str) -> NoReturn:
        if any(word in re.findall(r"\w+", name) for name in self.factors):
            self.refuse(f"{word!r} is only a part of a factor's name")
        raise unknown("factor", word, self.factors)


def read_equality(text: str, names: Sequence[str]) -> Equality | None:
    """One such as ``A + B + C = 0.4``, with its factors in the order of the `names`. None if the text is a limit."""
    parser = _LimitParser(text, names)
    signs = [sign for kind, sign in parser.tokens if kind == "sign" and sign in ("=", "!", *_RELATIONS)]
    if "=" not in signs:
        return None
    if signs != ["="]:
        parser.refuse("it needs <= or >= between two sides, or one = and no other relation")
    left = parser.sum()
    if not parser.take("="):
        parser.check_ended()
    right = parser.sum()
    parser.check_ended()
    try:
        limit = _on_a_sum(("-", left, right), text, strict=False)
    except ArithmeticError:
        parser.refuse("a number in it is too large, or divides by zero")
    if limit and not limit.weights:
        parser.refuse("no factor is left in it")
    weights = list(limit.weights.values()) if limit else []
    if not limit or not all(math.isclose(weight, weights[0]) for weight in weights):
        why = "its factors have unequal weights" if limit else "it is not a plain sum"
        raise InputError(
            f"The constraint {text!r} is no mixture, as {why}. An equality must give the total of some shares, as in "
            "'A + B + C = 1'. Write the factors as such shares, leave out one and work it out from the others, or "
            "give a band with <= on both sides."
        )
    total = float(f"{limit.bound / weights[0]:.{_TOTAL_DIGITS}g}") + 0.0
    return Equality(text, tuple(name for name in dict.fromkeys(names) if name in limit.weights), total)


def read_limits(text: str, names: Sequence[str], held: Mapping[str, float] | None = None) -> list[Rule]:
    """A limit in real units, such as ``Temp + 10*pH <= 250``. A band, ``238 <= Temp <= 242``, gives two.

    The name of a part that is `held` stands for its share. A limit that such shares meet on their own gives no rule.
    """
    parser, rules = _LimitParser(text, [*names, *(held or ())], held), []
    has_a_relation = any(("sign", relation) in parser.tokens for relation in _RELATIONS)
    left = parser.sum()
    while relation := parser.take(*_RELATIONS):
        right = parser.sum()
        lower, upper = (left, right) if relation.startswith("<") else (right, left)
        rules.append(_rule(lower, upper, strict=not relation.endswith("="), parser=parser))
        left = right
    if not has_a_relation:
        parser.refuse("it needs <= or >= between two sides")
    parser.check_ended()
    return [rule for rule in rules if rule.names]


def _rule(lower: Tree, upper: Tree, strict: bool, parser: _LimitParser) -> Rule:
    """That one side is below the other."""
    try:
        rule = (
            _on_a_sum(("-", lower, upper), parser.text, strict)
            or _on_a_product(lower, upper, parser.text, strict)
            or _on_a_ratio_of_sums(lower, upper, parser.text, strict)
        )
    except ArithmeticError:
        parser.refuse("a number in it is too large, or divides by zero")
    if rule is None:
        parser.refuse("it is not a limit on one sum, one product with a positive bound, or one ratio")
    if rule.names:
        return rule
    if not (held := [f"{name} is held at {share:g}" for name, share in parser.held.items() if name in parser.used]):
        parser.refuse("no factor is left in it")
    room = round(rule.bound, _TOTAL_DIGITS)
    if room < 0 or (strict and room == 0):
        raise InputError(f"The constraint {parser.text!r} cannot be met, as {listed(held)}. Correct one of them.")
    return rule


def _on_a_sum(excess: Tree, text: str, strict: bool, divisor: Sum | None = None) -> Limit | None:
    if (total := _as_sum(excess)) is None:
        return None
    if not all(map(math.isfinite, total.values())):
        raise OverflowError
    weights = {name: weight for name, weight in total.items() if name and weight}
    return Limit(text=text, weights=weights, bound=-total.get("", 0.0), strict=strict, divisor=divisor)


def _on_a_product(lower: Tree, upper: Tree, text: str, strict: bool) -> Product | None:
    sides = [side for side in map(_as_term, (lower, upper)) if side and side.multiple > 0]
    if len(sides) < 2:
        return None
    ratio = _times(sides[0], _raised(sides[1], -1))
    if not (0 < ratio.multiple < math.inf and all(map(math.isfinite, ratio.powers.values()))):
        raise OverflowError
    # A factor that is written once, with no power and not as a divisor, may go below zero: see `Product.check`.
    written = [pair for side in sides for pair in side.powers.items()]
    multipliers = frozenset(name for name, power in written if power == 1 and abs(ratio.powers[name]) == 1)
    powers = {name: power for name, power in ratio.powers.items() if power}
    return Product(text=text, powers=powers, multipliers=multipliers, bound=-math.log(ratio.multiple), strict=strict)


def _on_a_ratio_of_sums(lower: Tree, upper: Tree, text: str, strict: bool) -> Limit | None:
    """It is multiplied out: a/b <= c becomes a - c*b <= 0."""
    for side, other, sign in ((lower, upper, 1.0), (upper, lower, -1.0)):
        if ratio := _as_ratio(side):
            dividend, divisor = ratio
            excess = ("-", dividend, ("*", other, divisor))
            return _on_a_sum(("*", sign, excess), text, strict, _as_sum(divisor))
    return None


def _as_ratio(tree: Tree) -> tuple[Tree, Tree] | None:
    """Its dividend and its divisor. A multiple, such as the 100 of a percentage, joins the dividend."""
    if not isinstance(tree, tuple):
        return None
    if tree[0] == "/":
        return tree[1], tree[2]
    if tree[0] == "*":
        for part, multiple in (tree[1:], tree[:0:-1]):
            if ratio := _as_ratio(part):
                return ("*", multiple, ratio[0]), ratio[1]
    return None


def _as_sum(tree: Tree) -> Sum | None:
    """None unless it is linear in the factors."""
    if not isinstance(tree, tuple):
        return {tree: 1.0} if isinstance(tree, str) else {"": tree}
    if tree[0] not in ("+", "-", "*", "/"):
        term = _as_term(tree)
        return {"": term.multiple} if term and not term.powers else None
    operator, first, second = tree[0], _as_sum(tree[1]), _as_sum(tree[2])
    if first is None or second is None:
        return None
    if operator in ("+", "-"):
        sign = 1 if operator == "+" else -1
        return {name: first.get(name, 0) + sign * second.get(name, 0) for name in first | second}
    if second.keys() == {""}:
        multiple = second[""] if operator == "*" else 1 / second[""]
        return {name: multiple * weight for name, weight in first.items()}
    if first.keys() == {""} and operator == "*":
        return {name: first[""] * weight for name, weight in second.items()}
    return None


def _as_term(tree: Tree) -> _Term | None:
    """None unless it only multiplies, divides and raises to numbers."""
    if not isinstance(tree, tuple):
        return _Term(1.0, {tree: 1.0}) if isinstance(tree, str) else _Term(tree, {})
    if tree[0] == "sqrt":
        return _as_term(("^", tree[1], 0.5))
    if tree[0] in ("+", "-"):
        total = _as_sum(tree)
        return _Term(total[""], {}) if total and total.keys() == {""} else None
    if tree[0] not in ("*", "/", "^"):
        return None
    first, second = _as_term(tree[1]), _as_term(tree[2])
    if first is None or second is None:
        return None
    if tree[0] == "^":
        return None if second.powers or first.multiple < 0 else _raised(first, second.multiple)
    return _times(first, second if tree[0] == "*" else _raised(second, -1))


def _times(first: _Term, second: _Term) -> _Term:
    powers = {
        name: first.powers.get(name, 0) + second.powers.get(name, 0) for name in {**first.powers, **second.powers}
    }
    return _Term(first.multiple * second.multiple, powers)


def _raised(term: _Term, power: float) -> _Term:
    return _Term(term.multiple**power, {name: own * power for name, own in term.powers.items()})
