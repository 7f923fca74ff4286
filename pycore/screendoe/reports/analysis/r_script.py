"""An analysis as an R script that needs no Python. Users' text appears only inside escaped strings."""

import math
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

import screendoe_r
from screendoe.analysis.checks.r_problem import r_arguments
from screendoe.analysis.fit import Fit
from screendoe.errors import InputError
from screendoe.reports.analysis.r_model import glm_of, right_side, survreg_of
from screendoe.reports.pages import TEMPLATES
from screendoe.version import __version__


def r_script(fit: Fit) -> str:
    if fit.family == "known":
        raise InputError(
            f"{fit.response} is known exactly, so there is no fit for an R script to repeat. Ask for the script of a "
            "response that was measured."
        )
    return _two_stages(fit) if fit.sample.is_normal else _refit_by_likelihood(fit)


def _refit_by_likelihood(fit: Fit) -> str:
    model = fit.sample.model
    if model.strata.is_split:
        raise InputError(
            "The R script takes the runs to be independent, which those of a split plot are not. Leave out the "
            f"script, and compare {fit.response} with a mixed model instead."
        )
    right = right_side(fit)
    glm = glm_of(fit)
    survreg = survreg_of(fit)
    return TEMPLATES.get_template("refit.R").render(
        version=__version__,
        response=literal(fit.response if glm or fit.transform == "log" else fit.sample.scale),
        names=_vector(right.data),
        columns=[_vector(column) for column in right.data.values()],
        codings=[_arguments(right.coding[name]) for name in right.data],
        terms=[_vector(term) for term in right.terms],
        parts=_vector(model.blend.names if model.blend else ()),
        glm=glm and {"family": glm.family, "events": literal(glm.events), "sizes": literal(glm.sizes)},
        survreg=survreg
        and {
            "dist": survreg.dist,
            "lower": literal(survreg.lower),
            "upper": literal(survreg.upper),
            "least_scale": literal(survreg.least_scale),
        },
        is_binomial=fit.family == "binomial",
        is_selected=fit.method != "given",
        is_separated=fit.refit.is_separated,
    )


def _two_stages(fit: Fit) -> str:
    runs, arguments = fit.sample.runs, r_arguments(fit)
    order = np.argsort(runs.order, kind="stable")
    chosen = fit.choice.best
    if fit.refit.model.terms != fit.sample.model.terms:
        raise InputError("The R script holds terms of up to two factors. Leave out the others, or use as_lm() in R.")
    if runs.covariates:
        arguments["settings"]["covariates"] = np.concatenate([each[order] for each in runs.covariates.values()])
    return TEMPLATES.get_template("analysis.R").render(
        version=__version__,
        response=literal(fit.sample.scale),
        names=_vector(runs.names),
        columns=[
            _vector(factor.decode(column[order])) for factor, column in zip(runs.factors, runs.coded.T, strict=True)
        ],
        ends=[_vector(factor.ends) for factor in runs.factors],
        logs=_vector(factor.log for factor in runs.factors),
        y=_vector(fit.sample.y[order]),
        block=_vector(runs.block_labels[block] for block in runs.strata.blocks[order]),
        pairs=[_vector(column) for column in arguments["pairs"].T],
        settings={name: literal(value) for name, value in arguments["settings"].items()},
        covariates=_vector(runs.covariates),
        method=fit.method,
        chosen=[_vector(np.add(places, 1)) for places in (chosen.factors, chosen.terms)],
        functions=Path(screendoe_r.r_file("two_stage.R")).read_text(),
    )


def literal(value: Any) -> str:
    """A value as R code, in plain ASCII."""
    if isinstance(value, str):
        return '"' + "".join(map(_escaped, value)) + '"'
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, np.ndarray | tuple):
        return _vector(value)
    return "NA_real_" if math.isnan(value) else repr(float(value)).removesuffix(".0")


def _arguments(values: dict[str, Any]) -> str:
    return ", ".join(f"{name} = {literal(value)}" for name, value in values.items())


def _escaped(character: str) -> str:
    if character in '"\\':
        return f"\\{character}"
    return character if " " <= character <= "~" else f"\\U{{{ord(character) or 0xFFFD:x}}}"


def _vector(values: Iterable[Any]) -> str:
    # A NUL stands in for each space inside a string, so that no line break falls there.
    items = ", ".join(literal(value).replace(" ", "\0") for value in values)
    lines = textwrap.wrap(items, 96, break_long_words=False, break_on_hyphens=False)
    return "c(" + "\n    ".join(lines).replace("\0", " ") + ")" if items else "integer(0)"
