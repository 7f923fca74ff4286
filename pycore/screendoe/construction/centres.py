"""Centre runs, which any design may be asked to have."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from screendoe.advice import option
from screendoe.construction.spec import DesignSpec
from screendoe.errors import InputError
from screendoe.experiment.blends import blend_of
from screendoe.experiment.factors import Factor, check_size
from screendoe.experiment.region import Region
from screendoe.experiment.runs import Runs, planned_runs
from screendoe.linalg import Floats, Ints


def centre_runs(factors: Sequence[Factor], count: int) -> Floats:
    """A numeric factor is at its middle level, or halfway if it has none. Labels take turns.

    A mixture is at the round shares that are nearest to its centroid.
    """
    check_size(0, count)
    if count and all(factor.categorical for factor in factors):
        raise InputError("No factor is numeric, so there is no centre. Leave out " + option("centers") + ".")
    columns = []
    for factor in factors:
        inner = factor.coded_levels[1:-1]
        middle = inner[np.abs(inner).argmin()] if len(inner) else factor.on_steps(np.zeros(1))[0]
        columns.append(np.resize(factor.coded_levels if factor.categorical else middle, count))
    coded, blend = np.column_stack(columns), blend_of(factors)
    return blend.placed(coded, blend.on_lattice(blend.centre[None])) if blend else coded


def allowed_centre_runs(region: Region, count: int) -> Floats:
    """Labels that are forbidden at the centre miss their turn."""
    runs = centre_runs(region.factors, count)
    if region.allows(runs).all():
        return runs
    labelled, centres = [factor.categorical for factor in region.factors], region.points.copy()
    centres = np.unique(np.where(labelled, centres, runs[0]), axis=0)
    if not len(centres := centres[region.allows(centres)]):
        raise InputError(
            "The constraints forbid the centre. Leave out " + option("centers") + ", or change the ranges."
        )
    return np.resize(centres, runs.shape)


def count_centres(factors: Sequence[Factor], coded: Floats) -> int:
    numeric = [not factor.categorical for factor in factors]
    return int(np.all((coded == centre_runs(factors, 1))[:, numeric], axis=1).sum()) if any(numeric) else 0


def with_centres(factors: Sequence[Factor], coded: Floats, count: int, blocks: Ints | None = None) -> Runs:
    """A named design, with centre runs shared out among its blocks. They give a two-level factor a third level."""
    blocks = np.zeros(len(coded), np.int64) if blocks is None else blocks
    coded = np.vstack([coded, centre_runs(factors, count)])
    blocks = np.append(blocks, np.arange(count) % (blocks.max() + 1))
    return planned_runs(with_middle_levels(factors) if count else factors, coded, blocks)


def with_middle_levels(factors: Sequence[Factor]) -> list[Factor]:
    return [
        factor if factor.categorical or factor.curved or len(factor.levels) > 2 else factor.evenly_spaced(3)
        for factor in factors
    ]


def centred(spec: DesignSpec, count: int | None) -> DesignSpec:
    """The specification with its first runs settled at the centre.

    Those go to each block in turn, but fill whole plots one by one.
    """
    if count is None:
        return spec
    if count > spec.runs - spec.first_order_count:
        most = max(spec.runs - spec.first_order_count, 0)
        raise InputError(
            f"{count} centre runs leave too few others among {spec.runs}. Add runs, or use "
            + option("centers", most)
            + "."
        )
    spec = replace(spec, done=allowed_centre_runs(spec.region, count), centers=count)
    if spec.plots is not None:
        hard = [spec.region.factors[j] for j in spec.hard]
        other_plots = spec.plots.max() + 1 - len(np.unique(spec.plots[:count]))
        needed = spec.block_count + sum(factor.width for factor in hard) - 1
        if other_plots < needed and not all(factor.categorical for factor in hard):
            raise InputError(
                f"{count} centre runs would fill too many of the {spec.strata.plot_count} whole plots. Ask for fewer."
            )
        return spec
    turns = np.arange(spec.runs) - np.searchsorted(spec.blocks, spec.blocks)
    firsts = np.argsort(turns, kind="stable")[:count]
    return replace(spec, blocks=np.append(spec.blocks[firsts], np.delete(spec.blocks, firsts)))
