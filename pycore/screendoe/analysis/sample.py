"""The runs that one response is analysed on, and the checks that it can be."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from screendoe.advice import option
from screendoe.analysis.families import Family, family_for
from screendoe.analysis.families.counted import Counted
from screendoe.analysis.inference import FTest
from screendoe.analysis.likelihoods.likelihood import Likelihood
from screendoe.errors import InputError, counted, listed, unknown
from screendoe.experiment.composite import composite_cube
from screendoe.experiment.entries import FactorEntry
from screendoe.experiment.model import Model
from screendoe.experiment.observations import Observations
from screendoe.experiment.responses import ResponseEntry
from screendoe.experiment.runs import Runs
from screendoe.experiment.terms import ModelName, contrasts_of, main_columns
from screendoe.experiment.transforms import ResponseScale, Transform, scale_name
from screendoe.linalg import Floats, Ints

_OFF_TARGET = 1.1  # a coded setting up to this is only a miss at the end of its range


@dataclass(frozen=True, eq=False)
class Sample:
    """The runs with a response, sorted, so that the order of the user's rows cannot affect any result."""

    runs: Runs
    model: Model
    family: Family
    recorded: Observations  # with a row for each of the runs
    planned: Runs  # as given, with the runs that have no response
    observations: Observations  # of those
    additive: bool = False  # whether its interactions were given up, to leave error df

    @property
    def response(self) -> str:
        return self.observations.name

    @cached_property
    def y(self) -> Floats:
        """The family's working response, on the scale of the analysis."""
        return self.family.working_response(self.recorded)

    @cached_property
    def likelihood(self) -> Likelihood | None:
        return self.family.likelihood(self.recorded)

    @property
    def is_normal(self) -> bool:
        """Whether each run has one exact result with a normal error, as the paper's stages assume."""
        return self.family.kind == "normal"

    @property
    def is_counted(self) -> bool:
        """Whether the results are passes or counts."""
        return isinstance(self.family, Counted)

    @property
    def entry(self) -> ResponseEntry:
        return self.runs.study.entry_of(self.response)

    @property
    def missing(self) -> tuple[str, ...]:
        """The runs that have no result."""
        return tuple(self.planned.labels[row] for row in self.observations.absent)

    @property
    def scaling(self) -> ResponseScale:
        return self.family.link

    @property
    def transform(self) -> Transform | None:
        return self.scaling.transform

    @property
    def scale(self) -> str:
        return scale_name(self.transform, self.response)

    @property
    def unit(self) -> str:
        return self.entry.unit or ""

    @property
    def is_scale_held(self) -> bool:
        """Whether the user named a transform, or "none"."""
        return self.entry.transform is not None

    def rescaled(self, transform: Transform | None) -> "Sample":
        """The same runs, in the same order, on another scale."""
        link = ResponseScale.of(transform, self.readings, self.scaling.bounds)
        return replace(self, family=replace(self.family, link=link))

    @property
    def readings(self) -> Floats:
        """Those of all the runs, in the user's units."""
        return self.recorded.readings[self.recorded.is_read]

    @property
    def observed(self) -> Floats:
        """The response on the user's own scale."""
        return self.family.observed(self.recorded)

    @cached_property
    def effect_names(self) -> tuple[str, ...]:
        return self.runs.names + self.runs.term_names(self.model)

    @property
    def nuisance_names(self) -> list[str]:
        """The names of the columns of the blocks and the covariates."""
        runs = self.runs
        return [
            *(f"{runs.block_name}[{runs.block_labels[b]}]" for b in np.unique(runs.strata.blocks)[:-1]),
            *runs.covariates,
        ]

    def nuisance_rows(self, count: int, blocks: Sequence[str], covariates: Mapping[str, Floats]) -> Floats:
        """The intercept, blocks and covariates of `count` new runs. What is not given is taken at its average."""
        rows, start = np.eye(1, self.model.nuisance.shape[1]).repeat(count, 0), self.runs.strata.block_count
        known = {self.runs.block_labels[block]: row for row, block in enumerate(self.runs.strata.blocks)}
        if strangers := [label for label in blocks if label not in known]:
            raise unknown("block", strangers[0], known)
        if blocks:
            rows[:, :start] = self.model.nuisance[[known[label] for label in blocks], :start]
        for place, (name, values) in enumerate(self.runs.covariates.items(), start):
            rows[:, place] = np.nan_to_num(covariates[name] - values.mean()) if name in covariates else 0
        return rows

    def without(self, rows: Sequence[int]) -> "Sample":
        """It keeps the same terms, so that positions among them mean the same."""
        kept = np.delete(np.arange(len(self.y)), rows)
        runs = self.runs.take(kept)
        model = replace(runs.model("main"), terms=self.model.terms)
        return replace(self, runs=runs, model=model, recorded=self.recorded.take(kept))

    def tests_of_added(self, candidates: Sequence[Floats], beyond: Floats) -> list[FTest | None]:
        """The test of what each set of columns would add to an orthonormal basis."""
        return self.family.tests_of_added(self.recorded, candidates, beyond, self.model.strata)

    def test_of_added(self, columns: Floats, beyond: Floats) -> FTest | None:
        return self.tests_of_added([columns], beyond)[0]

    @property
    def centred(self) -> Floats:
        """Keeps the digits that matter when the response has a large mean."""
        return self.y - self.y.mean()

    def is_only_rounding(self, residual_sum_of_squares: float) -> bool:
        """Whether a residual is no more than the arithmetic leaves of a perfect fit."""
        rounding = 1e-10 * np.linalg.norm(self.centred) + 1e-15 * np.linalg.norm(self.y)
        return bool(np.sqrt(residual_sum_of_squares) <= rounding)

    def check_residual(self, residual_sum_of_squares: float) -> None:
        if self.is_only_rounding(residual_sum_of_squares):
            raise InputError(
                f"The model fits {self.response} perfectly (σ̂ = 0), so no effect can be tested. Check for "
                "copied, rounded or computed values, or give the real error with " + option("sigma") + "."
            )


def take_sample(
    runs: Runs,
    observations: Observations,
    model_name: ModelName,
    assumes_normal: bool = False,
    family: Family | None = None,
) -> Sample:
    """The runs that have a result, each once, with their model. Unless it is given, the family is chosen too."""
    rows = runs.take(observations.expanded_rows)
    by_row = observations.take(observations.expanded_rows)
    recorded = by_row.by_run()
    _check_that_it_varies(recorded)
    family = family or family_for(recorded, runs, assumes_normal)
    if not isinstance(family, Counted):
        check_on_the_scale(by_row, family.link, rows.labels)

    y = family.working_response(recorded)
    covariates = {name: by_row.run_means(values) for name, values in rows.covariates.items()}
    kept = replace(rows.take(by_row.first_rows), covariates=covariates)
    if observations.absent.size:
        kept = _without_lost_curvature(kept)
    kept = _with_levels_as_run(_over_all_rounds(kept), y)
    order = _sorting_order(kept, y, recorded)
    kept = kept.take(order)
    kept = replace(kept, strata=kept.strata.with_plots_as_they_come())
    try:
        return Sample(kept, kept.model(model_name), family, recorded.take(order), runs, observations)
    except InputError as error:
        if not (missing := [runs.labels[row] for row in observations.absent]):
            raise
        runs.model(model_name)  # If even the planned runs fail, the missing ones are not the cause.
        lost = f"{recorded.name} is missing for {counted(len(missing), 'run')}: {listed(missing, 5)}."
        raise InputError(f"{lost} " + error.message) from None


def _check_that_it_varies(recorded: Observations) -> None:
    name = recorded.name
    if not len(recorded.values):
        raise InputError(f"The response {name} is empty. Enter the results, then analyse the file again.")
    if recorded.sides[recorded.is_read].all():
        raise InputError(
            f"Every result of {name} is censored, so the size of no effect can be told. Check the statuses and the "
            "limits. If they are right, add runs in which it can be measured, or test for longer."
        )
    if not recorded.varies:
        shown = recorded.typed[0, 0] or f"{recorded.values[0]:g}"
        if recorded.family == "binomial":
            raise InputError(
                f"{name} is the same share in every run ({shown}), so there is nothing to explain. Check that column "
                "and its word for a success. If they are right, test more parts, or under harsher settings."
            )
        raise InputError(
            f"The response {name} is constant ({shown}), so there is nothing to explain. "
            "Check that " + option("response") + " names the right column."
        )


def check_on_the_scale(results: Observations, link: ResponseScale, labels: Sequence[str]) -> None:
    """The `labels` say where each row is."""
    if len(unfit := np.argwhere(results.is_read & ~link.allows(results.readings))):
        row, column = unfit[0]
        fix = "Correct its bounds" if link.transform == "logit" else "Add a constant to the whole column"
        raise InputError(
            f"{scale_name(link.transform, results.name)} does not exist for {labels[row]}, where "
            f"{results.name} is {results.readings[row, column]:g}. {fix}, or leave out " + option("transform") + "."
        )


def _sorting_order(runs: Runs, y: Floats, recorded: Observations) -> Ints:
    mains = main_columns(runs.coded, contrasts_of(runs.factors))
    covariates = [runs.covariates[name] for name in sorted(runs.covariates)]
    ties = [recorded.total_sizes, recorded.sides.sum(axis=1)]
    return np.lexsort([*ties, *covariates, y, *mains.of(runs.name_order).T, runs.strata.blocks])


def with_error_df(sample: Sample) -> Sample:
    """Where the interactions of a full table use up all its df, as in a Latin square, the main effects alone."""
    planned = sample.planned
    if sample.model.error_df or not sample.model.contrasts or sample.model.blend:
        return sample
    levels = [factor.level_numbers(x) for factor, x in zip(planned.factors, planned.as_planned.T, strict=True)]
    for first, second in combinations(levels, 2):
        if len(set(zip(first, second, strict=True))) < len(set(first)) * len(set(second)):
            return sample
    mains = sample.runs.model("main")
    return replace(sample, model=mains, additive=True) if mains.error_df >= 2 else sample


def _with_levels_as_run(runs: Runs, y: Floats) -> Runs:
    """The runs, without any label that no run has.

    Contrasts go by the results, so that the labels' order cannot matter.
    """
    factors, coded = list(runs.factors), runs.coded.copy()
    for j, factor in enumerate(factors):
        labels = np.array(factor.decode(coded[:, j]) if factor.width > 1 else [])
        if len(levels := tuple(level for level in factor.levels if level in labels.tolist())) > 1:
            gaps = np.round([abs(y[labels == level].mean() - y.mean()) / (np.ptp(y) or 1) for level in levels], 9)
            ranks = np.argsort(np.argsort(gaps, kind="stable")).tolist() if len(levels) > 2 else []
            factors[j] = replace(factor, levels=levels, ranks=tuple(ranks))
            coded[:, j] = factors[j].code(labels)
    return replace(runs, factors=tuple(factors), coded=coded)


def _over_all_rounds(runs: Runs) -> Runs:
    """A factor whose range has moved is coded on its first range, stretched over the runs that have results."""
    factors, coded = list(runs.factors), runs.coded.copy()
    moved = [j for j, name in enumerate(runs.names) if runs.study.factors.get(name, FactorEntry()).first_range]
    axial = composite_cube(runs.factors, runs.coded) if moved else {}
    for j in moved:
        factor = runs.factors[j]
        if not factor.categorical and j not in axial and np.abs(coded[:, j]).max() > _OFF_TARGET:
            values = factor.decode(coded[:, j])
            everything = factor.including(values)
            factors[j], coded[:, j] = everything, everything.code(values)
    return replace(runs, factors=tuple(factors), coded=coded)


def _without_lost_curvature(runs: Runs) -> Runs:
    """A factor whose only middle run failed has two levels left, and so no quadratic."""
    factors = [
        replace(factor, curved=factor.curved and len(factor.targets(column)) > 2)
        for factor, column in zip(runs.factors, runs.coded.T, strict=True)
    ]
    return replace(runs, factors=tuple(factors))
