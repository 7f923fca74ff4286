"""Simulated surfaces of four coded factors that no quadratic fits. Nothing in screendoe was chosen on these."""

import numpy as np
from numpy.random import Generator

from screendoe.linalg import Floats


def ridge(x: Floats, rng: Generator) -> Floats:
    """A long, narrow hill that lies across the axes."""
    turned = (x - rng.uniform(-0.5, 0.5, 4)) @ np.linalg.qr(rng.normal(size=(4, 4))).Q
    return 100 * np.exp(-((turned / [0.9, 1.3, 2, 3]) ** 2).sum(axis=1))


def scarcest(x: Floats, rng: Generator) -> Floats:
    """Growth is set by the scarcest of three nutrients, and too much of them or of a fourth does harm."""
    amounts = (1.3 + x[:, :3]) * rng.uniform(0.7, 1.3, 3)
    return 20 + 30 * amounts.min(axis=1) - 4 * amounts.sum(axis=1) - 5 * x[:, 3]


def friedman(x: Floats, rng: Generator) -> Floats:
    """The first four terms of Friedman's (1991) test function, with the valley moved at random."""
    a, b, c, d = (x.T + 1) / 2
    return 10 * np.sin(np.pi * a * b) + 20 * (c - rng.uniform(0.3, 0.7)) ** 2 + 10 * d


def two_hills(x: Floats, rng: Generator) -> Floats:
    top = rng.choice([-1, 1], 4) * rng.uniform(0.3, 0.8, 4)
    return 10 + 60 * np.exp(-((x - top) ** 2).sum(axis=1) / 2) + 40 * np.exp(-((x + top) ** 2).sum(axis=1) / 2)


def cliff(x: Floats, rng: Generator) -> Floats:
    """A yield that rises with severity, until the product decomposes."""
    severity = x[:, :3] @ rng.uniform(0.3, 0.7, 3)
    return (55 + 20 * severity + 6 * x[:, 3]) / (1 + np.exp(5 * (severity - rng.uniform(0.6, 1.1))))


MECHANISMS = (ridge, scarcest, friedman, two_hills, cliff)
