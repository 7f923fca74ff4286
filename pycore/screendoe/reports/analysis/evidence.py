"""The sections that rest on model averaging: the verdicts, the pictures of the predictor, and the likeliest models."""

import math
from collections.abc import Iterator, Sequence

from screendoe.analysis.fit import Fit
from screendoe.analysis.judging.sizes import Sizes
from screendoe.analysis.judging.verdicts import FOUND, IN_DOUBT, Finding
from screendoe.errors import counted, listed
from screendoe.experiment.terms import Term
from screendoe.reports.analysis.recording import about_dispersion
from screendoe.reports.document import InText, Plot, Section, Table
from screendoe.reports.numbers import about, fixed, interval_texts

MOST_PROFILES = 12
_MOST_FACTORS = 12  # that are all listed with their probabilities
_TIERS = ("found", "aliased", "possible", "not seen")


def verdicts_section(fit: Fit) -> Section:
    answer, names = fit.answer, fit.sample.effect_names
    shown = [each for each in answer.findings if each.is_active or each.is_in_doubt]
    rows = [
        [
            " or ".join(names[effect] for effect in dict.fromkeys([*each.likeliest, *each.group])),
            _verdict(each),
            fixed(each.probability, 2),
            *_size_cells(answer.sizes, each.likeliest[0]),
        ]
        for each in sorted(shown, key=lambda each: _TIERS.index(each.verdict))
    ]
    rule = "soft" if fit.options.soft_heredity else fit.options.heredity.replace("none", "no")
    lines = [
        f"By model averaging, with {rule} heredity. The largest Monte Carlo error is "
        f"{math.ceil(fit.monte_carlo_error * 1e3) / 1e3:g}.",
        _factor_probabilities(fit),
        *_other_terms(fit, shown),
        *_meaning_of_sizes(fit, shown),
        *about_dispersion(fit),
    ]
    reading = (
        "A factor matters if its main effect, its curvature or any of its interactions is active. The table has the "
        "terms that are found or in doubt, each with its own probability over all models. Aliases share a row, with "
        "the likeliest first. The probabilities give little weight to small effects, and none to three-factor terms. "
        "So a term is also found by its test, if that is clear after a correction for multiplicity, and a main effect "
        "with its test, if p is below 0.05 and its probability is 0.6. A coded coefficient is half the change from "
        "low to high, fitted in or beside the conclusion's model. Its interval takes that model as given."
    )
    table = Table(["Term", "Verdict", "Probability", "Coded coefficient", "95% interval"], rows, "ll") if rows else None
    return Section(f"Verdicts on {answer.sample.scale}", lines, table, reading, in_text=InText.IF_ROOM)


def _verdict(finding: Finding) -> str:
    """The verdict, with its reason where the probability beside it would not do."""
    if finding.verdict != "found" or finding.probability >= FOUND:
        return finding.verdict
    return "found by its test" if finding.is_clear else "found with its test"


def _size_cells(sizes: Sizes, effect: int) -> list[str]:
    estimate = about(sizes.estimates[effect], 3)
    if not math.isfinite(sizes.margins[effect]):
        return [estimate, "-"]
    _, lower, upper = interval_texts(sizes.estimates[effect], sizes.lower[effect], sizes.upper[effect])
    return [estimate, f"{lower} to {upper}"]


def _factor_probabilities(fit: Fit) -> str:
    """The likeliest first. Among many factors, the unlikely ones are only counted."""
    chances = {name: round(chance, 2) for name, chance in fit.factor_probabilities.items()}
    ranked = sorted(chances, key=lambda name: -chances[name])
    found = {fit.factors[j] for term in fit.answer.found_terms for j in term}
    by_test = {name for name in found if chances[name] < FOUND}
    unlikely = [name for name in ranked if chances[name] < IN_DOUBT and name not in found]
    if len(ranked) <= _MOST_FACTORS:
        unlikely = []
    phrases = [
        f"{name} {chances[name]:.2f}" + (" (but found by a test)" if name in by_test else "")
        for name in ranked
        if name not in unlikely
    ]
    if unlikely:
        phrases.append(f"{counted(len(unlikely), 'other')} at most {chances[unlikely[0]]:.2f}")
    return f"The probability that a factor matters at all: {', '.join(phrases)}."


def _meaning_of_sizes(fit: Fit, shown: Sequence[Finding]) -> Iterator[str]:
    model = fit.sample.model
    if any(model.effects.widths[each.group[0]] > 1 for each in shown):
        yield "For several levels, the coefficient is their root mean square departure, and has no sign."
    if model.blend and shown:
        yield (
            "A part's coefficients here are coded slopes from the central blend, with the others in proportion (Cox). "
            "Those of the same names in Scheffé's model mean something else."
        )


def _other_terms(fit: Fit, shown: Sequence[Finding]) -> Iterator[str]:
    """How large the terms that are not in the table could still be."""
    in_table = {effect for each in shown for effect in each.group}
    by_name = zip(fit.sample.effect_names, fit.answer.sizes.limits.tolist(), strict=True)
    limits = {name: limit for effect, (name, limit) in enumerate(by_name) if effect not in in_table}
    mains = [limit for name, limit in limits.items() if name in fit.factors and limit < math.inf]
    terms = [limit for name, limit in limits.items() if name not in fit.factors and limit < math.inf]
    bounds = [f"{about(max(own))} for {kind}" for kind, own in [("a main effect", mains), ("any other", terms)] if own]
    if len(bounds) == 1:
        bounds = [about(max(mains + terms))]
    if bounds:
        yield f"Terms that are not listed are less likely. Their coefficients could be up to {', and '.join(bounds)}."
    if unbounded := [name for name, limit in limits.items() if limit == math.inf]:
        yield f"These runs set no limit on {listed(unbounded)}."


def probable_models_section(fit: Fit) -> Section:
    selected = fit.averaged_selection.effects
    rows = [
        [fixed(model.probability), " + ".join(names) or "none", "selected" if names == selected else ""]
        for place, model in enumerate(fit.probable_models)
        if (names := model.factors + model.terms) == selected or place < max(fit.options.keep, 8)
    ]
    return Section(
        "Averaging: most probable models",
        table=Table(["Probability", "Terms", ""], rows, "rll"),
        reading="Each probability is the chance that a model is exactly right. Averaging selects the model that it "
        "expects to be closest to the truth, counting missed and false terms alike. That need not be the first here.",
        in_text=InText.ON_REQUEST,
    )


def picture_sections(fit: Fit) -> Iterator[Section]:
    parts = set(fit.sample.model.parts)
    if parts:
        reading = (
            "Each trace follows one part from the central blend, with the others in proportion. A steep trace is a "
            "part that matters, and a bend shows that it blends other than in a straight line."
        )
        plots = [Plot.of(fit, "trace")]
        if len(parts) > 2:
            reading += " The triangle has the three strongest parts. Circles are runs, and grey is outside the region."
            plots.append(Plot.of(fit, "ternary"))
        yield Section("How the parts blend", reading=reading, plots=plots, in_text=InText.NEVER)
    if any(not set(term) <= parts for term in profiled_terms(fit)):
        reading = (
            "The plots are in real units, with the other factors at their centres. Lines that are not parallel show an "
            f"interaction, and a bend shows curvature. At most {MOST_PROFILES} panels are drawn."
        )
        yield Section(
            "What the model predicts", reading=reading, plots=[Plot.of(fit, "profiles")], in_text=InText.NEVER
        )


def profiled_terms(fit: Fit) -> list[Term]:
    """The terms to draw: the user's own, or else those that are found, or failing any, those that averaging selects."""
    parents, evidence = fit.refit.model.parents, fit.answer.judged
    if fit.method == "given":
        return [parents[effect] for effect in fit.refit.effects]
    aliased = [parents[each.likeliest[0]] for each in evidence.findings if each.verdict == "aliased"]
    return [*fit.answer.found_terms, *aliased] or [parents[e] for e in evidence.choice.best.effects(len(fit.factors))]
