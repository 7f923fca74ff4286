"""Warnings about the conclusion and the predictions of an analysis. Each gives the consequence and the fix."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from screendoe.advice import command, option
from screendoe.analysis.averaging.posterior import Posterior
from screendoe.analysis.checks import layouts, recording, structure
from screendoe.analysis.evidence import Evidence
from screendoe.analysis.final_model.refit import Refit
from screendoe.analysis.naming import selection
from screendoe.analysis.options import Options
from screendoe.analysis.prediction.predictor import Predictor
from screendoe.analysis.sample import Sample
from screendoe.analysis.variances import Errors
from screendoe.errors import listed
from screendoe.experiment.model import Model
from screendoe.experiment.runs import MANY_REPEATS
from screendoe.experiment.terms import term_name
from screendoe.experiment.transforms import MOST_TIMES_LARGEST, Transform, scale_name, transform_option
from screendoe.linalg import Floats

_LARGE_SHIFT = 4.0  # between blocks, in σ


def about_the_answer(evidence: Evidence, final: Refit, is_given: bool) -> Iterator[str]:
    """What bears on the conclusion and the predictions. If the model `is_given`, it is the user's own."""
    sample, options = evidence.sample, evidence.options
    yield from layouts.unsupported(sample.planned, sample.response)
    yield from sample.runs.warnings
    if sample.family.kind == "known":
        return
    yield from recording.about_the_recording(sample, final, is_given)
    yield from structure.coded_categories(final.sample, final)
    yield from structure.telling_columns(final.sample, final)
    yield from structure.unmarked_plots(sample.runs)
    yield from _moved_covariates(sample)
    yield from _additive(sample)
    yield from _untestable(sample)
    yield from _bad_runs(evidence, is_given)
    yield from _wrong_scale(evidence)
    yield from _logit_ends(sample)
    yield from _beyond_second_order(evidence, final, is_given)
    if evidence.differs_by_block:
        yield (
            f"The effects on {sample.response} differ from one {sample.runs.block_name} to another, by more "
            "than the replicates within them do. So intervals for an average or a new one are too narrow. If "
            "each setting's rows in a block belong together, use " + option("average", True) + "."
        )
    yield from _shifts_between_regions(evidence)
    yield from missing_runs(sample, options)
    yield from _repeated_measurements(sample)
    if is_given:
        yield from plots_cut_to_zero(final.regression.errors)
    else:
        yield from dict.fromkeys([*_unsettled(evidence.unforced), *_unsettled(evidence.posterior)])


def off_the_scale(predictor: Predictor, coded: Floats) -> Iterator[str]:
    """About settings at which the model of an inverse passes through zero."""
    scaling, sample = predictor.scaling, predictor.sample
    if (
        scaling.transform == "inverse"
        and (predictor.band(coded[:500], None, 0.95)[:, 4] >= scaling.ceiling * 0.999).any()
    ):
        yield (
            f"{sample.scale} may be zero here, where {sample.response} has no limit. Figures are cut off at "
            f"{MOST_TIMES_LARGEST} times the largest result, so read them only as higher than any run. The "
            "model will not hold that far: make a run there, or use " + option("transform", "log") + "."
        )


def scale_option(sample: Sample, transform: Transform | None) -> str:
    return transform_option(sample.response, transform, len(sample.runs.study.responses) > 1)


def _moved_covariates(sample: Sample) -> Iterator[str]:
    for name, factors in structure.moved_covariates(sample).items():
        yield (
            f"The covariate {name} changes with {listed(factors)}, so it may be a result of the treatment. "
            f"Allowing for it then hides the effect on {sample.response}. If it was measured after the factors "
            "were set, use " + option("ignore", [name]) + " in place of " + option("covariates") + "."
        )


def _shifts_between_regions(evidence: Evidence) -> Iterator[str]:
    """Where no setting was run in two rounds, a large shift between them may be a feature of the surface."""
    sample, model, posterior = evidence.sample, evidence.sample.model, evidence.unforced
    count = model.strata.block_count
    is_a_setting_shared = model.setting_groups.max() < model.replicate_groups.max()
    if is_a_setting_shared or not sample.runs.follow_ups.any():
        return
    shifts = model.nuisance[:, :count] @ posterior.nuisance[:, :count].mean(axis=0)
    if np.ptp(shifts) > _LARGE_SHIFT * np.median(posterior.sigmas):
        yield (
            f"The blocks seem to shift {sample.scale} by up to {np.ptp(shifts):.3g}, but no setting was run in "
            "two of them. So a real rise or fall may have been taken for a shift. Repeat an old setting in the "
            "next round, or if nothing changed between the rounds, use "
            + option("ignore", [str(sample.runs.block_name)])
            + "."
        )


def _additive(sample: Sample) -> Iterator[str]:
    if sample.additive:
        yield (
            "Interactions would use up all the error degrees of freedom of this table, so only main effects are "
            f"tested, on {sample.model.error_df} df. That assumes that the factors do not interact. If they do, the "
            "tests lose power or mislead. Repeat some runs to check."
        )


def _logit_ends(sample: Sample) -> Iterator[str]:
    scaling = sample.scaling
    if scaling.transform == "logit" and scaling.ends != scaling.bounds:
        yield (
            "A result of {} lies on a bound, where there is no logit. So that is taken between {:.4g} and {:.4g}. "
            "Predictions still keep to the bounds.".format(sample.response, *scaling.ends)
        )


def _beyond_second_order(evidence: Evidence, final: Refit, is_given: bool) -> Iterator[str]:
    sample = evidence.sample
    lacking = {term: p for term, p in evidence.three_factor_terms.items() if term not in final.model.terms}
    if evidence.quadratic_fits or (evidence.three_factor_terms and not lacking):
        return
    kind = {"quadratic": "A quadratic", "interaction": "A model of interactions", "main": "A model of main effects"}
    said = f"{kind[evidence.options.model]} does not fit {sample.scale}"
    names = [term_name(term, sample.runs.names) for term in lacking]
    if (test := evidence.stages.f_tests.get("lack_of_fit")) and test.p_value < 0.05:
        said += f", and shows lack of fit against pure error (p = {test.p_value:.2g})"
    if lacking:
        said += f". There is a three-factor interaction, {listed(names)} (p = {max(lacking.values()):.2g})"
    if is_given:
        fix = (
            f"Add {listed(names)} to " + option("terms")
            if lacking
            else "Leave out " + option("terms") + " for a flexible surface"
        )
        yield f"{said}. Your model cannot follow that, so its predictions may be far off. " + fix + "."
    elif lacking and not evidence.weighing.process:
        yield f"{said}. The predictions include it. The tests of the other terms do not, so they may miss an effect."
    elif not evidence.weighing.process:
        yield f"{said}. The predictions cannot follow that, and may be far off. Confirm any setting that was not run."
    else:
        yield (
            f"{said}. The predictions allow for that with a flexible surface, which is least sure far from the runs, "
            "so confirm any setting that was not run. The two stages do not allow for it, and their p-values may "
            "mislead."
        )


def plots_cut_to_zero(errors: Errors) -> Iterator[str]:
    if errors.loadings and errors.ratio == 0:
        yield (
            "The variance between whole plots was estimated as zero. Effects between plots are still tested against "
            f"the plots' own mean square, on {errors.between.df:g} df, so their standard errors can be well below "
            "lmerTest's Kenward-Roger ones. Treat a borderline result for such an effect with care, or add whole plots."
        )


def _untestable(sample: Sample) -> Iterator[str]:
    model = sample.model
    if model.hard and model.plot_df == 0:
        yield (
            f"{listed(sample.runs.names[j] for j in model.hard)} cannot be tested, because the model leaves no error "
            "degrees of freedom between whole plots. The final model keeps what cannot be tested. Add whole plots"
            + (", or use " + option("model", "main") + "." if replace(model, terms=()).plot_df else ".")
        )


def _bad_runs(evidence: Evidence, is_given: bool) -> Iterator[str]:
    if not (bad := evidence.bad_runs):
        return
    runs, them = evidence.sample.runs, "it" if len(bad) == 1 else "them"
    chances = listed(f"{chance:.2f}" for chance in bad.values())
    heeded = "The conclusion and the predictions discount that, but the two stages do not"
    if not evidence.sample.is_normal:
        heeded = "The conclusion and the predictions discount that"
    elif set(evidence.weighing.ignored) != set(bad):
        heeded = "The verdicts discount that, but the predictions follow a poor result, since it may mark a cliff"
    if is_given:
        heeded = "The verdicts discount that, but your model and its predictions do not"
    said = f"{evidence.sample.response} looks wrong in {listed(runs.labels[row] for row in bad)}, with "
    said += f"probability {chances}. {heeded}."
    if column := evidence.sample.observations.asked_about:
        yield f"{said} Keep every run until you have settled the question about {column}, which may explain this."
        return
    if evidence.sample.recorded.is_censored[list(bad)].any():
        yield f"{said} Check the records, and correct any slip. A result that really was beyond its limit must stay."
        return
    if evidence.sample.is_normal:
        said += f" Without {them}, {_changes(evidence)}."
    yield (
        f"{said} Check the records, and then correct {them} or use "
        + option("exclude", [runs.numbers[row] for row in bad])
        + "."
    )


def _changes(evidence: Evidence) -> str:
    if not evidence.seeks_better_scale:
        return "another scale may be better"
    old, new = evidence.stages, evidence.without_bad_runs
    if new is None:
        return "too few runs would be left for the two stages"
    before, after = (selection(evidence.sample, each.choices[each.search]).effects for each in (old, new))
    moves = [
        f"{verb} {listed(names)}"
        for verb, first, second in (("drop", before, after), ("add", after, before))
        if (names := [name for name in first if name not in second])
    ]
    selected = f"the all-subsets selection would {', and '.join(moves) or 'stay the same'}"
    if not old.first or evidence.options.sigma is not None:
        return selected
    if not new.first:
        return f"no error df would be left, and {selected}"
    return f"σ̂ would go from {old.first.variance.value**0.5:.3g} to {new.first.variance.value**0.5:.3g}, and {selected}"


def _wrong_scale(evidence: Evidence) -> Iterator[str]:
    if better := evidence.scale:
        sample = evidence.sample
        yield (
            f"{scale_name(better.transform, sample.response)} follows a simpler model than {sample.scale} does. On "
            "the wrong scale, interactions and curvature appear that are not there, and real effects are hidden. "
            "Use " + scale_option(sample, better.transform) + "."
        )


def _unsettled(posterior: Posterior) -> Iterator[str]:
    if not posterior.finished:
        yield (
            "Averaging reached its time limit, so its probabilities and the verdicts are rough and may not "
            "repeat. Raise " + option("time_limit") + "."
        )
    elif not posterior.settled:
        yield (
            "The chains of averaging disagree: a probability has a Monte Carlo error of "
            f"{posterior.errors.max():.2f}. Quite different models fit these runs, so take the probabilities as "
            f"rough. Separate the models with {command('augment')}."
        )


def missing_runs(sample: Sample, options: Options) -> Iterator[str]:
    if sample.missing:
        planned, left = sample.planned.model(options.model), sample.model
        before, after = planned.aliasing.max(), left.aliasing.max()
        aliasing = f"went from {before:.2f} to {after:.2f}" if abs(after - before) > 0.005 else f"stays {after:.2f}"
        df = f"went from {planned.error_df} to" if planned.error_df != left.error_df else "stay at"
        yield (
            f"{sample.response} is missing for {listed(sample.missing)}, left out for this response only. Error "
            f"degrees of freedom {df} {left.error_df}, and the largest aliasing of a main effect {aliasing}. "
            "Repeat the missing runs if you can. If they could not be made, say so with "
            + option("impossible")
            + ", so that the best setting keeps away from them."
        )


def _repeated_measurements(sample: Sample) -> Iterator[str]:
    """Most rows repeat another, and either follow it directly or do so many times over."""
    model, planned = sample.model, sample.planned
    are_separate_units = planned.study.frequency or sample.entry.censored or sample.is_counted
    if are_separate_units or sample.family.kind == "spread":
        return
    if model.pure_error_df < max(4, MANY_REPEATS * model.runs) or planned.unused_factors or planned.study.repeats:
        return
    groups = Model(planned.coded, planned.strata, ()).replicate_groups[np.argsort(planned.order, kind="stable")]
    if np.mean(groups[1:] == groups[:-1]) >= 0.4 or model.pure_error_df >= 0.74 * model.runs:
        yield (
            f"The {model.runs} rows hold only {model.runs - model.pure_error_df} different runs, and look like "
            "repeated measurements. Unless each row was set up afresh, σ̂ is too small and too many effects "
            "will look active. Use " + option("average", True) + " to analyse the mean of each run. If they "
            'are true replicates, write repeats = "replicates" in the study.'
        )
