"""Simulating several designs on common random numbers, and dropping those that clearly lose."""

from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np

from screendoe.experiment.model import Model
from screendoe.linalg import Floats
from screendoe.recovery.scoring import scores
from screendoe.runtime.workers import back_end_is_set, each_result
from screendoe.simulation.running import BATCH

_ROUNDS = 3
_TASK = 32  # replicates
_SURROGATE_ERROR = 0.008  # about how far a design's surrogate is from its score, beside others of its size


def seconds_each(model: Model) -> float:
    """Roughly, for one replicate."""
    columns = model.effects.columns.shape[1]
    return 8e-4 + 4e-5 * columns + 1e-7 * columns**2 + 2e-7 * model.runs * columns + 5e-3 * (model.strata.is_split)


class Race:
    """The `contenders` may win, and come first. Those `kept` run to the end, so that they can be shown.

    The `holder` wins a near tie, since so small a lead says more about the simulated effects than about real ones.
    """

    def __init__(
        self,
        models: Sequence[Model],
        surrogates: Sequence[float],
        contenders: int,
        kept: Collection[int],
        holder: int | None,
    ) -> None:
        self.models, self.surrogates, self.kept = models, np.array(surrogates), kept
        self.head_starts = _SURROGATE_ERROR * (np.arange(len(models)) == holder)
        self.live = list(range(contenders))
        self.scores = [np.empty((0, 2)) for _ in models]  # for each replicate: F1, and the share that was found

    def run(self, reps: int, least: int, alpha: float, seed: int, jobs: int | None) -> None:
        """About `reps` replicates in all, and the `least` for each design that stays."""
        if jobs is None and not back_end_is_set():
            jobs = 1  # Half of a replicate's time is Python's, so threads would mostly wait for each other.
        done = 0
        for number in range(1, _ROUNDS + 1):
            running = sorted({*self.live, *self.kept})
            end = done + max(reps // _ROUNDS // len(running), -(-least // _ROUNDS), 2)
            cuts = sorted({*range(done, end, _TASK), *range(-(-done // BATCH) * BATCH, end, BATCH), end})
            tasks = [(self.models[e], alpha, seed, at, to - at) for e in running for at, to in pairwise(cuts)]
            name = f"Simulating the shortlist, round {number} of {_ROUNDS}"
            results = np.concatenate(list(each_result(scores, tasks, name=name, jobs=jobs))).mean(axis=1)
            for entrant, own in zip(running, np.split(results, len(running)), strict=True):
                self.scores[entrant] = np.vstack([self.scores[entrant], own])
            done, (beliefs, error) = end, self._beliefs()
            self.live = [e for e, own in zip(self.live, beliefs, strict=True) if own >= beliefs.max() - 2 * error]

    def _beliefs(self) -> tuple[Floats, float]:
        """Each live design's score, shrunk towards its surrogate; and the standard error of a difference."""
        f1, surrogates = np.array([self.scores[e][:, 0] for e in self.live]), self.surrogates[self.live]
        if len(f1) == 1 or not f1.size:
            return surrogates + self.head_starts[self.live], 0.0
        noise = (f1 - f1.mean(axis=0)).var(axis=1, ddof=1).sum() / (len(f1) - 1) / f1.shape[1]
        weight = _SURROGATE_ERROR**2 / (_SURROGATE_ERROR**2 + noise)
        beliefs = weight * f1.mean(axis=1) + (1 - weight) * surrogates + self.head_starts[self.live]
        return beliefs, float(np.sqrt(2 * weight * noise))

    @property
    def leader(self) -> int:
        return self.live[int(np.round(self._beliefs()[0], 9).argmax())]
