"""The settings that a run may take: the factors' levels, less the forbidden combinations."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import NDArray

from screendoe.errors import InputError, listed, unknown
from screendoe.experiment.factors import Factor, declared_factor
from screendoe.linalg import Floats, span

SLACK = 1e-9
_POINTS = 4_096
_FINER_LEVELS = (5, 11, 21, 51, 101)
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


@dataclass(frozen=True, eq=False)
class Region:
    factors: tuple[Factor, ...]
    limits: Floats  # a row (a, b) for each limit a·x ≤ b, in coded units

    def allows(self, coded: Floats) -> NDArray[np.bool_]:
        return np.all(coded @ self.limits[:, :-1].T <= self.limits[:, -1] + SLACK, axis=1)

    def mirror(self, coded: Floats) -> Floats:
        """The foldover: each level changes places with its opposite number."""
        columns = []
        for factor, column in zip(self.factors, coded.T, strict=True):
            levels = factor.coded_levels
            columns.append(levels[::-1][np.abs(column[:, None] - levels).argmin(axis=1)])
        return np.column_stack(columns)

    @cached_property
    def points(self) -> Floats:
        """Allowed runs to start a search from: all of them, or a fixed sample."""
        levels = [factor.coded_levels for factor in self.factors]
        if math.prod(map(len, levels)) <= _POINTS:
            points = np.array(list(product(*levels)))
        else:
            rng = np.random.default_rng(0)
            points = self._repaired(np.column_stack([rng.choice(each, _POINTS) for each in levels]), rng)
        return points[self.allows(points)]

    @cached_property
    def foldable_points(self) -> Floats:
        return self.points[self.allows(self.mirror(self.points))]

    def _repaired(self, points: Floats, rng: np.random.Generator) -> Floats:
        """A random walk from each point that never breaks the limits more, and so drifts inside them."""

        def excess(coded: Floats) -> Floats:
            return np.maximum(coded @ self.limits[:, :-1].T - self.limits[:, -1] - SLACK, 0).sum(axis=1)

        for _ in range(15 if len(self.limits) else 0):
            for j, factor in enumerate(self.factors):
                moved = points.copy()
                moved[:, j] = rng.choice(factor.coded_levels, len(points))
                points = np.where((excess(moved) <= excess(points))[:, None], moved, points)
        return points


def spans_all_factors(points: Floats) -> bool:
    return span(np.column_stack([np.ones(len(points)), points])).shape[1] == points.shape[1] + 1


def constrained_region(
    factors: Sequence[Factor], constraints: Sequence[str] = (), within: Floats | None = None
) -> Region:
    """Constraints are linear limits in real units, such as ``"Temp + 10*pH <= 250"``. `within` has coded ones."""
    limits = coded_limits(constraints, factors)
    region = Region(tuple(factors), limits if within is None else np.vstack([limits, within]))
    if constraints and not spans_all_factors(region.points):
        stuck = [f.name for f, column in zip(factors, region.points.T, strict=True) if len(set(column)) == 1]
        left = "no run at all" if not len(region.points) else "too few different runs to estimate every factor"
        detail = f" ({listed(stuck)} cannot vary)" if stuck else ""
        raise InputError(
            f"The constraints ({listed(constraints)}) leave {left}{detail}. Loosen them, or give levels that "
            "lie inside them."
        )
    return region


def with_room(factors: Sequence[Factor], constraints: Sequence[str], ranges: Collection[str]) -> tuple[Factor, ...]:
    """Where the constraints leave too few runs at the usual levels, the `ranges` that they tie get finer ones."""
    limits = coded_limits(constraints, factors)
    ties = limits[np.count_nonzero(limits[:, :-1], axis=1) > 1]
    for count in (0, *_FINER_LEVELS) if constraints else ():
        finer = tuple(
            replace(declared_factor(f.name, (f.levels[0], f.levels[-1]), count), curved=f.curved)
            if count and f.name in ranges and ties[:, j].any()
            else f
            for j, f in enumerate(factors)
        )
        if spans_all_factors(Region(finer, limits).points):
            return finer
    return tuple(factors)


def idle_constraints(factors: Sequence[Factor], constraints: Sequence[str]) -> Iterator[str]:
    """A warning for each that forbids nothing, which is usually a slip in its units."""
    for text in constraints:
        limits = coded_limits([text], factors)
        if np.all(np.abs(limits[:, :-1]).sum(axis=1) < limits[:, -1] - SLACK):
            named = (f for j, f in enumerate(factors) if limits[:, j].any())
            ranges = listed(f"{f.name} runs from {f.levels[0]:g} to {f.levels[-1]:g}" for f in named)
            yield f"The constraint {text!r} forbids no run, since {ranges}. Check its units."


def coded_limits(constraints: Sequence[str], factors: Sequence[Factor]) -> Floats:
    """A band, such as ``238 <= Temp + 10*pH <= 242``, is two limits."""
    texts: list[str] = []
    for text in constraints:
        band = re.fullmatch(rf"(\s*[-+−]?{_NUMBER}\s*[<>≤≥]=?)(.+?)([<>≤≥]=?\s*[-+−]?{_NUMBER}\s*)", text)
        texts += [band[1] + band[2], band[2] + band[3]] if band else [text]
    return np.array([_coded_limit(text, factors) for text in texts]).reshape(-1, len(factors) + 1)


def _coded_limit(text: str, factors: Sequence[Factor]) -> Floats:
    names = [factor.name for factor in factors]
    plain = text.replace("≤", "<=").replace("≥", ">=").replace("−", "-")
    known = "|".join(re.escape(name) for name in sorted(names, key=len, reverse=True))
    term = re.compile(
        rf"\s*(?P<sign>[-+]?)\s*(?:(?:(?P<before>{_NUMBER})\s*\*?\s*)??(?P<name>{known})(?!\w)"
        rf"(?:\s*(?P<operator>[*/])\s*(?P<after>{_NUMBER}))?|(?P<constant>{_NUMBER}))\s*(?P<relation>[<>]=?)?"
    )
    weights, constant, relation, at, opening = np.zeros(len(names)), 0.0, "", 0, True
    while at < len(plain) or opening:
        match = term.match(plain, at)
        if not match or not (opening or match["sign"]) or (relation and match["relation"]):
            raise _unreadable(text, plain[at:], names)
        value = float(match["before"] or match["constant"] or 1) * (
            -1 if (match["sign"] == "-") != bool(relation) else 1
        )
        if match["after"]:
            if float(match["after"]) == 0:
                raise _unreadable(text, "", names)
            value *= float(match["after"]) ** (1 if match["operator"] == "*" else -1)
        if match["name"]:
            weights[names.index(match["name"])] += value
        else:
            constant += value
        relation, at, opening = relation or match["relation"] or "", match.end(), bool(match["relation"])
    if not relation or not weights.any():
        raise _unreadable(text, "", names)

    for j in np.flatnonzero(weights).tolist():
        if factors[j].categorical:
            raise InputError(
                f"The constraint {text!r} uses the categorical {names[j]}. Give it the levels 0,1 instead."
            )
        low, high = factors[j].levels[0], factors[j].levels[-1]
        constant += weights[j] * (low + high) / 2
        weights[j] *= (high - low) / 2
    limit = np.append(weights, -constant) / np.abs(weights).max() * (1 if relation[0] == "<" else -1)
    if not np.isfinite(limit).all():
        raise _unreadable(text, "", names)
    limit[-1] -= 0 if relation.endswith("=") else 10 * SLACK
    return limit


def _unreadable(text: str, rest: str, names: Sequence[str]) -> InputError:
    if (word := re.search(r"[^\W\d]\w*", rest)) and not any(word[0] in name for name in names):
        return unknown("factor", word[0], names)
    example = " + 2*".join(names[:2])
    return InputError(f"Cannot read the constraint {text!r}. Write one linear limit, such as '{example} <= 10'.")
