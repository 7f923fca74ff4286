"""What noise factors do at a setting, which other factors calm them, and how confirmation runs should vary them."""

import math
from collections.abc import Iterator
from itertools import count, product
from typing import Any, NamedTuple

import numpy as np

from screendoe.advice import option
from screendoe.construction.named.matrices import hadamard_matrix
from screendoe.errors import listed
from screendoe.experiment.region import Region
from screendoe.linalg import Floats
from screendoe.optimisation.influence import acting_terms
from screendoe.optimisation.rounding import rounded
from screendoe.optimisation.space import Space
from screendoe.optimisation.surfaces import Surfaces

_STEPS, _PARTNER_STEPS = 9, 21  # across the range of the noise, and of a factor that calms it
_UNITS = 256
_MOST_COMBINATIONS = 8  # of the noise's ends and labels. Past so many, only a fraction of them is run.


class NoiseEffect(NamedTuple):
    """That of one noise factor on one response. A swing is the most that it changes the mean, across its range."""

    noise: str
    response: str
    calmed_by: tuple[str, ...]  # the factors that are not noise, and were found to interact with it
    swing: float  # at the recommended setting
    swings: dict[str, tuple[float, float]]  # for each of those factors, the least and the most as it alone moves


def noise_effects(surfaces: Surfaces, point: Floats) -> Iterator[NoiseEffect]:
    """Only those that were found."""
    for j, (r, fit) in product(surfaces.noise, enumerate(surfaces.fits)):
        found = [*acting_terms(fit), *(() if fit.method == "given" else fit.answer.three_factor_terms)]
        places_of_terms = [{surfaces.names.index(fit.factors[own]) for own in term} for term in found]
        with_the_noise = [places for places in places_of_terms if j in places]
        if not with_the_noise:
            continue
        swings = {}
        for partner in sorted(set.union(*with_the_noise) - surfaces.noise.keys()):
            tries = surfaces.along(point, partner, _PARTNER_STEPS)
            each = _swings(surfaces, r, j, np.vstack([point, tries[surfaces.region.allows(tries)]]))
            swings[surfaces.names[partner]] = (float(each.min()), float(each.max()))
        here = float(_swings(surfaces, r, j, point[None])[0])
        yield NoiseEffect(surfaces.names[j], fit.response, tuple(swings), here, swings)


def _swings(surfaces: Surfaces, response: int, j: int, points: Floats) -> Floats:
    """At each point, the mean swing of one noise factor, over the extremes of any others."""
    predictor, across = surfaces.fits[response].predictor, surfaces.variation.across(j, _STEPS)
    others = noise_extremes(surfaces)
    units = np.tile(points[:, None, None], (1, len(others), len(across), 1))
    units[..., list(surfaces.noise)] = others[:, None]
    units[..., j] = across
    means = predictor.scaling.bounded(predictor.mean(surfaces.coded(response, units.reshape(-1, points.shape[1]))))
    return np.ptp(means.reshape(units.shape[:3]), axis=2).mean(axis=1)


def _corners(surfaces: Surfaces) -> Floats:
    """Coded settings of the noise factors: every combination of their ends and labels, or a balanced fraction."""
    ends = [surfaces.variation.ends(j) for j in surfaces.noise]
    if math.prod(map(len, ends)) <= max(_MOST_COMBINATIONS, *map(len, ends)):
        return np.array(list(product(*ends)))
    least = max(len(ends) + 1, _MOST_COMBINATIONS, *map(len, ends))
    signs = next(matrix for order in count(least) if (matrix := hadamard_matrix(order)) is not None)
    rng = np.random.default_rng(0)
    columns = []
    for own, column in zip(ends, signs.T[1:], strict=False):
        columns.append(own[(column > 0).astype(int)] if len(own) == 2 else rng.permutation(np.resize(own, len(signs))))
    return np.column_stack(columns)


def noise_extremes(surfaces: Surfaces) -> Floats:
    """Coded settings of the noise factors: the corners that their rules allow, and then their middle if they have one.

    Each corner is followed by the one that is farthest from it, so that even a few runs vary the noise.
    """
    variation, places = surfaces.variation, list(surfaces.noise)
    corners = list(_corners(surfaces))
    settings: list[Floats] = []
    while corners:
        is_second = len(settings) % 2
        row = np.abs(np.array(corners) - settings[-1]).sum(axis=1).argmax() if is_second else 0
        settings.append(corners.pop(row))
    if all(own.slides for own in surfaces.noise.values()):
        settings.append(np.array([variation.middle(j) for j in places]))
    points = np.tile(surfaces.point({}), (len(settings), 1))
    points[:, places] = settings
    if variation.rules:  # A setting that breaks one gives way to the nearest unit that does not.
        units = variation.of_noise.units(points[:1], variation.of_noise.chances(_UNITS))[0]
        for row in np.flatnonzero(~variation.allows(points)):
            nearest = units[((units - points[row]) ** 2).sum(axis=1).argmin()]
            points[row] = rounded(Space(Region(surfaces.factors, tuple(variation.rules)), {}), nearest)
    return np.array(list(dict.fromkeys(map(tuple, points[:, places]))))


def confirmation_runs(surfaces: Surfaces, least: int) -> int:
    """The fewest runs, of at `least` so many, that try each setting of the noise equally often."""
    settings = len(noise_extremes(surfaces)) if surfaces.noise else 1
    return settings * math.ceil(least / settings)


def about_confirmation(surfaces: Surfaces, runs: int) -> Iterator[str]:
    """A warning if the runs are too few to vary all the noise."""
    settings = noise_for_confirmation(surfaces, runs)
    if unvaried := [name for name, own in settings.items() if len(set(own)) == 1]:
        enough = option("runs", confirmation_runs(surfaces, 1))
        yield f"The confirmation runs are too few to vary {listed(unvaried)}. To try all the noise, use " + enough + "."


def noise_for_confirmation(surfaces: Surfaces, runs: int) -> dict[str, list[Any]]:
    """Each noise factor's setting in each run, in real units."""
    if not surfaces.noise:
        return {}
    rows = np.resize(noise_extremes(surfaces), (runs, len(surfaces.noise)))
    columns = zip(surfaces.noise, rows.T, strict=True)
    return {
        surfaces.names[j]: surfaces.factors[j].decode(surfaces.factors[j].on_steps(column)) for j, column in columns
    }
