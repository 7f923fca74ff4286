"""An experiment as the sampler takes it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from screendoe.analysis.averaging import counting
from screendoe.analysis.averaging.prior import (
    ALWAYS_IN,
    BAD_RUN,
    FIRST_WIDE_SIZES,
    INTERACTION,
    MAIN,
    PLOT_SIZES,
    QUADRATIC,
    UNSCALED_SIZES,
)
from screendoe.analysis.averaging.sampler import CrossProducts
from screendoe.analysis.choice import Forced
from screendoe.analysis.mixtures import with_all_they_imply
from screendoe.analysis.variances import errors_beyond
from screendoe.experiment.model import Model
from screendoe.experiment.terms import indicators
from screendoe.linalg import RANK_TOLERANCE, Floats, Ints, residuals, span
from screendoe.runtime.vectors import padded_rows

MOST_SUSPECTS = 100  # In a larger experiment, only this many runs of the worst fit can be bad.
_SPARE_DF = 2  # With fewer left for σ, any large model fits, and a chain stays among them.
_MOST_SIGMAS = 1e7  # A known σ below this share of the response's length would be lost in rounding.
_MANY_PARTS = 6  # Among fewer, a chain finds its own way from one set of like parts to another.
_GRID = (-1.4, -0.2, 1.0, 2.2)  # in standard errors
_UNKNOWN_PLOTS = (0.4, 1.2, 3.5, 10.0)
_BLOCK_SIZES = (0.5, 1.5, 6.0, 200.0)  # the values that the blocks' σ may take, over that of a run


@dataclass(frozen=True, eq=False)
class SamplerInput:
    """The effects are the main effects, the second-order terms, one for each suspect run, and then any groups.

    The *groups* are those whose shifts are shrunk: the whole plots, or where there are none, the blocks.
    """

    products: CrossProducts
    effects: Ints  # as `counting` has them, with none in the model
    tally: Ints
    most_columns: int
    simplest: int  # the version of the response that main effects alone fit best
    suspects: Ints
    unit: float  # The response was divided by this, which may be negative.
    fixed: list[int]  # the columns of the nuisance that were taken out beforehand
    added: Floats  # the columns of the suspects and the groups
    wide: list[tuple[int, int]]  # the kinds and widths of effects of several columns
    plot_sizes: Floats | None
    middling: list[int]  # the parts of a mixture that a chain starts without


def sampler_input(
    model: Model,
    versions: Floats,
    weights: Sequence[float],
    sigma: float | None,
    forced: Forced,
    max_size: int | None,
    bad_runs: bool = True,
    shrink_blocks: bool = True,
) -> SamplerInput:
    """`versions` has a column for each version of the response, and `weights` their prior probabilities.

    The random numbers must meet the same problem whatever the order of the rows, and the response's units and sign.
    """
    groups, plot_sizes, blocks = model.strata.plots, _plot_sizes(model, versions[:, 0]), model.strata.block_count
    taken_out = list(range(model.nuisance.shape[1]))
    if shrink_blocks and groups is None and blocks > 1:
        groups, plot_sizes, taken_out = model.strata.blocks, np.array(_BLOCK_SIZES), [0, *taken_out[blocks:]]
    fixed = span(model.nuisance[:, taken_out])
    columns = residuals(model.effects.columns, fixed)
    versions = residuals(versions - versions.mean(axis=0), fixed)
    length = float(np.linalg.norm(versions[:, 0])) or 1.0  # Censored results may all stand at one value.
    unit = (max(sigma, length / _MOST_SIGMAS) if sigma else length) * response_sign(model, versions[:, 0])
    suspects = _suspects(model, versions[:, 0] / unit) if bad_runs else np.empty(0, np.int64)
    plots = np.empty((model.runs, 0)) if groups is None else indicators(groups)
    added = np.hstack([np.arange(model.runs)[:, None] == suspects, plots])
    whole = np.hstack([columns, residuals(added, fixed), versions / unit])

    effects, term_at, wide = _effects(model, len(suspects), plots.shape[1], forced)
    tally = np.zeros(counting.MOST_BAD_RUNS + 1, np.int64)
    tally[[counting.FACTORS, counting.RUNS]] = model.factor_count, model.runs
    tally[counting.PAIRED] = any(term[0] != term[1] for term in model.terms)
    tally[counting.MOST_TERMS] = min(len(model.terms), len(model.terms) if max_size is None else max_size)
    tally[counting.MOST_TERMS] += len(forced.terms)
    # Each bad run uses up an error df. Beyond those, several bad runs cannot be told from an interaction.
    tally[counting.MOST_BAD_RUNS] = max(model.error_df, 1)
    df = model.runs - fixed.shape[1]
    gram = padded_rows(np.pad(whole.T @ whole, ((0, 0), (0, 1))))
    products = CrossProducts(gram, term_at, np.log(weights), 0.0 if sigma else float(df))
    locked = np.flatnonzero(effects[: len(model.effects), counting.LOCKED]).tolist()
    most = max(df - _SPARE_DF * (not sigma), len(model.effects.places(locked)) + 1)
    most = min(whole.shape[1] - versions.shape[1], most + plots.shape[1])
    simplest = int(np.linalg.norm(residuals(versions, model.first_basis), axis=0).argmin())
    middling = _middling_parts(model, columns, versions[:, simplest])
    return SamplerInput(
        products, effects, tally, most, simplest, suspects, unit, taken_out, added, wide, plot_sizes, middling
    )


def _middling_parts(model: Model, columns: Floats, y: Floats) -> list[int]:
    """The half of the parts whose slopes are nearest the median.

    The parts that a model leaves out blend alike. A chain that starts with all of them in may leave out an odd one
    first. Then the many that are alike all need one coefficient, and none of them can leave on its own.
    """
    if not (blend := model.blend) or len(blend) < _MANY_PARTS:
        return []
    mains = columns[:, : model.mains.columns.shape[1]]
    coefficients = np.linalg.lstsq(mains, y, rcond=RANK_TOLERANCE)[0][model.mains.places(blend.places)]
    slopes = coefficients / np.ptp(blend.ends, axis=0)
    distances = np.abs(slopes - np.median(slopes))
    nearest = np.argsort(np.round(distances / (distances.max() or 1), 6), kind="stable")
    return [blend.places[part] for part in nearest[: len(blend) // 2]]


def _plot_sizes(model: Model, y: Floats) -> Floats | None:
    """The values that the plots' σ may take, over that within: a grid, even in the logarithm, where it is likely."""
    if not model.strata.is_split:
        return None
    errors = errors_beyond(y, model.full_basis, model.strata)
    if not errors.loadings or not errors.within.df:
        return np.array(_UNKNOWN_PLOTS)
    if len(errors.loadings) == 1:  # One df can show that the plots vary much, but not that they vary little.
        return np.geomspace(_UNKNOWN_PLOTS[0], max(_UNKNOWN_PLOTS[-1], 2 * errors.ratio**0.5), len(_UNKNOWN_PLOTS))
    least = 1 / np.mean(errors.loadings)  # A plot's mean varies by this much even if plots do not.
    step = (1 / errors.within.df + 1 / errors.between.df) ** 0.5 / 2**0.5
    return np.sqrt(np.maximum((errors.ratio + least) * np.exp(2 * step * np.array(_GRID)) - least, least / 50))


def _effects(model: Model, suspects: int, plots: int, forced: Forced) -> tuple[Ints, Ints, list[tuple[int, int]]]:
    """A mixture's terms of three parts come last. They are always in, with their pairs."""
    count, pairs = model.factor_count, np.array([t for t in model.terms if len(t) == 2], dtype=np.int64).reshape(-1, 2)
    cubic = list(range(count + len(pairs), len(model.effects)))
    terms = count + np.arange(len(pairs))
    term_at = np.full((count, count), -1, np.int64)
    term_at[pairs[:, 0], pairs[:, 1]] = term_at[pairs[:, 1], pairs[:, 0]] = terms
    kinds = [MAIN] * count + [QUADRATIC if i == j else INTERACTION for i, j in pairs]
    kinds += [ALWAYS_IN] * len(cubic) + [BAD_RUN] * suspects
    widths = model.effects.widths.tolist() + [1] * suspects
    if plots:
        kinds.append(ALWAYS_IN)
        widths.append(plots)
    wide = sorted({(kind, width) for kind, width in zip(kinds, widths, strict=True) if width > 1 and kind != ALWAYS_IN})
    effects = np.zeros((len(kinds), counting.CHILDREN + 1), np.int64)
    effects[:, counting.START] = np.cumsum(widths) - widths
    effects[:, counting.COUNT], effects[:, counting.KIND] = widths, kinds
    effects[terms, counting.FIRST], effects[terms, counting.SECOND] = pairs.T
    effects[:count, counting.CURVED] = term_at.diagonal() >= 0
    with_pairs = [effect for effect in with_all_they_imply(model, cubic) if effect >= count]
    effects[[*forced.effects(count), *with_pairs], counting.LOCKED] = 1
    for effect, (kind, width) in enumerate(zip(kinds, widths, strict=True)):
        if effects[effect, counting.LOCKED] or kind == BAD_RUN:
            effects[effect, counting.SIZES] = UNSCALED_SIZES
        elif kind == ALWAYS_IN:
            effects[effect, counting.SIZES] = PLOT_SIZES
        else:
            effects[effect, counting.SIZES] = FIRST_WIDE_SIZES + wide.index((kind, width)) if width > 1 else kind
    effects[:, counting.LOCKED] |= effects[:, counting.KIND] == ALWAYS_IN
    return effects, term_at, wide


def response_sign(model: Model, y: Floats) -> float:
    """The sign of the response's product with a fixed, irregular function of the settings."""
    return 1.0 if y @ np.sin(1.0 + model.replicate_groups) >= 0 else -1.0


def _suspects(model: Model, y: Floats) -> Ints:
    runs = np.lexsort([y, model.replicate_groups])
    if model.runs <= MOST_SUSPECTS:
        return runs
    # Studentised residuals of a ridge fit, which exist even if the full model is saturated.
    fixed = span(model.nuisance)
    columns, y = residuals(model.effects.columns, fixed), residuals(y, fixed)
    weights = np.linalg.solve(columns.T @ columns + 0.01 * np.eye(columns.shape[1]), columns.T)
    errors = np.abs(y - columns @ (weights @ y)) / np.sqrt(1 - np.einsum("ij,ji->i", columns, weights))
    ranks = np.argsort(-np.round(errors[runs] / errors.max(), 6), kind="stable")
    return runs[np.sort(ranks[:MOST_SUSPECTS])]
