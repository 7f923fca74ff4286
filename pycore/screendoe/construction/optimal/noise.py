"""Designs with noise factors: the runs they need, and a Bayesian one with no prior on control-by-noise interactions."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from screendoe.advice import option
from screendoe.construction.centres import centred
from screendoe.construction.needs import WANTED_DF
from screendoe.construction.optimal.choosing import variance_design
from screendoe.construction.optimal.criteria import VarianceCriterion
from screendoe.construction.outcome import INTERRUPTED, Effort, Outcome
from screendoe.construction.spec import MAX_DESIGN_RUNS, DesignSpec, equal_blocks
from screendoe.construction.two_stage.run_counts import RunCount, recommend
from screendoe.criteria.eci import eci
from screendoe.criteria.noise import is_estimable
from screendoe.criteria.power import least_power
from screendoe.criteria.prediction_variance import model_matrix
from screendoe.errors import InputError
from screendoe.experiment.model import Model
from screendoe.experiment.strata import Strata
from screendoe.experiment.terms import Term, in_usual_order
from screendoe.linalg import Floats, Ints, span

MOST_COLUMNS = 400  # of a model that a design is planned for
# These are prior precisions, as shares of an ordinary interaction's.
_QUADRATIC = 0.25  # Its column spans half as much, and DuMouchel and Jones scale each to one range.
_FAVOURED = 0.05  # of a control-by-noise interaction, if the runs or the rules cannot estimate them all
_RUNS_PER_STEP = 20  # In the search for enough power, a larger design grows by more than one run at a time.


@dataclass(frozen=True, eq=False)
class NoiseSearch:
    spec: DesignSpec
    interactions: tuple[Term, ...]  # of a control factor with a noise factor
    prior_variance: float  # of the other interactions
    effort: Effort
    letter: str = "d"  # of the criterion
    is_fine: bool = False  # whether a range may take other settings than its levels

    def _model(self, coded: Floats, terms: tuple[Term, ...], blocks: Ints | None = None) -> Model:
        return Model.of(self.spec.region.factors, coded, terms, None if blocks is None else Strata(blocks))

    def _most_rank(self, terms: tuple[Term, ...]) -> int:
        """The coefficients of a model that the region lets a design estimate."""
        columns = model_matrix(self._model(self.spec.region.points, terms))
        return span(columns).shape[1] + self.spec.block_count - 1

    @property
    def _is_ruled_out(self) -> bool:
        """Whether no runs in the region could estimate the interactions, as when a pair of labels is forbidden."""
        return not is_estimable(self._model(self.spec.region.points, self.interactions))

    @cached_property
    def _centres(self) -> Model | None:
        done = self.spec.done
        return self._model(done, self.interactions, self.spec.blocks[: len(done)]) if len(done) else None

    @cached_property
    def fewest_runs(self) -> int:
        """The runs that estimate the main effects and the interactions, with the centres and replicates asked for."""
        idle_centres = self._centres.error_df if self._centres else 0
        return self._most_rank(self.interactions) + idle_centres + self.spec.repeats

    @cached_property
    def _terms(self) -> tuple[Term, ...]:
        """If the whole model is too large to search, the other interactions are left out."""
        terms = in_usual_order(list({*self.interactions, *self.spec.terms}))
        width = model_matrix(self._model(self.spec.points[:1], terms)).shape[1] + self.spec.block_count - 1
        if width <= MOST_COLUMNS:
            return terms
        return tuple(term for term in terms if term in self.interactions or term[0] == term[1])

    @property
    def _replicates(self) -> int:
        """Where the second-order terms could use up every run, only replicates keep error df.

        The search for a split plot finds its own.
        """
        spec, asked = self.spec, self.spec.repeats
        if spec.hard or spec.runs - self._most_rank(spec.terms) >= WANTED_DF:
            return asked
        spare = max(spec.runs - self.fewest_runs, 0)
        return max(asked, min(WANTED_DF - spec.pure_df_done, asked + (spare + 1) // 2))

    def best(self) -> Outcome:
        spec = self.spec
        spec.check_runs(error_df=0)
        is_short = spec.runs < self.fewest_runs
        precisions = {term: _QUADRATIC for term in self._terms if term[0] == term[1]}
        precisions |= dict.fromkeys(self.interactions, _FAVOURED if is_short or self._is_ruled_out else 0.0)
        criterion = VarianceCriterion(self.letter, True, self.prior_variance, precisions)
        planned = replace(spec, pure_error=spec.pure_df_done + self._replicates, named_terms=self._terms)
        outcome = variance_design(planned, criterion, self.effort, "bayes-d", self.is_fine)
        warnings = [*outcome.warnings, *([self._too_few_runs()] if is_short else [])]
        return replace(outcome, warnings=warnings)

    def _too_few_runs(self) -> str:
        return (
            f"{self.spec.runs} runs are too few for all the interactions with noise, so this design only favours "
            "them. Use " + option("runs", self.fewest_runs) + " or more."
        )

    def is_served_by(self, coded: Floats) -> bool:
        """Whether a design estimates as much of the interactions as the region allows."""
        columns = model_matrix(self._model(coded, self.interactions, self.spec.blocks))
        return span(columns).shape[1] >= self._most_rank(self.interactions)

    def resized(self, runs: int, centers: int | None) -> "NoiseSearch":
        blocks = equal_blocks(runs, self.spec.block_count)
        return replace(self, spec=centred(replace(self.spec, blocks=blocks), centers))


def with_enough_runs(
    search: NoiseSearch, centers: int | None, best: Callable[[DesignSpec], Outcome]
) -> tuple[DesignSpec, Outcome, list[RunCount]]:
    """The first design that estimates the interactions and has the spec's power, and a row for each one tried.

    It starts from the runs that the main effects alone would need.
    """
    conditions = search.spec.conditions
    for_mains = recommend(search.spec)[1]
    roomy = search.resized(for_mains.runs + (centers or 0), centers)
    with_error_df = roomy.fewest_runs + max(search.spec.lack_of_fit, 1)
    runs = max(for_mains.runs, with_error_df, search.spec.first_order_count + (centers or 0))
    table = []
    while runs <= MAX_DESIGN_RUNS:
        sized = search.resized(runs, centers)
        outcome = best(sized.spec)
        model = sized.spec.model(outcome.coded)
        if model.error_df and sized.is_served_by(outcome.coded):
            power = float(least_power(model, conditions.snr, conditions.alpha))
            interval = eci(model, conditions.alpha, conditions.tau2) or np.inf
            table.append(RunCount(runs, model.error_df, interval, power, model.curvature_estimable, outcome.coded))
            if power >= search.spec.min_power:
                return sized.spec, outcome, table
        if INTERRUPTED in outcome.warnings:
            return sized.spec, outcome, table
        runs += max(runs // _RUNS_PER_STEP, 1)
    raise InputError(
        f"Finding an effect of {conditions.snr:g}σ beside the interactions with noise would take more than "
        f"{MAX_DESIGN_RUNS} runs. Raise " + option("snr") + "."
    )
