"""The runs that one response is analysed on, and the checks that it can be."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from screendoe.analysis.choice import Choice, Forced, Scored
from screendoe.errors import InputError, counted, listed, unknown
from screendoe.experiment import transforms
from screendoe.experiment.model import Model
from screendoe.experiment.runs import Runs
from screendoe.experiment.terms import Heredity, ModelName, contrasts_of, main_columns, term_name
from screendoe.experiment.transforms import Transform
from screendoe.linalg import Floats, Ints, span


@dataclass(frozen=True, eq=False)
class Sample:
    """The runs with a response, sorted, so that the order of the user's rows cannot affect any result."""

    response: str
    runs: Runs
    model: Model
    y: Floats  # on the scale of the analysis
    transform: Transform | None
    planned: Runs  # as given, with the runs that have no response
    missing: tuple[str, ...]

    @property
    def scale(self) -> str:
        return transforms.scale_name(self.transform, self.response)

    @property
    def observed(self) -> Floats:
        """The response on the user's own scale."""
        return transforms.backward(self.transform, self.y)

    @cached_property
    def effect_names(self) -> tuple[str, ...]:
        return self.runs.names + self.runs.term_names(self.model)

    @property
    def nuisance_names(self) -> list[str]:
        """Of the columns after the intercept."""
        runs = self.runs
        return [*(f"{runs.block_name}[{runs.block_labels[b]}]" for b in np.unique(runs.blocks)[:-1]), *runs.covariates]

    def nuisance_rows(self, count: int, blocks: Sequence[str], covariates: Mapping[str, Floats]) -> Floats:
        """For `count` new runs. What is not given is taken at its average."""
        rows, start = np.eye(1, self.model.nuisance.shape[1]).repeat(count, 0), len(np.unique(self.runs.blocks))
        known = {self.runs.block_labels[block]: row for row, block in enumerate(self.runs.blocks)}
        if strangers := [label for label in blocks if label not in known]:
            raise unknown("block", strangers[0], known)
        if blocks:
            rows[:, :start] = self.model.nuisance[[known[label] for label in blocks], :start]
        for place, (name, values) in enumerate(self.runs.covariates.items(), start):
            rows[:, place] = covariates[name] - values.mean() if name in covariates else 0
        return rows

    def without(self, rows: Sequence[int]) -> "Sample":
        """It keeps the same terms, so that positions among them mean the same."""
        kept = np.delete(np.arange(len(self.y)), rows)
        runs = self.runs.take(kept)
        return replace(self, runs=runs, model=replace(runs.model("main"), terms=self.model.terms), y=self.y[kept])

    @property
    def centred(self) -> Floats:
        """Keeps the digits that matter when the response has a large mean."""
        return self.y - self.y.mean()

    def check_residual(self, residual_sum_of_squares: float) -> None:
        rounding = 1e-10 * np.linalg.norm(self.centred) + 1e-15 * np.linalg.norm(self.y)
        if np.sqrt(residual_sum_of_squares) <= rounding:
            raise InputError(
                f"The model fits {self.response} perfectly (σ̂ = 0), so no effect can be tested. Check for "
                "copied, rounded or computed values, or give the real error with --sigma."
            )


def take_sample(
    runs: Runs,
    response: str,
    y: Floats,
    model_name: ModelName,
    readings: Ints | None = None,
    transform: Transform | None = None,
) -> Sample:
    """Rows that share a number in `readings` are averaged."""
    present = np.flatnonzero(~np.isnan(y))
    if not len(present):
        raise InputError(f"The response {response} is empty. Enter the results, then analyse the file again.")
    if np.ptp(y[present]) == 0:
        raise InputError(
            f"The response {response} is constant ({y[present[0]]:g}), so there is nothing to explain. "
            "Check that --response names the right column."
        )
    if len(unfit := present[~transforms.allowed(transform, y[present])]):
        raise InputError(
            f"{transforms.scale_name(transform, response)} does not exist for {runs.labels[unfit[0]]}, where "
            f"{response} is {y[unfit[0]]:g}. Add a constant to the whole column, or "
            "leave out --transform."
        )
    missing = tuple(runs.labels[row] for row in np.flatnonzero(np.isnan(y)))
    kept, values = runs.take(present), transforms.forward(transform, y[present])
    if readings is not None:
        kept, values = _averaged(kept, values, readings[present])
    kept = _with_levels_as_run(_without_lost_curvature(kept) if missing else kept, values)
    settings = main_columns(kept.coded, contrasts_of(kept.factors)).columns
    order = np.lexsort([*kept.covariates.values(), values, *settings.T, kept.blocks])
    kept, values = kept.take(order), values[order]
    if kept.plots is not None:  # They are numbered as they come, so that their labels cannot matter.
        _, first, plots = np.unique(kept.plots, return_index=True, return_inverse=True)
        kept = replace(kept, plots=first[plots])
    try:
        return Sample(response, kept, kept.model(model_name), values, transform, runs, missing)
    except InputError as error:
        if not missing:
            raise
        runs.model(model_name)
        lost = f"{response} is missing for {counted(len(missing), 'run')}: {listed(missing, 5)}."
        raise InputError(f"{lost} {error}") from None


def _averaged(runs: Runs, y: Floats, readings: Ints) -> tuple[Runs, Floats]:
    _, first, groups = np.unique(readings, return_index=True, return_inverse=True)

    def means(values: Floats) -> Floats:
        order = np.argsort(values)
        return np.bincount(groups[order], values[order]) / np.bincount(groups)

    return replace(runs.take(first), covariates={name: means(x) for name, x in runs.covariates.items()}), means(y)


def _with_levels_as_run(runs: Runs, y: Floats) -> Runs:
    """Without labels that no run has. Contrasts go by the results, so that the labels' order cannot matter."""
    factors, coded = list(runs.factors), runs.coded.copy()
    for j, factor in enumerate(factors):
        labels = np.array(factor.decode(coded[:, j]) if factor.width > 1 else [])
        if len(levels := tuple(level for level in factor.levels if level in labels.tolist())) > 1:
            gaps = np.round([abs(y[labels == level].mean() - y.mean()) / np.ptp(y) for level in levels], 9)
            ranks = np.argsort(np.argsort(gaps, kind="stable")).tolist() if len(levels) > 2 else []
            factors[j] = replace(factor, levels=levels, ranks=tuple(ranks))
            coded[:, j] = factors[j].code(labels)
    return replace(runs, factors=tuple(factors), coded=coded)


def _without_lost_curvature(runs: Runs) -> Runs:
    """A factor whose only middle run failed has two levels left, and so no quadratic."""
    factors = [
        replace(factor, curved=factor.curved and len(factor.targets(column)) > 2)
        for factor, column in zip(runs.factors, runs.coded.T, strict=True)
    ]
    return replace(runs, factors=tuple(factors))


def forced_by_name(sample: Sample, names: Sequence[str], heredity: Heredity) -> Forced:
    """Unless there is no heredity, a forced term brings its factors with it."""
    model, factor_names = sample.model, sample.runs.names
    effects = _by_name(sample, names)
    factors, terms = set(effects.factors), list(effects.terms)
    if terms:
        own = [span(model.second.of([term]), model.first_basis).shape[1] for term in terms]
        if 0 in own or span(model.second.of(terms), model.first_basis).shape[1] < sum(own):
            raise InputError(
                f"This design cannot estimate {listed(term_name(model.terms[t], factor_names) for t in terms)} "
                "together with the main effects, because they are aliased. Force fewer terms."
            )
    if heredity != "none":
        factors.update(parent for term in terms for parent in model.terms[term])
    return Forced(tuple(sorted(factors)), tuple(terms))


def own_model(sample: Sample, names: Sequence[str]) -> Choice:
    """Just the effects that are named. Unless a factor is called so, "all" names every one."""
    everything = list(names) == ["all"] and "all" not in sample.effect_names
    chosen, model = _by_name(sample, sample.effect_names if everything else names), sample.model
    basis = span(model.nuisance)
    spanned: list[str] = []
    for effect in chosen.effects(model.factor_count):
        added = span(model.effects.of([effect]), basis)
        basis, spanned = np.hstack([basis, added]), spanned + [sample.effect_names[effect]] * (not added.size)
    if spanned:
        raise InputError(
            f"These runs cannot estimate {listed(spanned)} beside the other --terms, because they are aliased. "
            "Name fewer terms, or add runs with `screendoe augment`."
        )
    if basis.shape[1] == model.runs:
        raise InputError(f"Those --terms use up all {model.runs} runs, and leave none for error. Name fewer.")
    return Choice(chosen, [chosen])


def _by_name(sample: Sample, names: Sequence[str]) -> Scored:
    count = sample.model.factor_count
    places = {term_name((j, i), sample.runs.names): count + t for t, (i, j) in enumerate(sample.model.terms)}
    places |= {name: place for place, name in enumerate(sample.effect_names)}
    folded = {name.casefold(): name for name in places}
    names = [name if name in places else folded.get(name.casefold(), name) for name in names]
    if strangers := [name for name in names if name not in places]:
        raise unknown("factor or term", strangers[0], sample.effect_names)
    effects = sorted({places[name] for name in names})
    return Scored(tuple(e for e in effects if e < count), tuple(e - count for e in effects if e >= count), 0)
