"""From a spec to the design of lowest ECI, or to that of highest rLOF under a limit on ECI."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from screendoe.advice import option
from screendoe.construction.engine.layouts import layouts
from screendoe.construction.engine.search import DesignChain
from screendoe.construction.engine.shapes import screening_shapes
from screendoe.construction.outcome import INTERRUPTED, Effort, Outcome, Point, nothing_found
from screendoe.construction.spec import MAX_DESIGN_RUNS, DesignSpec
from screendoe.construction.starting_designs import adsd_for
from screendoe.construction.two_stage import annealing
from screendoe.construction.two_stage.exchange import default_starts, exchange, paper_settings
from screendoe.construction.two_stage.pool import Pool, constrained_choice, pareto_front
from screendoe.construction.two_stage.run_counts import runs_for_eci
from screendoe.linalg import Floats

CRITERIA = ("rlof", "eci")

_ECI_ALONE = 4  # With no rLOF to raise afterwards, ECI gets that much more effort.
_LEAST_ASIDE = 0.04  # With less effort than this, annealing on rLOF would add next to nothing to a front.
_USUAL_ALPHA, _RELAXED_ALPHA = 0.05, 0.10


def two_stage_design(spec: DesignSpec, criterion: str, effort: Effort, known: Sequence[Floats] = ()) -> Outcome:
    """`known` designs compete with those that the search finds."""
    spec.check_runs(error_df=1)
    search = _TwoStageSearch(spec, effort, keep_curvature=criterion == "rlof")
    try:
        search.lower_eci(known)
        if criterion == "rlof":
            search.relax_alpha_if_needed()
            search.raise_rlof()
    except KeyboardInterrupt:
        if not search.pool.members:
            raise
        search.warnings.append(INTERRUPTED)
    if not search.pool.members:
        raise nothing_found(spec)
    return search.constrained_design() if criterion == "rlof" else search.lowest_eci()


class _TwoStageSearch:
    def __init__(self, spec: DesignSpec, effort: Effort, keep_curvature: bool) -> None:
        self.pool, self.effort, self.keep_curvature = Pool(spec), effort, keep_curvature
        self.leaders: list[DesignChain] = []
        self.warnings: list[str] = []
        self.is_relaxed = False
        self.route = "constructions and annealing" if effort.search == "auto" else "coordinate exchange"

    def lower_eci(self, known: Sequence[Floats]) -> None:
        pool, effort = self.pool, self.effort
        adsd = adsd_for(pool.spec) if effort.search == "auto" and not pool.spec.centers else None
        if known := [*known, *([] if adsd is None else [adsd])]:
            pool.add(np.array(known))
        if effort.search == "auto":
            scale = effort.scale * (1 if self.keep_curvature else _ECI_ALONE)
            self.leaders = annealing.anneal_on_eci(pool, scale, keep_curvature=self.keep_curvature)
        if effort.search == "exchange" or effort.starts:
            self._exchange(effort.starts or default_starts(pool.search, effort.scale))

    def _exchange(self, starts: int) -> None:
        """Fill the pool by the paper's algorithm, or by plain descents if there are whole plots or candidates."""
        pool, spec = self.pool, self.pool.spec
        if spec.hard or spec.candidates is not None:
            pool.search.descents(layouts(pool.grid, screening_shapes(spec)), starts, pool.add)
            return
        for batch in exchange(pool.grid, paper_settings(spec), starts):
            pool.add(np.concatenate([start.visited for start in batch]))

    def relax_alpha_if_needed(self) -> None:
        spec, found = self.pool.spec, [member.coded for member in self.pool.members]
        if spec.conditions.alpha == _USUAL_ALPHA and not spec.hard and not self.pool.efficient():
            relaxed = Pool(replace(spec, conditions=replace(spec.conditions, alpha=_RELAXED_ALPHA)))
            if found:
                relaxed.add(np.array(found))
            self.pool, self.is_relaxed = relaxed, True
            self.lower_eci([])

    def raise_rlof(self) -> None:
        is_too_short = self.effort.is_aside and self.effort.scale < _LEAST_ASIDE
        if self.effort.search == "auto" and not is_too_short and self.pool.efficient():
            annealing.anneal_on_rlof(self.pool, self.leaders, self.size(), self.effort.scale)

    def size(self) -> int:
        spec = self.pool.spec
        if spec.conditions.rlof_size is not None:
            return spec.conditions.rlof_size
        if self.effort.search == "auto" or spec.hard:
            return annealing.default_size(spec)
        return (spec.spare_runs - min(member.error_df for member in self.pool.efficient())) // 2

    def lowest_eci(self) -> Outcome:
        spec, best = self.pool.spec, self.pool.by_eci(keep_curvature=self.keep_curvature)[0]
        warnings = list(self.warnings)
        if not self.keep_curvature and not spec.model(best.coded).curvature_estimable:
            warnings.append(
                "ECI alone rewards giving up middle levels, and this design has given up curvature. "
                "The default criterion and rlof keep it."
            )
        return Outcome(best.coded, spec.conditions, f"The lowest ECI, by {self.route}.", warnings=warnings)

    def constrained_design(self) -> Outcome:
        spec, records = self.pool.spec, []
        try:
            if self.pool.efficient():
                for record in self.pool.records(self.size(), self.effort.is_aside):
                    records.append(record)
        except KeyboardInterrupt:
            self.warnings = [INTERRUPTED]
        outcome = self._from_the_front(pareto_front(records)) if records else self.lowest_eci()
        if self.is_relaxed:
            outcome.warnings.append(
                f"No design was found with ECI ≤ {spec.max_eci:g} at α = 0.05, so α = 0.10 was used, as in the paper. "
                "Analyse the results with " + option("alpha", _RELAXED_ALPHA) + "."
            )
        if not records and not self.warnings and not self.effort.is_aside:
            outcome.warnings.append(
                f"No design of {spec.runs} runs was found with ECI ≤ {spec.max_eci:g}, so this is the one with the "
                "lowest ECI, and smaller effects are likely to be missed. " + _what_would_do(spec)
            )
        return outcome

    def _from_the_front(self, front: list[Point]) -> Outcome:
        spec, chosen = self.pool.spec, constrained_choice(front)
        return Outcome(
            chosen.coded,
            replace(spec.conditions, rlof_size=self.size()),
            f"The highest rLOF with ECI ≤ {spec.max_eci:g}, by {self.route}.",
            front,
            warnings=list(self.warnings),
        )


def _what_would_do(spec: DesignSpec) -> str:
    if spec.hard:
        return "Add whole plots, or raise " + option("max_eci") + "."
    if spec.candidates is not None or len(spec.done) or spec.region.rules:
        return "Add runs, or raise " + option("max_eci") + "."
    runs = runs_for_eci(spec)
    return f"{runs} runs would do." if runs else f"It would take more than {MAX_DESIGN_RUNS} runs."
