"""The degrees of freedom that a design must have, and the levels that it was asked to use."""

from collections.abc import Iterator

import numpy as np

from screendoe.advice import option
from screendoe.construction.engine.freedom import Needs
from screendoe.construction.spec import DesignSpec
from screendoe.errors import InputError, listed
from screendoe.experiment.factors import Factor
from screendoe.experiment.runs import Runs
from screendoe.linalg import Floats

WANTED_DF = 2  # for stage 1, where the runs can spare them


def needs_asked(spec: DesignSpec) -> Needs:
    return Needs(pure_df=spec.pure_error, lack_of_fit_df=spec.lack_of_fit)


def needs_for_tests(spec: DesignSpec) -> Needs:
    """Every factor can be tested, whichever second-order terms are active."""
    return needs_asked(spec)._replace(error_df=1, plot_df=int(bool(spec.hard)))


def needs_to_try(spec: DesignSpec) -> list[Needs]:
    """Those for the tests: first with every quadratic, if the runs leave room for those, and then without."""
    needs = needs_for_tests(spec)
    room = spec.spare_runs - max(needs.error_df, needs.pure_df + needs.lack_of_fit_df) - needs.plot_df
    if not 0 < spec.estimable_quadratics <= room:
        return [needs]
    return [needs._replace(curved_rank=spec.first_order_count + spec.estimable_quadratics), needs]


def _unused(factor: Factor, column: Floats) -> list[float | str]:
    pairs = zip(factor.levels, factor.coded_levels, strict=True)
    return [level for level, coded in pairs if not np.isclose(column, coded).any()]


def check_all_levels(runs: Runs) -> None:
    for factor, column in zip(runs.factors, runs.coded.T, strict=True):
        if not factor.slides and (unused := _unused(factor, column)):
            raise InputError(
                f"Found no place for {factor.name} = {unused[0]} among {len(column)} runs. Add runs, loosen the "
                "constraints, or leave out " + option("all_levels") + "."
            )


def unused_levels(runs: Runs) -> Iterator[str]:
    """A warning for each factor with listed levels that no run has."""
    for factor, column in zip(runs.factors, runs.coded.T, strict=True):
        if factor.discrete and (unused := _unused(factor, column)):
            levels = listed(f"{level:g}" for level in unused).replace(" and ", " or ")
            yield (
                f"No run has {factor.name} = {levels}, since other levels tell more about this model. To have "
                "every level run, use " + option("all_levels", True) + "."
            )
