"""What `design` was asked for: which search serves it, and which requests none can serve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from screendoe.advice import option
from screendoe.api.planning import Planning
from screendoe.api.plans import Design, new_design
from screendoe.construction.centres import centred, count_centres
from screendoe.construction.needs import WANTED_DF, check_all_levels, unused_levels
from screendoe.construction.optimal import choosing as optimal
from screendoe.construction.optimal import for_a_model
from screendoe.construction.optimal.criteria import BY_NAME
from screendoe.construction.optimal.noise import NoiseSearch, with_enough_runs
from screendoe.construction.outcome import INTERRUPTED, Effort, Outcome
from screendoe.construction.spec import DesignSpec, equal_blocks
from screendoe.construction.split_plots import in_whole_plots
from screendoe.construction.two_stage import choosing as two_stage
from screendoe.construction.two_stage.run_counts import RunCount, recommend
from screendoe.errors import InputError, counted, listed
from screendoe.experiment.candidates import Candidates
from screendoe.experiment.factors import Factor
from screendoe.experiment.reaching import recentred, with_room
from screendoe.experiment.runs import planned_runs
from screendoe.experiment.terms import terms_named
from screendoe.linalg import Floats
from screendoe.recovery.choosing import recover
from screendoe.recovery.noise import for_noise
from screendoe.recovery.shipped import shipped

CRITERIA = ("recovery", *two_stage.CRITERIA, *optimal.CRITERIA)

_MOST_CANDIDATES = 5000  # A longer table is sampled.


@dataclass(frozen=True, eq=False, kw_only=True)
class DesignRequest:
    plan: Planning
    spec: DesignSpec  # If it has a least power, the number of runs is still to be found.
    criterion: str
    tuning: optimal.Tuning
    effort: Effort
    terms: tuple[str, ...] | None
    centers: int | None
    hard: tuple[int, ...]
    whole_plots: int | None
    offered: Candidates | None
    keeps_levels: bool  # whether the user gave the number of a range's levels
    has_max_eci: bool

    @property
    def is_for_a_model(self) -> bool:
        return self.criterion == "i" or self.terms is not None or bool(self.plan.region.blend)

    @cached_property
    def chosen_criterion(self) -> str:
        """The criterion that is meant."""
        has_rlof_size = self.spec.conditions.rlof_size is not None
        if self.criterion != "recovery":
            return self.criterion
        if self.is_for_a_model:
            return "i"
        if self.has_max_eci or (self.offered is None and (has_rlof_size or self.effort.search == "exchange")):
            return "rlof"
        return "recovery" if self.offered is None else "bayes-d"

    def design(self) -> Design:
        self._check()
        region = self.spec.region
        about_ranges: list[str] = []
        if self.offered is None and not self.is_for_a_model and not self.keeps_levels:
            region, about_ranges = recentred(region)
        spec = self._structured(replace(self.spec, region=region))
        counts: Sequence[RunCount] = ()
        if not spec.min_power:
            spec = centred(spec, self.centers)
            outcome = self._search(spec)
        elif self.chosen_criterion == "recovery" and self.plan.control_by_noise:
            sizing = NoiseSearch(spec, self.plan.control_by_noise, self.tuning.prior_variance, self.effort)
            spec, outcome, counts = with_enough_runs(sizing, self.centers, self._search)
        else:
            counts, recommended = recommend(spec)
            more = max((self.centers or 0) - count_centres(spec.region.factors, recommended.coded), 0)
            spec = centred(replace(spec, blocks=equal_blocks(recommended.runs + more, spec.block_count)), self.centers)
            outcome = self._search(spec, known=[recommended.coded] if self.centers is None else [])
        return self._as_design(spec, replace(outcome, warnings=[*about_ranges, *outcome.warnings]), counts)

    def _check(self) -> None:
        is_sized_by_power = bool(self.spec.min_power)
        if self.is_for_a_model:
            kind = "of a mixture" if self.plan.region.blend else "for a named model"
            _refuse(kind, {"snr": is_sized_by_power, "max_eci": self.has_max_eci})
            if self.chosen_criterion not in BY_NAME:
                what = "A mixture" if self.plan.region.blend else "A design for named " + option("terms")
                able = listed(BY_NAME).replace(" and ", " or ")
                raise InputError(
                    what + f" cannot be planned by {self.chosen_criterion}. Set " + option("criterion") + f" to {able}."
                )
        if self.offered is not None:
            _refuse("from candidates", {"snr": is_sized_by_power, "hard_to_change": self.hard, "centers": self.centers})
        if self.whole_plots is not None and not self.hard and self.offered is None:
            raise InputError(
                "Name the factors that are set once for each whole plot in " + option("hard_to_change") + "."
            )
        if self.hard and is_sized_by_power:
            raise InputError("A split plot needs both " + option("hard_to_change") + " and " + option("runs") + ".")

    def _structured(self, spec: DesignSpec) -> DesignSpec:
        """The spec with its levels, its terms, its candidates and its whole plots."""
        conditions = spec.conditions
        if self.offered is not None:
            rows = np.sort(np.random.default_rng(spec.seed).permutation(len(self.offered))[:_MOST_CANDIDATES])
            spec = replace(spec, candidates=self.offered.take(rows).coded())
        else:
            region = spec.region if self.keeps_levels else with_room(spec.region, conditions.model)
            spec = replace(spec, region=region.check_room())
        if self.is_for_a_model:
            names = self.terms if self.terms is not None else ("all",)
            named = terms_named(names, spec.region.factors, conditions.model)
            spec = replace(
                spec,
                conditions=replace(conditions, terms=names, asked=("i_value",), names_terms=self.terms is not None),
                named_terms=named,
            )
        elif self.chosen_criterion == "qb":
            spec = replace(spec, conditions=replace(conditions, asked=("qb",)))
        if not self.hard:
            return spec
        fits_all_terms = (
            self.is_for_a_model
            and not BY_NAME[self.chosen_criterion].is_bayesian
            and spec.runs >= for_a_model.runs_needed(spec, self.chosen_criterion)
        )
        return in_whole_plots(spec, self.hard, self.whole_plots, fits_all_terms)

    def _search(self, spec: DesignSpec, known: Sequence[Floats] = ()) -> Outcome:
        if self.is_for_a_model:
            return for_a_model.design_for_a_model(
                spec,
                self.chosen_criterion,
                self.tuning,
                self.effort,
                is_fine=not self.keeps_levels,
                must_fit=self.terms is not None,
                with_noise=self.plan.control_by_noise if self.criterion == "recovery" and self.terms is None else (),
            )
        if self.chosen_criterion in two_stage.CRITERIA:
            return two_stage.two_stage_design(spec, self.chosen_criterion, self.effort, known)
        if self.chosen_criterion != "recovery":
            outcome = optimal.screening_design(spec, self.chosen_criterion, self.tuning, self.effort)
            return (
                outcome
                if self.offered is None or self.chosen_criterion != "bayes-d"
                else self._with_error_df(spec, outcome)
            )
        usual = partial(self._recover, known=known)
        if self.plan.control_by_noise:
            return for_noise(spec, self.plan.control_by_noise, self.tuning.prior_variance, self.effort, usual)
        return usual(spec)

    def _recover(self, spec: DesignSpec, known: Sequence[Floats]) -> Outcome:
        ready = shipped(spec) if self.effort.scale <= 1 and self.effort.starts is None else None
        return ready or recover(spec, self.effort, known)

    def _with_error_df(self, spec: DesignSpec, outcome: Outcome) -> Outcome:
        """If stage 1 would be short of error df, and there are runs to spare, one or two candidates are run twice."""
        lacking = min(WANTED_DF - spec.model(outcome.coded).error_df, spec.spare_runs // 2 - spec.pure_error)
        if lacking <= 0 or outcome.warnings:
            return outcome
        replicated = replace(spec, pure_error=spec.pure_error + lacking)
        try:
            return optimal.screening_design(replicated, self.chosen_criterion, self.tuning, self.effort)
        except KeyboardInterrupt:
            return replace(outcome, warnings=[INTERRUPTED])

    def _as_run(self, factor: Factor, coded: Floats) -> Factor:
        """With the levels that it got. If the terms were named and it has only two, its sheet shows no quadratic."""
        factor = factor.including(factor.decode(coded))
        is_straight = self.terms is not None and len(np.unique(coded)) <= 2
        return replace(factor, curved=False) if is_straight else factor

    def _as_design(self, spec: DesignSpec, outcome: Outcome, counts: Sequence[RunCount]) -> Design:
        plan = replace(self.plan, region=spec.region)
        factors = spec.region.factors
        coded = outcome.coded
        method = outcome.method
        warnings = [*spec.region.idle_constraints(plan.study.constraints or ()), *outcome.warnings]
        if self.offered is not None:
            method = method.removesuffix(".") + f" among {counted(len(self.offered), 'candidate')}."
            if self.whole_plots:
                warnings.append(
                    "A design from candidates has no whole plots, so " + option("whole_plots") + " is ignored."
                )
            chosen = _rows_of(self.offered, coded)
            coded = np.column_stack([factor.code(chosen.column(factor.name)) for factor in factors])
            plan = replace(plan, study=replace(plan.study, used_candidates=tuple(chosen.records())))
        elif self.is_for_a_model:
            factors = tuple(map(self._as_run, factors, coded.T))
        runs = planned_runs(factors, coded, spec.blocks, spec.plots)
        if spec.all_levels:
            check_all_levels(runs)
        rules = dict.fromkeys(rule.text for rule in spec.region.rules)
        # `pick` can deal out blocks again, but neither whole plots nor the record of the candidates that were used.
        front = () if self.hard or self.offered is not None else outcome.front
        paper = outcome.paper or outcome
        order = np.argsort(spec.blocks, kind="stable")
        return new_design(
            plan,
            runs,
            outcome.conditions,
            spec.seed,
            (*warnings, *unused_levels(runs)),
            method=method,
            notes=(*(f"Constraint: {text}" for text in rules), *outcome.notes),
            recovery=outcome.recovery,
            front_points=[point._replace(coded=point.coded[order]) for point in front],
            front_conditions=paper.conditions,
            front_warnings=tuple(paper.warnings),
            is_front_short=outcome.is_front_short,
            counts_tried=counts,
        )


def _rows_of(offered: Candidates, coded: Floats) -> Candidates:
    """The candidates as they were given, with any rounded shares, that some coded runs stand for."""
    places = {tuple(run): place for place, run in enumerate(offered.coded().tolist())}
    return offered.take([places[tuple(run)] for run in coded.tolist()])


def _refuse(kind: str, options: Mapping[str, Any]) -> None:
    if unserved := [name for name, value in options.items() if value]:
        raise InputError(f"A design {kind} cannot also have " + option(unserved[0]) + ". Leave that out.")
