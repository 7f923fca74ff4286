"""The runs of an experiment, planned or done, with the names that users know them by."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from screendoe.errors import InputError, counted, listed
from screendoe.factors import Factor
from screendoe.linalg import Floats, Ints, independent_columns
from screendoe.terms import Model, ModelName, second_order_terms, term_name

INTERCEPT = "Intercept"


@dataclass(frozen=True, eq=False)
class Runs:
    factors: tuple[Factor, ...]
    coded: Floats  # (runs, factors)
    blocks: Ints  # each run's place in `block_labels`
    block_labels: tuple[str, ...]
    block_name: str | None
    labels: tuple[str, ...]  # how a message refers to each run
    numbers: tuple[str, ...]  # each run's own label, such as "4"
    order: Floats  # each run's place in time
    positions: Ints  # each run's place among the rows that the user gave
    excluded: tuple[str, ...] = ()  # the numbers of the runs that the user left out
    warnings: tuple[str, ...] = ()  # about how the table was read

    def __post_init__(self) -> None:
        self.coded.flags.writeable = False

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(factor.name for factor in self.factors)

    def take(self, rows: Ints) -> "Runs":
        return replace(
            self,
            coded=self.coded[rows],
            blocks=self.blocks[rows],
            labels=tuple(self.labels[row] for row in rows),
            numbers=tuple(self.numbers[row] for row in rows),
            order=self.order[rows],
            positions=self.positions[rows],
        )

    def model(self, name: ModelName) -> Model:
        """The model matrices. Raises `InputError` unless every main effect can be estimated."""
        model = Model(self.coded, self.blocks, second_order_terms(self.factors, name))
        names = Counter([INTERCEPT, *self.names, *self.term_names(model)])
        if clashes := [name for name, count in names.items() if count > 1]:
            raise InputError(f"{clashes[0]!r} would name both a factor and a term of the model. Rename the factor.")
        if not model.estimable:
            raise InputError(self._why_inestimable(model))
        return model

    def term_names(self, model: Model) -> tuple[str, ...]:
        names = self.names
        return tuple(term_name(term, names) for term in model.terms)

    def _why_inestimable(self, model: Model) -> str:
        columns, first = model.first_order, model.nuisance.shape[1]
        if model.runs < columns.shape[1]:
            blocks = f" in {first} blocks" if first > 1 else ""
            return (
                f"Too few runs: {counted(len(self.factors), 'factor')}{blocks} need at least {columns.shape[1]}, "
                f"and there are {model.runs}. Add runs, or choose fewer factors with --factors."
            )
        kept = independent_columns(columns)
        lost = next(column for column in range(columns.shape[1]) if column not in kept)
        name = self.names[lost - first]
        weights = np.linalg.lstsq(columns[:, :lost], columns[:, lost], rcond=None)[0]
        others = [other for other, weight in zip(self.names, weights[first:], strict=False) if abs(weight) > 1e-6]
        if np.ptp(columns[:, lost]) == 0:
            cause = "is constant"
        elif not others:
            cause = f"changes only between blocks ({self.block_name})"
        else:
            cause = f"duplicates {others[0]}" if len(others) == 1 else f"is a combination of {listed(others)}"
        return f"The factor {name} {cause}, so its effect cannot be estimated. Leave it out with --ignore."


def planned_runs(factors: Sequence[Factor], coded: Floats, blocks: Ints | None = None) -> Runs:
    """Runs numbered from 1, in blocks numbered from 1."""
    blocks = np.zeros(len(coded), np.int64) if blocks is None else blocks
    labels = tuple(str(block + 1) for block in range(blocks.max() + 1))
    positions, name = np.arange(len(coded)), "Block" if len(labels) > 1 else None
    numbers = tuple(str(position + 1) for position in positions)
    phrases, order = tuple(f"run {number}" for number in numbers), np.arange(1.0, len(coded) + 1)
    return Runs(tuple(factors), coded + 0.0, blocks, labels, name, phrases, numbers, order, positions)
