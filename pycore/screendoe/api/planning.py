"""From the arguments of a design to its study, and from that to its factors and its region."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from screendoe import arguments
from screendoe.api.inputs import Names
from screendoe.errors import InputError, listed
from screendoe.experiment.allowed import declared_rules
from screendoe.experiment.completing import entry_for
from screendoe.experiment.entries import FactorEntry, ResponseEntry
from screendoe.experiment.factors import Factor, FactorSpec, declared_factors
from screendoe.experiment.mixtures import Filler
from screendoe.experiment.region import Region
from screendoe.experiment.runs import Runs
from screendoe.experiment.study import Study, StudyLike, as_study
from screendoe.tables.sheets.saving import check_readable_back

Combinations = Mapping[str, Any] | Sequence[Mapping[str, Any]] | None


@dataclass(frozen=True)
class Planning:
    study: Study
    region: Region
    filler: Filler | None
    only_at_levels: tuple[str, ...]  # the numeric factors whose levels a study gave

    @property
    def factors(self) -> tuple[Factor, ...]:
        return self.region.factors

    def applied_to(self, runs: Runs) -> Runs:
        """The runs with their study. Raises `InputError` if they break it, as a named design may."""
        study, broken = self.study, (self.region.excess(runs.coded) > 1e-6).any(axis=0)
        if broken.any():
            raise InputError(
                f"This design has runs that break {self.region.rules[broken.argmax()].text!r}. Use `screendoe design`, "
                "which keeps to the study."
            )
        entries = dict(study.factors)
        for factor, column in zip(self.factors, runs.coded.T, strict=True):
            is_off_level = factor.discrete and not np.isin(column, factor.coded_levels).all()
            if is_off_level and factor.name in self.only_at_levels:
                raise InputError(
                    f"This design needs settings of {factor.name} other than its levels, {listed(factor.levels)}. "
                    "Give it a range, or use `screendoe design` without --centers."
                )
            as_planned = replace(factor, discrete=factor.discrete and not is_off_level)
            entries[factor.name] = entry_for(as_planned, entries[factor.name])
        block = (study.block or "Block") if runs.block_name else None
        is_own_column = len(study.whole_plot) == 1 and study.whole_plot[0] not in (*entries, block)
        plots = () if runs.plots is None else study.whole_plot if is_own_column else ("WholePlot",)
        study = replace(study, factors=entries, block=block, whole_plot=plots, comments={})
        return replace(runs, study=study, block_name=block, rules=self.region.rules, filler=self.filler)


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
    entries = _entries(factors, study)
    names = arguments.names(response) or tuple(study.responses) or ("y",)
    parts = study.mixture.parts if study.mixture else ()
    declared = tuple(entry.factor(name, levels) for name, entry in entries.items() if name not in parts[-1:])
    check_readable_back(declared, names)

    only_at_levels = tuple(name for name, entry in entries.items() if entry is study.factors.get(name))
    study = study.with_constraints(arguments.names(constraints), list(entries))
    study = replace(
        study,
        factors=entries,
        responses={name: study.responses.get(name, ResponseEntry()) for name in names},
        constraints=study.constraints or (),
        forbidden=(*(study.forbidden or ()), *(Study(forbidden=forbid).forbidden or ())),  # type: ignore[arg-type]
        ignore=tuple(name for name in study.ignore if name not in (*entries, *names)),
    )
    filler = None
    if study.mixture:
        ends = entries[parts[-1]].factor(parts[-1], 2).ends
        filler = Filler(parts[-1:], parts[:-1], study.mixture.total, *ends)
    return Planning(study, Region(declared, declared_rules(study, declared, filler)[0]), filler, only_at_levels)


def _entries(spec: FactorSpec | None, study: Study) -> dict[str, FactorEntry]:
    """A dictionary adds to the study's factors, or overrides them. A list of names chooses among them."""
    entries = dict(study.factors)
    if isinstance(spec, Mapping):
        for factor in declared_factors(spec, 2):
            old = entries.get(factor.name, FactorEntry())
            new = (
                FactorEntry(levels=factor.levels) if factor.categorical or factor.discrete else FactorEntry(factor.ends)
            )
            is_log = old.scale == "log" and not factor.categorical and factor.levels[0] > 0
            entries[factor.name] = replace(new, scale="log" if is_log else None, unit=old.unit)
    elif spec is not None:
        if entries and np.isscalar(spec) and not isinstance(spec, str):
            raise InputError("The study already names the factors. Leave out their number.")
        entries = {f.name: entries.get(f.name, FactorEntry(f.ends)) for f in declared_factors(spec, 2)}
    if study.mixture:
        whole = FactorEntry((0.0, study.mixture.total))
        entries |= {name: whole for name in study.mixture.parts if entries.get(name, FactorEntry()) == FactorEntry()}
    if not entries:
        raise InputError("Give the factors, by --factors with a number or --factor NAME=LOW:HIGH, or give a --study.")
    return entries
