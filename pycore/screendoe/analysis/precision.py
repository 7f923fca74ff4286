"""Numbers that are more, or less, than a measurement: those that were worked out, and those that were rounded."""

import math
from dataclasses import replace

import numpy as np

from screendoe.analysis.averaging.chains import QUICK
from screendoe.analysis.averaging.posterior import average
from screendoe.analysis.choice import NOTHING_FORCED
from screendoe.analysis.families.censored import Rounded
from screendoe.analysis.families.known import Known
from screendoe.analysis.options import Options
from screendoe.analysis.sample import Sample
from screendoe.analysis.variances import Variance, errors_beyond
from screendoe.linalg import Floats, residual_sum_of_squares, residuals, span, spans, sum_of_squares

_MOST_DECIMALS = 6
_MOST_STEPS, _WHOLE = 1e9, 1e-6  # Up to so many steps, a float is this near to the whole number that it stands for.
# Rounding matters once σ is below this many steps. It is then a fifth of the variance, and far from normal.
_COARSE = 0.65
_WORTH_A_LOOK = 1.5  # steps: a σ̂ on few df that is below this may really be coarse
_ENOUGH_DF = 10  # for σ̂ to settle it
_FEW_STEPS = 12  # Results that span no more than this can all fit a model by the chance of their rounding.
_MANY_STEPS = 100  # Where there is no σ̂, results that span more than this are taken to be fine enough.
_SPARE_SETTINGS = 4  # An exact fit must hold at so many more settings than it has coefficients.
_COPIES = 4  # So many df of replicates do not all agree by chance, unless the recording has few steps.


def at_true_precision(sample: Sample, options: Options, has_own_model: bool) -> Sample:
    """The sample with another family, if its plain numbers turn out to be exact or coarsely rounded."""
    if not sample.is_normal or sample.entry.family or options.sigma is not None:
        return sample
    model = sample.model
    step = recording_step(sample.readings)
    steps = float(np.ptp(sample.readings)) / step if step else math.inf
    error = errors_beyond(sample.centred, model.full_basis, model.strata).within
    is_perfect = error.df > 0 and sample.is_only_rounding(error.value * error.df)
    may_be_exact = (is_perfect or not error.df) and steps > _FEW_STEPS
    if may_be_exact and (effects := _exact_effects(sample)) is not None:
        return replace(sample, family=Known(sample.scaling, effects=effects))

    if not step:
        is_rounded = False
    elif is_perfect:
        is_rounded = model.pure_error_df < _COPIES or steps <= _FEW_STEPS
    else:
        is_rounded = not (options.assumes_normal or has_own_model) and _is_coarse(sample, step, error, options)
    return replace(sample, family=Rounded(sample.scaling, step)) if is_rounded else sample


def _is_coarse(sample: Sample, step: float, error: Variance, options: Options) -> bool:
    """Whether the step matters beside σ. The full model's `error` settles that, unless it has too few df."""
    step_on_link = step * float(np.median(sample.scaling.slopes(sample.observed)) / np.median(sample.recorded.counts))
    sigma = math.sqrt(error.value)
    may_be_coarse = sigma < _WORTH_A_LOOK * step_on_link if error.df else np.ptp(sample.readings) <= _MANY_STEPS * step
    if may_be_coarse and error.df < _ENOUGH_DF:
        sigma = float(np.median(average(sample.model, sample.y, options, NOTHING_FORCED, QUICK).sigmas))
    return sigma < _COARSE * step_on_link


def recording_step(values: Floats) -> float:
    """The largest step of which all the values are multiples, or 0 if they have many decimals."""
    for decimals in range(_MOST_DECIMALS + 1):
        scaled = values * 10**decimals
        if np.abs(scaled).max() < _MOST_STEPS and np.abs(scaled - scaled.round()).max() < _WHOLE:
            return int(np.gcd.reduce(scaled.round().astype(np.int64))) / 10**decimals
    return 0.0


def _exact_effects(sample: Sample) -> tuple[int, ...] | None:
    """A few effects that fit perfectly, if any do. Terms join the main effects one by one, and then all are pruned."""
    model, y = sample.model, sample.centred
    settings = int(model.replicate_groups.max()) + 1
    effects, basis = list(range(model.factor_count)), model.first_basis
    parts = [model.effects.part(effect) for effect in range(len(model.effects))]
    while not sample.is_only_rounding(sum_of_squares(residuals(y, basis))):
        additions = spans(model.effects.columns, parts, basis)
        best = int(np.argmax([sum_of_squares(y @ each) / max(each.shape[1], 1) for each in additions]))
        if not additions[best].size or basis.shape[1] + 1 >= settings:
            return None
        effects.append(best)
        basis = np.hstack([basis, additions[best]])

    def columns_of(some: list[int]) -> Floats:
        return np.hstack([model.nuisance, model.effects.of(sorted(some))])

    for effect in effects[::-1]:
        others = [each for each in effects if each != effect]
        if sample.is_only_rounding(residual_sum_of_squares(y, columns_of(others))):
            effects = others
    has_spare_settings = span(columns_of(effects)).shape[1] + _SPARE_SETTINGS <= settings
    return tuple(sorted(effects)) if has_spare_settings else None
