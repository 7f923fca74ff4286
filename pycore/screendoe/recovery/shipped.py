"""Winners for plain factors at common sizes, worked out ahead. `python -m validation ship` writes their file."""

import json
from dataclasses import asdict, replace
from importlib import resources
from typing import Any

import numpy as np

from screendoe.construction.outcome import Outcome, Point, Recovery
from screendoe.construction.spec import DesignSpec
from screendoe.criteria.diagnostics import Conditions
from screendoe.criteria.rlof import Rlof
from screendoe.linalg import Floats
from screendoe.recovery.candidates import is_plain

FILE = resources.files("screendoe").joinpath("data/designs.jsonl")
_SIGNS = "-0+"


def shipped(spec: DesignSpec) -> Outcome | None:
    """The stored design for a specification that asks for nothing but its size, if there is one."""
    asked = spec.pure_error or spec.lack_of_fit or spec.min_power or spec.centers is not None
    if asked or not is_plain(spec) or replace(spec.conditions, variance_ratio=1.0) != Conditions():
        return None
    size = [len(spec.region.factors), spec.runs]
    record = next(
        (each for each in map(json.loads, FILE.read_text("utf-8").splitlines()) if each["size"] == size), None
    )
    if record is None:
        return None
    front = [Point(_coded(text), eci, Rlof(*rlof)) for text, eci, rlof in record["front"]]
    coded, conditions = _coded(record["design"]), Conditions(rlof_size=record["rlof_size"])
    papers_conditions = replace(conditions, alpha=record["paper_alpha"])
    paper = Outcome(_coded(record["paper"]), papers_conditions, "", front, warnings=record["paper_warnings"])
    recovery = tuple(Recovery(**each) for each in record["recovery"])
    return Outcome(coded, conditions, record["method"], front, paper=paper, recovery=recovery)


def as_record(outcome: Outcome) -> dict[str, Any]:
    assert outcome.paper is not None
    return {
        "size": outcome.coded.shape[::-1],
        "method": outcome.method,
        "design": _text(outcome.coded),
        "recovery": [asdict(each) for each in outcome.recovery],
        "rlof_size": outcome.conditions.rlof_size,
        "paper": _text(outcome.paper.coded),
        "paper_alpha": outcome.paper.conditions.alpha,
        "paper_warnings": outcome.paper.warnings,
        "front": [[_text(point.coded), point.eci, point.rlof] for point in outcome.front],
    }


def _text(coded: Floats) -> str:
    return " ".join("".join(_SIGNS[int(value) + 1] for value in run) for run in coded)


def _coded(text: str) -> Floats:
    return np.array([[_SIGNS.index(sign) - 1.0 for sign in run] for run in text.split()])
