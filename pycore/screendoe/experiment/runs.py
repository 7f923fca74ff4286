"""The runs of an experiment, planned or done, with the names that users know them by."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from screendoe.advice import option
from screendoe.errors import InputError, counted, listed
from screendoe.experiment.factors import Factor
from screendoe.experiment.mixtures import Filler
from screendoe.experiment.model import Model
from screendoe.experiment.nesting import Nesting, find_nestings
from screendoe.experiment.rules import Rule
from screendoe.experiment.strata import Strata
from screendoe.experiment.study import Study
from screendoe.experiment.terms import ModelName, second_order_terms, term_name
from screendoe.linalg import Floats, Ints, independent_columns

INTERCEPT = "Intercept"
# If this share of the rows repeat another, they may be readings, unless the study says what they are.
MANY_REPEATS = 0.4
_FOLLOW_UP = 0.6  # the share of the first block's runs below which a later block is taken for a follow-up


class ImpossibleRun(NamedTuple):
    """One that could not be made, or gave nothing to measure."""

    number: str
    settings: Mapping[str, Any]  # in real units


@dataclass(frozen=True, eq=False)
class Runs:
    factors: tuple[Factor, ...]
    coded: Floats  # (runs, factors)
    strata: Strata  # A run's block is its place in `block_labels`.
    block_labels: tuple[str, ...]
    block_name: str | None
    labels: tuple[str, ...]  # how a message refers to each run
    numbers: tuple[str, ...]  # each run's own label, such as "4"
    order: Floats  # each run's place in time
    positions: Ints  # each run's place among the rows that the user gave
    excluded: tuple[str, ...] = ()  # the numbers of the runs that the user left out, the impossible ones among them
    warnings: tuple[str, ...] = ()  # about how the table was read
    covariates: Mapping[str, Floats] = field(default_factory=dict)
    study: Study = field(default_factory=Study)  # what was declared, with the roles that the columns were given
    rules: tuple[Rule, ...] = ()  # those of the study, and those that keep any filler in its range
    filler: Filler | None = None
    left_out: Floats | None = None  # the coded settings of the excluded runs
    impossible: tuple[ImpossibleRun, ...] = ()
    unused_factors: tuple[str, ...] = ()  # those of the study that are left out here
    spare: Mapping[str, Floats | Ints] = field(default_factory=dict)  # unused columns: numbers, or else groups
    groupings: Mapping[str, Ints] = field(default_factory=dict)  # the groups of each column that may show the layout

    def __post_init__(self) -> None:
        self.coded.flags.writeable = False

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(factor.name for factor in self.factors)

    @property
    def name_order(self) -> tuple[int, ...]:
        """The factors' places, sorted by their names. What goes by this cannot depend on the order of the columns."""
        return tuple(sorted(range(len(self.factors)), key=self.names.__getitem__))

    @property
    def as_planned(self) -> Floats:
        """The coded settings with those of the excluded runs, which also show what may be set."""
        return self.coded if self.left_out is None else np.vstack([self.coded, self.left_out])

    @property
    def follow_ups(self) -> NDArray[np.bool_]:
        """For each run, whether it is in one of the last blocks, and those are much smaller than the first."""
        labels, firsts, sizes = np.unique(
            self.strata.blocks[np.argsort(self.order, kind="stable")], return_index=True, return_counts=True
        )
        labels, sizes = labels[np.argsort(firsts)], sizes[np.argsort(firsts)]
        last_large = np.flatnonzero(sizes >= _FOLLOW_UP * sizes[0]).max()
        return np.isin(self.strata.blocks, labels[last_large + 1 :])

    def take(self, rows: Ints) -> "Runs":
        return replace(
            self,
            coded=self.coded[rows],
            strata=self.strata.take(rows),
            labels=tuple(self.labels[row] for row in rows),
            numbers=tuple(self.numbers[row] for row in rows),
            order=self.order[rows],
            positions=self.positions[rows],
            covariates={name: values[rows] for name, values in self.covariates.items()},
            spare={name: values[rows] for name, values in self.spare.items()},
            groupings={name: groups[rows] for name, groups in self.groupings.items()},
        )

    def nestings(self) -> list[Nesting]:
        """The factors that are nested in others."""
        return list(find_nestings(self.factors, self.coded, self.strata.blocks, self.rules))

    def model(self, name: ModelName) -> Model:
        """The model matrices. Raises `InputError` unless every main effect can be estimated."""
        centred = (
            np.column_stack([each - each.mean() for each in self.covariates.values()]) if self.covariates else None
        )
        terms = second_order_terms(self.factors, name)
        model = replace(
            Model.of(self.factors, self.coded, terms, self.strata), covariates=centred, name_order=self.name_order
        )
        names = Counter([INTERCEPT, *self.names, *self.covariates, *self.term_names(model)])
        if clashes := [name for name, count in names.items() if count > 1]:
            raise InputError(f"{clashes[0]!r} would name both a factor and a term of the model. Rename the factor.")
        if not model.estimable:
            raise InputError(self._why_inestimable(model))
        return model

    def term_names(self, model: Model) -> tuple[str, ...]:
        names = self.names
        return tuple(term_name(term, names) for term in model.terms)

    def _why_inestimable(self, model: Model) -> str:
        columns, count = model.first_order, self.strata.block_count
        if model.runs < columns.shape[1]:
            blocks = f" in {count} blocks" if count > 1 else ""
            covariates = f" with {counted(len(self.covariates), 'covariate')}" if self.covariates else ""
            return (
                f"Too few runs: {counted(len(self.factors), 'factor')}{blocks}{covariates} need at least "
                f"{columns.shape[1]}, and there are {model.runs}. Add runs, or choose fewer factors with "
                + option("factors")
                + "."
            )
        mains = (j for j in model.mains.owners if j not in model.parts[-1:])
        kept, owners = independent_columns(columns), [*self.covariates, *(self.names[j] for j in mains)]
        lost = next(column for column in range(columns.shape[1]) if column not in kept)
        name = owners[lost - count]
        weights = np.linalg.lstsq(columns[:, :lost], columns[:, lost], rcond=None)[0]
        parts = np.abs(weights * np.linalg.norm(columns[:, :lost], axis=0))[count:]
        involved = dict.fromkeys(other for other, part in zip(owners, parts, strict=False) if part > 1e-6)
        others = [other for other in involved if other != name]
        fix = "Leave it out with " + option("ignore", [name]) + "."
        if np.ptp(columns[:, lost]) == 0:
            cause = "is constant"
        elif not others and count > 1:
            cause = f"changes only between blocks ({self.block_name})"
            fix += (
                " If the blocks are its whole plots, use "
                + option("whole_plot")
                + " instead of "
                + option("block")
                + "."
            )
        elif not others:
            cause = "has a level that no run has"
        else:
            cause = f"duplicates {others[0]}" if len(others) == 1 else f"is a combination of {listed(others)}"
        for nesting in self.nestings():
            if {nesting.inner.name, nesting.outer.name} == {name, *others}:
                return _why_not_both(nesting)
        units = [f.name for f in self.factors if f.name in (name, *others) and f.width > 2]
        if len(others) == len(units) == 1:
            unit, still = units[0], others[0] if name in units else name
            return (
                f"{still} never changes within one {unit}, so their effects cannot be told apart. If {still} "
                f"was set once for each {unit}, use "
                + option("whole_plot", [unit])
                + f". If it only describes the {unit}, leave it out with "
                + option("ignore")
                + "."
            )
        kind = "covariate" if name in self.covariates else "factor"
        return f"The {kind} {name} {cause}, so its effect cannot be estimated. " + fix


def _why_not_both(nesting: Nesting) -> str:
    inner = nesting.inner.name
    said = f"{nesting.statement} So their effects cannot be told apart. " + nesting.fix
    if nesting.idle_levels:
        return said
    return (
        said
        + f" If the levels of {inner} are only a sample, as batches are, test {nesting.outer.name} against them with "
        + option("whole_plot", [inner])
        + " instead."
    )


def planned_runs(
    factors: Sequence[Factor], coded: Floats, blocks: Ints | None = None, plots: Ints | None = None
) -> Runs:
    """Runs numbered from 1, in blocks numbered from 1."""
    blocks = np.zeros(len(coded), np.int64) if blocks is None else blocks
    labels = tuple(str(block + 1) for block in range(blocks.max() + 1))
    positions, name = np.arange(len(coded)), "Block" if len(labels) > 1 else None
    numbers = tuple(str(position + 1) for position in positions)
    phrases, order = tuple(f"run {number}" for number in numbers), np.arange(1.0, len(coded) + 1)
    return Runs(tuple(factors), coded + 0.0, Strata(blocks, plots), labels, name, phrases, numbers, order, positions)
