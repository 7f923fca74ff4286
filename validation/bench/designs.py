"""The design search: beside an earlier release, its memory, and what the paper's exchange and picking are worth."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import screendoe as sd
from screendoe.construction.engine.grid import SearchGrid
from screendoe.construction.optimal.choosing import Tuning, screening_design
from screendoe.construction.outcome import Effort
from screendoe.construction.spec import DesignSpec, equal_blocks
from screendoe.construction.two_stage.exchange import PAPER_STARTS, exchange
from screendoe.criteria.diagnostics import Conditions
from screendoe.experiment.factors import declared_factors
from screendoe.experiment.model import Model
from screendoe.experiment.region import Region
from screendoe.followup.picking import Information, Place, covariance_after, pick
from screendoe.linalg import Floats
from validation.bench import design_tasks
from validation.bench.plain_exchange import plain_start
from validation.checkouts import OURS, run_in
from validation.machine import timed
from validation.printing import print_table

_SETTINGS = [(r, lack, tau2) for tau2 in (20.0, 1.0) for r in range(3) for lack in range(2) if r + lack]
_TURNS = 3  # that the two checkouts take at the default designs, since a shared machine's speed drifts
_SEEDS = 3
_FLAT = 1e4  # a prior variance


def run(release: Path | None) -> None:
    checkouts = [OURS, *([release] if release else [])]
    header = ["Request", "CPU seconds", *(["Over the release's", "Efficiency, over the release's"] if release else [])]
    print_table("Designs", header, _beside_the_release(checkouts))
    rows = ([name, *(f"{each:.0f}" for each in _large(name))] for name in design_tasks.LARGE)
    print_table("Designs of 60 runs, each in a new process", ["Request", "CPU seconds", "Peak MB"], rows)
    _the_papers_exchange()
    print_table("Six more runs among 1,500 candidates", ["Search", "ms", "Relative Bayesian D"], _picking())


def _measured(checkout: Path, names: list[str], seeds: int) -> dict[str, Any]:
    return run_in(checkout, design_tasks.__file__, {"names": names, "seeds": seeds})


def _beside_the_release(checkouts: list[Path]) -> Iterator[list[str]]:
    for names, turns in ((list(design_tasks.DEFAULTS), _TURNS), (list(design_tasks.CRITERIA), 1)):
        results = [[_measured(checkout, names, _SEEDS) for checkout in checkouts] for _ in range(turns)]
        for name in names:
            seconds = np.mean([[own[name]["seconds"] for own in turn] for turn in results], axis=(0, 2))
            values = [own[name]["values"] for own in results[0]]
            row = [name, f"{seconds[0]:.1f}"]
            if len(checkouts) > 1:
                row += [
                    f"{seconds[0] / seconds[1]:.2f}",
                    f"{np.mean(values[0]) / np.mean(values[1]):.3f}" if values[0] else "",
                ]
            yield row


def _large(name: str) -> tuple[float, float]:
    own = _measured(OURS, [name], 1)[name]
    return own["seconds"][0], own["megabytes"]


def _the_papers_exchange() -> None:
    sd.design(6, 17, alpha=0.10, search="exchange", starts=200, seed=1)  # Compiling is not part of the time.
    whole, _ = timed(lambda: sd.design(6, 17, alpha=0.10, search="exchange", starts=PAPER_STARTS, seed=1))
    print(f"\nThe paper's protocol at 6 factors and 17 runs ({PAPER_STARTS:,} starts, pool and choice): {whole:.1f} s")

    spec = DesignSpec(Region(declared_factors(6, 3)), equal_blocks(17, 1), Conditions(alpha=0.10), 1, jobs=1)
    ours, scores = timed(lambda: [s.value for batch in exchange(SearchGrid(spec), _SETTINGS, 2000) for s in batch])
    plain, values = timed(
        lambda: [plain_start(6, 17, r, lack, 0.1, tau2, n) for n, (r, lack, tau2) in enumerate(_SETTINGS * 8)]
    )
    ours, plain = ours / len(scores), plain / len(values)
    rows = [
        ["Compiled", f"{1000 * ours:.2f}", f"{np.median(scores):.2f}", f"{plain / ours:.0f}"],
        ["Plain NumPy", f"{1000 * plain:.0f}", f"{np.median(values):.2f}", ""],
    ]
    print_table("One start, on one thread", ["Version", "ms", "Median criterion reached", "Ratio"], rows)


def _picking() -> list[list[str]]:
    """The one task that both the search and the picking of a later round can do."""
    made = sd.dsd(10, 2, seed=1).coded.to_numpy()
    table = np.random.default_rng(0).choice([-1.0, 0.0, 1.0], (1500, 10))
    region, runs = Region(declared_factors(10, 3)), len(made) + 6
    spec = DesignSpec(region, equal_blocks(runs, 1), Conditions(), 1, jobs=1, done=made, candidates=table)

    def rows(coded: Floats) -> Floats:
        return np.column_stack([np.ones(len(coded)), Model.of(region.factors, coded, spec.terms).effects.columns])

    variances = np.where(np.arange(rows(made).shape[1]) <= 10, _FLAT, 1.0)

    def picked() -> Floats:
        criterion = Information(rows(table), covariance_after(rows(made), variances), None, 0.0)
        picks = pick(criterion, [Place(np.ones(len(table), bool))] * 6, once=True)
        return np.vstack([made, table[[each.row for each in picks]]])

    def searched(effort: float) -> Floats:
        return screening_design(spec, "bayes-d", Tuning(), Effort(scale=effort)).coded

    searched(0.01)
    ways = {"Picking": picked, "The search": lambda: searched(1), "The search at effort 0.02": lambda: searched(0.02)}
    found = {name: timed(work) for name, work in ways.items()}
    logs = {name: np.linalg.slogdet(covariance_after(rows(own), variances))[1] for name, (_, own) in found.items()}
    return [
        [name, f"{1000 * seconds:.0f}", f"{np.exp((min(logs.values()) - logs[name]) / len(variances)):.3f}"]
        for name, (seconds, _) in found.items()
    ]
