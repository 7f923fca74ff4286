"""What the R package calls. Tables arrive serialised and answers leave as JSON, because releases of reticulate differ
in the arrays and data frames that they can convert."""

import hashlib
import inspect
import json
import tomllib
import warnings
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

import screendoe as sd
from screendoe.advice import options_of
from screendoe.api import r_methods
from screendoe.api.analysis import Analysis
from screendoe.api.evaluating import Evaluation
from screendoe.api.inputs import column_names, study_for
from screendoe.api.result import Result, plain
from screendoe.api.writing_up import document_of
from screendoe.errors import InputError, unknown
from screendoe.experiment.responses import ResponseEntry, read_response
from screendoe.experiment.study import Study, as_study
from screendoe.languages import speaking
from screendoe.reports.text import as_text
from screendoe.tables.formats.r_designs import WHOLE_PLOT
from screendoe.tables.formats.rds import read_frame
from screendoe.tables.roles import vocabulary
from screendoe.tables.sheets.companions import carrying

_KEPT = 32  # results. R asks for an older one to be made again.
_results: OrderedDict[str, Result] = OrderedDict()


def held(key: str) -> Result | None:
    return _results.get(key)


def call(name: str, /, *given: Any, **named: Any) -> str:
    """One of our public functions or of those below. Gives its value and warnings, or an error."""
    function = _FOR_METHODS.get(name) or getattr(sd, name)
    with speaking("r"), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            reply: dict[str, Any]
            given = _from_r(given)
            value = _called(function, given, _with_keys_in_the_study(given, _from_r(named)))
            reply = {"value": _to_r(value), "warnings": list(map(_condition, _warnings_of(value)))}
        except InputError as error:
            reply = {"error": _condition(error.message)}
        except Exception as error:
            reply = {"error": _condition(f"screendoe failed ({type(error).__name__}: {error}). Check the arguments.")}
    raised = [each.message for each in caught if isinstance(each.message, Warning) and each.category is UserWarning]
    return json.dumps(
        reply | {"warnings": [*(_condition(each.args[0]) for each in raised), *reply.get("warnings", [])]}
    )


def _condition(message: str) -> dict[str, Any]:
    """The fields of an R condition."""
    options: dict[str, Any] = {}
    for name, value in options_of(message):
        if options.get(name) is None:
            options[name] = plain(value)
    return {"message": str(message), "options": options}


def _warnings_of(value: Any) -> list[str]:
    """The warnings that a result holds. R raises them as conditions, since its users may never print the result."""
    if isinstance(value, list):
        return [warning for each in value for warning in _warnings_of(each)]
    if not isinstance(value, Result):
        return []
    parts = [] if hasattr(value, "warnings") else list(value._parts().values())
    return [*getattr(value, "warnings", ()), *_warnings_of(parts)]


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
        table = _from_r(value[".table"])
        return carrying(table, as_study(value[".study"])) if value[".study"] else table
    if isinstance(value, dict):
        return {key: _from_r(each) for key, each in value.items()}
    return type(value)(map(_from_r, value)) if isinstance(value, list | tuple) else value


def _with_keys_in_the_study(given: tuple[Any, ...], named: dict[str, Any]) -> dict[str, Any]:
    """`.recorded` holds the keys that a formula and a family stand for: by response, and under "*" for all."""
    others = {name: value for name, value in named.items() if name != ".recorded"}
    if not (recorded := named.get(".recorded")):
        return others
    study = study_for(given[0], named.get("study"), named.get("sheet"))
    for name in column_names(named.get("response")) or tuple(study.responses) or ("y",):
        if keys := {**recorded.get("*", {}), **recorded.get(name, {})}:
            study = _with_keys(study, name, keys)
    return others | {"study": study}


def _with_keys(study: Study, name: str, keys: dict[str, Any]) -> Study:
    """They override the study, except for a success and a transform, which are only R's defaults."""
    name = next((each for each in study.responses if each.casefold() == name.casefold()), name)
    entry = study.entry_of(name)
    keys = {key: value for key, value in keys.items() if not (key in ("success", "transform") and getattr(entry, key))}
    said = read_response(name, keys)
    if said.declared_family and (said.declared_family != entry.declared_family or said.trials):
        entry = ResponseEntry(entry.transform, entry.bounds, entry.goal, entry.unit, readings=entry.readings)
    return replace(
        study,
        factors={each: own for each, own in study.factors.items() if each != name},
        ignore=tuple(each for each in study.ignore if each != name),
        responses={**study.responses, name: replace(entry, **{key: getattr(said, key) for key in keys})},
    )


def _to_r(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_to_r, value))
    if not isinstance(value, Result):
        return plain(value)
    content = value.to_dict() | {"text": str(value)}
    if isinstance(value, Analysis) and value.spread:
        content["spread"] = _to_r(value.spread)
    key = hashlib.sha256(json.dumps([content, _rows(value)]).encode()).hexdigest()
    _results[key] = value
    _results.move_to_end(key)
    if len(_results) > _KEPT:
        _results.popitem(last=False)
    return {"kind": type(value).__name__.lower(), "key": key, "content": content}


def _rows(result: Result) -> Any:
    """The runs behind a result, in the user's order. Its content is the same in any order, but its methods' is not."""
    if isinstance(result, Analysis):
        runs = result.sample.runs
        return plain([runs.positions, runs.numbers, result.sample.y, runs.coded])
    if isinstance(result, Evaluation):
        return plain(result.layout.coded)
    return [_rows(part) for part in result._parts().values()]


def _plot(result: Result, which: str | None, /, **named: Any) -> str:
    return r_methods.as_png(_called(r_methods.plot_method(result, which), (), named))


def _design(*given: Any, pick: int | None = None, **named: Any) -> Result:
    design = _called(sd.design, given, named)
    return design if pick is None else design.pick(pick)


def _text(results: list[Result], everything: bool) -> str:
    return as_text(document_of(results), everything=everything)


def _study_file(*given: Any, path: str | None, force: bool, **named: Any) -> dict[str, Any]:
    found = _called(sd.study, given, named)
    if path:
        found.save(path, force=force)
    return {"study": found.to_dict(), "text": repr(found)}


def _study_text(study: Any, as_found: str) -> str:
    now = as_study(study)
    return as_found if tomllib.loads(as_found) == now.to_dict() else repr(now)


def _described(design: pd.DataFrame) -> dict[str, Any]:
    """What a design of FrF2 or DoE.base declares."""
    study = design.attrs["study"]
    return {"study": study, "whole_plots": design[WHOLE_PLOT].tolist() if "whole_plot" in study else None}


_FOR_METHODS: dict[str, Callable[..., Any]] = {
    "predict": r_methods.predictions,
    "estimates": r_methods.estimates,
    "model": r_methods.final_model,
    "plot": _plot,
    "design": _design,
    "text": _text,
    "report": lambda results, path, **named: str(_called(sd.report, (results, path), named)),
    "profiler": lambda results: sd.profiler(results).html,
    "described": _described,
    "is_block": lambda name: vocabulary.is_called(vocabulary.BLOCK, name),
    "study_file": _study_file,
    "study_text": _study_text,
    "version": lambda: sd.__version__,
}
