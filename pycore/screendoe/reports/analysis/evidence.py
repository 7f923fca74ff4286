"""The sections that rest on model averaging: the verdicts, the pictures of the predictor, and the likeliest models."""

import math
from collections.abc import Iterator

from screendoe.analysis.evidence import Evidence, Finding
from screendoe.analysis.fit import Fit
from screendoe.analysis.judging.sizes import Sizes
from screendoe.analysis.judging.verdicts import FOUND
from screendoe.errors import listed
from screendoe.experiment.terms import Term
from screendoe.reports.document import InText, Plot, Section, Table
from screendoe.reports.numbers import about, fixed

MOST_PROFILES = 12
_TIERS = ("found", "aliased", "possible", "not seen")


def verdicts_section(fit: Fit) -> Section:
    evidence, names, limits = fit.judged, fit.sample.effect_names, fit.unseen_limits
    rows = [
        [
            " or ".join(names[effect] for effect in dict.fromkeys([*each.likeliest, *each.group])),
            _verdict(each, evidence),
            fixed(each.probability, 2),
            _size(each, evidence.sizes),
        ]
        for each in sorted(evidence.findings, key=lambda each: _TIERS.index(each.verdict))
        if each.verdict != "not seen" or each.group[0] < len(fit.factors)
    ]
    rule = "soft" if fit.options.soft_heredity else fit.options.heredity.replace("none", "no")
    lines = [
        f"By model averaging, with {rule} heredity. The largest Monte Carlo error is "
        f"{math.ceil(fit.monte_carlo_error * 1e3) / 1e3:g}."
    ]
    rest = {name: limit for name, limit in limits.items() if name not in fit.factors}
    if bounded := [limit for limit in rest.values() if limit < math.inf]:
        lines.append(
            f"Other interactions and quadratics are not seen. Their coefficients could be up to {about(max(bounded))}."
        )
    if unbounded := [name for name, limit in rest.items() if limit == math.inf]:
        lines.append(f"These runs set no limit on {listed(unbounded)}.")
    reading = (
        "A probability is the chance that the term is active, over all models and allowing for doubt about σ and for "
        "bad runs. Aliases share a row, with the likeliest first. A coded coefficient is half the change from low to "
        "high, fitted beside the terms that averaging selects. For a term that was not seen, it is the far end of a "
        "95% interval. The conclusion's changes are predictions with the other factors at their centres, so they "
        "need not be twice these. A term that the paper's two stages favour is always called at least possible, and "
        "a clear test in stage 1 can find a main effect of modest probability."
    )
    if fit.sample.model.contrasts:
        reading += " For several levels, the coefficient is their root mean square departure."
    table = Table(["Term", "Verdict", "Probability", "Coded coefficient"], rows, "ll")
    return Section(f"Verdicts on {evidence.sample.scale}", lines, table, reading, in_text=InText.IF_ROOM)


def _verdict(finding: Finding, evidence: Evidence) -> str:
    """The verdict, in other words where its plain name would mislead beside the probability or the conclusion."""
    j = finding.group[0]
    if finding.verdict == "found" and finding.probability < FOUND:
        return "found by its test"
    if finding.verdict != "not seen" or not any(j in term for term in evidence.found_terms):
        return finding.verdict
    return "no average effect" if evidence.sample.runs.factors[j].categorical else "no straight-line effect"


def _size(finding: Finding, sizes: Sizes) -> str:
    effect = finding.likeliest[0]
    if finding.verdict != "not seen":
        return about(sizes.estimates[effect], 3)
    return f"within ±{about(sizes.limits[effect])}" if sizes.limits[effect] < math.inf else "no limit"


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
    parents, evidence = fit.refit.model.parents, fit.answer.all_runs
    if fit.method == "given":
        return [parents[effect] for effect in fit.refit.effects]
    aliased = [parents[each.likeliest[0]] for each in evidence.findings if each.verdict == "aliased"]
    return [*fit.answer.found_terms, *aliased] or [parents[e] for e in evidence.choice.best.effects(len(fit.factors))]
