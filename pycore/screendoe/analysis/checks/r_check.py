"""The analysis repeated in R, and compared figure by figure."""

import math
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib import metadata
from itertools import islice, zip_longest
from typing import Any, Literal, NamedTuple

import numpy as np

import screendoe_r
from screendoe.advice import option
from screendoe.analysis.checks.r_problem import added_df, r_arguments, recorded_model
from screendoe.analysis.fit import Fit
from screendoe.analysis.two_stage.overall import overall_rss_by_size
from screendoe.linalg import residual_sum_of_squares
from screendoe.subsets.grouped import best_of_each_size

Engine = Literal["auto", "lmSubsets", "leaps"]
Verdict = Literal["agree", "tie", "disagree", "R did not finish"]

TOLERANCE = 1e-6


class SizeRow(NamedTuple):
    size: int
    rss: float
    r_rss: float


class Figure(NamedTuple):
    name: str
    ours: float | None
    r: float | None
    scale: float = 0.0  # differences are relative to this, where both figures are smaller

    @property
    def difference(self) -> float:
        if self.ours is None or self.r is None or math.inf in (self.ours, self.r):
            return 0.0 if self.ours == self.r else math.inf
        return abs(self.ours - self.r) / max(abs(self.ours), abs(self.r), self.scale, 1e-300)


@dataclass(frozen=True)
class RCheck:
    verdict: Verdict
    engine: str | None = None
    versions: dict[str, str] = field(default_factory=dict)
    r_terms: tuple[str, ...] | None = None
    rss_by_size: tuple[SizeRow, ...] = ()
    largest_difference: float | None = None  # relative, over the tests and the sums of squares
    details: tuple[str, ...] = ()  # what differs, or why R did not finish and how to mend that


def check_in_r(fit: Fit, session: screendoe_r.Session, engine: Engine, time_limit: float) -> RCheck:
    try:
        versions = {name: value[0] for name, value in session.call("versions", 60).items()}
    except screendoe_r.RFailure as failure:
        return RCheck("R did not finish", details=_advice(["R", "rpy2"]) or (str(failure),))
    versions["rpy2"] = metadata.version("rpy2")
    wanted = [name for name in screendoe_r.ENGINES if engine in ("auto", name)]
    if not (used := next((name for name in wanted if name in versions), None)):
        return RCheck("R did not finish", versions=versions, details=_advice(wanted))
    try:
        answer = session.call("two_stage", time_limit, **r_arguments(fit), engine=used)
    except screendoe_r.RFailure as failure:
        advice = (
            "Raise "
            + option("r_time_limit")
            + ", set "
            + option("max_size")
            + ", or try the other "
            + option("r_engine")
            + "."
        )
        return RCheck("R did not finish", used, versions, details=(str(failure), advice))
    return _compare(fit, answer, used, versions)


def _advice(names: list[str]) -> tuple[str, ...]:
    findings = (finding for finding in screendoe_r.examine() if finding.problem and finding.name in names)
    advice = (f"{each.name}: {each.problem}. Run:\n{textwrap.indent(each.fix, '    ')}" for each in findings)
    return tuple("\n".join(advice).splitlines())


def _compare(fit: Fit, answer: dict[str, Any], engine: str, versions: dict[str, str]) -> RCheck:
    second, term_names = answer["second"], fit.sample.runs.term_names(fit.sample.model)
    by_size = {int(model["size"][0]): model["rss"][0] for model in second["by_size"]}
    sizes = _sizes(fit, [by_size.get(size, math.inf) for size in range(max(by_size) + 1)])
    scale = 1e-6 * sizes[0].rss
    figures = [*_tests(fit, answer), *(Figure(f"RSS at size {row.size}", row.rss, row.r_rss, scale) for row in sizes)]
    selection = [
        Figure("Criterion of the selected model", second["recorded"]["score"][0], second["best"]["score"][0], 1)
    ]
    if fit.method in ("mbic", "overall"):
        selection.append(Figure("Criterion as reported", fit.aicc if fit.mbic is None else fit.mbic, selection[0].r, 1))
    if fit.method == "guided" and not fit.options.guided_union:
        selection.append(_guided_figure(fit, sizes, scale))
    details = [f"{f.name}: {f.ours} here and {f.r} in R." for f in figures + selection if not f.difference <= TOLERANCE]

    r_terms = tuple(term_names[int(term) - 1] for term in second["best"]["terms"])
    r_mains = second["best"]["mains"] if fit.stages.search == "overall" else answer["first"]["active"]
    r_model = tuple(fit.factors[int(j) - 1] for j in r_mains), r_terms
    if fit.stages.search != "overall" and r_model[0] != recorded_model(fit)[0]:
        details.append(f"R finds other factors active: {', '.join(r_model[0]) or 'none'}.")
    verdict: Verdict = "agree" if r_model == recorded_model(fit) else "tie"
    if details:
        verdict = "disagree"
    return RCheck(verdict, engine, versions, r_terms, sizes, max(f.difference for f in figures), tuple(details))


def _sizes(fit: Fit, r_rss: list[float]) -> tuple[SizeRow, ...]:
    y, space, deadline = fit.sample.centred, fit.stages.space, fit.options.timed(0).deadline()
    if fit.stages.search == "overall" or space is None:
        ours = overall_rss_by_size(fit.sample.model, y, fit.options, fit.stages.forced, len(r_rss))
    else:
        rankings = best_of_each_size(space.candidates, y, space.forced, deadline, fit.options.max_size)
        ours = [ranking.subsets[0].rss if ranking.subsets else math.inf for ranking in islice(rankings, len(r_rss))]
    return tuple(SizeRow(size, *pair) for size, pair in enumerate(zip_longest(ours, r_rss, fillvalue=math.inf)))


def _guided_figure(fit: Fit, sizes: tuple[SizeRow, ...], scale: float) -> Figure:
    """Guided subsets must have taken the best model of its size."""
    model, names = fit.sample.model, fit.sample.runs.term_names(fit.sample.model)
    terms = list(map(names.index, fit.second_order_terms))
    columns, size = np.hstack([model.first_order, model.second.of(terms)]), added_df(fit, terms)
    best = sizes[size].r_rss if size < len(sizes) else None
    return Figure("RSS of the guided model", residual_sum_of_squares(fit.sample.centred, columns), best, scale)


def _tests(fit: Fit, answer: dict[str, Any]) -> Iterator[Figure]:
    first = answer["first"]
    yield Figure("σ̂", fit.sigma, math.sqrt(first["variance"][0]) if first else None)
    if not first:
        return
    for name, p in zip([*fit.factors, *fit.covariate_effects], first["p"] + first["covariate_p"], strict=True):
        yield Figure(f"p-value of {name}", fit.p_values[name], p, 1e-6)
    yield Figure("Pooled σ̂", fit.pooled_sigma, math.sqrt(first["pooled"]["variance"][0]))
    yield Figure("Pooled df", fit.pooled_df or math.inf, first["pooled"]["df"][0])
    theirs = {"lack_of_fit": answer["lack_of_fit_p"]} if fit.f_tests["lack_of_fit"] else {}
    if fit.stages.search != "overall":
        theirs |= {"overall": answer["second"]["overall_p"], "outside_heredity": answer["second"]["outside_p"]}
    for name, p in theirs.items():
        test = fit.f_tests[name]
        yield Figure(f"p-value of the {name.replace('_', ' ')} F-test", test and test.p_value, p and p[0], 1e-6)
