"""How often `confirm` rejects new runs that are sound."""

import numpy as np
import typer

import screendoe as sd
from screendoe.runtime.workers import each_result
from validation import field
from validation.printing import mean_cell, print_table

_CASES = ((1, 0.0), (2, 0.5), (2, 2.0), (3, 0.5), (3, 2.0), (2, 8.0))  # blocks, and their σ over that of a run


def confirmations(reps: int = 4) -> None:
    """Three runs at the recommended setting, after an ADSD of six factors with real effects. Fails if clearly above 8%.

    Two blocks that lie far apart cannot give that level, and are shown without being judged.
    """
    truths = [truth for truth, _ in field.replay_script().truths(6, reps, 0)]
    rows, rates = [], []
    for blocks, spread in _CASES:
        tasks = [(truth, blocks, spread, seed) for seed, truth in enumerate(truths)]
        rejected = list(each_result(_is_rejected, tasks, name="Confirming", jobs=None, prefer="processes"))
        rows.append([blocks, f"{spread:g}", len(tasks), mean_cell(rejected)])
        rates.append(np.mean(rejected) - 2 * np.std(rejected) / len(rejected) ** 0.5)
    print_table("Sound confirmations", ["Blocks", "Their σ", "Draws", "Rejected (standard error)"], rows)
    raise typer.Exit(bool(max(rates[:-1]) > 0.08))


def _is_rejected(truth: dict[tuple[int, ...], float], blocks: int, spread: float, seed: int) -> bool:
    surface, rng = field.replay_script().surface, np.random.default_rng([seed, blocks])
    plan = sd.dsd(6, fake=2, blocks=blocks, seed=1)
    table, shifts = plan.run_sheet(), rng.normal(0, spread, blocks + 1)
    table["y"] = surface(plan.coded.to_numpy(), truth) + rng.normal(size=len(table))
    if blocks > 1:
        table["y"] += shifts[table.Block.astype(int)]
    fit = sd.analyze(table)
    new = sd.optimize(fit, "max").run_sheet()
    new["y"] = surface(new[list(plan.coded)].to_numpy(), truth) + shifts[0] + rng.normal(size=len(new))
    return not sd.confirm(fit, new).agrees
