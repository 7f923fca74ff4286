"""Split plots, in two steps: the hard factors over the whole plots, then the easy ones within those as blocks."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from screendoe.advice import option
from screendoe.construction.annealing.chains import eci_objective
from screendoe.construction.annealing.races import anneal_on_eci
from screendoe.construction.centres import allowed_centre_runs, centred
from screendoe.construction.pool import Pool
from screendoe.construction.search import NothingFound, Outcome
from screendoe.construction.spec import DesignSpec, Plots, equal_blocks
from screendoe.errors import InputError, listed, unknown
from screendoe.experiment.region import Region
from screendoe.linalg import Floats, Ints

_QUICK = 0.02
_WANTED_DF = 2  # between plots, where the plots allow it


def hard_places(names: Sequence[str], hard: Sequence[str]) -> list[int]:
    if strangers := [name for name in hard if name not in names]:
        raise unknown("factor", strangers[0], names)
    if set(hard) == set(names):
        raise InputError(
            "With every factor hard to change, each whole plot is one run. Leave out " + option("hard_to_change") + "."
        )
    return [j for j, name in enumerate(names) if name in hard]


def split_plot(
    spec: DesignSpec, hard: list[int], count: int | None, centers: int | None, search: Callable[[DesignSpec], Outcome]
) -> Outcome:
    """`search` finds the easy factors' settings. The runs come plot by plot, and the plots block by block."""
    easy = [j for j in range(len(spec.region.factors)) if j not in hard]
    upper, lower = _part(spec.region, hard), _part(spec.region, easy)
    least = spec.block_count + sum(factor.width for factor in upper.factors) + 1
    most = min(spec.runs // 2, spec.runs - sum(factor.width for factor in lower.factors) - 1)
    outer = replace(spec, region=upper, pure_error=0, lack_of_fit=0)
    if count is None:
        count = max(min(max(least + len(outer.pairs) + 1, round(spec.runs / 4)), most), least)
    if not least <= count <= most:
        fix = "Use " + option("whole_plots") + f" from {least} to {most}" if least <= most else "Add runs"
        raise InputError(
            f"{spec.runs} runs in {count} whole plots cannot keep error df both between and within. " + fix + "."
        )
    outer, plots = replace(outer, blocks=equal_blocks(count, spec.block_count)), equal_blocks(spec.runs, count)
    if centers and not all(factor.categorical for factor in upper.factors):
        needed = -(-centers // (spec.runs // count))
        if needed > count - least + 1:
            raise InputError(f"{centers} centre runs would fill too many of the {count} whole plots. Ask for fewer.")
        outer = replace(outer, done=allowed_centre_runs(upper, needed))
    for whole, sizes in _whole_plots(outer, np.bincount(plots), replace(spec, region=lower, blocks=plots)):
        inner = replace(spec, region=lower, blocks=np.repeat(np.arange(count), sizes), plots=whole)
        with suppress(NothingFound):
            outcome = search(inner := centred(inner, centers))
            coded = inner.whole_model(outcome.coded).coded[:, np.argsort([*easy, *hard])]
            return replace(outcome, coded=coded, blocks=whole.blocks[inner.blocks], plots=inner.blocks, front=())
    raise InputError(
        f"Found no design of {spec.runs} runs in {count} whole plots with error df both between and within "
        "them. Add runs or whole plots, or use a smaller " + option("model") + "."
    )


def _part(region: Region, places: list[int]) -> Region:
    own = [rule for rule, named in zip(region.rules, region.places, strict=True) if set(named) & set(places)]
    factors = tuple(region.factors[j] for j in places)
    if tying := [rule for rule in own if not set(rule.names) <= {factor.name for factor in factors}]:
        names = listed(tying[0].names)
        raise InputError(f"A constraint cannot tie a hard-to-change factor to an easy one, as that on {names} does.")
    return Region(factors, tuple(own))


def _whole_plots(outer: DesignSpec, sizes: Ints, inner: DesignSpec) -> Iterator[tuple[Plots, Ints]]:
    """The choices to try in turn, each with the sizes of its plots.

    Terms that cannot all be estimated within plots use up the df between them. A plot that repeats another run for
    run keeps one whatever the model.
    """
    free = _settings(outer, 0)
    wanted = min(outer.model(free).error_df, _WANTED_DF)
    plots = Plots(outer.region.factors, free, outer.blocks, (), wanted)
    if len(replace(inner, plots=plots).pairs) < inner.spare_runs:
        yield plots, sizes
    for repeats in range(wanted, 0, -1):
        coded = _settings(outer, repeats)
        _, first, groups = np.unique(outer.model(coded).replicate_groups, return_index=True, return_inverse=True)
        twins = [(plot, int(first[group])) for plot, group in enumerate(groups) if first[group] != plot]
        # Twins of different plots come first, which keeps the most settings apart.
        twins = sorted(twins, key=lambda twin: sum(other[1] == twin[1] and other < twin for other in twins))[:repeats]
        paired = list(dict.fromkeys(plot for twin in twins for plot in twin))
        for ordered in (np.sort(sizes), np.sort(sizes)[::-1]):
            own = np.empty_like(sizes)
            own[[*paired, *(plot for plot in range(len(sizes)) if plot not in paired)]] = ordered
            if len(twins) == repeats and all(own[a] == own[b] for a, b in twins):
                yield Plots(outer.region.factors, coded, outer.blocks, tuple(twins), repeats), own
                break


def _settings(outer: DesignSpec, repeats: int) -> Floats:
    pool, alpha = Pool(spec := replace(outer, pure_error=repeats)), outer.conditions.alpha
    anneal_on_eci(pool, eci_objective(spec, alpha, keep_curvature=True), _QUICK)
    if not pool.designs:
        raise InputError(
            f"{outer.runs} whole plots are too few for the hard-to-change factors. Raise " + option("whole_plots") + "."
        )
    return pool.designs[pool.by_eci(alpha, keep_curvature=True)[0]]
