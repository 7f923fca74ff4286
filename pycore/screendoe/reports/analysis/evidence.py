"""The sections that rest on model averaging: the verdicts and the most probable models."""

import math

from screendoe.analysis.evidence import Evidence, Finding
from screendoe.analysis.fit import Fit
from screendoe.analysis.sizes import Sizes
from screendoe.errors import listed
from screendoe.reports.document import Section, Table, about, fixed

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
        lines.append(f"Other interactions and quadratics are not seen, and could be up to {about(max(bounded))}.")
    if unbounded := [name for name, limit in rest.items() if limit == math.inf]:
        lines.append(f"These runs set no limit on {listed(unbounded)}.")
    return Section(
        f"Verdicts on {evidence.sample.scale}",
        lines,
        Table(["Term", "Verdict", "Probability", "Coded coefficient"], rows, "ll"),
        "A probability is the chance that the term is active, over all models and allowing for doubt about σ and for "
        "bad runs. Aliases share a row, with the likeliest first. A coefficient is fitted beside the terms that "
        "averaging selects; for a term that was not seen, it is the far end of a 95% interval. Whatever all subsets "
        "selects, or stage 1 gives p < 0.10, is at least possible."
        + " For several levels, the coefficient is their root mean square departure."
        * bool(fit.sample.model.contrasts),
        ["inclusion"],
    )


def _verdict(finding: Finding, evidence: Evidence) -> str:
    """A factor that acts only through curvature or an interaction must not read as not seen."""
    j = finding.group[0]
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
        [fixed(model.probability), " + ".join(names) or "none", "selected" * (names == selected)]
        for place, model in enumerate(fit.probable_models)
        if (names := model.factors + model.terms) == selected or place < max(fit.options.keep, 8)
    ]
    return Section(
        "Averaging: most probable models",
        table=Table(["Probability", "Terms", ""], rows, "rll"),
        reading="Each probability is the chance that a model is exactly right. Averaging selects the model that it "
        "expects to be closest to the truth, counting missed and false terms alike. That need not be the first here.",
    )
