"""Running the replicates of several designs and methods on common random numbers."""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise, product
from typing import Any

import numpy as np

from screendoe import defaults
from screendoe.advice import option
from screendoe.analysis.choice import Choice
from screendoe.analysis.options import Method, Options
from screendoe.errors import InputError, counted
from screendoe.experiment.model import Model
from screendoe.experiment.terms import Term, term_columns
from screendoe.linalg import Floats
from screendoe.runtime.workers import back_end_is_set, each_result
from screendoe.simulation.choices import choices_by_likelihood, choices_for
from screendoe.simulation.metrics import METRICS, Marks, metrics
from screendoe.simulation.results import CoarseResults, EventResults, Results
from screendoe.simulation.truth import Drawn, Fixed
from screendoe.simulation.typical import Typical

MAX_REPS = 10_000_000
BATCH = 512  # replicates that share a stream of random numbers
_TASK_SECONDS = 1.0
_PROCESSES_FROM = 8.0  # estimated seconds; each process takes a second or two to start


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Rates:
    """One design under one method. A rate over no effects at all is None."""

    design: str
    runs: int
    method: Method
    options: Options
    truth: str  # in words
    reps: int
    seed: int
    tpr_factors: float | None
    fpr_factors: float | None
    exact_factors: float
    tpr_interactions: float | None
    fpr_interactions: float | None
    tpr_quadratics: float | None
    fpr_quadratics: float | None
    tpr_second_order: float | None
    exact_model: float
    f1: float
    model_size: float
    standard_errors: dict[str, float | None]
    paired_standard_errors: dict[str, float | None]  # of the difference from the first design and method
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Scenario:
    designs: Mapping[str, Model]
    methods: Sequence[Options]
    truth: Drawn | Fixed | Typical
    seed: int
    results: Results = field(default_factory=Results)
    variance_ratio: float = defaults.VARIANCE_RATIO  # between whole plots, to that within

    @cached_property
    def factor_count(self) -> int:
        if len(counts := {tuple(model.mains.widths) for model in self.designs.values()}) > 1:
            raise InputError(
                "The designs differ in their number of factors or of labels, so they cannot share true models. "
                "Simulate them one at a time, or choose the same factors with " + option("factors") + "."
            )
        return len(counts.pop())

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        """The terms that every design has."""
        models = list(self.designs.values())
        return tuple(term for term in models[0].terms if all(term in model.terms for model in models))

    def effects(self, batch: int) -> Floats:
        """The true coefficients. A replicate's are the same whatever the methods and the number of replicates."""
        effects = self.truth.draw(self.factor_count, self.terms, np.random.default_rng([self.seed, batch, 0]), BATCH)
        return effects if isinstance(self.truth, Fixed) else self.results.effect_unit * effects

    def responses(self, model: Model, effects: Floats, batch: int) -> Floats:
        """Exact results with normal errors, with a row for each replicate."""
        return self.results.with_errors(
            self._means(model, effects, batch), np.random.default_rng([self.seed, batch, 1])
        )

    def choices(self, model: Model, effects: Floats, batch: int, rows: slice, options: Options) -> Iterator[Choice]:
        """What a method selects in some replicates of a batch."""
        if not isinstance(self.results, CoarseResults | EventResults):
            return choices_for(model, self.responses(model, effects, batch)[rows], options)
        rng = np.random.default_rng([self.seed, batch, 1])
        return choices_by_likelihood(model, self.results.draw(self._means(model, effects, batch), rows, rng), options)

    def _means(self, model: Model, effects: Floats, batch: int) -> Floats:
        groups = model.mains + term_columns(model.mains, self.terms)
        if not groups.plain:  # An effect of several columns has its size as a length, in a random direction.
            ways = np.random.default_rng([self.seed, batch, 3]).normal(size=(len(groups.owners), BATCH))
            ways = np.where(groups.widths[groups.owners, None] > 1, ways, 1.0)
            effects = (effects / np.sqrt(groups.sums(ways**2)).T)[:, groups.owners] * ways.T
        means = self.results.centre + effects @ groups.columns.T
        if (plots := model.strata.plots) is not None:
            between = np.random.default_rng([self.seed, batch, 2]).normal(size=(plots.max() + 1, BATCH))
            means += self.results.sigma * self.variance_ratio**0.5 * between[plots].T
        return means

    def truly_active(self, model: Model, effects: Floats, method: Method) -> Marks:
        """Which of the design's own main effects and terms are truly active.

        For stage 1, a part is active if its Cox effect is not 0.
        """
        active = np.zeros((len(effects), self.factor_count + len(model.terms)), bool)
        places = [*range(self.factor_count), *(self.factor_count + model.terms.index(term) for term in self.terms)]
        active[:, places] = effects != 0
        active = model.with_whole_sets(active)
        if model.blend:
            has_a_slope = np.abs(effects[:, model.parts] @ model.blend.cox_effects.T) > 1e-9
            active[:, model.parts] = has_a_slope & active[:, model.parts] if method == "averaged" else has_a_slope
        return active


def run_scenario(scenario: Scenario, reps: int, jobs: int | None = None) -> list[Rates]:
    """Only running sums are kept, so memory does not grow with `reps`."""
    scenario.truth.check(scenario.factor_count, scenario.terms)
    cells = list(product(scenario.designs, scenario.methods))
    sums = np.zeros((len(cells), 3, len(METRICS) + 1))
    for scores in _all_scores(scenario, reps, jobs):
        parts = np.stack([scores, scores**2, (scores - scores[:, :1]) ** 2], axis=2)
        # One replicate after another, so that rounding does not depend on how the work was cut up.
        sums = np.cumsum([sums, *parts], axis=0)[-1]
    return [
        Rates(
            design=design,
            runs=scenario.designs[design].runs,
            method="overall" if _falls_back(scenario.designs[design], options) else options.method,
            options=options,
            truth=f"{scenario.truth.in_words()} {scenario.results.in_words()}"
            + (
                f" Whole plots add {scenario.variance_ratio:g} times its variance."
                if scenario.designs[design].strata.is_split
                else ""
            ),
            reps=reps,
            seed=scenario.seed,
            **_by_metric(own[0] / reps),
            standard_errors=_by_metric(_standard_errors(own[0], own[1], reps)),
            paired_standard_errors=_by_metric(_standard_errors(own[0] - sums[0, 0], own[2], reps)),
            warnings=tuple(_cautions(scenario.designs[design], options, int(own[0, -1]))),
        )
        for (design, options), own in zip(cells, sums, strict=True)
    ]


def _falls_back(model: Model, options: Options) -> bool:
    return not model.error_df and options.method != "averaged"


def _cautions(model: Model, options: Options, cut_short: int) -> Iterator[str]:
    if _falls_back(model, options):
        yield (
            "The design has no error degrees of freedom, so the overall AICc search stood in for the two-stage "
            "methods. Add runs to compare those."
        )
    if cut_short:
        yield (
            f"In {counted(cut_short, 'replicate')} the search reached its time limit, so the seed may not "
            "repeat this result. Raise " + option("time_limit") + ", or set " + option("max_size") + "."
        )


def _by_metric(values: Floats) -> dict[str, Any]:
    return {name: None if np.isnan(value) else float(value) for name, value in zip(METRICS, values, strict=False)}


def _standard_errors(total: Floats, squares: Floats, reps: int) -> Floats:
    return np.sqrt(np.maximum(squares - total**2 / reps, 0) / (reps * (reps - 1) or np.nan))


def _all_scores(scenario: Scenario, reps: int, jobs: int | None) -> Iterator[Floats]:
    """Ever larger pieces are timed here first, to size the tasks and to see whether more processes would pay."""
    done, size, seconds = 0, 1, 0.0
    while done < reps and (done < 3 or (seconds < _TASK_SECONDS / 4 and size < BATCH / 2 and not back_end_is_set())):
        started, size = time.perf_counter(), min(done + 1, reps - done)
        yield _scores(scenario, 0, slice(done, done + size))
        done, seconds = done + size, time.perf_counter() - started
    if seconds / size * (reps - done) < _PROCESSES_FROM and not back_end_is_set():
        jobs = 1
    cuts = sorted({*range(done, reps, math.ceil(size * _TASK_SECONDS / seconds)), *range(BATCH, reps, BATCH), reps})
    tasks = [(scenario, at // BATCH, slice(at % BATCH, at % BATCH + end - at)) for at, end in pairwise(cuts)]
    yield from each_result(_scores, tasks, name="Simulating", jobs=jobs, prefer="processes")


def _scores(scenario: Scenario, batch: int, rows: slice) -> Floats:
    """By replicate and by design and method: the metrics, and last whether the search was cut short."""
    effects, count, scores = scenario.effects(batch), scenario.factor_count, []
    for model in scenario.designs.values():
        for options in scenario.methods:
            true = scenario.truly_active(model, effects[rows], options.method)
            selected, cut_short = np.zeros_like(true), np.zeros(len(true))
            for row, choice in enumerate(scenario.choices(model, effects, batch, rows, options)):
                selected[row, choice.best.effects(count)] = True
                cut_short[row] = not choice.exact
            scores.append(np.column_stack([metrics(true, selected, model.terms), cut_short]))
    return np.stack(scores, axis=1)
