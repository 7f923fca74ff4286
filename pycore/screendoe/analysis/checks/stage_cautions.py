"""Warnings about the paper's two stages and the model that they select. Each gives the consequence and the fix."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from screendoe.advice import command, option
from screendoe.analysis.answer import Answer
from screendoe.analysis.checks.cautions import plots_cut_to_zero, scale_option
from screendoe.analysis.final_model.refit import Refit
from screendoe.analysis.inference import FTest
from screendoe.analysis.naming import Selection
from screendoe.analysis.options import Options
from screendoe.analysis.sample import Sample
from screendoe.criteria.power import Precision
from screendoe.errors import counted, listed
from screendoe.subsets.shortlist import MAX_TIES

# Aliasing is worth a warning from this much with one term, or this much with all together.
_ONE_TERM, _ALL_TERMS = 0.1, 0.25


def about_the_stages(answer: Answer, selections: Mapping[str, Selection], method: str, final: Refit) -> Iterator[str]:
    """What bears only on the paper's stages and on the selected model."""
    evidence = answer.as_given
    sample, options, tests = evidence.sample, evidence.options, evidence.stages.f_tests
    if not sample.is_normal:
        yield from _without_the_stages(sample, options)
        yield from _ties(selections[method].tied_models)
        return
    if answer.is_rescaled:
        yield (
            f"The conclusion and the predictions are on the scale of {answer.sample.scale}, but the two stages are on "
            f"that of {sample.scale}, where terms may appear that are not there. To move them too, use "
            + scale_option(answer.sample, answer.sample.transform)
            + "."
        )
    if method != "given":
        yield from plots_cut_to_zero(evidence.stages.first.errors if evidence.stages.first else final.regression.errors)
    yield from _few_error_df(sample, options)
    yield from _aliased_main_effects(sample, method)
    yield from _off_target(sample)
    yield from _ties(selections[method].tied_models)
    if method != "given" and _is_heredity_a_concern(answer, method):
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


def _without_the_stages(sample: Sample, options: Options) -> Iterator[str]:
    if options.assumes_normal and sample.likelihood:
        yield (
            f"The paper's stages assume exact results with normal errors, and {sample.response} is "
            f"{sample.family.kind}. So it was analysed by averaging, with tests by likelihood ratio."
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


def _off_target(sample: Sample) -> Iterator[str]:
    """Warn of settings that missed their targets in the first block, since later rounds may lie close on purpose."""
    runs = sample.runs
    first = runs.coded[runs.strata.blocks == runs.strata.blocks[runs.order.argmin()]]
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


def _is_heredity_a_concern(answer: Answer, method: str) -> bool:
    """Whether the user named the rule, or it keeps a term that is found out of the selected model."""
    evidence = answer.as_given
    if not evidence.options.soft_heredity:
        return True
    if method == "averaged" or not (space := evidence.stages.space):
        return False
    allowed = {space.model.terms[term] for term in [*space.terms, *space.forced_terms]}
    return any(len(term) == 2 and term not in allowed for term in [*answer.found_terms, *answer.aliased_terms])


def _outside_signal(test: FTest | None, options: Options) -> Iterator[str]:
    if test and test.p_value < options.alpha:
        weaker = "weak" if options.heredity == "strong" else "none"
        yield (
            f"The second-order terms that {options.heredity} heredity left out carry signal (p = "
            f"{test.p_value:.2g}), so the selected model is probably missing real effects. Try "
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
