"""What a statistician should be told about an analysis. Each warning gives the consequence and the fix."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from screendoe.advice import command, option
from screendoe.analysis.averaging.posterior import Posterior
from screendoe.analysis.checks import structure
from screendoe.analysis.evidence import Evidence
from screendoe.analysis.final_model.refit import Refit
from screendoe.analysis.inference import FTest
from screendoe.analysis.naming import Selection, selection
from screendoe.analysis.options import Options
from screendoe.analysis.prediction.predictor import Predictor
from screendoe.analysis.sample import Sample
from screendoe.analysis.strata import Errors
from screendoe.criteria.power import Precision
from screendoe.errors import counted, listed
from screendoe.experiment.model import Model
from screendoe.experiment.terms import term_name
from screendoe.experiment.transforms import MOST_TIMES_LARGEST, Transform, scale_name, transform_option
from screendoe.linalg import Floats
from screendoe.subsets.shortlist import MAX_TIES

# Aliasing is worth a warning from this much with one term, or this much with all together.
_ONE_TERM, _ALL_TERMS = 0.1, 0.25
_LARGE_SHIFT = 4.0  # between blocks, in σ


def about_the_answer(evidence: Evidence, final: Refit, is_given: bool) -> Iterator[str]:
    """What bears on the conclusion and the predictions. If the model `is_given`, it is the user's own."""
    sample, options = evidence.sample, evidence.options
    yield from sample.runs.warnings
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
    yield from _missing_runs(sample, options)
    yield from _repeated_measurements(sample)
    if is_given:
        yield from _plots_cut_to_zero(final.regression.errors)
    else:
        yield from dict.fromkeys([*_unsettled(evidence.unforced), *_unsettled(evidence.posterior)])


def about_the_stages(
    evidence: Evidence, answer: Evidence, selections: Mapping[str, Selection], method: str, final: Refit
) -> Iterator[str]:
    """What bears only on the paper's stages and on the selected model."""
    sample, options, tests = evidence.sample, evidence.options, evidence.stages.f_tests
    if answer.is_rescaled:
        yield (
            f"The conclusion and the predictions are on the scale of {answer.sample.scale}, but the two stages are on "
            f"that of {sample.scale}, where terms may appear that are not there. To move them too, use "
            + _option(answer.sample, answer.sample.transform)
            + "."
        )
    if method != "given":
        yield from _plots_cut_to_zero(
            evidence.stages.first.errors if evidence.stages.first else final.regression.errors
        )
    yield from _few_error_df(sample, options)
    yield from _aliased_main_effects(sample, method)
    yield from _off_target(sample)
    yield from _ties(selections[method].tied_models)
    if method != "given" and not (method == "averaged" and options.soft_heredity):
        yield from _outside_signal(tests.get("outside_heredity"), options)
    if answer.quadratic_fits and not (answer.is_rescaled or answer.differs_by_block):
        yield from _lack_of_fit(tests.get("lack_of_fit"), options)
    for name, each in selections.items():
        yield from _out_of_time(name, each.proven_size)
    if final.left_out:
        yield (
            f"The refit leaves out {listed(final.left_out)}, which the other selected terms already span. Read "
            f"the selection as a list of suspects, and separate them with {command('augment')}."
        )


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


def _option(sample: Sample, transform: Transform | None) -> str:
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
    count = len(np.unique(model.blocks))
    is_a_setting_shared = len(np.unique(model.coded, axis=0)) <= model.replicate_groups.max()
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
    else:
        yield (
            f"{said}. The predictions allow for that with a flexible surface, which is least sure far from the runs, "
            "so confirm any setting that was not run. The two stages do not allow for it, and their p-values may "
            "mislead."
        )


def _plots_cut_to_zero(errors: Errors) -> Iterator[str]:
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
    if is_given:
        heeded = "The verdicts discount that, but your model and its predictions do not"
    yield (
        f"{evidence.sample.response} looks wrong in {listed(runs.labels[row] for row in bad)}, with "
        f"probability {chances}. {heeded}. Without {them}, {_changes(evidence)}. Check the records, and then "
        f"correct {them} or use " + option("exclude", [runs.numbers[row] for row in bad]) + "."
    )


def _changes(evidence: Evidence) -> str:
    if evidence.is_rescaled:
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
            "Use " + _option(sample, better.transform) + "."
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


def _missing_runs(sample: Sample, options: Options) -> Iterator[str]:
    if sample.missing:
        planned, left = sample.planned.model(options.model), sample.model
        before, after = planned.aliasing.max(), left.aliasing.max()
        aliasing = f"went from {before:.2f} to {after:.2f}" if abs(after - before) > 0.005 else f"stays {after:.2f}"
        df = f"went from {planned.error_df} to" if planned.error_df != left.error_df else "stay at"
        yield (
            f"{sample.response} is missing for {listed(sample.missing)}, left out for this response only. Error "
            f"degrees of freedom {df} {left.error_df}, and the largest aliasing of a main effect {aliasing}. "
            "Repeat the missing runs if you can."
        )


def _few_error_df(sample: Sample, options: Options) -> Iterator[str]:
    model = sample.model
    if options.sigma is not None:
        return
    if model.error_df == 0:
        instead = "An overall all-subsets search by AICc was run instead, which is more likely to select false terms."
        if options.method == "averaged":
            instead = "Averaging can tell effects from noise only by assuming that few are active."
        yield (
            f"{sample.response} has no error degrees of freedom, so the two-stage t-tests are impossible. "
            f"{instead} Give " + option("sigma") + f" if you know it, or add runs with {command('augment')}."
        )
    elif model.error_df == 1 and len(model.hard) < model.factor_count:
        effect = Precision(float(np.delete(model.standard_errors, list(model.hard)).mean()), 1).detectable(
            options.alpha
        )
        fix = "Use " + option("alpha", 0.10) + ", or add" if options.alpha < 0.1 else "Add"
        yield (
            f"{sample.response} has 1 error degree of freedom, so only effects above {effect:.1f}σ are likely "
            "to be found. " + fix + f" runs with {command('augment')}."
        )


def _aliased_main_effects(sample: Sample, method: str) -> Iterator[str]:
    model, names = sample.model, sample.runs.names
    notable = (np.abs(model.alias_matrix) >= _ONE_TERM).any(axis=1) | (model.aliasing >= _ALL_TERMS)
    notable[list(model.parts)] = False  # No design of a mixture keeps its linear blending clear of the rest.
    if aliased := [names[j] for j in np.flatnonzero(notable)]:
        factor, term = np.unravel_index((np.abs(model.alias_matrix).T * notable).T.argmax(), model.alias_matrix.shape)
        fix = "Add" if method in ("given", "overall") else "Compare with " + option("method", "overall") + ", or add"
        yield (
            f"Main effects are aliased with second-order terms ({listed(aliased)}): at worst, {names[factor]} "
            f"takes up {abs(model.alias_matrix[factor, term]):.0%} of {sample.runs.term_names(model)[term]}. A "
            "large interaction or curvature can then fake or hide a main effect. "
            + fix
            + f" runs with {command('augment')}."
        )


def _repeated_measurements(sample: Sample) -> Iterator[str]:
    """Most rows repeat another, and either follow it directly or do so many times over."""
    model, planned = sample.model, sample.planned
    if model.pure_error_df < max(4, 0.4 * model.runs) or planned.unused_factors:
        return
    groups = Model(planned.coded, planned.blocks, (), plots=planned.plots).replicate_groups[
        np.argsort(planned.order, kind="stable")
    ]
    if np.mean(groups[1:] == groups[:-1]) >= 0.4 or model.pure_error_df >= 0.74 * model.runs:
        yield (
            f"The {model.runs} rows hold only {model.runs - model.pure_error_df} different runs, and look like "
            "repeated measurements. Unless each row was set up afresh, σ̂ is too small and too many effects "
            "will look active. Use " + option("average", True) + " to analyse the mean of each run."
        )


def _off_target(sample: Sample) -> Iterator[str]:
    """Warn of settings that missed their targets in the first block, since later rounds may lie close on purpose."""
    runs = sample.runs
    first = runs.coded[runs.blocks == runs.blocks[runs.order.argmin()]]
    columns = [(factor, x) for factor, x in zip(runs.factors, first.T, strict=True) if not factor.total]
    scattered = [factor.name for factor, x in columns if len(factor.targets(x)) < len(np.unique(x))]
    if scattered:
        yield (
            f"Some settings of {listed(scattered)} differ only slightly from each other. They were used as given, "
            "so such runs are not replicates, which can cost error degrees of freedom. If the differences are "
            "negligible, enter the target settings instead."
        )


def _ties(models: Sequence[Sequence[str]]) -> Iterator[str]:
    if len(models) > 1:
        shared = set.intersection(*map(set, models))
        differences = [" + ".join(term for term in model if term not in shared) or "nothing" for model in models]
        count = f"At least {len(models)}" if len(models) >= MAX_TIES else len(models)
        yield (
            f"{count} models tie for best; they differ in {listed(differences, 6)}. The data cannot tell them "
            f"apart, and the first is shown. Separate them with {command('augment')}."
        )


def _outside_signal(test: FTest | None, options: Options) -> Iterator[str]:
    if test and test.p_value < options.alpha:
        weaker = "weak" if options.heredity == "strong" else "none"
        yield (
            f"The second-order terms that {options.heredity} heredity left out carry signal (p = "
            f"{test.p_value:.2g}), so the model is probably missing real effects. Try "
            + option("heredity", weaker)
            + "."
        )


def _lack_of_fit(test: FTest | None, options: Options) -> Iterator[str]:
    if test and test.p_value < options.alpha:
        yield (
            f"Even the full {options.model} model shows lack of fit against pure error (p = {test.p_value:.2g}), "
            "so σ̂ is inflated and effects may be missed. Look for an outlier, try a transformation of the "
            "response, and check that the replicates were separate runs."
        )


def _out_of_time(method: str, proven_size: int | None) -> Iterator[str]:
    if proven_size is not None:
        yield (
            f"The {method} search could not finish its proof in good time. Its model is the best found, and is "
            f"proven best only among models of up to {counted(max(proven_size, 0), 'term')}. "
            "To search for longer, give "
            + option("time_limit")
            + " in seconds, or else set "
            + option("max_size")
            + "."
        )
