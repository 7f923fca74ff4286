"""False findings on a surface that no quadratic fits, with so little noise that the misfit is most of the error."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import typer
from numpy.random import Generator

import screendoe as sd
from screendoe.linalg import Floats
from screendoe.runtime.workers import each_result
from validation.cases import stored_design
from validation.printing import mean_cell, print_table

_ACTIVE = 5  # of 7 factors
_SIGMA = 0.5  # in points of yield, which varies by about 20 over a design
_MOST_FALSE = 0.07


def intermediate_yield(x: Floats, rng: Generator) -> Floats:
    """The yield of B in the reactions A → B → C, at coded settings of five factors. Each draw has its own rates."""
    heat, time, catalyst, reagent, acidity = x.T
    hours = 1 + 0.6 * time
    making = rng.uniform(0.8, 2) * np.exp(rng.uniform(0.5, 0.9) * heat) * (1 + 0.7 * catalyst) * (1 + 0.4 * reagent)
    losing = rng.uniform(0.1, 0.3) * np.exp(rng.uniform(0.7, 1.1) * heat + rng.uniform(0.2, 0.5) * acidity)
    return 100 * making / (making - losing) * (np.exp(-losing * hours) - np.exp(-making * hours))


def factors_found(design: pd.DataFrame, seed: int) -> tuple[bool, int]:
    """In one simulated study: whether an inert factor is found, and how many of the active ones are."""
    rng = np.random.default_rng(seed)
    names = list(design)
    active = rng.permutation(names)[:_ACTIVE].tolist()
    y = intermediate_yield(design[active].to_numpy(float) * rng.choice([-1, 1], _ACTIVE), rng)
    fit = sd.analyze(design.assign(y=y + _SIGMA * rng.normal(size=len(y))), factors=names)
    terms = [term for term, verdict in fit.verdicts.items() if verdict == "found"] + list(fit.three_factor_terms)
    found = {name for term in terms for name in term.removesuffix("^2").split(":")}
    return bool(found - set(active)), len(found & set(active))


def kinetics(reps: int = 200) -> None:
    """How often an inert factor is found in a simulated reaction. Fails above 7% on any design."""
    adsd = sd.dsd(7, fake=2, seed=1).coded
    designs = {
        "ADSD of 21 runs": adsd,
        "The same, with two more centre runs": pd.concat([adsd, 0 * adsd[:2]], ignore_index=True),
        "The paper's, of 24 runs": stored_design("k7n24-paper"),
        "Our default, of 24 runs": sd.design(7, 24, seed=1).coded,
    }
    rates = []

    def rows() -> Iterator[list[str]]:
        for name, design in designs.items():
            tasks = [(design, seed) for seed in range(reps)]
            outcomes = each_result(factors_found, tasks, name="Analysing", jobs=None, prefer="processes")
            false, true = zip(*outcomes, strict=True)
            rates.append(np.mean(false))
            yield [name, mean_cell(false), mean_cell(true)]

    print_table("A simulated reaction", ["Design", "An inert factor is found", "Active factors found, of 5"], rows())
    raise typer.Exit(bool(max(rates) > _MOST_FALSE))
