"""The scales on which a response can be analysed."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from screendoe.errors import as_option
from screendoe.linalg import Floats

Transform = Literal["log", "sqrt", "inverse"]

POWERS: dict[Transform | None, float] = {None: 1, "sqrt": 0.5, "log": 0, "inverse": -1}


def scale_name(transform: Transform | None, response: str) -> str:
    return f"1/{response}" if transform == "inverse" else f"{transform}({response})" if transform else response


def transform_option(response: str, transform: Transform | None, is_one_of_several: bool) -> str:
    """The option that puts one response on a scale, and leaves any others as they are."""
    value = transform or "none"
    return f"--transform {as_option([f'{response}={value}']) if is_one_of_several else value}"


def allowed(transform: Transform | None, y: Floats) -> NDArray[np.bool_]:
    return np.ones(len(y), bool) if transform is None else y >= 0 if transform == "sqrt" else y > 0


def forward(transform: Transform | None, y: Floats) -> Floats:
    return np.log(y) if transform == "log" else y ** POWERS[transform]


def backward(transform: Transform | None, values: Floats) -> Floats:
    """A root or an inverse that is predicted below zero is taken as zero."""
    with np.errstate(divide="ignore", over="ignore"):
        if transform is None:
            return values
        return np.exp(values) if transform == "log" else np.maximum(values, 0) ** (1 / POWERS[transform])


def comparable(transform: Transform | None, y: Floats) -> Floats:
    """Over the geometric mean of its slope, so that likelihoods on different scales compare (Box and Cox, 1964)."""
    if transform is None:
        return y
    typical = np.exp(np.log(np.maximum(y, y[y > 0].min() / 4)).mean())  # The slope of a root is infinite at zero.
    return forward(transform, y / typical) * typical / (POWERS[transform] or 1)
