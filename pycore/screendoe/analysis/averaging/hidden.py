"""Chains for results that are not exact numbers. Each run has a *hidden value*, which is normal about its mean.

The sampler takes those for the response, and they are drawn again between its sweeps. The terms' inner products stay as
they are, so only the response's column of the Gram matrix changes. The intercept and the rest of the nuisance are drawn
with the effects, under a wide prior, which keeps them finite even where a whole block passed. That prior is in units of
σ, and would pass for one more run that fits perfectly. So σ keeps the df that it has if they are taken out first.
"""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from screendoe.analysis.averaging import counting
from screendoe.analysis.averaging.chains import CHAINS, SWEEPS, Chains
from screendoe.analysis.averaging.prior import ALWAYS_IN, UNSCALED_SIZES, Prior
from screendoe.analysis.averaging.problem import SamplerInput
from screendoe.analysis.averaging.sampler import PRECISION, CrossProducts, Record, run
from screendoe.analysis.likelihoods.intervals import Intervals, normals_between
from screendoe.experiment.model import Model
from screendoe.linalg import Floats
from screendoe.runtime.vectors import padded_rows


class HiddenChains(Chains, ABC):
    """The columns are those of the sampler's input and then the nuisance. All but the intercept are centred.

    Recorded coefficients and precisions are in the `unit` of that input, as those of any chain are.
    """

    def __init__(self, inputs: SamplerInput, prior: Prior, model: Model, y: Floats) -> None:
        nuisance = model.nuisance[:, inputs.fixed]
        self.stretch = 1 / np.sqrt(np.mean(nuisance**2, axis=0))  # One prior then suits covariates of any unit.
        columns = np.hstack([model.effects.columns, inputs.added, nuisance * self.stretch])
        self.column_means = columns.mean(axis=0)
        self.column_means[-len(inputs.fixed)] = 0
        self.columns = columns - self.column_means
        self.centre = float(y.mean())
        self.means = np.tile(y - self.centre, (CHAINS, 1))  # of each run in each chain, from the centre
        self.sigmas = np.full(CHAINS, y.std() or 1.0)
        inputs = _with_nuisance(replace(inputs, unit=abs(inputs.unit)), columns.shape[1])
        products = inputs.products._replace(gram=gram_of(self.columns))
        set_response(products, np.append(self.means[0] @ self.columns, self.means[0] @ self.means[0]))
        super().__init__(replace(inputs, products=products), prior)

    @abstractmethod
    def redraw_hidden(self) -> None:
        """Draw the hidden values of every chain, given its `means` and `sigmas`."""

    @abstractmethod
    def problem_of(self, number: int) -> tuple[CrossProducts, float]:
        """The products with one chain's hidden values, and the unit of the coefficients that follow from them."""

    def advance(self, draws: int) -> list[Record]:
        records = [self.empty_record(draws) for _ in self.chains]
        normals = self.rng.normal(size=(draws, CHAINS, 1, self.inputs.most_columns))
        coefficients = np.empty((CHAINS, self.columns.shape[1]))
        for draw in range(draws):
            self.redraw_hidden()
            row = slice(draw, draw + 1)
            for number, (chain, record) in enumerate(zip(self.chains, records, strict=True)):
                products, unit = self.problem_of(number)
                one = Record(record.chances, record.included[row], record.settings[row], record.coefficients[row])
                run(products, self.prior, chain, self.scratch, normals[draw, number], one, SWEEPS)
                coefficients[number] = unit * one.coefficients[0]
                self.sigmas[number] = unit / chain.setting[PRECISION]
                one.coefficients[0] = coefficients[number] / self.inputs.unit
                one.settings[0, PRECISION] = self.inputs.unit / self.sigmas[number]
            self.means = coefficients @ self.columns.T
        return records

    def nuisance_of(self, coefficients: Floats) -> Floats:
        """From draws in the response's units, those of the model's own intercept and other fixed columns."""
        nuisance = coefficients[:, -len(self.stretch) :] * self.stretch
        nuisance[:, 0] += self.centre - coefficients @ self.column_means
        return nuisance


class IntervalChains(HiddenChains):
    """A hidden value is the result itself, somewhere in its interval. This is an exact Gibbs sampler."""

    def __init__(self, inputs: SamplerInput, prior: Prior, model: Model, results: Intervals) -> None:
        most_precision = abs(inputs.unit) / results.least_sigma
        products = inputs.products._replace(most_precision=most_precision)
        super().__init__(replace(inputs, products=products), prior, model, results.y)
        self.rows = np.flatnonzero(~results.is_exact)
        self.lower = results.lower[self.rows] - self.centre
        self.upper = results.upper[self.rows] - self.centre
        exact = self.means[0] * results.is_exact / self.inputs.unit
        self.of_exact = np.append(exact @ self.columns, exact @ exact)
        self.hidden_columns = self.columns[self.rows]
        self.responses = np.empty((CHAINS, len(self.of_exact)))  # the response's column of each chain's Gram matrix

    def redraw_hidden(self) -> None:
        means, sigmas = self.means[:, self.rows], self.sigmas[:, None]
        uniforms = self.rng.random(means.shape)
        deviates = normals_between((self.lower - means) / sigmas, (self.upper - means) / sigmas, uniforms)
        hidden = (means + sigmas * deviates) / self.inputs.unit
        self.responses[:, :-1] = hidden @ self.hidden_columns
        self.responses[:, -1] = np.einsum("ij,ij->i", hidden, hidden)
        self.responses += self.of_exact

    def problem_of(self, number: int) -> tuple[CrossProducts, float]:
        set_response(self.inputs.products, self.responses[number])
        return self.inputs.products, self.inputs.unit


def gram_of(columns: Floats) -> Floats:
    """As the sampler takes it, with room for one response."""
    return padded_rows(np.pad(columns.T @ columns, ((0, 1), (0, 2))))


def set_response(products: CrossProducts, inner_products: Floats) -> None:
    """The `inner_products` are the response's with each column, and last with itself."""
    count = len(inner_products)
    products.gram[count - 1, :count] = products.gram[:, count - 1] = inner_products


def _with_nuisance(inputs: SamplerInput, column_count: int) -> SamplerInput:
    """The input with one more effect, which is in every model and holds the last columns."""
    count = len(inputs.fixed)
    effect = np.zeros(inputs.effects.shape[1], np.int64)
    effect[[counting.START, counting.COUNT]] = column_count - count, count
    effect[[counting.KIND, counting.SIZES, counting.LOCKED]] = ALWAYS_IN, UNSCALED_SIZES, 1
    return replace(inputs, effects=np.vstack([inputs.effects, effect]), most_columns=inputs.most_columns + count)
