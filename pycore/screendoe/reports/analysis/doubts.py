"""The few open questions of an analysis that could change a decision, in words."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from screendoe.analysis.evidence import Evidence
from screendoe.analysis.judging.verdicts import IN_DOUBT, Finding
from screendoe.errors import listed
from screendoe.experiment.terms import Term

MOST_DOUBTS = 3
_MOST_NAMED = 5


class Doubt(NamedTuple):
    words: str
    factors: frozenset[int]


def aliased_mains(evidence: Evidence) -> list[int]:
    """The factors whose main effect is the likeliest of a group of aliases that is active."""
    count = evidence.sample.model.factor_count
    return [f.likeliest[0] for f in evidence.findings if f.verdict == "aliased" and f.likeliest[0] < count]


def aliases(evidence: Evidence) -> Iterator[Doubt]:
    """Whole sentences about the groups that are active. Those led by main effects make one doubt."""
    sample, mains = evidence.sample, aliased_mains(evidence)
    groups = sorted((f for f in evidence.findings if f.verdict == "aliased"), key=lambda f: -_size(evidence, f))
    if mains:
        rivals = [sample.effect_names[e] for f in groups if f.likeliest[0] in mains for e in f.group if e not in mains]
        names = listed(sample.runs.names[j] for j in mains)
        words = (
            f"Aliased: the effect of {names} could instead be that of {listed(rivals, 3)}, though that is less likely."
        )
        yield Doubt(words, frozenset(mains))
    for finding in groups:
        if finding.likeliest[0] not in mains:
            terms = [sample.model.parents[effect] for effect in finding.likeliest]
            yield Doubt(_one_group(evidence, finding), frozenset(j for term in terms for j in term))


def _one_group(evidence: Evidence, finding: Finding) -> str:
    sample, leaders = evidence.sample, finding.likeliest
    parents = {effect: sample.model.parents[effect] for effect in dict.fromkeys([*leaders, *finding.group])}
    if all(len(term) == 2 and term[0] == term[1] for term in parents.values()):
        names = {effect: sample.runs.names[term[0]] for effect, term in sorted(parents.items())}
        side = "higher" if evidence.sizes.estimates[leaders[0]] * sample.scaling.sign < 0 else "lower"
        said = f"Aliased: it is {side} at the centre than lines would give, from curvature in any of "
        said += f"{listed(names.values(), 2 * _MOST_NAMED)}."
    else:
        names = {effect: sample.effect_names[effect] for effect in parents}
        said = f"Aliased: one or more of {listed(names.values(), _MOST_NAMED)} is active."
    if len(leaders) == len(names):
        return said
    return f"{said} The likeliest {'is' if len(leaders) == 1 else 'are'} {listed((names[e] for e in leaders), 3)}."


def possibilities(evidence: Evidence, settled: set[int]) -> list[Doubt]:
    """Phrases, the weightiest first: whether a factor matters at all, or for `settled` ones, how."""
    names, parents = evidence.sample.runs.names, evidence.sample.model.parents
    possible = [finding for finding in evidence.findings if finding.verdict == "possible"]
    weights: dict[Doubt, float] = {}
    for j in sorted(set(range(len(names))) - settled):
        own = [finding for finding in possible if j in parents[finding.likeliest[0]]]
        chance = evidence.involvement[j]
        if own and (chance >= IN_DOUBT or any(finding.is_in_doubt for finding in own)):
            words = f"whether {names[j]} matters ({min(chance, 0.99):.0%}){_way_of_mattering(evidence, j, own)}"
            weights[Doubt(words, frozenset([j]))] = sum(_weight(evidence, finding) for finding in own)
    for finding in possible:
        term = parents[finding.likeliest[0]]
        is_only_a_slope = len(term) == 1 and term * 2 in evidence.found_terms  # Its curve is described already.
        if finding.is_in_doubt and set(term) <= settled and not is_only_a_slope:
            alias = " or an alias" if len(finding.group) > 1 else ""
            words = f"{_in_words(term, names)}{alias} ({min(finding.probability, 0.99):.0%})"
            weights[Doubt(words, frozenset(term))] = _weight(evidence, finding)
    return sorted(weights, key=lambda doubt: -float(f"{weights[doubt]:.6g}"))


def _way_of_mattering(evidence: Evidence, j: int, findings: list[Finding]) -> str:
    """The term that a factor would matter by, unless that is its main effect or no one term stands out."""
    leader = max(findings, key=lambda finding: (finding.is_in_doubt, finding.probability))
    term = evidence.sample.model.parents[leader.likeliest[0]]
    if not leader.is_in_doubt or len(leader.group) > 1 or len(term) == 1:
        return ""
    others = [evidence.sample.runs.names[other] for other in term if other != j]
    return f", by an interaction with {listed(others)}" if others else ", by its curvature"


def _weight(evidence: Evidence, finding: Finding) -> float:
    return finding.probability * _size(evidence, finding)


def _size(evidence: Evidence, finding: Finding) -> float:
    return float(abs(np.nan_to_num(evidence.sizes.estimates[finding.likeliest[0]])))


def _in_words(term: Term, names: tuple[str, ...]) -> str:
    if len(term) == 1:
        return f"a straight-line effect of {names[term[0]]}"
    if term[0] == term[1]:
        return f"curvature in {names[term[0]]}"
    return f"an interaction of {names[term[0]]} with {names[term[1]]}"
