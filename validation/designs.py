"""The default design against the textbook's, on the effects of published experiments."""

import json
import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer

import screendoe as sd
from screendoe.analysis.options import Options
from screendoe.construction.named.definitive import largest_adsd
from screendoe.construction.outcome import Effort
from screendoe.construction.spec import DesignSpec, equal_blocks
from screendoe.construction.two_stage.choosing import two_stage_design
from screendoe.criteria.diagnostics import Conditions
from screendoe.experiment.factors import declared_factors
from screendoe.experiment.region import Region
from screendoe.experiment.runs import planned_runs
from screendoe.linalg import Floats
from screendoe.recovery.choosing import recover
from screendoe.recovery.shipped import FILE, as_record
from screendoe.runtime.workers import each_result
from screendoe.simulation.choices import choices_for
from validation import field
from validation.checkouts import Release, run_in
from validation.printing import print_table

_ADSDS = [(k, 2 * (k + fake) + 1) for k in range(4, 13) for fake in (2, 3, 4) if (k + fake) % 2 == 0]
_BETWEEN = [(4, 15), (5, 19), (6, 18), (7, 22), (7, 24), (8, 23), (9, 27), (10, 26)]
_SHIPPED = sorted({*_ADSDS, (3, 12), (4, 12), (4, 16), (5, 16), (5, 20), (6, 16), (6, 20), (7, 20), (7, 24), (8, 20)})
_MOST_BEHIND = 0.02
_MORE_FOR_MBIC = 8  # times the replicates, since it is quick and its F1 varies more
_PART = 100  # experiments in a task


def against_rivals(
    sizes: Annotated[list[str] | None, typer.Argument(help="Such as 6,17. Default: all.")] = None,
    reps: int = 3,
    seed: int = 1,
    release: Release = None,
) -> None:
    """The mean of mBIC's F1 and averaging's in the replay. Fails if we are 0.02 behind at any size, or on average."""
    tables = {path.stem: pd.read_csv(path) for path in (field.folder() / "rivals").glob("*.csv")}
    files = {table.shape[::-1]: (stem.partition("-")[2], table) for stem, table in tables.items()}
    wanted = [tuple(map(int, size.split(","))) for size in sizes] if sizes else sorted({*_ADSDS, *_BETWEEN, *files})
    released = run_in(release, Path(__file__).with_name("default_designs.py"), [wanted, seed]) if release else []
    gains: list[list[float]] = []

    def rows() -> Iterator[list[object]]:
        for place, (factors, runs) in enumerate(wanted):
            ours = sd.design(factors, runs, seed=seed).coded.to_numpy()
            adsd = largest_adsd(declared_factors(factors, 3), runs, 1)
            assert adsd is not None
            name, theirs = files.get((factors, runs), ("ADSD", adsd.coded))
            own, *others = (
                _by_response(_in_order(each), reps) for each in (ours, theirs, *released[place : place + 1])
            )
            differences = [(own - other).mean(axis=0) for other in others]
            gains.append([each.mean() for each in differences])
            cells = [", ".join(f"{f1:.3f}" for f1 in each.mean(axis=1)) for each in (own, others[0])]
            yield [f"{factors}, {runs}", name, *cells, *map(_gain_cell, differences)]

    header = ["Factors, runs", "Rival", "Ours: mBIC, averaging", "The rival's", "Mean gain (standard error)"]
    print_table("F1 on real effects", header + ["Over the release"] * bool(release), rows())
    table = np.array(gains)
    print("\nMean gain, with its standard error over sizes:", *map(_gain_cell, table.T))
    errors = table.std(axis=0) / len(table) ** 0.5
    raise typer.Exit(bool(table.min() < -_MOST_BEHIND or (table.mean(axis=0) < -2 * errors).any()))


def _gain_cell(gains: Floats) -> str:
    return f"{gains.mean():+.3f} ({gains.std() / math.sqrt(len(gains)):.3f})"


def _in_order(design: Any) -> tuple[tuple[float, ...], ...]:
    """With its runs sorted, so that equal designs get the same noise and tie."""
    return tuple(sorted(map(tuple, np.asarray(design, float).tolist())))


@cache
def _by_response(runs: tuple[tuple[float, ...], ...], reps: int) -> Floats:
    """A row for each method, and a column for each published response."""
    coded = np.array(runs)
    rows = []
    for method, count in (("mbic", reps * _MORE_FOR_MBIC), ("averaged", reps)):
        truths = list(field.replay_script().truths(coded.shape[1], count, 0))
        tasks = [(coded, method, truths[at : at + _PART]) for at in range(0, len(truths), _PART)]
        parts = each_result(_f1, tasks, name="Replaying", jobs=None, prefer="processes")
        rows.append(np.concatenate(list(parts)).reshape(-1, count).mean(axis=1))
    return np.array(rows)


def _f1(coded: Floats, method: Any, truths: list[tuple[dict[tuple[int, ...], float], Floats]]) -> list[float]:
    model = planned_runs(declared_factors(coded.shape[1], 3), coded).model("quadratic")
    responses = np.array([field.replay_script().surface(coded, truth) + noise[: len(coded)] for truth, noise in truths])
    choices = choices_for(model, responses, Options(method=method))
    chosen = ({model.parents[effect] for effect in choice.best.effects(model.factor_count)} for choice in choices)
    return [2 * len(own & set(truth)) / (len(own) + len(truth)) for own, (truth, _) in zip(chosen, truths, strict=True)]


def ship(effort: float = 2.0) -> None:
    """Work out the designs that come with the package, with that much effort beside the paper's default search."""
    lines = []
    for factors, runs in _SHIPPED:
        spec = DesignSpec(Region(declared_factors(factors, 3)), equal_blocks(runs, 1), Conditions(), 1)
        outcome = recover(spec, Effort(scale=effort), paper=two_stage_design(spec, "rlof", Effort()))
        lines.append(json.dumps(as_record(outcome)) + "\n")
        print(
            factors, runs, outcome.method, *(f"| {each.design}: {each.f1:.3f}" for each in outcome.recovery), flush=True
        )
    Path(str(FILE)).write_text("".join(lines), "utf-8")
