"""The conclusion of an analysis: a short paragraph for each tier of evidence, in plain words."""

import math
from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from screendoe.analysis.evidence import Evidence, Finding
from screendoe.analysis.fit import Fit
from screendoe.analysis.verdicts import FOUND
from screendoe.errors import listed
from screendoe.experiment.transforms import scale_name, transform_option
from screendoe.reports.analysis.shapes import Shapes, about
from screendoe.reports.document import p_statement

_MOST_DESCRIBED = 3  # interactions
_MOST_NAMED, _MOST_POSSIBLE = 6, 8


def conclusion(fit: Fit) -> list[str]:
    evidence = fit.evidence
    every, shapes = evidence.findings, Shapes(evidence)
    found, aliased, possible = ([f for f in every if f.verdict == v] for v in ("found", "aliased", "possible"))
    nothing = f"Nothing is found: there is no strong evidence of any effect on {fit.response}."
    paragraphs = [
        _bad_runs(evidence),
        _scale(evidence),
        _found(found, shapes) if found or aliased else [nothing],
        *(_aliased(each, shapes) for each in aliased[:_MOST_NAMED]),
        _more_aliased(aliased[_MOST_NAMED:], shapes),
        _untested(fit),
        _possible(possible, shapes),
        _covariates(fit),
        _not_seen(fit, shapes),
        _final_model(fit, [*found, *aliased]),
    ]
    return [text for sentences in paragraphs if (text := " ".join(sentences))]


def _bad_runs(evidence: Evidence) -> Iterator[str]:
    if bad := evidence.bad_runs:
        runs = listed(evidence.sample.runs.labels[row] for row in bad)
        yield f"First check {runs}: the value of {evidence.sample.response} looks wrong there."
        yield f"This conclusion discounts {'that run' if len(bad) == 1 else 'those runs'}, but the two stages do not."


def _scale(evidence: Evidence) -> Iterator[str]:
    sample = evidence.sample
    if better := evidence.scale:
        option = f"with {transform_option(sample.response, better.transform, len(sample.runs.study.responses) > 1)}"
        yield f"Analyse again {option}: {scale_name(better.transform, sample.response)} follows a simpler model."
        verdicts, chances = np.array(evidence.verdicts), better.posterior.chances
        for phrase, changed in (
            ("little sign of", np.isin(np.arange(len(chances)), evidence.artefacts)),
            ("strong evidence for", (verdicts == "possible") & (chances >= FOUND)),
        ):
            if changed.any():
                yield f"On that scale there is {phrase} {listed(compress(sample.effect_names, changed))}."
        yield f"What follows is on the scale of {sample.scale}."
    elif sample.transform:
        yield f"Effects were judged on {sample.scale}, but are given in the units of {sample.response}."


def _found(found: Sequence[Finding], shapes: Shapes) -> Iterator[str]:
    terms, names = [shapes.parents[each.group[0]] for each in found], shapes.sample.runs.names
    if not terms:
        return
    pairs = [term for term in terms if len(set(term)) == 2]
    involved, alone = {j for term in terms for j in term}, {term[0] for term in terms if term not in pairs}
    yield f"Found: {shapes.sample.response} depends on {listed((names[j] for j in sorted(involved)), 50)}."
    if alone:
        changes = [shapes.of_factor(j) for j in sorted(alone)]
        centred = pairs or (shapes.sample.transform and len(alone) > 1)
        joined = "; ".join([*changes[:-1], "and " * (len(changes) > 1) + changes[-1]])
        yield f"{'With the other factors at their centres, it' if centred else 'It'} {joined}."
    if len(pairs) > _MOST_DESCRIBED:
        yield f"There are interactions of {listed((f'{names[i]} with {names[j]}' for i, j in pairs), 50)}."
    else:
        yield from (f"{names[i]} interacts with {names[j]}: {shapes.of_interaction(i, j)}." for i, j in pairs)


def _aliased(finding: Finding, shapes: Shapes) -> Iterator[str]:
    sample, leaders = shapes.sample, finding.likeliest
    if all(len(parents := shapes.parents[effect]) == 2 and len(set(parents)) == 1 for effect in finding.group):
        names = {effect: sample.runs.names[shapes.parents[effect][0]] for effect in finding.group}
        peak = (shapes.estimates[leaders[0]] < 0) != (sample.transform == "inverse")
        yield (
            f"Aliased: there is curvature, with {sample.response} {'higher' if peak else 'lower'} at the centre than a "
            f"straight line would give. It could be in any of {listed(names.values(), 50)}."
        )
    else:
        names = {effect: sample.effect_names[effect] for effect in finding.group}
        yield f"Aliased: one or more of {listed(names.values(), 50)} is active, but this design cannot say which."
    if len(leaders) == len(names):
        yield "None is likelier than another."
    elif len(leaders) == 1 and leaders[0] < sample.model.factor_count:
        yield f"The likeliest is {names[leaders[0]]}; if so, {sample.response} {shapes.of_factor(leaders[0])}."
    else:
        yield f"The likeliest {'is' if len(leaders) == 1 else 'are'} {listed((names[e] for e in leaders), 50)}."


def _more_aliased(aliased: Sequence[Finding], shapes: Shapes) -> Iterator[str]:
    if aliased:
        yield f"Also aliased: {'; '.join(_either(each, shapes) for each in aliased)}."


def _either(finding: Finding, shapes: Shapes) -> str:
    ordered = dict.fromkeys([*finding.likeliest, *finding.group])
    return " or ".join(shapes.sample.effect_names[effect] for effect in ordered)


def _untested(fit: Fit) -> Iterator[str]:
    if fit.whole_plot_factors and not fit.whole_plot_df:
        yield f"{listed(fit.whole_plot_factors)} cannot be tested: there is no error df between the whole plots."


def _covariates(fit: Fit) -> Iterator[str]:
    for name, own in fit.covariate_effects.items():
        yield f"This allows for {name}, whose slope is {about(own.estimate)}"
        yield f"({p_statement(own.p_value)})." if own.p_value <= 1 else "and cannot be tested."


def _possible(possible: Sequence[Finding], shapes: Shapes) -> Iterator[str]:
    if possible:
        names = [
            shapes.name(each.likeliest[0]) + " or an alias" * (len(each.group) > 1) + f" ({_per_cent(each)})"
            for each in sorted(possible, key=lambda each: -each.probability)
        ]
        yield f"Possible, and worth more runs to settle: {listed(names, _MOST_POSSIBLE)}."


def _per_cent(finding: Finding) -> str:
    return f"{finding.probability:.0%}" if finding.probability >= 0.005 else "under 1%"


def _not_seen(fit: Fit, shapes: Shapes) -> Iterator[str]:
    """A factor is cleared only if none of its terms is in any higher tier."""
    sample, limits = shapes.sample, fit.unseen_limits
    live = {
        j
        for term, verdict in zip(shapes.parents, fit.verdicts.values(), strict=True)
        for j in term
        if verdict != "not seen"
    }
    cleared = [name for j, name in enumerate(fit.factors) if j not in live]
    if cleared:
        named = listed(cleared) if len(cleared) <= 2 * _MOST_NAMED else f"the other {len(cleared)} factors"
        yield f"Not seen: any effect of {named}."
        largest, across = 2 * max(limits[name] for name in cleared), "from low to high"
    elif limits:
        yield f"Not seen: {listed(limits) if len(limits) <= _MOST_NAMED else f'the other {len(limits)} terms'}."
        largest, across = 2 * max(limits.values()), "through such a term"
    else:
        return
    if largest < math.inf:
        yield f"A change in {sample.scale} of up to {about(largest)} {across} could still be hiding."
    else:
        yield "These runs set no limit on how large an effect could still be hiding."


def _final_model(fit: Fit, certain: Sequence[Finding]) -> Iterator[str]:
    """Where the model that `predict` uses parts from the verdicts."""
    evidence, names = fit.evidence, fit.sample.effect_names
    if asked := [
        names[e] for e in evidence.stages.forced.effects(len(fit.factors)) if evidence.verdicts[e] == "not seen"
    ]:
        yield f"The final model holds {listed(asked)} only because of --include."
    lacking = [names[each.likeliest[0]] for each in certain if not any(names[e] in fit.final_model for e in each.group)]
    if lacking and fit.method == "given":
        yield f"Your model lacks {listed(lacking)}. Add that to --terms before you predict from it."
    elif lacking and fit.method != "averaged":
        yield f"The final model lacks {listed(lacking)}, so use --method averaged before you predict from it."
    if not evidence.unforced.settled:
        yield "The probabilities behind this conclusion are rough; see the warnings."
