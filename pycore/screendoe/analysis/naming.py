"""Models and runs in the user's own names."""

from dataclasses import dataclass
from typing import NamedTuple

from screendoe.analysis.choice import Choice, Scored
from screendoe.analysis.sample import Sample
from screendoe.experiment.terms import term_name


@dataclass(frozen=True)
class NamedModel:
    factors: tuple[str, ...]
    terms: tuple[str, ...]
    score: float


@dataclass(frozen=True)
class ProbableModel:
    factors: tuple[str, ...]
    terms: tuple[str, ...]
    probability: float


@dataclass(frozen=True)
class Selection:
    """What one method selected, by name."""

    active_factors: tuple[str, ...]
    second_order_terms: tuple[str, ...]
    tied_models: tuple[tuple[str, ...], ...]
    exact: bool
    proven_size: int | None
    remark: str

    @property
    def effects(self) -> tuple[str, ...]:
        return self.active_factors + self.second_order_terms


@dataclass(frozen=True)
class Outlier:
    position: int  # among the rows of the table, from 0
    run: str  # its label, as `exclude` takes it
    probability: float


class Size(NamedTuple):
    estimate: float
    lower: float
    upper: float


def named(sample: Sample, scored: Scored) -> NamedModel:
    names, terms = sample.runs.names, sample.model.terms
    return NamedModel(
        tuple(names[j] for j in scored.factors),
        tuple(term_name(terms[t], names) for t in scored.terms),
        scored.score,
    )


def selection(sample: Sample, choice: Choice) -> Selection:
    best, ties = named(sample, choice.best), [named(sample, scored) for scored in choice.ties]
    # Only where tied models differ in their main effects do those need listing too.
    same_factors = all(tie.factors == best.factors for tie in ties)
    tied = tuple(tie.terms if same_factors else tie.factors + tie.terms for tie in ties)
    return Selection(best.factors, best.terms, tied, choice.exact, choice.proven_size, choice.remark)
