"""The second-order terms that an analysis leaves in doubt."""

from screendoe.analysis.fit import Fit
from screendoe.experiment.terms import Term


def rival_terms(fit: Fit, *, ties_only: bool) -> set[Term]:
    """All terms of the models that tie for best, or where none tie, of the best few."""
    choice = fit.choice
    rivals = choice.ties if len(choice.ties) > 1 or ties_only else choice.ranked[:3]
    return {fit.sample.model.terms[term] for model in rivals for term in model.terms} if len(rivals) > 1 else set()
