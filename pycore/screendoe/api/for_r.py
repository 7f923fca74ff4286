"""What the R package calls. Tables arrive serialised and answers leave as JSON, because releases of reticulate differ
in the arrays and data frames that they can convert."""

import base64
import hashlib
import inspect
import json
import tomllib
import warnings
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

import screendoe as sd
from screendoe import arguments
from screendoe.api.analysing import Analysis
from screendoe.api.evaluating import Evaluation
from screendoe.api.result import Result, plain
from screendoe.errors import InputError, unknown
from screendoe.experiment.runs import INTERCEPT
from screendoe.experiment.study import as_study
from screendoe.tables.formats.rds import read_frame
from screendoe.tables.sheets.companions import carrying

_KEPT = 32  # results. R asks for an older one to be made again.
_results: OrderedDict[str, Result] = OrderedDict()


def held(key: str) -> Result | None:
    return _results.get(key)


def call(name: str, /, *given: Any, **named: Any) -> str:
    """One of our public functions or of those below. Gives its value and warnings, or an error."""
    function = _FOR_METHODS.get(name) or getattr(sd, name)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            reply = {"value": _to_r(_called(function, _from_r(given), _from_r(named)))}
        except InputError as error:
            reply = {"error": str(error)}
        except Exception as error:
            reply = {"error": f"screendoe failed ({type(error).__name__}: {error}). Check the arguments."}
    return json.dumps(reply | {"warnings": [str(each.message) for each in caught if each.category is UserWarning]})


def _called(function: Callable[..., Any], given: tuple[Any, ...], named: dict[str, Any]) -> Any:
    parameters = inspect.signature(function).parameters
    if all(each.kind != each.VAR_KEYWORD for each in parameters.values()):
        for name in named.keys() - parameters.keys():
            raise unknown("argument", name, parameters)
    return function(*given, **named)


def _from_r(value: Any) -> Any:
    if isinstance(value, bytes | bytearray):
        return read_frame(bytes(value), None)
    if isinstance(value, dict) and value.keys() == {".table", ".study"}:
        return carrying(_from_r(value[".table"]), as_study(value[".study"]))
    if isinstance(value, dict):
        return {key: _from_r(each) for key, each in value.items()}
    return type(value)(map(_from_r, value)) if isinstance(value, list | tuple) else value


def _to_r(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_to_r, value))
    if not isinstance(value, Result):
        return plain(value)
    content = value.to_dict() | {"text": str(value)}
    key = hashlib.sha256(json.dumps([content, _rows(value)]).encode()).hexdigest()
    _results[key] = value
    _results.move_to_end(key)
    if len(_results) > _KEPT:
        _results.popitem(last=False)
    return {"kind": type(value).__name__.lower(), "key": key, "content": content}


def _rows(result: Result) -> Any:
    """The runs behind a result, in the user's order. Its content is the same in any order, but its methods' is not."""
    if isinstance(result, Analysis):
        return plain(
            [result.sample.runs.positions, result.sample.runs.numbers, result.sample.y, result.sample.runs.coded]
        )
    if isinstance(result, Evaluation):
        return plain(result.layout.coded)
    return [_rows(part) for part in result._parts().values()]


def _predict(fit: Analysis, settings: Any, interval: str, level: float) -> Any:
    if interval == "none":
        return fit.predict(settings).to_numpy()
    band, limits = fit.prediction(settings, level), "mean_ci" if interval == "confidence" else "obs_ci"
    return {
        "fit": band["mean"].to_numpy(),
        "lwr": band[f"{limits}_lower"].to_numpy(),
        "upr": band[f"{limits}_upper"].to_numpy(),
    }


def _estimates(fit: Analysis, level: float) -> Any:
    return replace(fit.refit, alpha=1 - arguments.probability("level", level)).estimates


def _model(fit: Analysis) -> dict[str, Any]:
    """The runs as they were analysed, in the user's order, and how the final model codes them."""
    runs, order = fit.sample.runs, np.argsort(fit.sample.runs.positions)
    data = {factor.name: factor.decode(x[order]) for factor, x in zip(runs.factors, runs.coded.T, strict=True)}
    coding: dict[str, dict[str, Any]] = {f.name: {"ends" if f.width == 1 else "labels": f.ends} for f in runs.factors}
    for factor in runs.factors:
        if factor.log:
            coding[factor.name]["log"] = True
        if factor.total:  # This codes a share as its part of the total.
            coding[factor.name] = {"ends": (-factor.total, factor.total)}
    effects, nuisance = fit.refit.reported.effects, fit.refit.reported.nuisance
    terms: list[list[str]] = []
    if runs.block_name and len(blocks := np.unique(runs.blocks)) > 1:
        data[runs.block_name] = [runs.block_labels[block] for block in runs.blocks[order]]
        coding[runs.block_name] = {"labels": tuple(runs.block_labels[block] for block in blocks)}
        terms.append([runs.block_name])
    for name, values in runs.covariates.items():
        data[name], coding[name] = values[order].tolist(), {"ends": (values.mean() - 1, values.mean() + 1)}
        terms.append([name])
    terms += [[runs.names[j] for j in fit.refit.model.parents[effect]] for effect in effects]
    return {
        "data": data | {fit.response: fit.sample.observed[order]},
        "rows": runs.positions[order] + 1,
        "residuals": (fit.sample.y - fit.refit.fitted)[order],
        "coding": coding,
        "terms": terms,
        "intercept": INTERCEPT in nuisance,
        "ends": fit.sample.scaling.ends if fit.transform == "logit" else None,
    }


def _plot(result: Result, which: str | None, /, **named: Any) -> str:
    """A PNG in base 64."""
    from screendoe.reports.plots.canvas import image

    kinds = [name.removeprefix("plot_") for name in dir(result) if name.startswith("plot_")]
    if not kinds:
        raise InputError("This result has no plot. Print it instead.")
    which = which or next((kind for kind in ("effects", "power") if kind in kinds), kinds[0])
    figure = _called(getattr(result, f"plot_{arguments.choice('plot', which, kinds)}"), (), named)
    return base64.b64encode(image(figure, "png")).decode()


def _study_file(*given: Any, path: str | None, force: bool, **named: Any) -> dict[str, Any]:
    found = _called(sd.study, given, named)
    if path:
        found.save(path, force=force)
    return {"study": found.to_dict(), "text": repr(found)}


def _study_text(study: Any, as_found: str) -> str:
    now = as_study(study)
    return as_found if tomllib.loads(as_found) == now.to_dict() else repr(now)


_FOR_METHODS: dict[str, Callable[..., Any]] = {
    "predict": _predict,
    "estimates": _estimates,
    "model": _model,
    "plot": _plot,
    "report": lambda result, path, force: str(result.report(path, force=force)),
    "study_file": _study_file,
    "study_text": _study_text,
    "version": lambda: sd.__version__,
}
