"""Using the levels that were given: labels about equally often, and on request every level at least once."""

from collections.abc import Callable, Iterator
from itertools import combinations, islice

import numpy as np

from screendoe.advice import option
from screendoe.construction.spec import DesignSpec
from screendoe.errors import InputError, listed
from screendoe.experiment.factors import Factor
from screendoe.experiment.runs import Runs
from screendoe.linalg import Floats, Ints

Merit = Callable[[Floats], Floats]  # of each of some designs; higher is better

_MOST_PAIRS = 150


def _counts(factor: Factor, column: Floats) -> Ints:
    return np.isclose(column[:, None], factor.coded_levels).sum(axis=0)


def with_even_labels(spec: DesignSpec, coded: Floats, merit: Merit, most_loss: float) -> Floats:
    """The design with runs moved from each factor's commonest label to its rarest, at a cost of at most `most_loss`."""
    floor = merit(coded[None])[0] - most_loss
    for j, factor in enumerate(spec.region.factors):
        while factor.categorical and np.ptp(counts := _counts(factor, coded[:, j])) > 1:
            sources = np.isin(coded[:, j], factor.coded_levels[counts > counts.min() + 1])
            found = _best_change(spec, coded, j, sources, factor.coded_levels[counts.argmin()], merit, _is_more_even)
            if not found or found[1] < floor:
                break
            coded = found[0]
    return coded


def with_all_levels(spec: DesignSpec, coded: Floats, merit: Merit) -> Floats:
    """The design with each listed level that no run has put where it costs the least."""
    for j, factor in enumerate(spec.region.factors):
        while not factor.slides and not (counts := _counts(factor, coded[:, j])).all():
            sources = np.isin(coded[:, j], factor.coded_levels[counts > 1])
            if not (
                found := _best_change(spec, coded, j, sources, factor.coded_levels[counts.argmin()], merit, _has_more)
            ):
                raise InputError(
                    f"Found no place for {factor.name} = {factor.levels[counts.argmin()]} among {spec.runs} "
                    "runs. Add runs, loosen the constraints, or leave out " + option("all_levels") + "."
                )
            coded = found[0]
    return coded


def _is_more_even(new: Ints, old: Ints) -> bool:
    return bool(new @ new < old @ old)


def _has_more(new: Ints, old: Ints) -> bool:
    return bool(np.count_nonzero(new) > np.count_nonzero(old))


def _best_change(
    spec: DesignSpec,
    coded: Floats,
    j: int,
    sources: np.ndarray,
    level: float,
    merit: Merit,
    helps: Callable[[Ints, Ints], bool],
) -> tuple[Floats, float] | None:
    """The best change of one run or two to a level, with its merit.

    Two can keep a foldover's symmetry, or a pair of replicates.
    """
    factor, rows = spec.region.factors[j], np.flatnonzero(sources[len(spec.done) :]) + len(spec.done)
    others = np.delete(coded, j, axis=1)
    pairs = sorted(combinations(rows, 2), key=lambda pair: -abs(others[pair[0]] @ others[pair[1]]))
    old, designs = spec.model(coded), []
    for changed in [*([row] for row in rows), *map(list, islice(pairs, _MOST_PAIRS))]:
        trial = coded.copy()
        trial[changed, j] = level
        if helps(_counts(factor, trial[:, j]), _counts(factor, coded[:, j])) and spec.admits(trial):
            designs.append(trial)
    merits = merit(np.array(designs)) if designs else np.empty(0)
    for place in np.argsort(-merits.round(9), kind="stable"):
        model = spec.model(designs[place])
        keeps_df = model.error_df >= min(old.error_df, 1 + spec.lack_of_fit) and model.pure_error_df >= spec.pure_error
        if model.estimable and keeps_df and model.curvature_estimable >= old.curvature_estimable:
            return designs[place], float(merits[place])
    return None


def unused_levels(runs: Runs) -> Iterator[str]:
    """A warning for each factor with listed levels that no run has."""
    for factor, column in zip(runs.factors, runs.coded.T, strict=True):
        unused = [level for level, count in zip(factor.levels, _counts(factor, column), strict=True) if not count]
        if unused and factor.discrete:
            levels = listed(f"{level:g}" for level in unused).replace(" and ", " or ")
            yield (
                f"No run has {factor.name} = {levels}, since other levels tell more about this model. To have "
                "every level run, use " + option("all_levels", True) + "."
            )
