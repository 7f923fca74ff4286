"""What the tests of second-order terms have to go on: in one model of them all, or each alone with the main effects."""

import numpy as np
from scipy.linalg import block_diag

from screendoe.criteria.power import Precision, hardest_standard_error
from screendoe.experiment.model import Model
from screendoe.linalg import RANK_TOLERANCE, Floats, Mask, span, spans

# A combination of coefficients can be estimated if less than this share of it lies outside the rows of the model.
_UNSEEN = 1e-6


def joint_precisions(model: Model) -> list[Precision | None]:
    """Those of the main effects and the terms, fitted together. None for one that cannot be estimated or tested."""
    columns = np.hstack([model.first_order, model.second_order])
    combinations = block_diag(model.main_rows, _term_rows(model))
    weights, estimable = _estimators(combinations, columns)
    error_dfs = model.effect_dfs
    if model.strata.is_split:
        plots = model.strata.plot_columns
        beside_plots = np.pad(combinations, ((0, 0), (0, plots.shape[1])))
        _, within_plots = _estimators(beside_plots, np.hstack([columns, plots]))
        error_dfs = np.where(model.effects.sums((~within_plots).astype(float)) > 0, model.plot_df, error_dfs)
    found: list[Precision | None] = []
    for effect, error_df in enumerate(error_dfs.tolist()):
        part = model.effects.part(effect)
        if error_df and estimable[part].all():
            own = weights[part]
            found.append(
                Precision(hardest_standard_error(model, model.parents[effect], own @ own.T), error_df, len(own))
            )
        else:
            found.append(None)
    return found


def _term_rows(model: Model) -> Floats:
    """Takes the coefficients of X2 to the terms' effects.

    The products of all a mixture's parts with one factor have no coefficient each. The effect of one is then the
    change in that part's slope along Cox's direction.
    """
    rows = np.eye(model.second_order.shape[1])
    for effects in model.part_sets:
        terms = [effect - model.factor_count for effect in effects]
        if model.blend and terms[0] >= 0:
            places = model.second.places(terms)
            rows[np.ix_(places, places)] = np.kron(model.blend.cox_effects, np.eye(len(places) // len(terms)))
    return rows


def _estimators(combinations: Floats, columns: Floats) -> tuple[Floats, Mask]:
    """The weights on the runs that estimate each combination of the coefficients, and whether they do so unbiased."""
    weights = combinations @ np.linalg.pinv(columns, RANK_TOLERANCE)
    missed = np.linalg.norm(weights @ columns - combinations, axis=1)
    return weights, missed < _UNSEEN * np.linalg.norm(combinations, axis=1)


def lone_precisions(model: Model) -> list[Precision | None]:
    """That of each term in the model of the main effects and it alone. None if it cannot be estimated or tested."""
    parts = [model.second.part(place) for place in range(len(model.terms))]
    plot_basis = span(model.strata.plot_columns, model.first_basis)
    with_plots = np.hstack([model.first_basis, plot_basis])
    added = spans(model.second_order, parts, model.first_basis)
    added_within_plots = spans(model.second_order, parts, with_plots) if model.strata.is_split else added
    found: list[Precision | None] = []
    for term, columns, basis, within in zip(model.terms, model.second, added, added_within_plots, strict=True):
        width = columns.shape[1]
        between_plots = width - within.shape[1]  # the term's df that the plots take up
        if between_plots or set(term) <= set(model.hard):
            error_df = plot_basis.shape[1] - between_plots
        else:
            error_df = model.runs - with_plots.shape[1] - width
        if basis.shape[1] == width and error_df > 0:
            root = np.linalg.inv(basis.T @ columns)
            found.append(Precision(hardest_standard_error(model, term, root @ root.T), error_df, width))
        else:
            found.append(None)
    return found
