"""Every criterion crossed with every structure. Each design is judged from its run sheet alone."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd
import typer

import screendoe as sd
from screendoe.api.searching import CRITERIA
from screendoe.linalg import Floats
from validation.printing import print_table

_RANGES = {"A": (0, 10), "B": (0, 1), "C": (20, 40)}
_PARTS = {"P": (0.1, 0.7), "Q": (0.1, 0.6), "R": (0.0, 0.5)}
_FOR_MIXTURES = {"recovery", "i", "d", "a", "bayes-d", "pure-error-d", "pure-error-a", "pure-error-bayes-d"}
_RUNS = 36


@dataclass(frozen=True)
class Structure:
    options: dict[str, Any] = field(default_factory=dict)
    factors: dict[str, Any] = field(default_factory=dict)  # beside the ranges
    limits: tuple[str, ...] = ()

    def __or__(self, other: "Structure") -> "Structure":
        return Structure(self.options | other.options, self.factors | other.factors, self.limits + other.limits)

    @property
    def is_mixture(self) -> bool:
        return "P" in self.factors


STRUCTURES = {
    "blocks": Structure({"blocks": 2}),
    "whole plots": Structure({"hard_to_change": "A", "whole_plots": 8}),
    "labels": Structure({"forbid": {"L": "z", "B": [0.75, 1]}}, {"L": ["x", "y", "z"]}),
    "mixture": Structure(factors=_PARTS),
    "limits": Structure(limits=("A + 3*B <= 8",)),
    "candidates": Structure({"candidates": True}),
    "runs made": Structure({"centers": 2}),
    "error df": Structure({"pure_error": 2, "lack_of_fit": 1}),
}


def is_refused(criterion: str, structure: Structure) -> bool:
    """As the manual lists them."""
    options = structure.options
    return (
        (structure.is_mixture and criterion not in _FOR_MIXTURES)
        or ("hard_to_change" in options and criterion == "qb")
        or ("candidates" in options and bool({"hard_to_change", "centers"} & set(options)))
    )


def faults(criterion: str, structure: Structure, seed: int, effort: float) -> list[str] | None:
    """What is wrong with the design, or with its refusal. None if it was refused as it should be."""
    factors = ({name: _RANGES[name] for name in "AB"} if structure.is_mixture else _RANGES) | structure.factors
    options: dict[str, Any] = structure.options | {
        "constraints": list(structure.limits),
        "seed": seed,
        "effort": effort,
    }
    if structure.is_mixture:
        options["study"] = {"mixture": {"parts": list(_PARTS), "total": 1}}
    if "candidates" in options:
        options["candidates"] = _candidates(factors, np.random.default_rng(seed))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            plan = sd.design(factors, _RUNS, criterion=criterion, **options)
    except sd.InputError as error:
        return None if is_refused(criterion, structure) else [f"refused: {error}"]
    if is_refused(criterion, structure):
        return ["not refused"]
    sheet = plan.run_sheet()
    return [*_broken_limits(sheet, factors, options), *_broken_promises(sheet, factors, options, criterion)]


def _candidates(factors: dict[str, Any], rng: np.random.Generator) -> pd.DataFrame:
    columns = {
        name: rng.choice(own if isinstance(own, list) else np.linspace(own[0], own[1], 11).round(6), 1500)
        for name, own in factors.items()
    }
    table = pd.DataFrame(columns)
    if "P" in factors:
        table = table.assign(R=(1 - table.P - table.Q).round(6)).query("0 <= R <= 0.5")
    return table.drop_duplicates()


def _broken_limits(sheet: pd.DataFrame, factors: dict[str, Any], options: dict[str, Any]) -> Iterator[str]:
    checks = {f"the range of {name}": sheet[name].between(*own) for name, own in factors.items() if name != "L"}
    checks |= {limit: sheet.eval(f"{limit} + 1e-9") for limit in options["constraints"]}
    if options["constraints"] and "candidates" not in options:
        checks["the reach of A"] = pd.Series([sheet.A.max() >= 7.5])
    if "L" in factors:
        checks["the forbidden pair"] = ~((sheet.L == "z") & (sheet.B >= 0.75))
    if "P" in factors:
        checks["the total"] = (sheet.P + sheet.Q + sheet.R - 1).abs() < 1e-9
    if "blocks" in options:
        checks["the blocks"] = sheet.Block.value_counts().between(_RUNS // 2 - 2, _RUNS // 2 + 2)
    if "hard_to_change" in options:
        checks["the whole plots"] = sheet.groupby("WholePlot").A.nunique() == 1
    if "centers" in options:
        checks["the centre runs"] = pd.Series([((sheet.A == 5) & (sheet.B == 0.5)).sum() >= options["centers"]])
    if "candidates" in options:
        offered = set(map(tuple, options["candidates"][list(factors)].to_numpy().tolist()))
        checks["the candidates"] = sheet[list(factors)].apply(tuple, axis=1).isin(offered)
    yield from (f"breaks {name}" for name, holds in checks.items() if not holds.all())


def _broken_promises(
    sheet: pd.DataFrame, factors: dict[str, Any], options: dict[str, Any], criterion: str
) -> Iterator[str]:
    mains, products, squares = _columns(sheet, factors)
    blocks = pd.get_dummies(sheet.get("Block", np.ones(len(sheet)))).to_numpy(float)
    groups = pd.get_dummies(sheet.WholePlot).to_numpy(float) if "WholePlot" in sheet else blocks
    is_for_the_model = "bayes" not in criterion and (criterion == "i" or "P" in factors)
    promised = [blocks, mains]
    if is_for_the_model:
        promised += [products, squares]
    elif criterion in ("recovery", "rlof") and "candidates" not in options:
        promised += [squares]
    if _rank(*promised) < np.hstack(promised).shape[1]:
        yield "cannot estimate its model"
    within = len(sheet) - _rank(groups, mains, products, squares)
    between = len(sheet) - _rank(blocks, mains, products, squares) - within
    pure = sheet.drop(columns="Run").duplicated().sum()
    is_tested = not is_for_the_model and ("WholePlot" in sheet or criterion in ("recovery", "rlof", "eci"))
    if is_tested and (not within or ("WholePlot" in sheet and not between)):
        yield "lacks error df"
    if pure < max(options.get("pure_error", 0), criterion.startswith("pure-error")):
        yield "lacks pure error"
    if within - pure < options.get("lack_of_fit", 0):
        yield "lacks df for lack of fit"


def _columns(sheet: pd.DataFrame, factors: dict[str, Any]) -> tuple[Floats, Floats, Floats]:
    """The main effects, the interactions and the quadratics. The last part of a mixture follows from the others."""
    names = [name for name in factors if name != "R"]
    each = {name: pd.get_dummies(sheet[[name]], drop_first=True).to_numpy(float) for name in names}
    each = {name: (own - own.mean(axis=0)) / own.std(axis=0).clip(1e-9) for name, own in each.items()}
    products = [x * z for first, second in combinations(names, 2) for x, z in product(each[first].T, each[second].T)]
    squares = [each[name] ** 2 for name in names if name != "L"]
    return np.hstack(list(each.values())), np.column_stack(products), np.hstack(squares)


def _rank(*parts: Floats) -> int:
    return int(np.linalg.matrix_rank(np.hstack(parts), tol=1e-7))


def crossed(in_pairs: bool) -> dict[str, Structure]:
    pairs = combinations(STRUCTURES.items(), 2) if in_pairs else ()
    return STRUCTURES | {f"{first}, {second}": one | other for (first, one), (second, other) in pairs}


def structures(seed: int = 1, effort: float = 0.05, in_pairs: bool = True) -> None:
    """Each criterion with each structure, and with each pair of them. Fails on any fault."""
    found = []

    def rows() -> Iterator[list[object]]:
        for name, structure in crossed(in_pairs).items():
            own = {criterion: faults(criterion, structure, seed, effort) for criterion in CRITERIA}
            wrong = [f"{criterion} {fault}" for criterion, each in own.items() for fault in each or ()]
            found.extend(wrong)
            results = list(own.values())
            yield [name, results.count([]), results.count(None), "; ".join(wrong)]

    print_table(f"{len(CRITERIA)} criteria", ["Structure", "Sound", "Refused", "Faults"], rows())
    raise typer.Exit(bool(found))
