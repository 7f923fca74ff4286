"""The sentences that sum up a design, or rank several."""

import math
from collections.abc import Iterator, Mapping

from screendoe.criteria.diagnostics import Diagnostics
from screendoe.criteria.named_terms import ForTerms
from screendoe.criteria.noise import is_estimable, noise_model, noise_names
from screendoe.errors import counted, listed

_ROUNDING = 1e-9
_SLIGHT_ALIASING = 0.25
_POWER_DECIMALS = 2  # A smaller difference is not shown, and does not decide.
_MOST_NAMED = 4  # effects in one sentence


def verdict(design: Diagnostics) -> str:
    named = design.for_terms
    sentences = list(_about_named_model(design, named) if named else _about_stage_one(design))
    if "i_value" in design.conditions.asked and design.i_value:
        sentences.append(f"A predicted mean has a standard error of about {design.i_value**0.5:.2f}σ over the region.")
    if design.matrices.blend:  # Its parts are always aliased with their products, and those with each other.
        return " ".join(sentences)
    aliased = f"{_degree_of(max(design.aliasing.values()))} second-order terms"
    if not named:
        sentences.append(f"Its main effects are {aliased}.")
    elif not set(design.full_model.terms) <= set(design.named_model.terms):
        sentences.append(f"Fitted alone, the main effects are {aliased}.")
    if not named and design.rlof_size and not design.rlof:
        sentences.append(f"Some models of {counted(design.rlof_size, 'second-order term')} cannot be told apart.")
    return " ".join(sentences)


def _about_stage_one(design: Diagnostics) -> Iterator[str]:
    if design.error_df:
        yield from _detectable_within_plots(design, design.error_df)
    else:
        yield "This design has no error degrees of freedom, so its main effects cannot be tested without knowing σ."
    yield from _detectable_between_plots(design, design.whole_plot_df)


def _about_named_model(design: Diagnostics, named: ForTerms) -> Iterator[str]:
    if not named.estimable:
        yield f"This design cannot estimate {model_called(named)}."
        if named.error_df and named.untestable:
            yield f"It has no test of {listed(named.untestable, _MOST_NAMED)}."
        return
    yield f"This design can estimate {model_called(named)}."
    if named.error_df:
        yield from _detectable_within_plots(design, named.error_df)
    else:
        where = " within whole plots" if design.whole_plots else ""
        yield f"That leaves no error degrees of freedom{where}, so the tests need a known σ."
    yield from _detectable_between_plots(design, named.whole_plot_df)
    if tested := {name: chance for name, chance in design.term_power.items() if chance is not None}:
        weakest = min(tested, key=lambda name: round(tested[name], 9))
        yield f"Of the terms, {weakest} has the lowest power: {tested[weakest]:.2f} at {design.snr:g}σ."


def model_called(named: ForTerms) -> str:
    if not named.terms:
        return "the model of the main effects alone"
    terms = listed(named.terms) if len(named.terms) <= _MOST_NAMED else counted(len(named.terms), "term")
    return f"the model of the main effects with {terms}"


def _detectable_within_plots(design: Diagnostics, error_df: int) -> Iterator[str]:
    easy = [own for name, own in design.main_precisions.items() if name not in design.whole_plot_factors]
    if not easy:
        return
    effect = max(own.detectable(design.alpha) for own in easy)
    labels = ", or between two labels" if any(own.df > 1 for own in easy) else ""
    yield (
        f"With {counted(error_df, 'error degree')} of freedom, {'it' if design.for_terms else 'this design'} has at "
        f"least an 80% chance of finding a main effect of {effect:.2f}σ (a change of {2 * effect:.1f}σ from low to "
        f"high{labels}) at α = {design.alpha:g}."
    )


def _detectable_between_plots(design: Diagnostics, plot_df: int | None) -> Iterator[str]:
    hard = design.whole_plot_factors
    if not (plot_df and hard):
        return
    effect = max(design.main_precisions[name].detectable(design.alpha) for name in hard)
    needed = f"{effect:.2f}σ at a variance ratio of {design.variance_ratio:g}"
    if set(design.main_precisions) - set(hard):
        yield f"That is within whole plots. For {listed(hard)}, with {plot_df} df between them, it takes {needed}."
    else:
        yield f"With {plot_df} df between whole plots, an 80% chance of finding {listed(hard)} takes {needed}."


def _degree_of(aliasing: float) -> str:
    if aliasing < _ROUNDING:
        return "free of aliasing with"
    return "slightly aliased with" if aliasing < _SLIGHT_ALIASING else "aliased with"


def about_noise(design: Diagnostics) -> Iterator[str]:
    model = noise_model(design.layout)
    if not model.terms:
        return
    names = noise_names(design.layout.study, design.factors)
    yield f"{listed(names)} {'is a noise factor' if len(names) == 1 else 'are noise factors'}."
    if is_estimable(model):
        yield "Every interaction of a noise factor with a control factor can be estimated, beside the main effects."


def ranking(designs: Mapping[str, Diagnostics]) -> str:
    named = {name: design.for_terms for name, design in designs.items() if design.for_terms}
    return " ".join(_ranking_for_terms(designs, named)) if named else _ranking_for_two_stages(designs)


def _ranking_for_terms(designs: Mapping[str, Diagnostics], named: Mapping[str, ForTerms]) -> Iterator[str]:
    """A design must estimate the model, and then test it. Its weakest test decides, and then its I value."""
    if len({frozenset(own.precisions) for own in named.values()}) == 1:
        yield f"This is for {model_called(next(iter(named.values())))}."
    else:
        yield "The designs differ in their factors or levels, so each is judged for its own form of the named model."
    i_values = {name: value for name, design in designs.items() if (value := design.i_value) is not None}
    powers = {name: own.least_power for name, own in named.items() if own.least_power is not None}
    order = sorted(powers, key=lambda name: (-round(powers[name], _POWER_DECIMALS), round(i_values[name], 9)))

    def described(name: str) -> str:
        return (
            f"{name} ({named[name].error_df} error df, lowest power {powers[name]:.2f}, I value {i_values[name]:.3f})"
        )

    if order:
        first = (powers[order[0]], i_values[order[0]])
        best = [name for name in order if math.dist((powers[name], i_values[name]), first) < _ROUNDING]
        yield f"Best at testing it: {listed(map(described, best))}."
        if rest := order[len(best) :]:
            yield f"Then, in order: {listed(map(described, rest))}."
    if len(i_values) > 1 or not order:
        yield from _best_at_predicting(i_values)
    if untested := [name for name in i_values if name not in powers]:
        yield f"{listed(untested)} can estimate it, but without the error df to test every effect."
    if lacking := [name for name, own in named.items() if not own.estimable]:
        yield f"{listed(lacking)} cannot estimate it."


def _best_at_predicting(i_values: Mapping[str, float]) -> Iterator[str]:
    if i_values:
        lowest = min(i_values.values())
        best = [name for name, value in i_values.items() if value <= lowest + _ROUNDING]
        yield f"Best at predicting: {listed(best)} (I value {lowest:.3f})."


def _ranking_for_two_stages(designs: Mapping[str, Diagnostics]) -> str:
    usable = {name: (design.eci, design.rlof) for name, design in designs.items() if design.eci is not None}
    sentences = []
    if usable:
        lowest, highest = min(eci for eci, _ in usable.values()), max(rlof for _, rlof in usable.values())
        screening = [name for name, (eci, _) in usable.items() if eci <= lowest + _ROUNDING]
        separating = [name for name, (_, rlof) in usable.items() if rlof >= highest - _ROUNDING]
        if both := [name for name in screening if name in separating]:
            sentences.append(f"Best on both counts: {listed(both)}, with ECI {lowest:.3f} and rLOF {highest:.2f}.")
        else:
            sentences.append(
                f"Best at finding main effects: {listed(screening)} (ECI {lowest:.3f}). "
                f"Best at telling second-order terms apart: {listed(separating)} (rLOF {highest:.2f})."
            )
    if untestable := [name for name in designs if name not in usable]:
        rest = " The others compare as follows." if usable else ""
        sentences.insert(
            0, f"Without error degrees of freedom, {listed(untestable)} cannot support a two-stage analysis.{rest}"
        )
    return " ".join(sentences)
