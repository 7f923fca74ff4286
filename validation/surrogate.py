"""The two stand-ins of the default design criterion: its surrogate, and its short chain."""

import numpy as np
from scipy import stats

from screendoe.analysis.options import Options
from screendoe.construction.engine.search import Cooling, DesignChain
from screendoe.construction.needs import needs_for_tests
from screendoe.construction.spec import DesignSpec, equal_blocks
from screendoe.criteria.diagnostics import Conditions
from screendoe.experiment.factors import declared_factors
from screendoe.experiment.model import Model
from screendoe.experiment.region import Region
from screendoe.linalg import Floats
from screendoe.recovery.candidates import as_candidates, constructed, distinct, random_starts, surrogate_search
from screendoe.recovery.scoring import scores
from screendoe.recovery.surrogate import WEIGHTS, measures_of
from screendoe.runtime.workers import each_result
from screendoe.simulation.running import Scenario, run_scenario
from screendoe.simulation.typical import Typical
from validation.printing import print_table

_SIZES = [(3, 12), (4, 14), (4, 19), (5, 15), (5, 20), (5, 28), (6, 16), (6, 23), (6, 32), (7, 19), (7, 27), (8, 22)]
_SIZES += [(8, 30), (9, 23), (9, 28), (11, 27), (12, 32)]
_PROPOSALS, _HEAT = 100_000, 0.001
_RELEVANT = 0.15  # Designs this far below the best are left out of the fit, since none would be chosen.


def surrogate(reps: int = 256) -> None:
    """Fit the surrogate's weights to the scores of candidates, within sizes. All responses are simulated."""
    parts = list(
        each_result(_one_size, [(*size, reps) for size in _SIZES], name="Scoring", jobs=None, prefer="processes")
    )
    table = np.vstack([part - part.mean(axis=0) for part in parts])
    x, y, df = table[:, :-1], table[:, -1], len(table) - len(parts) - len(WEIGHTS)
    weights = np.linalg.lstsq(x, y, rcond=None)[0]
    sigma = np.linalg.norm(y - x @ weights) / df**0.5
    errors = sigma * np.sqrt(np.linalg.inv(x.T @ x).diagonal())
    rows = [
        [name, f"{b:.3f} ({e:.3f})", used] for (name, used), b, e in zip(WEIGHTS.items(), weights, errors, strict=True)
    ]
    print_table(f"The surrogate, from {len(y)} designs", ["Measure", "Weight (standard error)", "In use"], rows)
    print(
        f"\nResidual σ: {sigma:.4f}. Correlation with the score: {np.corrcoef(x @ list(WEIGHTS.values()), y)[0, 1]:.2f}"
    )


def short_chain(factors: int = 6, runs: int = 17, reps: int = 400) -> None:
    """Rank some designs by the short chain and by averaging as `simulate` runs it, on the same experiments."""
    models = _designs(factors, runs)[0]
    short = np.array([scores(model, 0.05, 1, 0, reps)[:, :, 0].mean(axis=0) for model in models])
    scenario = Scenario(
        {str(place): model for place, model in enumerate(models)}, [Options(method="averaged")], Typical(), 1
    )
    full = np.array([rates.f1 for rates in run_scenario(scenario, reps)])
    pairs = {"Averaging's F1": (short[:, 1], full), "The score": (short.mean(axis=1), (short[:, 0] + full) / 2)}
    rows = [
        [name, f"{stats.spearmanr(*pair).statistic:.2f}", f"{np.std(pair[0] - pair[1]):.3f}"]
        for name, pair in pairs.items()
    ]
    print_table(f"{len(models)} designs", ["", "Rank correlation", "Standard deviation of the difference"], rows)


def _designs(factors: int, runs: int) -> tuple[list[Model], Floats]:
    """The best constructions, a spread of the others, and some of those improved; with their measures."""
    spec = DesignSpec(Region(declared_factors(factors, 3)), equal_blocks(runs, 1), Conditions(), 1)
    search = surrogate_search(spec, needs_for_tests(spec))
    starts = random_starts(search)
    ranked = constructed(search, starts, _PROPOSALS)
    spread = ranked[3 :: max(len(ranked) // 7, 1)]
    chains = [*(DesignChain(each.layout, each.coded) for each in [*ranked[:2], *spread] if each.layout), *starts[::3]]
    chains = search.race(chains, [Cooling(1, _HEAT, _HEAT / 10)], _PROPOSALS, "Annealing")
    climbed = as_candidates(search, np.array([chain.design for chain in chains]), "")
    models = [spec.model(each.coded) for each in distinct([*ranked[:3], *spread[:4], *climbed])]
    models = [model for model in models if model.estimable and model.error_df]
    return models, measures_of(search, np.array([model.coded for model in models]))


def _one_size(factors: int, runs: int, reps: int) -> Floats:
    models, measures = _designs(factors, runs)
    values = np.array([scores(model, 0.05, runs, 0, reps)[:, :, 0].mean() for model in models])
    return np.column_stack([measures, values])[values > values.max() - _RELEVANT]
