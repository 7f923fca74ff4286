"""The parameters of averaging's prior for real effects, estimated from published experiments."""

import json
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from screendoe.analysis.averaging.prior import REAL
from screendoe.simulation.typical import INVOLVED
from validation import field
from validation.printing import print_table

_IN_USE = {
    "Involved factors, for typical effects": INVOLVED,
    "Involved factors with a main effect": REAL.mains.mean,
    "Active interactions among involved factors": REAL.interactions[2].mean,
    "Active quadratics among involved factors": REAL.quadratics[1].mean,
    "Pairs of quadratics that bend the same way": 1 - REAL.upward.strength / (REAL.upward.strength + 1) / 2,
    "Typical size of a main effect, in σ": REAL.typical_size,
    "Spread of its logarithm between responses": REAL.spread,
    "Size of an interaction, over that": REAL.kinds[1],
    "Size of a quadratic, over that": REAL.kinds[2],
}


def prior(resamples: int = 500) -> None:
    """Each estimate, with its standard error from resampling whole experiments, beside the value in use."""
    experiments = defaultdict(list)
    for entry in json.loads((field.folder() / "replay" / "effects.json").read_text("utf-8")):
        if summary := _summary(entry):
            experiments[entry["experiment"]].append(summary)
    groups, rng = list(experiments.values()), np.random.default_rng(1)
    picks = rng.integers(len(groups), size=(resamples, len(groups)))
    errors = np.std([_estimates([each for at in pick for each in groups[at]]) for pick in picks], axis=0)
    estimates = _estimates([each for group in groups for each in group])
    rows = [
        [name, f"{value:.2f} ({error:.2f})", f"{_IN_USE[name]:.2f}"]
        for name, value, error in zip(_IN_USE, estimates, errors, strict=True)
    ]
    print_table(f"The prior, from {len(groups)} experiments", ["", "Estimate (standard error)", "In use"], rows)


def _summary(entry: dict[str, Any]) -> dict[str, Any] | None:
    """Of one response's effects with p < 0.05: counts as (active, among), and log sizes by kind."""
    critical, positions = stats.t.isf(0.025, entry["residual_df"]), field.replay_script().positions
    active = {positions(t): b for t, b in entry["effects"].items() if abs(b) > critical * entry["standard_errors"][t]}
    involved = {j for term in active for j in term}
    kinds = {term: 0 if len(term) == 1 else 3 - len(set(term)) for term in map(positions, entry["effects"])}
    open_to = [[term in active for term in kinds if kinds[term] == kind and set(term) <= involved] for kind in range(3)]
    up, down = (sum(kinds[term] == 2 and sign * size > 0 for term, size in active.items()) for sign in (1, -1))
    alike = (up * (up - 1) + down * (down - 1), (up + down) * (up + down - 1))
    logs = [np.log([abs(size) for term, size in active.items() if kinds[term] == kind]) for kind in range(3)]
    return (
        {"counts": [(len(involved), 1), *((sum(each), len(each)) for each in open_to), alike], "logs": logs}
        if active
        else None
    )


def _estimates(responses: Sequence[dict[str, Any]]) -> list[float]:
    active, among = np.sum([each["counts"] for each in responses], axis=0).T
    logs = [each["logs"] for each in responses if len(each["logs"][0])]
    means = np.array([each[0].mean() for each in logs])
    within = sum(len(each[0]) * each[0].var() for each in logs) / sum(len(each[0]) - 1 for each in logs)
    spread = np.sqrt(max(means.var(ddof=1) - within * np.mean([1 / len(each[0]) for each in logs]), 0))
    ratios = [np.exp(np.concatenate([each[kind] - each[0].mean() for each in logs]).mean()) for kind in (1, 2)]
    return [*(active / among), np.exp(means.mean()), spread, *ratios]
