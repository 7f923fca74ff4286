"""From a spec to the design that recovers the most: candidates, a shortlist by surrogate, then a race."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from screendoe.construction.centres import count_centres
from screendoe.construction.engine.prices import STEEP
from screendoe.construction.needs import needs_for_tests, needs_to_try
from screendoe.construction.outcome import (
    INTERRUPTED,
    PAPERS_CHOICE,
    SHORT_SEARCH,
    Effort,
    NothingFound,
    Outcome,
    Recovery,
    nothing_found,
)
from screendoe.construction.spec import MAX_DESIGN_RUNS, DesignSpec, equal_blocks
from screendoe.construction.starting_designs import adsd_for
from screendoe.construction.two_stage.annealing import rough_work
from screendoe.construction.two_stage.choosing import two_stage_design
from screendoe.criteria.power import least_power
from screendoe.experiment.model import Model
from screendoe.linalg import Floats
from screendoe.recovery import candidates
from screendoe.recovery.candidates import Candidate, as_candidates, distinct, surrogate_search
from screendoe.recovery.race import Race, seconds_each

CHOSEN, ADSD, LARGER = "This design", "The ADSD", "A larger design"
_ADSD_ORIGIN = "the augmented definitive screening design"
_PAPERS_WORK = 2e9  # Its search gets no more than this, since its front seldom holds the winner.
_SHORTLIST, _SHORTEST_LIST, _LOOKED_AT = 4, 2, 60
_RACE_SECONDS, _SECONDS_FOR_EACH_CELL = 0.9, 0.012  # as `seconds_each` counts them
_LEAST_REPS = 48
_LARGER_EFFORT, _LARGER_OTHER_RUNS = 1 / 6, 2  # A larger design is only advised, so it gets a short search.
_AMPLE_DF = 4  # With so many error df, a run or two more would not gain that much.
_MUCH_MORE = 0.04  # in F1: what is worth more runs


def method_of(origin: str, aim: str = "recovers the most of typical effects") -> str:
    return f"The candidate that {aim}: {origin}."


def recover(spec: DesignSpec, effort: Effort, known: Sequence[Floats] = (), paper: Outcome | None = None) -> Outcome:
    """The front of the `paper`'s search joins the candidates. Without one, a short search is made for it.

    `known` designs compete too. Ctrl-C keeps the leader so far.
    """
    spec.check_runs(error_df=1)
    choice = _Choice(spec, effort)
    try:
        choice.construct(known)
        choice.add_the_papers(paper or choice.papers_search(known))
        if not choice.interrupted:
            choice.simulate()
    except KeyboardInterrupt:
        if not choice.shortlist():
            raise
        choice.interrupted = True
    return choice.outcome()


def is_as_asked(spec: DesignSpec, coded: Floats) -> bool:
    """Whether a design has the df and the centre runs that were asked for, and a split plot both its errors."""
    model = spec.model(coded)
    return (
        model.estimable
        and model.pure_error_df >= spec.pure_error
        and model.lack_of_fit_df >= spec.lack_of_fit
        and (not spec.hard or min(model.error_df, model.plot_df) > 0)
        and (not spec.centers or count_centres(spec.region.factors, coded) >= len(spec.done))
    )


class Preferences(NamedTuple):
    """What a design has of the things that we prefer, the most wanted first."""

    error_df: bool = True
    power: bool = True  # that was asked for
    curvature: bool = True
    centres: bool = True  # just as many as were asked for


def preferences(spec: DesignSpec, coded: Floats) -> Preferences:
    model, conditions = spec.model(coded), spec.conditions
    has_power = model.error_df > 0
    if has_power and spec.min_power:
        has_power = least_power(model, conditions.snr, conditions.alpha) >= spec.min_power
    has_its_centres = spec.centers is None or spec.centers == count_centres(spec.region.factors, coded)
    return Preferences(model.error_df > 0, has_power, model.curvature_estimable, has_its_centres)


def _suitable(spec: DesignSpec, among: Sequence[Candidate], count: int) -> list[Candidate]:
    """The best that have error df and are as asked, of those that meet the most of our preferences."""
    found: dict[Preferences, list[Candidate]] = {}
    for place, each in enumerate(distinct(among)):
        if len(found.get(Preferences(), ())) == count:
            break
        if (place <= _LOOKED_AT or not found) and is_as_asked(spec, each.coded):
            met = preferences(spec, each.coded)
            if met.error_df:
                found.setdefault(met, []).append(each)
    return found[max(found)][:count] if found else []


class _Choice:
    def __init__(self, spec: DesignSpec, effort: Effort) -> None:
        self.spec, self.effort = spec, effort
        self.search = surrogate_search(spec, needs_for_tests(spec))
        self.candidates: list[Candidate] = []
        self.references: dict[str, Candidate] = {}
        self.paper: Outcome | None = None
        self.race: Race | None = None
        self.entrants: list[Candidate] = []
        self.shown: dict[str, int] = {}
        self.interrupted = False

    def _add(self, coded: Floats, origin: str) -> Candidate:
        self.candidates += as_candidates(self.search, coded[None], origin)
        return self.candidates[-1]

    def shortlist(self, count: int = _SHORTLIST) -> list[Candidate]:
        """The ADSD is on it whenever it meets the spec."""
        best = _suitable(self.spec, self.candidates, count)
        adsd = [self.references[ADSD]] if ADSD in self.references and not self._pays(self.references[ADSD]) else []
        return _suitable(self.spec, [*adsd, *best], count + 1)

    def _pays(self, candidate: Candidate) -> bool:
        """Whether it leaves out a level that it should have used."""
        return self.search.summaries(candidate.coded[None]).prices[0] >= STEEP

    def construct(self, known: Sequence[Floats]) -> None:
        if (adsd := adsd_for(self.spec)) is not None:
            self.references[ADSD] = self._add(adsd, _ADSD_ORIGIN)
        self.candidates += candidates.named(self.search)
        for coded in known:
            self._add(coded, "a design of low ECI")
        for needs in needs_to_try(self.spec):
            candidates.add_searched(replace(self.search, needs=needs), self.effort.scale, self.candidates.extend)
            if self.shortlist():
                break

    def papers_search(self, known: Sequence[Floats]) -> Outcome | None:
        share = min(_PAPERS_WORK / rough_work(self.spec), 1)
        effort = replace(self.effort, scale=self.effort.scale * share, is_aside=True)
        try:
            return replace(two_stage_design(self.spec, "rlof", effort, known), is_front_short=effort.scale < 1)
        except NothingFound:
            return None

    def add_the_papers(self, paper: Outcome | None) -> None:
        self.paper = paper
        if paper:
            self.interrupted = INTERRUPTED in paper.warnings
            short = SHORT_SEARCH if paper.is_front_short else ""
            self.references[PAPERS_CHOICE] = self._add(paper.coded, f"the paper's choice{short}")
            for point in paper.front:
                self._add(point.coded, f"a point of the ECI-rLOF front{short}")

    def _larger(self, bar: float) -> Iterator[Model]:
        """The best construction with a run or two more, if its surrogate is well above the bar."""
        spec = self.spec
        if spec.hard or len(spec.done) or spec.candidates is not None or self.search.grid.is_wide:
            return
        for runs in range(spec.runs + 1, min(spec.runs + 2, MAX_DESIGN_RUNS) + 1):
            wider = replace(spec, blocks=equal_blocks(runs, spec.block_count))
            search = surrogate_search(wider, self.search.needs)
            proposals = candidates.proposals_for(search, _LARGER_EFFORT * self.effort.scale)
            for best in _suitable(
                wider,
                candidates.constructed(search, candidates.random_starts(search, _LARGER_OTHER_RUNS), proposals),
                1,
            ):
                if best.surrogate > bar + _MUCH_MORE:
                    yield wider.model(best.coded)
                    bar = best.surrogate

    def simulate(self) -> None:
        spec = self.spec
        reps = min(_SECONDS_FOR_EACH_CELL * spec.cells, _RACE_SECONDS) / seconds_each(spec.blank_model)
        # A race too short to tell many designs apart gets fewer.
        affordable = int(max(self.effort.scale, 1) * reps) // _LEAST_REPS - len(self.references)
        entrants = self.shortlist(_SHORTLIST if spec.hard else min(max(affordable, _SHORTEST_LIST), _SHORTLIST))
        if not entrants:
            return
        models, surrogates = [spec.model(each.coded) for each in entrants], [each.surrogate for each in entrants]
        for name, reference in self.references.items():
            alike = np.flatnonzero(np.abs(np.array(surrogates) - reference.surrogate) < 1e-6)
            self.shown[name] = int(alike[0]) if len(alike) else len(models)
            if not len(alike):
                models.append(spec.model(reference.coded))
                surrogates.append(reference.surrogate)
        larger = list(self._larger(surrogates[0])) if models[0].error_df < _AMPLE_DF else []
        for model in larger[-1:]:
            self.shown[LARGER] = len(models)
            models.append(model)
        self.entrants = entrants
        self.race = Race(models, surrogates, len(entrants), self.shown.values(), self.shown.get(ADSD))
        least = round(_LEAST_REPS * min(self.effort.scale, 1))
        self.race.run(int(self.effort.scale * reps), least, spec.conditions.alpha, spec.seed, self.search.grid.jobs)

    def _recovery(self, race: Race) -> Iterator[Recovery]:
        chosen = race.scores[race.leader]
        if not len(chosen):
            return
        for name, entrant in ({CHOSEN: race.leader} | self.shown).items():
            own = race.scores[entrant]
            (f1, found), gains = own.mean(axis=0).tolist(), own[:, 0] - chosen[:, 0]
            error = float(gains.std(ddof=1) / len(gains) ** 0.5)
            if name != LARGER or gains.mean() > max(_MUCH_MORE, 2 * error):
                yield Recovery(
                    name, race.models[entrant].runs, round(found, 4), round(f1, 4), round(error, 4), len(own)
                )

    def outcome(self) -> Outcome:
        ranked = [self.entrants[self.race.leader]] if self.race else self.shortlist()
        paper, conditions = self.paper, self.spec.conditions
        if not ranked:
            raise nothing_found(self.spec)
        return Outcome(
            ranked[0].coded,
            replace(conditions, rlof_size=paper.conditions.rlof_size) if paper else conditions,
            method_of(ranked[0].origin),
            front=paper.front if paper else (),
            is_front_short=bool(paper and paper.is_front_short),
            warnings=[INTERRUPTED] if self.interrupted else [],
            paper=paper,
            recovery=tuple(self._recovery(self.race)) if self.race else (),
        )
