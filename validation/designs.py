"""The default design against the textbook's, on the effects of published experiments."""

import json
import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer

import screendoe as sd
from screendoe.analysis.options import Options
from screendoe.construction.exchange.scoring import Tuning
from screendoe.construction.named.definitive import largest_adsd
from screendoe.construction.search import Effort, construct
from screendoe.construction.spec import DesignSpec, equal_blocks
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
) -> None:
    """The mean of mBIC's F1 and averaging's in the replay. Fails if we are 0.02 behind at any size, or on average."""
    tables = {path.stem: pd.read_csv(path) for path in (field.folder() / "rivals").glob("*.csv")}
    files = {table.shape[::-1]: (stem.partition("-")[2], table) for stem, table in tables.items()}
    wanted = [tuple(map(int, size.split(","))) for size in sizes] if sizes else sorted({*_ADSDS, *_BETWEEN, *files})
    gains = []

    def rows() -> Iterator[list[object]]:
        for factors, runs in wanted:
            started, ours = time.perf_counter(), sd.design(factors, runs, seed=seed).coded.to_numpy()
            seconds, adsd = time.perf_counter() - started, largest_adsd(declared_factors(factors, 3), runs, 1)
            assert adsd is not None
            name, theirs = files.get((factors, runs), ("ADSD", adsd.coded))
            own, other = (_by_response(coded, reps) for coded in (ours, np.asarray(theirs, float)))
            gains.append((own - other).mean(axis=0))
            error = gains[-1].std(ddof=1) / math.sqrt(own.shape[1])
            cells = [", ".join(f"{f1:.3f}" for f1 in each.mean(axis=1)) for each in (own, other)]
            yield [f"{factors}, {runs}", name, *cells, f"{gains[-1].mean():+.3f} ({error:.3f})", f"{seconds:.0f}"]

    header = ["Factors, runs", "Rival", "Ours: mBIC, averaging", "The rival's", "Mean gain (standard error)", "Seconds"]
    print_table("F1 on real effects", header, rows())
    means = np.array([each.mean() for each in gains])
    print(
        f"\nMean gain: {means.mean():+.4f}, with a standard error over sizes of {means.std() / len(means) ** 0.5:.4f}"
    )
    raise typer.Exit(bool(means.min() < -_MOST_BEHIND or means.mean() < -2 * means.std() / len(means) ** 0.5))


def _by_response(coded: Floats, reps: int) -> Floats:
    """A row for each method, and a column for each published response."""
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
        outcome = recover(spec, lambda own: construct(own, "rlof", Tuning(), Effort()), effort)
        lines.append(json.dumps(as_record(outcome)) + "\n")
        print(
            factors, runs, outcome.origin, *(f"| {each.design}: {each.f1:.3f}" for each in outcome.recovery), flush=True
        )
    Path(str(FILE)).write_text("".join(lines), "utf-8")
