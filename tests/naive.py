"""Slow, obvious twins of the kernels. Nothing here imports the code that it checks."""

from collections import Counter
from itertools import combinations, product
from math import gamma, log, pi, sqrt

import numpy as np
from scipy import linalg, stats

from screendoe.analysis.averaging.prior import REAL
from screendoe.simulation.typical import INVOLVED


def rank(columns):
    return np.linalg.matrix_rank(columns, tol=1e-8) if columns.size else 0


def left_over(values, columns):
    return values - columns @ np.linalg.lstsq(columns, values, rcond=1e-12)[0] if columns.size else values


def rss(y, columns):
    return float(np.sum(left_over(y, columns) ** 2))


def all_subsets(candidates, y, forced, largest=None):
    """The RSS of every full-rank subset."""
    count, base, found = candidates.shape[1], rank(forced), {}
    for size in range(min(count, len(y) - base, count if largest is None else largest) + 1):
        for subset in combinations(range(count), size):
            columns = np.hstack([forced, candidates[:, subset]])
            if rank(columns) == base + size:
                found[subset] = rss(y, columns)
    return found


def tied_best(scores):
    lowest = min(scores.values())
    return lowest, sorted(
        (key for key in scores if scores[key] <= lowest + 1e-8 * abs(lowest)), key=lambda k: (len(k), k)
    )


def matrices(coded, blocks=None, quadratics=True):
    """X1, X2 and the pairs of factors behind X2's columns."""
    runs, count = coded.shape
    blocks = np.zeros(runs) if blocks is None else blocks
    pairs = list(combinations(range(count), 2))
    pairs += [(j, j) for j in range(count) if quadratics and len(set(coded[:, j])) > 2]
    second = np.array([coded[:, i] * coded[:, j] for i, j in pairs]).reshape(-1, runs).T
    return (
        np.column_stack([*(blocks == block for block in np.unique(blocks)), coded]).astype(float),
        second,
        pairs,
    )


def pure_error_df(first):
    return len(first) - len(np.unique(first, axis=0))


def main_effect_parts(first, second, count):
    """Standard errors and aliasing."""
    inverse = np.linalg.inv(first.T @ first)
    return np.sqrt(np.diag(inverse))[-count:], np.linalg.norm(inverse @ first.T @ second, axis=1)[-count:]


def eci(first, second, count, alpha, tau2=20, lack_of_fit=0):
    """With the eigenvalue penalty if there are fewer lack-of-fit df than asked for."""
    errors, aliasing = main_effect_parts(first, second, count)
    df = len(first) - rank(np.hstack([first, second]))
    short = lack_of_fit - (df - pure_error_df(first))
    if short > 0:
        adjusted = left_over(second, first)
        positive = [value for value in np.linalg.eigvalsh(adjusted.T @ adjusted) if value > 1e-9]
        if len(positive) < short:
            return np.inf
        margin = stats.t.isf(alpha / 2, df + short) * sqrt(1 + tau2 / (df + short) * sum(positive[:short]))
    elif df == 0:
        return np.inf
    else:
        margin = stats.t.isf(alpha / 2, df) * sqrt(2 / df) * gamma((df + 1) / 2) / gamma(df / 2)
    return float(np.mean(sqrt(2 * tau2 / pi) * aliasing + margin * errors))


def rlof(first, second, size):
    adjusted = left_over(second, first)
    whole, values = rank(adjusted), []
    if whole <= size:
        return 0.0
    for subset in combinations(range(second.shape[1]), size):
        if rank(adjusted[:, subset]) == size:
            left = np.delete(np.sum(left_over(adjusted, adjusted[:, subset]) ** 2, axis=0), subset)
            values.append(np.sort(left)[: whole - size].sum())
    return min(values)


def hereditary_models(count, pairs, needed, largest):
    """Every (factors, terms) in which each term has `needed` of its parents."""
    for size in range(min(count, largest) + 1):
        for factors in combinations(range(count), size):
            allowed = [t for t, (i, j) in enumerate(pairs) if (i in factors) + (j in factors) >= needed]
            for terms_size in range(largest - size + 1):
                for terms in combinations(allowed, terms_size):
                    yield factors, terms


def aicc(y, columns):
    runs, parameters = len(y), columns.shape[1] + 1
    correction = 2 * parameters * (parameters + 1) / (runs - parameters - 1)
    return runs * log(2 * pi * rss(y, columns) / runs) + runs + 2 * parameters + correction


def chance_of_choice(chosen, among, share):
    """Of one particular choice, by Pólya's urn."""
    chance, (mean, strength) = 1.0, share
    for drawn in range(among):
        alike = mean * strength + drawn if drawn < chosen else (1 - mean) * strength + drawn - chosen
        chance *= alike / (strength + drawn)
    return chance


def model_prior(signs, effects, runs, regime, shares):
    """`signs` has ±1 for each active effect. An effect is (j,) or (i, j) for a term, or a number for a bad run."""
    terms = [effect for effect in effects if isinstance(effect, tuple)]
    factors, mains = sum(len(term) == 1 for term in terms), {t[0] for t in terms if t in signs and len(t) == 1}
    involved = {j for term in terms if term in signs for j in term}
    chance = chance_of_choice(len(involved), factors, shares["involved"])
    if not involved:
        chance = (1 - chance) * shares["nothing"] / (1 - shares["nothing"])
    chance *= chance_of_choice(len(mains), len(involved), regime.mains)
    for distinct, by_parents in ((2, regime.interactions), (1, regime.quadratics)):
        for parents, share in enumerate(by_parents):
            pool = [t for t in terms if len(t) == 2 and len(set(t)) == distinct and set(t) <= involved]
            pool = [t for t in pool if len(set(t) & mains) == parents]
            chance *= chance_of_choice(sum(t in signs for t in pool), len(pool), share)
    bends = [signs[t] for t in terms if t in signs and len(t) == 2 and t[0] == t[1]]
    chance *= chance_of_choice(bends.count(1), len(bends), regime.upward) / 2 ** (len(signs) - len(bends))
    return chance * chance_of_choice(sum(effect not in terms for effect in signs), runs, shares["bad"])


def posterior(columns, fixed, versions, worlds, shares, allowed, sigma=None, shifts=((0, 1),)):
    """The probability of each (model, version), and the mean of σ, from the normal density of all the runs.

    `columns` has those of each effect. `versions` are (response, weight). `worlds` are (regime, weight, sizes), where
    `sizes(effect)` lists the mean, deviation and weight of each size. `allowed` says if a set of effects is a model.
    `shifts` lists the covariances that the blocks may add, each with its weight.
    """
    contrasts = linalg.null_space(fixed.T).T
    df, weights, sigma_sum = len(contrasts), Counter(), 0.0
    precisions = np.array([1 / sigma]) if sigma else np.exp(np.arange(-5, 4, 0.1))
    models = (model for size in range(len(columns) + 1) for model in combinations(columns, size) if allowed(model))
    for model, (regime, world_weight, sizes) in product(models, worlds):
        blocks = [contrasts @ columns[effect] for effect in model]
        signs = list(product((1, -1), repeat=len(model)))
        priors = [model_prior(dict(zip(model, s, strict=True)), columns, len(fixed), regime, shares) for s in signs]
        for (shift, shift_weight), *chosen in product(shifts, *map(sizes, model)):
            covariance = np.eye(df) + sum(size[1] ** 2 * b @ b.T for size, b in zip(chosen, blocks, strict=True))
            covariance += contrasts @ (shift * np.ones((len(fixed),) * 2)) @ contrasts.T
            parts = np.array([size[0] * b.sum(axis=1) for size, b in zip(chosen, blocks, strict=True)])
            means, root = np.array(signs) @ parts.reshape(len(model), df), np.linalg.cholesky(covariance)
            whiten, weight = (
                np.linalg.inv(root).T,
                world_weight * shift_weight * np.prod([s[2] for s in chosen]) / root.diagonal().prod(),
            )
            for version, (y, version_weight) in enumerate(versions):
                errors = (precisions[:, None, None] * (contrasts @ y) - means) @ whiten
                density = weight * version_weight * precisions**df * (np.exp(-(errors**2).sum(axis=2) / 2) @ priors)
                weights[model, version] += density.sum()
                sigma_sum += density @ (1 / precisions)
    whole = sum(weights.values())
    return {key: weight / whole for key, weight in weights.items()}, sigma_sum / whole


def surrogate_measures(model, alpha):
    """The six measures that the default criterion's surrogate weighs, from a design's whitened columns."""
    kinds = np.array([0 if len(own) == 1 else 3 - len(set(own)) for own in model.parents])[model.effects.owners]
    medians = (REAL.typical_size * np.array(REAL.kinds))[kinds]
    involved = min(INVOLVED / model.factor_count, 1) ** np.array([1, 2, 1])
    active = np.array([REAL.mains.mean, REAL.interactions[2].mean, REAL.quadratics[1].mean]) * involved
    variances = active[kinds] / model.effects.widths[model.effects.owners] * medians**2
    x = model.effects.columns - model.nuisance @ np.linalg.lstsq(model.nuisance, model.effects.columns)[0]
    sizes, is_main = np.exp(0.8 * stats.norm.ppf((np.arange(7) + 0.5) / 7)), kinds == 0

    def found(median, bar, spread):
        return np.mean(1 / (1 + np.exp(-1.7 * (sizes * median - bar) / spread)))

    weights, power, false = np.linalg.pinv(x[:, is_main]), [], 0
    for row, df in zip(weights, model.effect_dfs[model.mains.owners].clip(0.5), strict=True):
        t, error = stats.t.isf(alpha / 2, df), np.linalg.norm(row)
        spread = np.sqrt(1 + t**2 / (2 * df))
        biased = np.sqrt(spread**2 + (row @ x[:, ~is_main]) ** 2 @ variances[~is_main] / error**2)
        power.append(found(medians[0] / error, t, biased))
        false += stats.norm.sf(t / biased) - stats.norm.sf(t / spread)
    seen, likeness = np.zeros((2, len(kinds)))
    for column in np.flatnonzero(~is_main):
        others = np.delete(x * np.sqrt(0.1 * variances), column, axis=1)
        precision = x[:, column] @ np.linalg.solve(np.eye(len(x)) + others @ others.T, x[:, column])
        seen[column] = found(medians[column] * np.sqrt(precision), 2.8, 1)
        lengths = np.linalg.norm(x[:, ~is_main], axis=0) * np.linalg.norm(x[:, column]) + 1e-9
        likeness[column] = np.log(max(np.sum((x[:, column] @ x[:, ~is_main] / lengths) ** 4), 1))
    by_kind = [own[kinds == kind].mean() for own in (seen, likeness) for kind in (1, 2)]
    return np.array([np.mean(power), false, *by_kind])
