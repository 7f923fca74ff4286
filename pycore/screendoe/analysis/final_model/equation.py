"""The final model in real units.

Each coded column is a straight line in one *variable*: a setting, its natural logarithm, or the indicator of a label.
Multiplying those out gives a polynomial in the variables.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from screendoe.analysis.final_model.refit import Refit
from screendoe.experiment.factors import Factor
from screendoe.experiment.runs import INTERCEPT


class Variable(NamedTuple):
    order: tuple[int, int]  # the places of its factor and its label
    name: str
    largest: float  # the greatest size that it has in the experiment


Product = tuple[Variable, ...]  # The empty product is the intercept.
Polynomial = dict[Product, float]


def term_of(variables: Product) -> str:
    """The name of a product, such as Temp:Lot[b] or log(Dose)^2."""
    if len(variables) == 2 and variables[0] == variables[1]:
        return f"{variables[0].name}^2"
    return ":".join(variable.name for variable in variables) or INTERCEPT


def real_equation(final: Refit) -> Polynomial:
    """The final model as a polynomial in real units, on the scale of the analysis.

    The terms of a factor's labels sum to zero, and so do those of the blocks.
    """
    reported, factors = final.reported, final.sample.runs.factors
    equation: Polynomial = defaultdict(float)
    for variables, coefficient in _nuisance_terms(final):
        equation[variables] += coefficient
    for effect in reported.effects:
        if (name := final.sample.effect_names[effect]) not in reported.contrasts:
            continue
        columns = product(*(_coded_columns(j, factors[j]) for j in reported.model.parents[effect]))
        for coefficient, parents in zip(reported.values[name].tolist(), columns, strict=True):
            for pieces in product(*(parent.items() for parent in parents)):
                variables = tuple(sorted(variable for own, _ in pieces for variable in own))
                equation[variables] += coefficient * math.prod(multiple for _, multiple in pieces)
    if final.model.blend:  # The parts sum to their total, so they can take in the intercept.
        intercept = equation.pop((), 0.0)
        for j in final.model.parts:
            equation[(_setting(j, factors[j]),)] += intercept / factors[j].total
    return {variables: equation[variables] for variables in sorted(equation, key=_usual_order)}


def _usual_order(variables: Product) -> tuple[int, bool, Product]:
    return len(variables), len(set(variables)) < len(variables), variables


def _setting(j: int, factor: Factor) -> Variable:
    if factor.log:
        return Variable((j, 0), f"log({factor.name})", max(abs(math.log(end)) for end in factor.ends))
    return Variable((j, 0), factor.name, max(map(abs, factor.ends)))


def _coded_columns(j: int, factor: Factor) -> list[Polynomial]:
    if factor.categorical:
        labels = [(Variable((j, place), f"{factor.name}[{level}]", 1),) for place, level in enumerate(factor.levels)]
        return [dict(zip(labels, column, strict=True)) for column in factor.contrasts.T.tolist()]
    if factor.total:
        return [{(_setting(j, factor),): 1 / factor.total}]
    low, high = map(math.log, factor.ends) if factor.log else factor.ends
    column: Polynomial = {(_setting(j, factor),): 2 / (high - low)}
    if abs(low + high) > 1e-12 * (high - low):
        column[()] = -(low + high) / (high - low)
    return [column]


def _nuisance_terms(final: Refit) -> Iterator[tuple[Product, float]]:
    runs = final.sample.runs
    values = {name: float(final.reported.values[name][0]) for name in final.reported.nuisance}
    yield (), values.pop(INTERCEPT, 0.0)
    for place, (name, column) in enumerate(runs.covariates.items()):
        slope = values.pop(name)
        yield (Variable((len(runs.factors), place), name, float(np.abs(column).max())),), slope
        yield (), -slope * float(column.mean())
    if shifts := list(values.values()):
        for block, shift in zip(np.unique(runs.strata.blocks).tolist(), [*shifts, -sum(shifts)], strict=True):
            yield (
                (Variable((len(runs.factors) + 1, block), f"{runs.block_name}[{runs.block_labels[block]}]", 1),),
                shift,
            )
