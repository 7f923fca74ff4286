"""A model's equation in real units, as text."""

import math

from screendoe.analysis.final_model.equation import Product, real_equation
from screendoe.analysis.final_model.refit import Refit

_EQUATION_ERROR = 0.01  # the most, in σ, by which rounding one coefficient may move a prediction
_OF_THE_LARGEST = 1e-12  # With no σ, it is this share of the largest term.
_ONLY_ROUNDING = 1e-6  # A term below this share of that is zero.


def equation_text(final: Refit) -> str:
    sample = final.sample
    equation = real_equation(final)
    text = f"{sample.scale} ="
    largest = {term: abs(value) * math.prod(each.largest for each in term) for term, value in equation.items()}
    error = max(_EQUATION_ERROR * final.sigma, _OF_THE_LARGEST * max(largest.values()))
    for place, (term, value) in enumerate(equation.items()):
        if largest[term] < (_ONLY_ROUNDING * error if final.sigma else error):
            value = 0.0
        digits = max(3, 1 + math.ceil(math.log10(largest[term] / error + 1)))
        sign = "−" if value < 0 else "+"
        text += f" {sign} " if place else f" {sign}".removesuffix("+")
        rounded = float(f"{abs(value):.{digits}g}")
        text += " × ".join([f"{rounded:.15g}", *_multiplied(term)])
    return text


def _multiplied(term: Product) -> list[str]:
    if len(term) == 2 and term[0] == term[1]:
        return [f"{term[0].name}²"]
    return [variable.name for variable in term]
