"""From a brief to the design that recovers the most: candidates, a shortlist by outlook, then a race."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from screendoe.construction.annealing.races import rough_seconds
from screendoe.construction.brief import MAX_DESIGN_RUNS, Brief, equal_blocks
from screendoe.construction.centres import count_centres
from screendoe.construction.named.definitive import largest_adsd
from screendoe.construction.search import INTERRUPTED, NothingFound, Outcome, Recovery
from screendoe.construction.spreading import with_all_levels, with_even_labels
from screendoe.criteria.power import least_power
from screendoe.experiment.model import Model
from screendoe.linalg import Floats
from screendoe.recovery.candidates import Candidate, constructed, distinct, forecast, improved, named, outlook_for
from screendoe.recovery.race import Race, seconds_each
from screendoe.runtime import progress

CHOSEN, ADSD, PAPER, LARGER = "This design", "The ADSD", "The paper's choice", "A larger design"
_ADSD_ORIGIN = "the augmented definitive screening design"
_MOST_SECONDS = 14.0  # beside the paper's search, as `rough_seconds` counts them
_SHORTLIST, _IMPROVED, _LOOKED_AT = 4, 8, 60
_LEAST_REPS = 48
_MUCH_MORE, _FOR_BALANCE = 0.04, 0.02  # in F1: what is worth more runs, and what even labels may cost


def recover(brief: Brief, paper_search: Callable[[Brief], Outcome], effort: float) -> Outcome:
    """The paper's search supplies its front as candidates. Ctrl-C keeps the leader so far."""
    brief.check_runs(error_df=1)
    choice = _Choice(brief, effort)
    try:
        choice.construct()
        choice.add_the_papers(paper_search)
        if not choice.interrupted:
            choice.simulate()
    except KeyboardInterrupt:
        if not choice.shortlist():
            raise
        choice.interrupted = True
    return choice.outcome()


def _suitable(brief: Brief, candidates: Sequence[Candidate], count: int) -> list[Candidate]:
    """The best that meet the brief. If any can, they keep curvature and have just the centre runs asked for."""
    found: dict[tuple[bool, bool], list[Candidate]] = {}
    for place, each in enumerate(distinct(list(candidates))):
        if len(found.get((True, True), ())) == count or (found and place > _LOOKED_AT and each.layout):
            continue
        model = brief.model(each.coded)
        centres = None if brief.centers is None else count_centres(brief.region.factors, each.coded)
        if (
            model.estimable
            and model.error_df
            and model.pure_error_df >= brief.pure_error
            and model.lack_of_fit_df >= brief.lack_of_fit
            and brief.admits(each.coded)
            and (centres or 0) >= len(brief.done)
            and (
                not brief.min_power or least_power(model, brief.yardstick.snr, brief.yardstick.alpha) >= brief.min_power
            )
        ):
            found.setdefault((model.curvature_estimable, centres == brief.centers), []).append(each)
    return found[max(found)][:count] if found else []


class _Choice:
    def __init__(self, brief: Brief, effort: float) -> None:
        self.brief, self.effort, self.outlook = brief, effort, outlook_for(brief)
        self.seconds = effort * min(1.2 * rough_seconds(brief), _MOST_SECONDS)
        self.budget = int(0.3 * self.seconds / (8e-5 + 3e-10 * self.outlook.cost))  # designs to forecast
        self.candidates: list[Candidate] = []
        self.references: dict[str, Floats] = {}
        self.paper: Outcome | None = None
        self.race: Race | None = None
        self.entrants: list[Candidate] = []
        self.shown: dict[str, int] = {}
        self.interrupted = False

    def _add(self, coded: Floats, origin: str) -> None:
        self.candidates.append(Candidate(coded, origin, float(forecast(self.brief, self.outlook, coded[None])[0])))

    def shortlist(self) -> list[Candidate]:
        """The ADSD is on it whenever it meets the brief."""
        best = _suitable(self.brief, self.candidates, _SHORTLIST)
        return _suitable(self.brief, [*(c for c in self.candidates if c.origin == _ADSD_ORIGIN), *best], _SHORTLIST + 1)

    def _spread(self, candidate: Candidate) -> Candidate:
        """With its labels evened out, and with every level if that was asked for."""
        brief, merit = self.brief, partial(forecast, self.brief, self.outlook)
        coded = with_all_levels(brief, candidate.coded, merit) if brief.all_levels else candidate.coded
        if brief.model(coded).contrasts and not brief.plots:
            coded = with_even_labels(brief, coded, merit, _FOR_BALANCE)
        if coded is candidate.coded:
            return candidate
        return Candidate(coded, f"{candidate.origin}, with its levels spread", float(merit(coded[None])[0]))

    def construct(self) -> None:
        brief = self.brief
        adsd = None if brief.plots else largest_adsd(brief.region.factors, brief.runs, brief.block_count)
        if adsd and np.array_equal(np.bincount(adsd.blocks), np.bincount(brief.blocks)):
            coded = np.empty_like(adsd.coded)
            coded[np.argsort(brief.blocks, kind="stable")] = adsd.coded[np.argsort(adsd.blocks, kind="stable")]
            if brief.region.allows(coded).all() and brief.model(coded).estimable:
                self.references[ADSD] = coded
                self._add(coded, _ADSD_ORIGIN)
        for each in named(brief):
            self._add(each.coded, each.origin)
        built = list(distinct(constructed(brief, self.outlook, max(self.budget // 4, 8))))
        self.candidates += built
        # The best few, and the best of each other layout, since a layout may gain more than its start shows.
        by_layout = {id(each.layout): each for each in reversed(built)}
        starts = list(distinct([*built[: _IMPROVED // 2], *by_layout.values()]))[:_IMPROVED]
        for key, start in enumerate(starts):
            progress.advance("Improving the constructions", key / len(starts))
            self.candidates.append(improved(brief, self.outlook, start, self.budget * 2 // 3 // len(starts), key))

    def add_the_papers(self, search: Callable[[Brief], Outcome]) -> None:
        with suppress(*[NothingFound] * bool(self.shortlist())):
            self.paper = paper = search(self.brief)
            self.references[PAPER], self.interrupted = paper.coded, INTERRUPTED in paper.warnings
            self._add(paper.coded, "the paper's choice")
            for point in paper.front:
                self._add(point.coded, "a point of the ECI-rLOF front")

    def _larger(self, bar: float) -> Iterator[Model]:
        """The best construction with a run or two more, if its outlook is well above the bar."""
        brief = self.brief
        for runs in (
            () if brief.plots or brief.centers else range(brief.runs + 1, min(brief.runs + 2, MAX_DESIGN_RUNS) + 1)
        ):
            wider = replace(brief, blocks=equal_blocks(runs, brief.block_count))
            for best in _suitable(wider, constructed(wider, outlook_for(wider), max(self.budget // 16, 8)), 1):
                if best.outlook > bar + _MUCH_MORE:
                    yield wider.model(best.coded)
                    bar = best.outlook

    def simulate(self) -> None:
        brief, entrants = self.brief, list(distinct(list(map(self._spread, self.shortlist()))))
        if not entrants:
            return
        models, outlooks = [brief.whole_model(each.coded) for each in entrants], [each.outlook for each in entrants]
        for name, coded in self.references.items():
            own = float(forecast(brief, self.outlook, coded[None])[0])
            self.shown[name] = next((e for e, other in enumerate(outlooks) if abs(other - own) < 1e-6), len(models))
            if self.shown[name] == len(models):
                models, outlooks = [*models, brief.whole_model(coded)], [*outlooks, own]
        for model in list(self._larger(outlooks[0]))[-1:]:
            self.shown[LARGER], models = len(models), [*models, model]
        self.entrants, self.race = (
            entrants,
            Race(models, outlooks, len(entrants), self.shown.values(), self.shown.get(ADSD)),
        )
        reps, least = int(0.7 * self.seconds / seconds_each(models[0])), round(_LEAST_REPS * min(self.effort, 1))
        self.race.run(reps, least, brief.yardstick.alpha, brief.seed, brief.jobs)

    def _recovery(self, race: Race) -> Iterator[Recovery]:
        chosen = race.scores[race.leader]
        for name, entrant in ({CHOSEN: race.leader} | self.shown).items() if len(chosen) else ():
            own = race.scores[entrant]
            (f1, found), gains = own.mean(axis=0).tolist(), own[:, 0] - chosen[:, 0]
            error = float(gains.std(ddof=1) / len(gains) ** 0.5)
            if name != LARGER or gains.mean() > max(_MUCH_MORE, 2 * error):
                yield Recovery(
                    name, race.models[entrant].runs, round(found, 4), round(f1, 4), round(error, 4), len(own)
                )

    def outcome(self) -> Outcome:
        if not (ranked := [self.entrants[self.race.leader]] if self.race else self.shortlist()):
            assert self.paper is not None  # which falls short of the brief, and says how
            return self.paper
        paper, yardstick = self.paper, self.brief.yardstick
        return Outcome(
            ranked[0].coded,
            replace(yardstick, rlof_size=paper.yardstick.rlof_size) if paper else yardstick,
            paper.front if paper else (),
            [INTERRUPTED] * self.interrupted,
            paper=paper,
            origin=ranked[0].origin,
            recovery=tuple(self._recovery(self.race)) if self.race else (),
        )
