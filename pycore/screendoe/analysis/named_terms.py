"""The effects that a user names: to force them in, or as the whole of a model."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from screendoe.advice import command, option
from screendoe.analysis.choice import Choice, Forced, Scored
from screendoe.analysis.mixtures import with_all_they_imply
from screendoe.analysis.sample import Sample
from screendoe.errors import InputError, listed, unknown
from screendoe.experiment.terms import SPECIAL_CUBIC, Heredity, part_triples, term_called, term_name
from screendoe.linalg import span


def forced_by_name(sample: Sample, names: Sequence[str], heredity: Heredity) -> Forced:
    """Unless there is no heredity, a forced term brings its factors with it."""
    model, factor_names = sample.model, sample.runs.names
    effects = _by_name(sample, names)
    factors, terms = set(effects.factors), list(effects.terms)
    if terms:
        own = [span(model.second.of([term]), model.first_basis).shape[1] for term in terms]
        if 0 in own or span(model.second.of(terms), model.first_basis).shape[1] < sum(own):
            raise InputError(
                f"This design cannot estimate {listed(term_name(model.terms[t], factor_names) for t in terms)} "
                "together with the main effects, because they are aliased. Force fewer terms."
            )
    if heredity != "none":
        factors.update(parent for term in terms for parent in model.terms[term])
    return Forced(tuple(sorted(factors)), tuple(terms))


def with_three_factor_terms(sample: Sample, names: Sequence[str]) -> Sample:
    """The sample with any three-factor terms among the `names` added to its model, after the others."""
    factors = sample.runs.factors
    named = [term for name in names if (term := term_called(name, sample.runs.names)) and len(term) == 3]
    cubic = part_triples(factors) if SPECIAL_CUBIC in names else []
    triples = sorted({*named, *cubic} - set(sample.model.terms))
    return replace(sample, model=replace(sample.model, terms=(*sample.model.terms, *triples))) if triples else sample


def own_model(sample: Sample, names: Sequence[str]) -> Choice:
    """Just the effects that are named. Unless a factor is called so, "all" names every one up to second order."""
    wholes = {"all", SPECIAL_CUBIC}.intersection(names) - set(sample.effect_names)
    if wholes:
        names = [*sample.effect_names, *(name for name in names if name not in wholes)]
    chosen, model = _by_name(sample, names), sample.model
    basis = span(model.nuisance)
    spanned: list[str] = []
    for effect in model.without_redundant(with_all_they_imply(model, chosen.effects(model.factor_count))):
        added = span(model.effects.of([effect]), basis)
        basis = np.hstack([basis, added])
        if not added.size:
            spanned.append(sample.effect_names[effect])
    if spanned:
        raise InputError(
            f"These runs cannot estimate {listed(spanned)} beside the other "
            + option("terms")
            + f", because they are aliased. Name fewer terms, or add runs with {command('augment')}."
        )
    if basis.shape[1] == model.runs and not sample.is_counted:  # Sampling gives theirs.
        raise InputError(
            "Those " + option("terms") + f" use up all {model.runs} runs, and leave none for error. Name fewer."
        )
    return Choice(chosen, [chosen])


def _by_name(sample: Sample, names: Sequence[str]) -> Scored:
    count = sample.model.factor_count
    places = {
        term_name(order, sample.runs.names): count + place
        for place, term in enumerate(sample.model.terms)
        for order in permutations(term)
    }
    places |= {name: place for place, name in enumerate(sample.effect_names)}
    folded = {name.casefold(): name for name in places}
    names = [name if name in places else folded.get(name.casefold(), name) for name in names]
    if strangers := [name for name in names if name not in places]:
        raise unknown("factor or term", strangers[0], sample.effect_names)
    effects = sorted({places[name] for name in names})
    return Scored(tuple(e for e in effects if e < count), tuple(e - count for e in effects if e >= count), 0)
