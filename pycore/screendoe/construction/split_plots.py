"""Dividing the runs of a design into whole plots."""

from collections.abc import Sequence
from dataclasses import replace

from screendoe.advice import option
from screendoe.construction.spec import DesignSpec, equal_blocks
from screendoe.errors import InputError, listed, unknown
from screendoe.experiment.factors import Factor

_RUNS_IN_A_PLOT = 4  # by default
_WANTED_DF = 2  # between plots, by default


def hard_places(factors: Sequence[Factor], hard: Sequence[str]) -> tuple[int, ...]:
    names = [factor.name for factor in factors]
    if strangers := [name for name in hard if name not in names]:
        raise unknown("factor", strangers[0], names)
    if set(hard) == set(names):
        raise InputError(
            "With every factor hard to change, each whole plot is one run. Leave out " + option("hard_to_change") + "."
        )
    parts = [factor.name for factor in factors if factor.total]
    if 0 < len(set(parts) & set(hard)) < len(parts):
        raise InputError(
            f"The parts of a mixture change together, so name all of {listed(parts)} in "
            + option("hard_to_change")
            + ", or none of them."
        )
    return tuple(j for j, name in enumerate(names) if name in hard)


def in_whole_plots(spec: DesignSpec, hard: tuple[int, ...], count: int | None, fits_all_terms: bool) -> DesignSpec:
    """The runs come plot by plot, and the plots block by block.

    A design that `fits_all_terms` needs a plot for each coefficient of the hard factors. Any other needs one for each
    of their main effects, and one for error.
    """
    model = spec.blank_model
    effects = model.without_redundant(range(len(model.effects)))
    between = [effect for effect in effects if set(model.parents[effect]) <= set(hard)]
    main_df = int(model.effects.widths[[effect for effect in between if effect < model.factor_count]].sum())
    coefficients = spec.block_count + int(model.effects.widths[between].sum())
    least = coefficients if fits_all_terms else spec.block_count + main_df + 1
    most = min(spec.runs // 2, spec.runs - (spec.main_df - main_df) - 1)
    if count is None:
        count = max(min(max(coefficients + _WANTED_DF, round(spec.runs / _RUNS_IN_A_PLOT)), most), least)
    if not least <= count <= most:
        aim = "estimate this model" if fits_all_terms else "keep error df"
        fix = "Use " + option("whole_plots") + f" from {least} to {most}" if least <= most else "Add runs"
        fault = "leave a plot with only one run" if count > spec.runs // 2 else f"cannot {aim} both between and within"
        raise InputError(f"{spec.runs} runs in {count} whole plots {fault}. " + fix + ".")
    plots = equal_blocks(spec.runs, count)
    return replace(spec, blocks=equal_blocks(count, spec.block_count)[plots], plots=plots, hard=hard)
