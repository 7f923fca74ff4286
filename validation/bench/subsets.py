"""Best subsets beside lmSubsets and leaps."""

import math
import sys
from collections.abc import Iterator
from functools import cache, partial

import numpy as np

import screendoe as sd
import screendoe_r
from screendoe.linalg import residual_sum_of_squares, span
from validation.cases import REFERENCE, SubsetCase, second_stage, subset_case
from validation.machine import timed
from validation.printing import print_table

# The fastest of a few repeats inside R, so that neither starting R nor passing data is counted.
_TIMED_IN_R = """function(...) {
  times <- c()
  while (sum(times) < 0.5) {
    started <- Sys.time()
    subsets <- best_by_size(...)
    times <- c(times, as.numeric(Sys.time() - started, units = "secs"))
  }
  list(seconds = min(times), subsets = subsets)
}"""


def stored_cases() -> dict[str, SubsetCase]:
    return {name: subset_case(name) for name in REFERENCE["subset_cases"]}


def hard_cases() -> dict[str, SubsetCase]:
    """Simulated, with every factor active and no heredity. σ is 1, so large effects stand for a tiny σ̂."""
    rng = np.random.default_rng(2024)

    def simulated(coded: np.ndarray, terms: int, scale: float = 1) -> SubsetCase:
        candidates, _, forced = second_stage(coded, np.zeros(len(coded)))
        effects = scale * rng.choice([-1, 1], terms) * (2.5 + rng.exponential(size=terms))
        signal = candidates[:, rng.choice(candidates.shape[1], terms, replace=False)] @ effects
        return SubsetCase(candidates, 5 * coded.sum(axis=1) + signal + rng.normal(size=len(coded)), forced)

    def adsd(count: int) -> np.ndarray:
        return sd.dsd(count, fake=2, seed=0).coded.to_numpy()

    drifting = rng.choice([-1.0, 0, 1], (80, 8))
    drifting[:, 7] = drifting[:, 0] + 1e-3 * rng.normal(size=80)
    return {
        "12 factors, 7 terms": simulated(adsd(12), 7),
        "14 factors, 6 terms": simulated(adsd(14), 6),
        "16 factors, 5 terms": simulated(adsd(16), 5),
        "16 factors, 9 terms": simulated(adsd(16), 9),
        "10 factors, 6 terms, tiny σ": simulated(adsd(10), 6, 1e4),
        "8 factors, 10 terms, tiny σ": simulated(adsd(8), 10, 1e4),
        "tall, 12 factors, 200 runs": simulated(rng.choice([-1.0, 0, 1], (200, 12)), 15),
        "tall, nearly collinear": simulated(drifting, 8),
    }


def run(cases: dict[str, SubsetCase], peer_limit: float, capped_limit: float) -> None:
    header = ["Case", "Candidates", "Terms", "Ours, s", "lmSubsets, s", "leaps, s", "Ratio", "leaps capped, s", "Ratio"]
    with screendoe_r.Session() as session:
        print_table("Best subsets", header, _rows(cases, session, peer_limit, capped_limit))


def _rows(
    cases: dict[str, SubsetCase], session: screendoe_r.Session, peer_limit: float, capped_limit: float
) -> Iterator[list[object]]:
    for name, case in cases.items():
        sd.best_subsets(*case, time_limit=0.01)  # Compiling is not part of the time.
        seconds, ours = timed(partial(sd.best_subsets, *case, time_limit=peer_limit))
        rank = span(case.candidates, span(case.forced)).shape[1]
        lm_subsets = _peer_seconds(session, case, ours, "lmSubsets", rank, peer_limit)
        leaps = _peer_seconds(session, case, ours, "leaps", rank, peer_limit)
        capped = _peer_seconds(session, case, ours, "leaps", min(len(ours.columns) + 1, rank), capped_limit)
        own = f"over {peer_limit:g}; proven to size {ours.proven_size}"
        ratio = capped_ratio = ""
        if ours.exact:
            own = f"{seconds:.3g}"
            ratio, capped_ratio = _ratio(np.fmin(lm_subsets, leaps), seconds), _ratio(capped, seconds)
        yield [
            name,
            case.candidates.shape[1],
            len(ours.columns),
            own,
            _shown(lm_subsets, peer_limit),
            _shown(leaps, peer_limit),
            ratio,
            _shown(capped, capped_limit),
            capped_ratio,
        ]


@cache
def _installed() -> set[str]:
    return {finding.name for finding in screendoe_r.examine() if not finding.problem}


def _peer_seconds(
    session: screendoe_r.Session, case: SubsetCase, ours: sd.BestSubsets, engine: str, largest: int, limit: float
) -> float:
    """inf if it runs out of time, and nan if it is not installed.

    Stops the benchmark if our answer is wrong, and says so if the peer's is.
    """
    if not {"rpy2", engine} <= _installed():
        return math.nan
    session.call("versions", 60)
    try:
        answer = session.call(_TIMED_IN_R, limit, **case._asdict(), largest=largest, engine=engine)
    except screendoe_r.RFailure as failure:
        if "time limit" not in str(failure):
            raise
        return math.inf
    theirs = min(_value(case, [column - 1 for column in subset]) for subset in answer["subsets"])
    own = _value(case, list(ours.columns))
    if not math.isclose(own, ours.value, rel_tol=1e-6) or (ours.exact and theirs < own * (1 - 1e-6)):
        raise SystemExit(f"{engine} found {theirs}. We reported {ours.value} for a subset whose value is {own}.")
    if ours.exact and theirs > own * (1 + 1e-6):
        print(f"{engine} missed the optimum in the next row: {theirs:.4f} against {own:.4f}.", file=sys.stderr)
    return answer["seconds"][0]


def _value(case: SubsetCase, columns: list[int]) -> float:
    rss = residual_sum_of_squares(case.y, np.hstack([case.forced, case.candidates[:, columns]]))
    return rss + math.log(len(case.y)) * len(columns)


def _shown(seconds: float, limit: float) -> str:
    if math.isnan(seconds):
        return "missing"
    if math.isinf(seconds):
        return f"over {limit:g}"
    return f"{seconds:.3g}"


def _ratio(theirs: float, ours: float) -> str:
    """To two digits. A peer that did not finish gives no ratio."""
    if not math.isfinite(theirs):
        return ""
    rounded = float(f"{theirs / ours:.2g}")
    return f"{rounded:,g}"
