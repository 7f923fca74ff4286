"""The conclusion of an analysis, in plain words."""

from screendoe.analysis.fit import Fit
from screendoe.errors import counted, listed
from screendoe.factors import Factor
from screendoe.reports.document import factor_ends, significant

_MOST_NAMED = 6


def conclusion(fit: Fit) -> str:
    model, names = fit._refit, fit.factors
    if fit.active_factors:
        changes = [_change(fit._sample.runs.factors[j], fit.coefficients[names[j]]) for j in model.factors]
        opening = "With the other factors at their centres, it" if any(i != j for i, j in model.terms) else "It"
        sentences = [
            f"{fit.response} depends on {listed(fit.active_factors, 50)}.",
            f"{opening} {listed(changes, 50)}.",
        ]
    else:
        sentences = [f"No factor shows a main effect on {fit.response}. Effects may exist that are too small to see."]
    if pairs := [f"{names[i]} with {names[j]}" for i, j in model.terms if i != j]:
        sentences.append(
            f"There {'is an interaction' if len(pairs) == 1 else 'are interactions'} of {listed(pairs, 50)}."
        )
    if curves := [names[i] for i, j in model.terms if i == j]:
        sentences.append(f"There is curvature in {listed(curves, 50)}.")
    if fit.active_factors and not model.terms and fit.options.model != "main":
        sentences.append("No interaction or curvature was selected.")
    involved = {*model.factors, *(j for term in model.terms for j in term)}
    if involved and (inert := [name for j, name in enumerate(names) if j not in involved]):
        rest = listed(inert) if len(inert) <= _MOST_NAMED else f"the other {len(inert)} factors"
        sentences.append(f"No effect was found for {rest}.")
    return " ".join(sentences + _doubts(fit))


def _change(factor: Factor, coefficient: float) -> str:
    low, high = factor_ends(factor)
    direction = "rises" if coefficient > 0 else "falls"
    return (
        f"{direction} by {significant(float(f'{2 * abs(coefficient):.3g}'))} as {factor.name} goes from {low} to {high}"
    )


def _doubts(fit: Fit) -> list[str]:
    doubts, used = [], fit.selections[fit.method].effects
    others = [each.effects for each in fit.selections.values()]
    if len(fit.tied_models) > 1:
        doubts.append(f"The data support {counted(len(fit.tied_models) - 1, 'other model')} equally well.")
    if disputed := [name for name in dict.fromkeys(sum(others, used)) if not all(name in other for other in others)]:
        doubts.append(f"The methods disagree on {listed(disputed)}, which should be treated as unconfirmed.")
    if (outside := fit.f_tests.get("outside_heredity")) and outside.p_value < fit.options.alpha:
        doubts.append("Terms outside the heredity rule carry signal too, so this model is probably incomplete.")
    if fit.method == "averaged":
        doubts.append(f"The probability that this model is exactly right is {fit.model_probability:.2f}.")
    elif not fit.exact:
        doubts.append("The search ran out of time, so a better model may exist.")
    return doubts


def second_opinion(fit: Fit) -> str:
    """What averaging makes of a selection by another method."""
    chances = fit.inclusion_probabilities or {}
    used, averaged = (set(fit.selections[method].effects) for method in (fit.method, "averaged"))
    changes = [
        f"{verb} {listed(f'{name} ({chance:.2f})' for name, chance in chances.items() if name in names)}"
        for verb, names in (("drop", used - averaged), ("add", averaged - used))
        if names
    ]
    if not changes:
        return f"Model averaging selects the same model, and gives it a probability of {fit.model_probability:.2f}."
    return f"Model averaging would {', and '.join(changes)}; the brackets hold inclusion probabilities."
