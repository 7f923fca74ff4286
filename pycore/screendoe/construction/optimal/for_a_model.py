"""A design for a model that the user names, or for a mixture."""

from dataclasses import replace

from screendoe.advice import option
from screendoe.construction.needs import WANTED_DF
from screendoe.construction.optimal.choosing import Tuning, variance_criterion, variance_design
from screendoe.construction.optimal.criteria import BY_NAME
from screendoe.construction.optimal.noise import MOST_COLUMNS, NoiseSearch
from screendoe.construction.outcome import Effort, Outcome
from screendoe.construction.spec import DesignSpec
from screendoe.criteria.prediction_variance import model_matrix
from screendoe.errors import InputError
from screendoe.experiment.terms import Term, second_order_terms

_AIMS = {
    "i": "The least average variance of prediction (I)",
    "d": "The largest determinant (D)",
    "a": "The least sum of variances (A)",
}


def column_count(spec: DesignSpec) -> int:
    return model_matrix(spec.blank_model).shape[1]


def runs_needed(spec: DesignSpec, name: str) -> int:
    """To estimate every term, beside the centre runs and the error df that were asked for."""
    pure_error = max(spec.pure_error, 1) if BY_NAME[name].counts_pure_error else spec.pure_error
    repeats = max(pure_error - spec.pure_df_done, 0)
    return column_count(spec) + repeats + spec.lack_of_fit + max((spec.centers or 0) - spec.block_count, 0)


def design_for_a_model(
    spec: DesignSpec,
    name: str,
    tuning: Tuning,
    effort: Effort,
    *,
    is_fine: bool,
    must_fit: bool,
    with_noise: tuple[Term, ...] = (),
) -> Outcome:
    """Unless it `must_fit` the model, too few runs for all terms give a Bayesian design with a few replicates.

    That leaves no prior on the interactions `with_noise`.
    """
    spec.check_runs(error_df=0)
    criterion = variance_criterion(name, tuning, has_terms=True)
    count = column_count(spec)
    warnings = []
    if count > MOST_COLUMNS:
        raise InputError(
            f"That model has {count} coefficients, and the limit is {MOST_COLUMNS}. Name fewer " + option("terms") + "."
        )
    as_asked, needed = spec, runs_needed(spec, name)
    if spec.runs < needed and not criterion.prior_variance:
        if must_fit:
            raise InputError(
                f"Too few runs: that model has {count} coefficients. Use "
                + option("runs", needed)
                + " or more, name fewer "
                + option("terms")
                + ", or use "
                + option("criterion", "bayes-d")
                + "."
            )
        if not spec.hard:  # The search for a split plot finds its own error df.
            spec = replace(spec, pure_error=max(spec.pure_error, min(WANTED_DF, spec.spare_runs // 2)))
        criterion = replace(criterion, prior_variance=tuning.prior_variance)
        warnings.append(
            f"It would take {needed} runs to estimate every term, so this design is a Bayesian one, which expects most "
            "second-order terms to be small. The analysis will select among them."
        )
    if with_noise and (criterion.prior_variance or not set(with_noise) <= set(spec.terms)):
        outcome = NoiseSearch(as_asked, with_noise, tuning.prior_variance, effort, criterion.letter, is_fine).best()
        aim = "with the interactions of noise and control factors, and a prior on any other terms"
    else:
        outcome = variance_design(spec, criterion, effort, name, is_fine)
        aim = f"for {count} coefficients" + (", with a prior on the terms" if criterion.prior_variance else "")
    if criterion.counts_pure_error:
        aim += ", allowing for the pure-error df"
    notes = []
    if spec.terms != second_order_terms(spec.region.factors, spec.conditions.model) and not criterion.prior_variance:
        notes.append(
            f"Your terms leave {spec.runs - count} degrees of freedom for error in all. The I value and the power "
            f"are for those terms, and the other criteria are for the whole {spec.conditions.model} model."
        )
    method = f"{_AIMS[criterion.letter]} {aim}, by {effort.route}."
    return replace(outcome, method=method, warnings=[*warnings, *outcome.warnings], notes=tuple(notes))
