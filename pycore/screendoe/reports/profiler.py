"""What the profiler of a page needs to repeat the predictions in a browser. Its scripts are in templates/profiler."""

import base64
import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from screendoe import defaults
from screendoe.analysis.families.counted import Counted
from screendoe.analysis.fit import Fit
from screendoe.analysis.prediction.blended import Blended
from screendoe.analysis.prediction.drawn import DrawnSurfaces
from screendoe.analysis.prediction.exact import Exact
from screendoe.analysis.prediction.ordinary import Ordinary
from screendoe.analysis.prediction.predictor import JOINT_DRAWS, Predictor
from screendoe.analysis.variances import MOST_DF
from screendoe.errors import printable
from screendoe.experiment.arithmetic import Tree
from screendoe.experiment.extrapolation import hulls_of_pairs
from screendoe.experiment.factors import Factor
from screendoe.experiment.region import Region
from screendoe.experiment.rules import Forbidden, Limit, Product, Sphere
from screendoe.experiment.terms import main_columns
from screendoe.experiment.variation import Variation
from screendoe.linalg import Floats
from screendoe.optimisation.influence import known_factors, likely_factors
from screendoe.optimisation.objectives import SEARCHED_UNITS, UNITS_FOR_ERRORS
from screendoe.optimisation.optimum import Best
from screendoe.optimisation.production import FEWER_UNITS, Production
from screendoe.optimisation.surfaces import NOISE_SETTINGS, Surfaces
from screendoe.optimisation.unit_errors import OF_READINGS, UnitError
from screendoe.reports.document import InText, Part, Section

_QUANTILES = 241
_COUNTED_UNITS = 256  # for a share in specification. They are fewer than Python's, so that a slider stays quick.
_RESCALINGS = 65  # the steps of a table, over the range of the readings

Spreads = Sequence[Fit | None]  # for each response, the analysis of its readings


def profiler_part(fits: Sequence[Fit], best: Best | None, spreads: Spreads = ()) -> Part:
    """Nothing is worked out until a page is written."""
    reading = (
        "Each curve shows one factor with the others as they are set, and its band is the interval for the mean. "
        "Orange is beyond a goal's limit, and grey is outside the region. The conclusion rests on the same "
        "predictions. A factor's sd is how far it strays from its setting in production."
    )
    data = partial(profiler_data, fits, best, spreads)
    section = Section("Profiler", reading=reading, profiler=data, in_text=InText.NEVER)
    return Part("Try other settings and goals", [section], folded=False)


def profiler_data(fits: Sequence[Fit], best: Best | None, spreads: Spreads = ()) -> dict[str, Any]:
    """It starts at the `best` setting with its goals and rules, or else at the centre with the study's.

    The `spreads` may be left out if the `fits` are just those of `best`.
    """
    if best is None:
        surfaces, level, locked = Surfaces(fits, in_production=True), defaults.LEVEL, tuple[str, ...]()
        start = surfaces.point({})
        goals = {name: goal for fit in fits for name, goal in fit.sample.runs.study.goals.items()}
    else:
        surfaces, level, locked, goals = best.surfaces.of(fits), best.level, best.fixed, best.goals
        start = surfaces.point(best.settable)
        spreads = spreads or [error.spread for error in best.production.errors]
    declared = surfaces.with_all_noise()  # The page can let go of noise that `best` holds.
    production = Production.of_units(surfaces, spreads or [None] * len(fits))
    runs = Production.of_runs(surfaces)
    responses = []
    for r, fit in enumerate(fits):
        coded = surfaces.coded(r, start[None])
        response = _response(surfaces, r, fit, level)
        response["goal"] = asdict(goals[fit.response]) if fit.response in goals else None
        response["drawn"] = _drawn(fit.predictor, surfaces.drawn(r), coded)
        response["ofUnit"] = _error(production.errors[r], coded)
        response["ofRun"] = _error(runs.errors[r], coded) if declared.noise else None
        response["spread"] = _spread(production, r, coded, level)
        responses.append(response)
    region = Region(surfaces.factors, tuple(surfaces.rules))
    return {
        "level": level,
        "factors": [_factor(declared.variation, j, start, name in locked) for j, name in enumerate(surfaces.names)],
        "blend": _blend(surfaces),
        "filler": _filler(surfaces),
        "rules": [_rule(region, place, declared.variation) for place in range(len(region.rules))],
        "hulls": list(_hulls(surfaces)),
        "followedRuns": [list(map(_setting, surfaces.factors, point)) for point in surfaces.followed_runs],
        "chances": _chances(surfaces.variation, declared.variation),
        "responses": responses,
    }


def _range(factor: Factor) -> dict[str, Any]:
    return {
        "labels": factor.categorical,
        "ends": list(map(printable, factor.ends)) if factor.categorical else factor.ends,
        "levels": factor.levels if factor.discrete else None,
        "log": factor.log,
        "steps": factor.steps._asdict() if factor.steps else None,
    }


def _setting(factor: Factor, coded: float) -> Any:
    """On the page, a setting is a number in real units, or the place of a label."""
    setting = factor.decode(np.array([coded]))[0]
    return factor.levels.index(setting) if factor.categorical else setting


def _factor(variation: Variation, j: int, start: Floats, is_locked: bool) -> dict[str, Any]:
    factor, noise = variation.factors[j], None
    if j in variation.noise:
        noise = _range(variation.noise[j]) | {"middle": _setting(factor, variation.middle(j))}
    return _range(factor) | {
        "name": printable(factor.name),
        "title": printable(factor.title),
        "unit": printable(factor.unit),
        "start": _setting(factor, start[j]),
        "locked": is_locked,
        "sd": variation.sds.get(j),
        "noise": noise,
    }


def _chances(variation: Variation, declared: Variation) -> dict[str, Any]:
    """The sets of units that the page uses, by their purposes. It leaves out those whose noise breaks a rule."""

    def ranked(own: Variation, count: int) -> dict[str, Any]:
        return _ranked(own, declared.units_to_try(count))

    return {
        "means": ranked(variation.of_noise, NOISE_SETTINGS),
        "bands": ranked(variation.of_noise, FEWER_UNITS),
        "shares": ranked(variation, _COUNTED_UNITS),
        "search": ranked(variation, SEARCHED_UNITS),
        "errors": ranked(variation, UNITS_FOR_ERRORS),
    }


def _ranked(variation: Variation, count: int) -> dict[str, Any]:
    """The ranks of some units' chances, and the normal deviate of each rank.

    A factor that varies has Python's own chances. The others take later dimensions of Sobol's sequence.
    """
    from scipy.stats import qmc

    sources, factors = variation.sources, len(variation.factors)
    chances = variation.even_chances(count) if sources else np.empty((count, factors))
    sequence = qmc.Sobol(factors, seed=0).random_base2(math.ceil(math.log2(count)))
    chances[:, [j for j in range(factors) if j not in sources]] = sequence[:count, len(sources) :]
    return {
        "ranks": _packed(chances.argsort(axis=0).argsort(axis=0), "<u2"),
        "deviates": _packed(special.ndtri((np.arange(count) + 0.5) / count), "<f8"),
    }


def _filler(surfaces: Surfaces) -> dict[str, Any] | None:
    if not (filler := surfaces.filler):
        return None
    places = [surfaces.names.index(name) for name in filler.others]
    return {"name": printable(filler.name), "total": filler.total, "places": places}


def _hulls(surfaces: Surfaces) -> Iterator[dict[str, Any]]:
    """The sides that cut a corner off two factors' ranges. A setting beyond one is allowed, but is an extrapolation."""
    for fit in surfaces.fits:
        runs = fit.sample.runs
        for pair, sides in hulls_of_pairs(runs, fit.sample.planned, range(len(runs.factors))):
            if len(cutting := sides[np.abs(sides[:, :2]).min(axis=1) > 1e-9]):
                yield {
                    "places": [surfaces.names.index(runs.names[j]) for j in pair],
                    "ends": [runs.factors[j].ends for j in pair],
                    "sides": cutting.tolist(),
                }


def _blend(surfaces: Surfaces) -> dict[str, Any] | None:
    if not (blend := surfaces.blend):
        return None
    return {
        "places": blend.places,
        "total": blend.total,
        "bounds": blend.bounds.T.tolist(),
        "least": blend.least.tolist(),
        "step": blend.declared_step,
    }


def _rule(region: Region, place: int, variation: Variation) -> dict[str, Any]:
    """A rule as the page needs it. It is broken where its parts sum to more than its bound."""
    rule, parts = region.rules[place], []
    for j in region.places[place]:
        factor, part = region.factors[j], dict[str, Any](place=j)
        if isinstance(rule, Limit):
            part["weight"] = rule.weights[factor.name]
        elif isinstance(rule, Product):
            part |= {"power": rule.powers[factor.name], "least": rule.least(factor.name)}
        elif isinstance(rule, Sphere):
            part["cube"] = rule.cube[factor.name].ends
        elif isinstance(rule, Forbidden) and factor.categorical:
            part["labels"] = rule.part(factor, factor.coded_levels).tolist()
        elif isinstance(rule, Forbidden):
            part["interval"] = rule.intervals[factor.name]
        if j in variation.noise:
            part["ofNoise"] = variation.worst_part(rule, j)
        parts.append(part)
    scale = float(region.scales[place])
    return {
        "why": printable(rule.assumption or rule.text),
        "isAssumed": bool(rule.assumption),
        "bound": rule.bound + (-1e-9 if rule.strict else 1e-6) * scale,
        "scale": scale,
        "parts": parts,
    }


def _response(surfaces: Surfaces, place: int, fit: Fit, level: float) -> dict[str, Any]:
    """The `fit` is that of the response at this `place`, or of its spread."""
    predictor, contrasts, origin = fit.predictor, fit.sample.model.contrasts, fit.sample.model.origin
    # For each of its factors: the place on the page, and its main columns at the two ends or at each label.
    mains = [
        [j, main_columns(ends[:, None] - origin[own], {0: contrasts[own]} if own in contrasts else {}).columns.tolist()]
        for own, (j, ends) in enumerate(surfaces.codings[place])
    ]
    scaling = predictor.scaling
    likely = set() if fit.method == "given" else likely_factors(fit)
    content = {
        "name": printable(fit.response),
        "unit": printable(fit.sample.unit),
        "transform": scaling.transform,
        "bounds": [_finite(end) for end in scaling.bounds],
        "ends": [_finite(end) for end in scaling.ends],
        "ceiling": _finite(scaling.ceiling),
        "range": [float(fit.sample.observed.min()), float(fit.sample.observed.max())],
        "mains": mains,
        "products": predictor.products,
        "coefficients": predictor.coefficients[predictor.in_products].tolist(),
        "sigma": predictor.sigma,
        "acting": [j for j, name in enumerate(surfaces.names) if name in known_factors(fit)],
        "likely": [j for j, name in enumerate(surfaces.names) if name in likely],
    }
    if isinstance(family := predictor.sample.family, Counted):
        content["counted"] = _counted(family, predictor.error_of_links(1), level)
    if isinstance(predictor, Exact):
        formula = predictor.formula and _with_places(predictor.formula.tree, surfaces)
        return content | {"known": {"formula": formula, "otherwise": float(predictor.sample.y.mean())}}
    if isinstance(predictor, Blended):
        return content | {"draws": _draws(predictor, level), "process": _process(predictor), "local": _local(predictor)}
    assert isinstance(predictor, Ordinary)
    return content | {"ordinary": _ordinary(predictor, level)}


def _error(error: UnitError, coded: Floats) -> dict[str, Any]:
    """The variance that is the same at every setting: its draws, and its typical value."""
    variances, typical = error.drawn(coded), error.typical(coded)
    if error.spread:
        del variances[OF_READINGS]
        typical = typical - error.of_readings(coded)
    return {
        "variances": _packed(sum(variances.values()), "<f8"),
        "typical": _finite(typical[0]),
        "hasReadings": error.has_readings,
    }


def _spread(production: Production, place: int, coded: Floats, level: float) -> dict[str, Any] | None:
    """The log of the sd of a response's readings, as a response of its own."""
    if not (spread := production.errors[place].spread):
        return None
    surfaces = production.surfaces
    return _response(surfaces, place, spread, level) | {
        "drawn": _drawn(spread.predictor, spread.predictor.drawn(surfaces.seed(place) + 1), coded),
        "rescaling": _rescaling(surfaces.fits[place]),
        "inflation": production.errors[place].inflation,
    }


def _rescaling(fit: Fit) -> dict[str, Any] | None:
    """What takes the variance of readings to the predictor's own scale, at even steps of the mean on that scale."""
    if not fit.answer.is_rescaled:
        return None
    ours, readings = fit.predictor.scaling, fit.sample.readings
    extremes = np.array([readings.min(), readings.max()])
    ends = ours.forward(extremes)
    means = ours.backward(np.linspace(ends[0], ends[1], _RESCALINGS)).clip(*extremes)
    return {"ends": ends.tolist(), "ratios": ((ours.slopes(means) / fit.sample.scaling.slopes(means)) ** 2).tolist()}


def _drawn(predictor: Predictor, drawn: DrawnSurfaces, coded: Floats) -> dict[str, Any]:
    """Python's own polynomials, each at its place among the draws.

    The surfaces of a process are too large for a page, which draws its own. Each departs from the mean by as many
    standard errors as Python's does at the `coded` setting, so that there the two share their error of simulation.
    """
    if isinstance(predictor, Exact):
        return {"count": JOINT_DRAWS}
    weights = drawn.expansions[0].weights
    is_polynomial = drawn.order < len(weights)
    polynomials = np.zeros((JOINT_DRAWS, len(predictor.coefficients)))
    polynomials[:, 0] = predictor.coefficients[0]
    columns = predictor.kept if isinstance(predictor, Ordinary) else np.arange(weights.shape[1])
    polynomials[np.ix_(is_polynomial, columns)] = weights[drawn.order[is_polynomial]]
    content = {"count": JOINT_DRAWS, **_sparse(predictor, polynomials)}
    if is_polynomial.all():
        return content
    assert isinstance(predictor, Blended) and predictor.process
    mean, error = predictor.process.moments(coded, predictor.average_nuisance(1))
    gaps = replace(drawn, added=None).at(coded)[~is_polynomial, 0] - mean
    sigmas = drawn.sigmas[~is_polynomial]
    flexible = {
        "places": _packed(np.flatnonzero(~is_polynomial), "<u2"),
        "deviates": _packed(gaps / (error[0] or np.inf), "<f4"),
        "scales": _packed(sigmas / np.median(sigmas), "<f4"),
    }
    return content | {"flexible": flexible}


def _counted(family: Counted, extra_error: float, level: float) -> dict[str, Any]:
    """What `Counted.run_ends` needs."""
    stretch, shift = family.events.over_all_runs(np.array(extra_error**2))
    z = float(special.ndtri((1 + level) / 2))
    return {"size": family.size, "extra": extra_error, "stretch": float(stretch), "shift": float(shift), "z": z}


def _with_places(tree: Tree, surfaces: Surfaces) -> list[Any]:
    """A formula's tree, in which a number is ["number", value], and a factor ["factor", its place on the page]."""
    if isinstance(tree, tuple):
        return [tree[0], *(_with_places(each, surfaces) for each in tree[1:])]
    return ["factor", surfaces.names.index(tree)] if isinstance(tree, str) else ["number", tree]


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _sparse(predictor: Predictor, polynomials: Floats) -> dict[str, Any]:
    """Some draws of the coefficients in units of σ, without their zeros.

    The intercept is taken from its mean, to keep its digits.
    """
    unit = predictor.sigma or 1.0
    draws = polynomials[:, predictor.in_products].T / unit
    draws[0] -= predictor.coefficients[0] / unit
    columns, rows = np.nonzero(draws)
    return {
        "counts": np.bincount(columns, minlength=len(draws)).tolist(),
        "rows": _packed(rows, "<u2"),
        "values": _packed(draws[columns, rows], "<f4"),
    }


def _draws(predictor: Blended, level: float) -> dict[str, Any]:
    return _sparse(predictor, predictor.quadratics) | {
        "noise": _packed((predictor.noise + predictor.shift_draws) / predictor.sigma, "<f4"),
        "end": predictor.end(level)._asdict(),
    }


def _process(predictor: Blended) -> dict[str, Any] | None:
    """Its rows hold only the intercept and the knots, since the page is for the average block."""
    if not (process := predictor.process):
        return None
    used = np.r_[0, predictor.fixed : len(process.coefficients)]
    trend = dict(zip(process.model.column_products, process.trend.tolist(), strict=True))
    return {
        "weight": predictor.weight,
        "stretch": process.stretch.tolist(),
        "knots": process.knots.tolist(),
        "trend": [trend.get(product, 0) for product in predictor.products],  # which may have three-factor terms too
        "coefficients": process.coefficients[used].tolist(),
        "spread": _packed(process.spread[np.ix_(used, used)], "<f8"),
        "variance": process.variance,
        "deviates": _packed(predictor.deviates, "<f4"),
    }


def _local(predictor: Blended) -> dict[str, Any] | None:
    if not (local := predictor.local):
        return None
    return {
        "stretch": local.stretch.tolist(),
        "knots": local.knots.tolist(),
        "coefficients": local.coefficients.tolist(),
        "chance": local.chance,
        "inDraws": _packed(local.in_draws(len(predictor.noise)), "u1"),
        "inSurfaces": _packed(local.in_draws(JOINT_DRAWS), "u1"),
    }


def _ordinary(predictor: Ordinary, level: float) -> dict[str, Any]:
    """What `Errors.variances` needs. The t quantiles are tabled at even steps of 1/df, from 0 to 1."""
    errors, tail = predictor.regression.errors, (1 - level) / 2
    used = np.flatnonzero(np.isin(predictor.kept, predictor.in_products))
    plots = None
    if errors.strata.is_split:
        loading = float(np.mean(errors.loadings)) if errors.loadings else None
        square = _finite(errors.mean_square)
        plots = {"ratio": errors.ratio, "loading": loading, "square": square, "df": errors.mean_square_df}
    dfs = 1 / np.linspace(1e-9, 1, _QUANTILES) if plots else np.full(2, errors.within.df)
    return {
        "columns": np.searchsorted(predictor.in_products, predictor.kept[used]).tolist(),
        "spreads": [each[np.ix_(used, used)].tolist() for each in predictor.regression.spreads],
        "variance": errors.within.value,
        "df": min(errors.within.df, MOST_DF),
        "plots": plots,
        "quantiles": (-special.stdtrit(dfs, tail)).tolist(),
        "shift": predictor.shift_margin(tail),
    }


def _packed(values: Any, kind: str) -> str:
    return base64.b64encode(values.astype(kind).tobytes()).decode()
