"""Earlier criteria for doubt about the model, to set beside rLOF: Q_B, and estimation and information capacity."""

import math
from collections.abc import Iterable
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from screendoe import arguments
from screendoe.errors import InputError
from screendoe.experiment.model import Model
from screendoe.experiment.terms import Term
from screendoe.linalg import Floats

MOST_MODELS = 50_000  # Beyond these, the capacities are those of so many drawn at random.
# Q_B takes a quadratic as the orthogonal polynomial on three levels.
QUADRATIC_SCALE, QUADRATIC_SHIFT = 1.5, -1.0
_CHUNK = 2_000


class Chances(NamedTuple):
    """The chance that a main effect is in the model, and that a term is if its main effects are."""

    main: float = 0.5
    interaction: float = 0.5
    quadratic: float = 0.5


def read_chances(given: Any) -> Chances:
    if given is None:
        return Chances()
    if isinstance(given, str) or not isinstance(given, Iterable) or len(given := list(given)) != 3:
        raise InputError("qb_prior takes three chances: of a main effect, an interaction and a quadratic.")
    return Chances(*(arguments.number("Each chance in qb_prior", each, 0, 1) for each in given))


class Capacities(NamedTuple):
    estimation: float  # the share of the models that can be estimated
    information: float  # their mean D-efficiency, which is 0 for the others
    exact: bool


def _chance_given_its_factors(term: Term, chances: Chances) -> float:
    if len(term) < 2:
        return 1.0
    return chances.quadratic if term[0] == term[1] else chances.interaction


def joint_chances(model: Model, chances: Chances) -> Floats:
    """For each two columns of the nuisance and the effects, the prior probability that both are in the model."""
    parents: list[Term] = [*[()] * model.nuisance.shape[1], *(model.parents[effect] for effect in model.effects.owners)]
    holds = np.array([[j in term for j in range(model.factor_count)] for term in parents], dtype=float)
    counts = holds.sum(axis=1)
    given_its_factors = np.array([_chance_given_its_factors(term, chances) for term in parents])
    is_one_effect = np.array([[first == second for second in parents] for first in parents])
    terms = np.where(is_one_effect, given_its_factors, np.outer(given_its_factors, given_its_factors))
    return chances.main ** (counts[:, None] + counts - holds @ holds.T) * terms


def is_quadratic(model: Model) -> np.ndarray:
    """For each column of the nuisance and the effects, whether it is a quadratic."""
    own = [model.parents[effect] == model.parents[effect][:1] * 2 for effect in model.effects.owners]
    return np.array([*[False] * model.nuisance.shape[1], *own])


def qb(model: Model, chances: Chances) -> float:
    """Σᵢ Σⱼ pᵢⱼ aᵢⱼ² / (aᵢᵢ² aⱼⱼ), with a = X′X of the full model (Tsai, Gilmour and Mead, 2007). Lower is better.

    It approximates the sum of the effects' variances, averaged over the models. The intercept and any blocks count
    among the j, but not among the i.
    """
    columns, fixed = np.hstack([model.nuisance, model.effects.columns]), model.nuisance.shape[1]
    columns = np.where(is_quadratic(model), QUADRATIC_SCALE * columns + QUADRATIC_SHIFT, columns)
    products = columns.T @ columns
    if not (squares := products.diagonal()).all():
        return math.inf
    return float((joint_chances(model, chances) * products**2 / np.outer(squares**2, squares))[fixed:].sum())


def capacities(model: Model, size: int) -> Capacities:
    """The capacities over the models of all main effects and `size` terms (Sun, 1993; Li and Nachtsheim, 2000).

    A model's D-efficiency is det(X′X / n)^(1/p).
    """
    count, terms = len(model.terms), model.adjusted_second_order
    if size > count:
        return Capacities(0.0, 0.0, True)
    if exact := math.comb(count, size) <= MOST_MODELS:
        models = np.array(list(combinations(range(count), size)), dtype=np.int64)
    else:
        rng = np.random.default_rng(0)
        models = np.array([rng.choice(count, size, replace=False) for _ in range(MOST_MODELS)])
    first, gram = model.first_order, terms.columns.T @ terms.columns / model.runs
    base, widths = np.linalg.slogdet(first.T @ first / model.runs).logabsdet, terms.widths[models].sum(axis=1)
    efficiencies = np.zeros(len(models))
    for width in np.unique(widths):
        alike = np.flatnonzero(widths == width)
        for rows in np.array_split(alike, len(alike) // _CHUNK + 1):
            places = np.array([terms.places(each) for each in models[rows].tolist()], dtype=np.int64)
            values = np.linalg.eigvalsh(gram[places[:, :, None], places[:, None, :]])
            logs = np.log(np.maximum(values, 1e-300)).sum(axis=1)
            efficiencies[rows] = np.exp((base + logs) / (first.shape[1] + width)) * (values > 1e-10).all(axis=1)
    return Capacities(float(np.mean(efficiencies > 0)), float(efficiencies.mean()), exact)
