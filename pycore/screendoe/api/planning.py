"""From the arguments of a design to its study, and from that to its factors and its region."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import linprog

from screendoe import arguments
from screendoe.advice import by_language, command, option
from screendoe.api.inputs import Names
from screendoe.criteria.noise import control_by_noise, noise_names
from screendoe.errors import InputError, listed
from screendoe.experiment.allowed import declared_rules
from screendoe.experiment.blends import tightened
from screendoe.experiment.completing import entry_for
from screendoe.experiment.entries import FactorEntry, entries_given
from screendoe.experiment.factors import Factor, FactorSpec, MixturePart, declared_factors
from screendoe.experiment.mixtures import Mixture
from screendoe.experiment.region import Region
from screendoe.experiment.rules import Limit, Total
from screendoe.experiment.runs import MANY_REPEATS, Runs
from screendoe.experiment.study import Study, StudyLike, as_study
from screendoe.experiment.terms import Term
from screendoe.experiment.variation import check_some_control, check_variation
from screendoe.tables.sheets.saving import check_readable_back

Combinations = Mapping[str, Any] | Sequence[Mapping[str, Any]] | None

_SLIGHT_MOVE = 0.01  # in coded units


@dataclass(frozen=True)
class Planning:
    study: Study
    region: Region
    only_at_levels: tuple[str, ...]  # the numeric factors whose levels a study gave
    warnings: tuple[str, ...] = ()
    takes_rounded_shares: bool = False  # as candidates may have, which are run as they are given

    @property
    def factors(self) -> tuple[Factor, ...]:
        return self.region.factors

    @property
    def noise(self) -> list[str]:
        return noise_names(self.study, [factor.name for factor in self.factors])

    @property
    def control_by_noise(self) -> tuple[Term, ...]:
        return control_by_noise([factor.name for factor in self.factors], self.noise)

    def _on_steps(self, runs: Runs) -> Runs:
        """A named design has its own middle and axial settings, which move to the nearest steps."""
        factors = list(runs.factors)
        for j in self.region.stepped:
            if not factors[j].total:
                levels = factors[j].decode(factors[j].on_steps(factors[j].coded_levels))
                factors[j] = replace(factors[j], levels=tuple(sorted(set(levels))))
        return replace(runs, factors=tuple(factors), coded=self.region.on_steps(runs.coded))

    def about_steps(self, runs: Runs) -> Iterator[str]:
        """A warning if steps will bend a design."""
        moves = np.abs(self.region.on_steps(runs.coded) - runs.coded).max(axis=0)
        if moved := [factor.name for factor, move in zip(self.factors, moves, strict=True) if move > _SLIGHT_MOVE]:
            yield (
                f"Some settings of {listed(moved)} were moved to the nearest step, so the design is not quite the one "
                "that is named. It is evaluated as it stands. A range of an even number of steps has a middle."
            )

    def applied_to(self, runs: Runs) -> Runs:
        """The runs with their study. Raises `InputError` if they break it, as a named design may."""
        runs = self._on_steps(runs)
        study, broken = self.study, (self.region.excess(runs.coded) > 1e-6).any(axis=0)
        if self.takes_rounded_shares:
            broken = broken & np.array([not isinstance(rule, Total) for rule in self.region.rules])
        if broken.any():
            raise InputError(
                f"This design has runs that break {self.region.rules[broken.argmax()].text!r}. Use "
                f"{command('design')}, which keeps to the study."
            )
        entries = dict(study.factors)
        for factor, column in zip(self.factors, runs.coded.T, strict=True):
            is_off_level = factor.discrete and not np.isin(column, factor.coded_levels).all()
            if is_off_level and factor.name in self.only_at_levels:
                raise InputError(
                    f"This design needs settings of {factor.name} other than its levels, "
                    f"{listed(factor.levels)}. Give it a range, or use {command('design')} without "
                    + option("centers")
                    + "."
                )
            as_planned = factor.freed() if is_off_level else factor
            entries[factor.name] = entry_for(as_planned, entries[factor.name])
        block = (study.block or "Block") if runs.block_name else None
        is_own_column = len(study.whole_plot) == 1 and study.whole_plot[0] not in (*entries, block)
        plots = study.whole_plot if is_own_column else ("WholePlot",)
        if not runs.strata.is_split:
            plots = ()
        study = replace(study, factors=entries, block=block, whole_plot=plots, comments={})
        has_many_repeats = len(np.unique(runs.coded, axis=0)) <= (1 - MANY_REPEATS) * len(runs.coded)
        if has_many_repeats and not study.repeats:
            study = replace(study, repeats="replicates")
        return replace(runs, study=study, block_name=block, rules=self.region.rules)


def planning(
    factors: FactorSpec | None,
    given: StudyLike,
    response: Names,
    levels: int,
    constraints: Names = None,
    forbid: Combinations = None,
) -> Planning:
    """A range gets so many `levels`. Whatever no rule excludes may be run, and the study is made to say so."""
    study = as_study(given)
    blended, limits = _with_its_mixture(_entries(factors, study), study, arguments.names(constraints))
    entries = _with_parts_ranged(blended)
    names = arguments.names(response) or tuple(study.responses) or ("y",)
    as_given = [_factor(n, entry, levels, blended.varying_mixture) for n, entry in entries.items() if not entry.is_held]
    declared = tightened(as_given)
    check_readable_back(declared, names)
    check_variation(declared, entries)
    check_some_control(list(entries), [name for name, entry in entries.items() if entry.noise])

    only_at_levels = tuple(
        name for name, entry in entries.items() if name in study.factors and not _is_given(name, factors)
    )
    study = replace(study, constraints=blended.constraints).with_constraints(limits, list(entries))
    study = replace(
        study,
        factors=entries,
        mixture=blended.mixture,
        responses={name: study.entry_of(name) for name in names},
        constraints=study.constraints or (),
        forbidden=(*(study.forbidden or ()), *(Study(forbidden=forbid).forbidden or ())),  # type: ignore[arg-type]
        ignore=tuple(name for name in study.ignore if name not in (*entries, *names)),
        # These speak of the runs of an earlier sheet.
        exclude=(),
        impossible=(),
        excluded_from_fit=(),
        used_candidates=(),
    )
    region = Region(declared, declared_rules(study, declared, None)[0])
    return Planning(study, region, only_at_levels, tuple(_tightened_bounds(as_given, region)))


def _with_its_mixture(
    entries: Mapping[str, FactorEntry], study: Study, given: Sequence[str]
) -> tuple[Study, list[str]]:
    """The factors, the mixture and the limits of a study with some `given` constraints, and the limits among those."""
    chosen = Study(factors=entries, mixture=study.mixture, constraints=study.constraints)
    equalities = chosen.equalities(given, [])
    limits = [text for text in given if text not in [equality.text for equality in equalities]]
    return chosen.with_equalities([], equalities), limits


def _with_parts_ranged(study: Study) -> dict[str, FactorEntry]:
    """A part with no range may be all that the held parts leave."""
    entries = dict(study.factors)
    if mixture := study.varying_mixture:
        for name in mixture.parts:
            own = entries.get(name, FactorEntry())
            if not (own.range or own.levels):
                entries[name] = replace(own, range=(0.0, mixture.total))
    return entries


def _is_given(name: str, spec: FactorSpec | None) -> bool:
    """Whether the arguments give a factor's range or levels, in place of the study's."""
    return isinstance(spec, Mapping) and name in [str(each).strip() for each in spec]


def _factor(name: str, entry: FactorEntry, levels: int, mixture: Mixture | None) -> Factor:
    if not mixture or name not in mixture.parts:
        return entry.factor(name, levels)
    if not entry.range or entry.scale == "log" or entry.range[0] < 0:
        raise InputError(f"{name} is a part of the mixture, so it needs a linear range within 0 to {mixture.total:g}.")
    return MixturePart.of(entry.factor(name, 2), mixture.total)


def _tightened_bounds(as_given: Sequence[Factor], region: Region) -> Iterator[str]:
    """A warning of the parts that cannot reach their bounds, for the others' or for a limit."""
    numeric = [factor for factor in as_given if not factor.categorical]
    limits = [rule for rule in region.rules if isinstance(rule, Limit)]
    weights = [[limit.weights.get(factor.name, 0) for factor in numeric] for limit in limits]
    bounds, ranges, reached = [limit.bound for limit in limits], [factor.ends for factor in numeric], []
    for aim, part in zip(np.eye(len(numeric)), numeric, strict=True):
        if not part.total:
            continue
        least, most = (linprog(sign * aim, weights, bounds, bounds=ranges).fun for sign in (1, -1))
        whole = (0, part.total)  # which stands for no bound at all
        if least is not None and not np.allclose((least, -most), part.ends) and part.ends != whole:
            reached.append(f"{part.name} only {least + 0.0:.6g} to {-most:.6g}")
    if reached:
        yield f"The other bounds and limits leave {listed(reached)}, which is less than the range that was given."


def _entries(spec: FactorSpec | None, study: Study) -> dict[str, FactorEntry]:
    """A dictionary adds to the study's factors, or overrides them. A list of names chooses among them."""
    entries = {name: entry.for_new_design for name, entry in study.factors.items()}
    if isinstance(spec, Mapping):
        for name, new in entries_given(spec).items():
            old = entries.get(name, FactorEntry())
            is_log = old.scale == "log" and not new.labelled and min(new.range or new.levels or [0]) > 0
            entries[name] = replace(new, scale="log" if is_log else None, unit=old.unit).varying_as(old)
    elif spec is not None:
        if entries and np.isscalar(spec) and not isinstance(spec, str):
            raise InputError("The study already names the factors. Leave out their number.")
        entries = {f.name: entries.get(f.name, FactorEntry(f.ends)) for f in declared_factors(spec, 2)}
        entries |= {name: study.factors[name] for name in study.held_shares}
    if not (entries or study.mixture):
        ranged = by_language(
            shell="--factor Temp=150:200", python='`{"Temp": (150, 200)}`', r="`list(Temp = c(150, 200))`"
        )
        raise InputError(
            "Give the factors, as in " + option("factors", 6) + f" or {ranged}, or give a " + option("study") + "."
        )
    return entries
