"""The selected model, refitted by least squares."""

from dataclasses import dataclass

import numpy as np

from screendoe.analysis.choice import Scored
from screendoe.analysis.inference import Estimate, Variance, residual_variance, t_tests
from screendoe.errors import unknown
from screendoe.linalg import Floats, independent_columns, span, sum_of_squares
from screendoe.runs import INTERCEPT, Runs
from screendoe.terms import Model, Term, term_columns, term_name


@dataclass(frozen=True, eq=False)
class Refit:
    """Coefficients are in coded units, and their p-values come after selection."""

    estimates: dict[str, Estimate]
    factors: tuple[int, ...]
    terms: tuple[Term, ...]
    slopes: Floats  # of the factors, then of the terms
    block_effects: dict[str, float]  # departures from the average block
    sigma: float
    df: int
    r_squared: float
    fitted: Floats
    left_out: tuple[str, ...]  # selected terms that the others already span

    def block_effect(self, label: str) -> float:
        if label not in self.block_effects:
            raise unknown("block", label, self.block_effects)
        return self.block_effects[label]

    def predict(self, coded: Floats) -> Floats:
        """For the average block."""
        columns = np.hstack([coded[:, list(self.factors)], term_columns(coded, self.terms)])
        return self.estimates[INTERCEPT].estimate + columns @ self.slopes


def refit(runs: Runs, model: Model, y: Floats, chosen: Scored, alpha: float) -> Refit:
    blocks = [runs.block_labels[block] for block in np.unique(runs.blocks)]
    first_order = np.hstack([model.nuisance, model.coded[:, list(chosen.factors)]])
    columns = np.hstack([first_order, model.second_order[:, list(chosen.terms)]])
    kept = independent_columns(columns)
    all_terms = [model.terms[term] for term in chosen.terms]
    terms = [term for place, term in enumerate(all_terms, first_order.shape[1]) if place in kept]
    columns = columns[:, kept]

    variance = residual_variance(y, span(columns))
    estimates = t_tests(y, columns, variance if variance.df else Variance(np.nan, np.inf), alpha)
    coefficients = np.array([estimate.estimate for estimate in estimates])
    names = [
        INTERCEPT,
        *(f"{runs.block_name}[{label}]" for label in blocks[:-1]),
        *(runs.names[j] for j in chosen.factors),
        *(term_name(term, runs.names) for term in terms),
    ]
    contrasts, fitted = coefficients[1 : len(blocks)].tolist(), columns @ coefficients
    return Refit(
        estimates=dict(zip(names, estimates, strict=True)),
        factors=chosen.factors,
        terms=tuple(terms),
        slopes=coefficients[len(blocks) :],
        block_effects=dict(zip(blocks, [*contrasts, -sum(contrasts)], strict=True)),
        sigma=float(np.sqrt(variance.value)),
        df=int(variance.df),
        r_squared=1 - sum_of_squares(y - fitted) / sum_of_squares(y - y.mean()),
        fitted=fitted,
        left_out=tuple(term_name(term, runs.names) for term in all_terms if term not in terms),
    )
