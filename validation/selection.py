"""Model averaging against mBIC: the exact model, small effects, other designs, and calibration."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import typer

import screendoe as sd
from screendoe.analysis.averaging import average, with_screened_out_factors
from screendoe.analysis.options import Options
from screendoe.linalg import Floats
from screendoe.simulation.selector import Selector
from screendoe.simulation.study import BATCH, Study
from screendoe.simulation.truth import Drawn
from validation.cases import stored_design
from validation.printing import print_table

_SEVEN = [(3, 1, 1), (3, 2, 2), (3, 3, 3), (5, 3, 1), (5, 4, 3)]
_SIX = [(2, 1, 0), (2, 0, 1), (3, 2, 2), (4, 4, 3)]
_METRICS = ("exact_model", "tpr_second_order", "f1")
_EXACT_TARGET, _FOUND_TARGET = 0.62, 0.89
_BINS = [0, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 1]


@cache
def _default_design() -> sd.Design:
    return sd.design(7, 24, seed=1)


def selection(reps: int = 1500) -> None:
    """mBIC beside averaging. Fails if averaging misses its targets, or has the lower F1 anywhere.

    Each of the paper's scenarios gets `reps` replicates, and each of the others a third as many.
    """
    ours, paper = _default_design(), {"main_offset": 1.5}
    print(f"The default design has ECI {ours.evaluation.eci:.3f} and rLOF {ours.evaluation.rlof:.2f}.")
    cases: list[tuple[str, Any, Sequence[tuple[int, int, int]], dict[str, Any]]] = [
        ("7 in 24, default", ours, _SEVEN, paper),
        ("7 in 24, paper's", stored_design("k7n24-paper"), _SEVEN, paper),
        ("7 in 24, ADSD", stored_design("k7n24-adsd"), _SEVEN, paper),
        *(("7 in 24, default", ours, _SEVEN, {"offset": offset}) for offset in (1.0, 0.5)),
        ("7 in 24, default", ours, _SEVEN, paper | {"offset": 0.5}),
        *(("6 in 17, ADSD", stored_design("k6n17-adsd"), _SIX, {"alpha": 0.10, "offset": o}) for o in (2.5, 1.0, 0.5)),
        *(("8 in 21, ADSD", sd.dsd(8, 2, seed=1), [(3, 2, 1), (6, 3, 2)], {"offset": o}) for o in (2.5, 0.5)),
        *(
            ("5 in 12, two-level", stored_design("reactor-eci"), [(2, 1, 0), (3, 2, 0)], {"alpha": 0.10, "offset": o})
            for o in (2.5, 0.5)
        ),
    ]
    met = []

    def rows() -> Iterator[list[object]]:
        for name, design, scenarios, settings in cases:
            mbic, averaged, errors = _compare(design, scenarios, settings, reps if settings is paper else reps // 3)
            met.append(averaged[2] >= mbic[2])
            if design is ours and settings is paper:
                met.append(averaged[0] >= _EXACT_TARGET and averaged[1] >= _FOUND_TARGET)
            offsets = f"{settings.get('main_offset', settings.get('offset'))}, {settings.get('offset', 2.5)}"
            yield [
                name,
                offsets,
                *(f"{a:.3f} → {b:.3f} ({e:.3f})" for a, b, e in zip(mbic, averaged, errors, strict=True)),
            ]

    header = ["Factors, runs, design", "Offsets: main, others", "Exact model", "Second-order terms found", "F1"]
    print_table("mBIC → averaged (standard error of the difference)", header, rows())
    raise typer.Exit(not all(met))


def _compare(
    design: Any, scenarios: Sequence[tuple[int, int, int]], settings: dict[str, Any], reps: int
) -> list[Floats]:
    """Means over the scenarios: of mBIC, of averaging, and the standard errors of their differences."""
    pairs = [
        sd.simulate(design, *counts, method=["mbic", "averaged"], reps=reps, seed=seed, **settings)
        for seed, counts in enumerate(scenarios, 1)
    ]
    means = np.mean([[[getattr(each, name) for name in _METRICS] for each in pair] for pair in pairs], axis=0)
    errors = [[pair[1].paired_standard_errors[name] for name in _METRICS] for pair in pairs]
    return [*means, np.linalg.norm(errors, axis=0) / len(pairs)]


def calibration(reps: int = 200) -> None:
    """How often a term with a given inclusion probability is truly active, on the default design for 7 in 24."""
    for offsets in [(1.5, 2.5, 2.5), (0.5, 0.5, 0.5)]:
        each = [row for seed, counts in enumerate(_SEVEN, 1) for row in _posteriors(Drawn(counts, offsets), seed, reps)]
        stated, true, best, right, omitted = map(np.array, zip(*each, strict=True))
        count = _default_design().evaluation._model.factor_count
        kinds = [(stated[:, :count], true[:, :count]), (stated[:, count:], true[:, count:]), (best, right)]
        rows = [[f"{low} to {high}", *(_bin(*kind, low, high) for kind in kinds)] for low, high in pairwise(_BINS)]
        header = ["Probability", "Main effects", "Second-order terms", "The selected model"]
        print_table(f"Offsets {offsets}: mean probability → share that is true (count)", header, rows)
        print(f"\nThe bound on what was left out was below 0.01 in {np.mean(omitted < 0.01):.0%} of analyses.")


def _posteriors(truth: Drawn, seed: int, reps: int) -> Iterator[tuple[Floats, Any, float, bool, float]]:
    model, options = _default_design().evaluation._model, Options(method="averaged")
    study = Study({"": model}, [options], truth, seed)
    for batch, start in enumerate(range(0, reps, BATCH)):
        effects = study.effects(batch)
        spaces = Selector(model, options, study.prior).model_spaces(study.responses(model, effects, batch))
        for true, (space, y, variance) in zip(study.truly_active(model, effects[: reps - start]), spaces, strict=False):
            posterior = average(space, y, variance, options)
            stated = np.append(with_screened_out_factors(posterior, space, y, None), posterior.terms)
            best = posterior.choice.best
            right = np.flatnonzero(true).tolist() == [*best.factors, *(model.factor_count + t for t in best.terms)]
            yield stated, true, best.score, right, posterior.omitted


def _bin(stated: Floats, true: Floats, low: float, high: float) -> str:
    inside = (stated >= low) & ((stated < high) | (high == 1))
    return f"{stated[inside].mean():.3f} → {true[inside].mean():.3f} ({inside.sum():,})" if inside.any() else "-"
