"""The default split plot beside Bayesian D and pyoptex, on the effects of published experiments."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import typer

import screendoe as sd
from screendoe.analysis.averaging.chains import QUICK
from screendoe.analysis.averaging.posterior import average
from screendoe.analysis.averaging.selecting import select
from screendoe.analysis.choice import NOTHING_FORCED
from screendoe.analysis.judging.aliases import find_aliases
from screendoe.analysis.options import Options
from screendoe.experiment.factors import default_names
from screendoe.experiment.model import Model
from screendoe.experiment.strata import Strata
from screendoe.linalg import Floats
from screendoe.runtime.workers import each_result
from validation import field
from validation.printing import print_table
from validation.pyoptex import PyoptexPython, pyoptex_design

Truth = dict[tuple[int, ...], float]

_PYOPTEX_STARTS = 10
_PART = 30  # experiments in a task
_LEAST_SPREAD = 0.6  # of the first case


class Case(NamedTuple):
    factors: int
    runs: int
    hard: int  # the first so many factors
    plots: int
    has_labels: bool = False  # whether the last factor has two labels

    @property
    def title(self) -> str:
        return f"{self.factors}{' (one of labels)' * self.has_labels}, {self.hard}, {self.runs}, {self.plots}"

    def ours(self, criterion: str, seed: int) -> sd.Design:
        names = default_names(self.factors)
        factors: dict[str, Any] = dict.fromkeys(names, (-1, 1)) | ({names[-1]: ["a", "b"]} if self.has_labels else {})
        hard = names[: self.hard]
        return sd.design(
            factors, self.runs, criterion=criterion, hard_to_change=hard, whole_plots=self.plots, seed=seed
        )

    def by_pyoptex(self, python: str, like: Model) -> Model:
        """Its D-optimal design for the full quadratic if that fits, and otherwise for main effects and quadratics."""
        fits = self.runs >= 1 + self.factors + len(like.terms)
        models = ["quad" if fits else "own"] * self.factors
        if self.has_labels:
            models[-1] = "tfi" if fits else "lin"
        problem = {"runs": self.runs, "models": models, "levels": [-1, 0, 1], "starts": _PYOPTEX_STARTS}
        coded, _ = pyoptex_design(python, **problem, metric="Dopt", hard=list(range(self.hard)), plots=self.plots)
        plots = np.arange(self.runs) * self.plots // self.runs
        return Model(coded, Strata(np.zeros(self.runs, np.int64), plots), like.terms)


CASES = [
    Case(10, 24, 1, 6, has_labels=True),
    Case(4, 16, 1, 4),
    Case(5, 20, 1, 5),
    Case(6, 32, 2, 8),
    Case(7, 24, 1, 6),
    Case(8, 30, 2, 10),
]


def split_plot_designs(pyoptex_python: PyoptexPython = None, reps: int = 4, seed: int = 1) -> None:
    """Averaging's F1 in the replay, with whole plots as variable as runs. Fails if a rival is clearly ahead."""
    gains, spreads = [], []

    def rows() -> Iterator[list[object]]:
        for case in CASES:
            ours, bayesian = (case.ours(name, seed).evaluation.matrices.at_ratio(0) for name in ("recovery", "bayes-d"))
            rivals = [bayesian, *([case.by_pyoptex(pyoptex_python, ours)] if pyoptex_python else [])]
            own, *others = (_by_response(model, case.has_labels, reps) for model in (ours, *rivals))
            gains.append([own - other for other in others])
            numeric = ours.coded[:, : case.factors - case.has_labels]
            spreads.append(np.linalg.det(np.cov(numeric.T)) ** (1 / numeric.shape[1]))
            cells = [f"{other.mean():.3f} ({(own - other).std(ddof=1) / len(own) ** 0.5:.3f})" for other in others]
            yield [case.title, f"{ours.error_df}, {ours.plot_df}", f"{spreads[-1]:.2f}", f"{own.mean():.3f}", *cells]

    header = ["Factors, hard, runs, plots", "Error df within, between", "Spread", "Default", "Bayesian D"]
    print_table("F1 (standard error of the difference)", header + ["pyoptex"] * bool(pyoptex_python), rows())
    means = np.array([[each.mean() for each in own] for own in gains])
    errors = np.array([[each.std(ddof=1) / len(each) ** 0.5 for each in own] for own in gains])
    overall = zip(means.mean(axis=0), np.linalg.norm(errors, axis=0) / len(CASES), strict=True)
    print("\nMean gain over each rival:", *(f"{mean:+.3f} ({error:.3f})" for mean, error in overall))
    is_behind = (means < -2 * errors).any() or (means.mean(axis=0) < 0).any()
    raise typer.Exit(bool(is_behind or spreads[0] < _LEAST_SPREAD))


def _by_response(model: Model, has_labels: bool, reps: int) -> Floats:
    """The mean F1 for each published response. Two labels have no quadratic, so any that falls on them is left out."""
    last = (model.factor_count - 1,) * 2
    truths = [
        ({term: size for term, size in truth.items() if not (has_labels and term == last)}, noise)
        for truth, noise in field.replay_script().truths(model.factor_count, reps, 0)
    ]
    tasks = [(model, truths[at : at + _PART]) for at in range(0, len(truths), _PART)]
    parts = each_result(_f1, tasks, name="Replaying", jobs=None, prefer="processes")
    return np.concatenate(list(parts)).reshape(-1, reps).mean(axis=1)


def _f1(model: Model, truths: list[tuple[Truth, Floats]]) -> list[float]:
    """Averaging is called directly, since `analyze` refuses a rival that leaves no error df within its plots."""
    assert model.strata.plots is not None
    aliases, options, scores = find_aliases(model), Options(method="averaged", keep=1), []
    for truth, noise in truths:
        errors = noise[: model.runs] + noise[::-1][model.strata.plots]
        y = field.replay_script().surface(model.coded, truth) + errors
        choice = select(average(model, y, options, NOTHING_FORCED, QUICK), model, aliases, options, NOTHING_FORCED)
        chosen = {model.parents[effect] for effect in choice.best.effects(model.factor_count)}
        scores.append(2 * len(chosen & set(truth)) / (len(chosen) + len(truth)) if chosen or truth else 1.0)
    return scores
