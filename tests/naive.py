"""Slow, obvious twins of the kernels. Nothing here imports the code that it checks."""

from itertools import combinations
from math import comb, gamma, log, pi, sqrt

import numpy as np
from scipy import stats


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


def posterior(coded, y, considered, parents_needed, prior, blocks=None, sigma=None, largest=None):
    """The probability of every model (factors, pairs), by least squares and a fine quadrature over g."""
    first, second, pairs = matrices(coded, blocks)
    fixed, count = first[:, : -coded.shape[1]], coded.shape[1]
    total, df, weights = rss(y, fixed), len(y) - fixed.shape[1], {}
    log_ratio = np.arange(-6, 40, 0.05)
    g, density = len(y) * prior.scale * np.exp(log_ratio), stats.chi2.pdf(np.exp(-log_ratio), 1) * np.exp(-log_ratio)
    for mains in (subset for size in range(len(considered) + 1) for subset in combinations(considered, size)):
        allowed = [t for t, (i, j) in enumerate(pairs) if (i in mains) + (j in mains) >= parents_needed]
        share = stats.betabinom.pmf(len(mains), count, *prior.factors) / comb(count, len(mains))
        by_size = stats.betabinom.pmf(range(len(allowed) + 1), len(allowed), *prior.terms)
        for subset, left in all_subsets(second[:, allowed], y, np.hstack([fixed, coded[:, mains]]), largest).items():
            unexplained = left + (total - left) / (1 + g)
            fit = (unexplained / total) ** (-df / 2) if sigma is None else np.exp(-unexplained / 2 / sigma**2)
            evidence = np.sum(density * (1 + g) ** (-(len(mains) + len(subset)) / 2) * fit)
            chance = share * by_size[len(subset)] / comb(len(allowed), len(subset))
            weights[mains, tuple(pairs[allowed[t]] for t in subset)] = chance * evidence
    whole = sum(weights.values())
    return {model: weight / whole for model, weight in weights.items()}
