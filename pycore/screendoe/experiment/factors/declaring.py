"""From the factors as a user gives them to their kinds, and the limits on how many there may be."""

import string
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from screendoe import arguments
from screendoe.advice import by_language, option
from screendoe.errors import InputError, listed, unknown
from screendoe.experiment.factors.base import Factor
from screendoe.experiment.factors.categorical import Categorical
from screendoe.experiment.factors.continuous import Continuous
from screendoe.experiment.factors.discrete import Discrete

MAX_FACTORS = 50
MAX_RUNS = 5_000
MAX_LEVELS = 101
MAX_LABELS = 12

FactorSpec = int | Sequence[str] | Mapping[str, Sequence[float] | Sequence[str]]


def default_names(count: int) -> list[str]:
    """A, B, C, … without I, which stands for the intercept in the design literature."""
    letters = string.ascii_uppercase.replace("I", "")
    return [*letters, *map("".join, product(letters, repeat=2))][:count]


def declared_factors(spec: FactorSpec, levels: int) -> tuple[Factor, ...]:
    """Factors from a count, from names, or from a mapping. A range gets `levels` equally spaced levels."""
    if isinstance(spec, str):
        raise InputError(f"Give a number of factors, a list of names or a dictionary of levels, not {spec!r}.")
    if not isinstance(spec, Iterable):
        count = arguments.whole("factors", spec, 1)
        check_size(count, 0)
        spec = default_names(count)
    pairs = spec.items() if isinstance(spec, Mapping) else [(name, (-1, 1)) for name in spec]
    factors = tuple(declared_factor(str(name).strip(), values, levels) for name, values in pairs)
    if not factors or not all(factor.name for factor in factors):
        raise InputError("Give at least one factor, and a name for each.")
    check_size(len(factors), 0)
    if repeated := [name for name, count in Counter(f.name for f in factors).items() if count > 1]:
        raise InputError(f"The factor {listed(repeated)} is given twice. Give each factor its own name.")
    return factors


def with_labels(spec: FactorSpec | None, names: Sequence[str]) -> FactorSpec | None:
    """The factors, with the levels of those in `names` as text."""
    if not names:
        return spec
    if not isinstance(spec, Mapping):
        example = by_language(
            shell="--factor Supplier=1,2,3", python='`{"Supplier": [1, 2, 3]}`', r="`list(Supplier = 1:3)`"
        )
        raise InputError(option("categorical") + f" needs the levels of each factor, as in {example}.")
    if strangers := [name for name in names if name not in spec]:
        raise unknown("factor", strangers[0], spec)
    labels = {name: [v if isinstance(v, str) else f"{v:.15g}" for v in np.ravel(spec[name]).tolist()] for name in names}
    return {**spec, **labels}


def declared_factor(name: str, values: Any, levels: int) -> Factor:
    """A pair of numbers in a tuple is a range. Anything else lists the levels."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        values = [values]
    is_range = isinstance(values, tuple) and len(values) == 2
    values = list(values)
    if any(isinstance(value, str | bool) for value in values):
        values = [str(value).strip() for value in values]
    else:
        values = sorted(arguments.number(f"Each level of {name}", value) for value in values)
    if len(set(values)) < 2:
        raise InputError(f"{name} is constant. Give it two different levels, or leave it out.")
    if len(set(values)) < len(values) or "" in values:
        raise InputError(f"{name} has an empty or repeated level: {listed(values)}. Give each level once.")
    if isinstance(values[0], str):
        if len(values) > MAX_LABELS:
            raise too_many_labels(name, values)
        return Categorical(name, tuple(values))
    arguments.positive(f"The span of {name}", values[-1] - values[0])
    if is_range:
        return Continuous(name, tuple(values)).evenly_spaced(levels)
    return Discrete(name, tuple(values), curved=len(values) > 2)


def too_many_labels(name: str, labels: Sequence[str]) -> InputError:
    return InputError(
        f"{name} is categorical with {len(labels)} levels ({listed(labels, 6)}), and the limit is "
        f"{MAX_LABELS}. If it is a nuisance, such as a batch or a machine, make it a block ("
        + option("block")
        + ", or "
        + option("blocks")
        + " in a design). If its levels are ordered, write them as numbers."
    )


def check_size(factors: int, runs: int) -> None:
    if factors > MAX_FACTORS:
        raise InputError(
            f"{factors} factors is past the limit of {MAX_FACTORS}. Choose fewer with " + option("factors") + "."
        )
    if runs > MAX_RUNS:
        raise InputError(
            f"There are more than {MAX_RUNS:,} runs, which is the limit. Average repeated measurements, "
            "or use ordinary regression: screening methods are for small experiments."
        )
