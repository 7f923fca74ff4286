"""Studies of several rounds: towards an optimum, to settle effects, and out of the first ranges."""

import importlib.util
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import typer

import screendoe as sd
from screendoe.linalg import Floats
from screendoe.runtime.workers import each_result
from validation import failing_studies, field
from validation.checkouts import OURS, Release, run_in
from validation.printing import mean_cell, print_table
from validation.surfaces import all_surfaces, groups, print_scores

Term = tuple[int, ...]

_MOST_REGRET, _LEAST_F1, _LEAST_SUCCESS = 0.115, 0.825, 0.8
_MOST_POOL_REGRET = 0.2
_FEW_LABELS = {"Ligand": 4, "Base": 2, "Solvent": 2}
_MOST_WASTE = 0.5  # over that of the release


def _each(work: Callable[..., Any], tasks: Iterable[tuple[Any, ...]]) -> list[Any]:
    quiet = [(work, *task) for task in tasks]
    return list(each_result(_quietly, quiet, name="Studying", jobs=None, prefer="processes"))


def _quietly(work: Callable[..., Any], *task: Any) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return work(*task)


def campaigns(reps: int = 20, first_seed: int = 0) -> None:
    """Regret over three rounds, beside BoTorch where that is installed. Fails above 0.115 on the seven surfaces."""
    tasks = [(name, seed) for name in all_surfaces() for seed in range(first_seed, first_seed + reps)]
    index = pd.Index([name for name, _ in tasks])
    scores = pd.DataFrame(_each(_our_campaign, tasks), index)
    for adviser in ["best-run", *(["botorch"] if importlib.util.find_spec("botorch") else [])]:
        scores[adviser] = _each(_their_campaign, [(adviser, *task) for task in tasks])
    print_scores("Over three rounds (standard error)", scores)
    raise typer.Exit(bool(scores.loc[groups()["Those seven"], "Regret"].mean() > _MOST_REGRET))


def _studied(name: str, seed: int) -> tuple[list[float], pd.DataFrame]:
    """The regrets of one study, and all its runs."""
    campaign, surface, fits = field.campaign_script(), all_surfaces()[name], []

    class Watched(campaign.Screendoe):  # type: ignore[name-defined]
        def means(self, runs: pd.DataFrame) -> Floats:
            fits.append(runs)
            return super().means(runs)

    regrets = campaign.study(surface, Watched, 3, seed)
    return regrets, fits[-1]


def _our_campaign(name: str, seed: int) -> dict[str, float]:
    campaign, surface = field.campaign_script(), all_surfaces()[name]
    regrets, runs = _studied(name, seed)
    table = surface.table(seed)
    labels = [factor for factor, x in table.items() if not pd.api.types.is_numeric_dtype(x)]
    unrun = table.drop(runs.index)
    for factor in labels:
        unrun = unrun[unrun[factor].isin(runs[factor])]
    rng = np.random.default_rng(seed)
    unrun = unrun.sample(min(len(unrun), 300), random_state=seed)
    fit = sd.analyze(runs.reset_index(drop=True), factors=list(table)[:-1], categorical=labels or None)
    sigma = table.y.std() / campaign.SIGNAL_TO_NOISE * np.hypot(1, campaign.ROUND_SHIFT) if surface.simulated else 0
    band, new = fit.prediction(unrun), unrun.y + sigma * rng.normal(size=len(unrun))
    covered = new.between(band.obs_ci_lower, band.obs_ci_upper).mean()
    return {"Regret": float(np.mean(regrets[1:])), "After the last": regrets[-1], "Coverage then": covered}


def _their_campaign(adviser: str, name: str, seed: int) -> float:
    campaign = field.campaign_script()
    return float(np.mean(campaign.study(all_surfaces()[name], campaign.ADVISERS[adviser], 3, seed)[1:]))


def optimism(reps: int = 20, first_seed: int = 300) -> None:
    """The prediction at the recommended setting after three rounds, in the laboratories, where departures are luck."""
    seeds = range(first_seed, first_seed + reps)
    scores = pd.DataFrame(
        _each(_at_the_best, [(name, seed) for name in groups()["The three laboratories"] for seed in seeds])
    )
    print_table(
        "At the recommended setting (standard error)", list(scores), [[mean_cell(scores[key]) for key in scores]]
    )


def _at_the_best(name: str, seed: int) -> dict[str, float]:
    campaign, surface = field.campaign_script(), all_surfaces()[name]
    table, runs = surface.table(seed), _studied(name, seed)[1]
    band = sd.analyze(runs.reset_index(drop=True), factors=list(table)[:-1]).prediction(table.drop(columns="y"))
    best, sigma = band.loc[band["mean"].idxmax()], table.y.std() / campaign.SIGNAL_TO_NOISE
    true = table.y[best.name]
    new = true + sigma * np.hypot(1, campaign.ROUND_SHIFT) * np.random.default_rng(seed).normal(size=500)
    return {
        "Too high by, in σ": (best["mean"] - true) / sigma,
        "Coverage of the mean": best.mean_ci_lower <= true <= best.mean_ci_upper,
        "Of a new run": np.mean((best.obs_ci_lower <= new) & (new <= best.obs_ci_upper)),
    }


def pools(reps: int = 20, first_seed: int = 0) -> None:
    """The same among five pools of measured runs. Fails above a regret of 0.2."""
    names, seeds = list(field.pools_script().POOLS), range(first_seed, first_seed + reps)
    advisers = ["screendoe", "best-run", *(["botorch"] if importlib.util.find_spec("botorch") else [])]
    regrets = {}
    for adviser in advisers:
        each = _each(_in_a_pool, [(adviser, name, seed) for name in names for seed in seeds])
        by_pool = np.reshape(each, (len(names), reps))
        regrets[adviser] = np.vstack([by_pool, by_pool.mean(axis=0)])
    rows = [[name, *(mean_cell(own[row]) for own in regrets.values())] for row, name in enumerate([*names, "All five"])]
    print_table("Mean regret over three rounds (standard error)", ["Pool", *advisers], rows)
    raise typer.Exit(bool(regrets["screendoe"][-1].mean() > _MOST_POOL_REGRET))


def _in_a_pool(adviser: str, name: str, seed: int) -> float:
    campaign = field.campaign_script()
    return float(np.mean(campaign.study(field.pools_script().POOLS[name], campaign.ADVISERS[adviser], 3, seed)[1:]))


def failing(reps: int = 20, first_seed: int = 0, release: Release = None) -> None:
    """Three rounds beside a hidden region where runs fail. Fails if we waste over half as many as the `release`."""
    tasks = [(region, seed) for region in failing_studies.REGIONS for seed in range(first_seed, first_seed + reps)]
    rows, wasted = [], []
    for name, checkout in ({"Ours": OURS} | ({"The release": release} if release else {})).items():
        scores = pd.DataFrame(run_in(checkout, failing_studies.__file__, tasks), [region for region, _ in tasks])
        for region, own in [*scores.groupby(level=0, sort=False), ("All", scores)]:
            regret = mean_cell(own.regret.dropna()) if own.regret.count() > 1 else ""
            rows.append([name, region, mean_cell(own.wasted), mean_cell(own.fails), regret])
        wasted.append(scores.wasted.mean())
    runs = failing_studies.ROUNDS * failing_studies.BATCH
    header = ["", "Region", f"Runs that fail, of {runs}", "The best setting fails", "Its regret otherwise"]
    print_table("A hidden region (standard error)", header, rows)
    raise typer.Exit(bool(release and wasted[0] > _MOST_WASTE * wasted[1]))


def arylation(reps: int = 20) -> None:
    """The best yield after 20, 30 and 50 runs, in rounds of five after a first design."""
    rows = []
    for name, starts_small in (("20 runs, with every label", False), ("10 runs, with a few labels", True)):
        bests = np.array(_each(_best_yields, [(seed, starts_small) for seed in range(reps)]))
        rows.append([name, *map(mean_cell, bests.T)])
    print_table("Arylation", ["First design", "20 runs", "30 runs", "50 runs"], rows)


def _best_yields(seed: int, starts_small: bool) -> list[float]:
    """A small start has some labels at random, and leaves the others for the rounds to bring in."""
    campaign, rng = field.campaign_script(), np.random.default_rng(seed)
    table = campaign.SURFACES["arylation"].table(seed)
    settings = at_first = table.drop(columns="y")
    for name, count in _FEW_LABELS.items() if starts_small else ():
        at_first = at_first[at_first[name].isin(rng.choice(settings[name].unique(), count, replace=False))]
    first = campaign.first_design(at_first.reset_index(drop=True), 10 if starts_small else 20, rng)
    runs, adviser = table.loc[at_first.index[first]].assign(Block=1), campaign.Screendoe(settings, seed)
    while len(runs) < 50:
        new = table.loc[adviser.propose(runs, settings.drop(runs.index), 5)]
        runs = pd.concat([runs, new.assign(Block=runs.Block.max() + 1)])
    return [runs.y[:count].max() for count in (20, 30, 50)]


def follow_ups(reps: int = 4) -> None:
    """F1 on the replay after an ADSD of 8 factors and six more runs, beside other ways to 27 runs."""
    first, at_once = sd.dsd(8, fake=2, seed=1).coded, sd.design(8, 27, seed=1).coded
    truths = [truth for truth, _ in field.replay_script().truths(8, reps, 0)]
    scores = pd.DataFrame(_each(_followed_up, [(first, at_once, truth, seed) for seed, truth in enumerate(truths)]))
    scores = scores.groupby(np.arange(len(scores)) // reps).mean()  # The replicates of one response count once.
    rows = [[name, mean_cell(own), mean_cell(scores["Our six runs"] - own)] for name, own in scores.items()]
    print_table("Six more runs", ["", "F1", "Our lead (paired standard error)"], rows)
    raise typer.Exit(bool(scores["Our six runs"].mean() < _LEAST_F1))


def _followed_up(first: pd.DataFrame, at_once: pd.DataFrame, truth: dict[Term, float], seed: int) -> dict[str, float]:
    """The second block is shifted by a normal draw of σ."""
    script, rng, names = field.replay_script(), np.random.default_rng(seed), list(first)
    noise, shift = rng.normal(size=27), rng.normal()

    def measured(design: pd.DataFrame, start: int = 0) -> pd.DataFrame:
        y = script.surface(design[names].to_numpy(float), truth) + noise[start : start + len(design)]
        return design[names].assign(y=y + (shift if start else 0))

    def f1(*rounds: pd.DataFrame) -> float:
        selected = sd.analyze(list(rounds), factors=names, method="averaged").averaged_selection.effects
        return 2 * len(set(map(script.positions, selected)) & set(truth)) / (len(selected) + len(truth))

    done = measured(first)
    ours = sd.augment(done, 6, factors=names, seed=seed).run_sheet().tail(6)
    random = pd.DataFrame(rng.integers(-1, 2, (6, 8)), columns=names)
    return {
        "Our six runs": f1(done, measured(ours, 21)),
        "Six at random": f1(done, measured(random, 21)),
        "Our design of 27, at once": f1(measured(at_once)),
        "The 21 alone": f1(done),
    }


def metal_cutting(reps: int = 20) -> None:
    """The runs that it takes to find D, E and D:E from a fraction of 8, with the other 56 rows as candidates."""
    rows = []
    for name, is_ours in (("Our runs", True), ("Runs at random", False)):
        counts = _each(_runs_to_find, [(seed, is_ours) for seed in range(reps)])
        rows.append([name, mean_cell(counts), f"{np.median(counts):g}", sum(count > 40 for count in counts)])
    print_table("Metal cutting", ["In rounds of four", "Runs in all", "Median", "Not found by 40"], rows)


def _runs_to_find(seed: int, is_ours: bool) -> int:
    """Each seed takes the factors in another order and with other signs. A study that fails counts as 44 runs."""
    table, rng = pd.read_csv(field.folder() / "field" / "full_metal_cutting.csv"), np.random.default_rng(seed)
    names, response = list("ABCDEF"), table.columns[-1]
    a, b, c, d, e, f = (
        np.sign(table[name] - table[name].mean()) * rng.choice([-1, 1]) for name in rng.permutation(names)
    )
    runs = table.loc[(d == a * b) & (e == a * c) & (f == b * c), [*names, response]].assign(Block=1)
    while len(runs) <= 40:
        sheet = runs.reset_index(drop=True)
        verdicts = sd.analyze(sheet, response, names).verdicts
        if all(verdicts[term] == "found" for term in ("D", "E", "D:E")):
            break
        left = table.drop(runs.index)[[*names, response]]
        new = left.sample(4, random_state=rng)
        if is_ours:
            chosen = sd.augment(sheet, 4, response=response, factors=names, candidates=left, seed=seed).run_sheet()
            new = left.loc[chosen[names].tail(4).merge(left.reset_index())["index"]]
        runs = pd.concat([runs, new.assign(Block=runs.Block.max() + 1)])
    return len(runs)


def moving(reps: int = 60) -> None:
    """Three rounds of five runs towards a peak well outside the first ranges. Fails below 80% successes."""
    rows, shares = [], []
    for shape in ("quadratic", "bell"):
        gains = np.array(_each(_gain_after_moving, [(shape, seed) for seed in range(reps)]))
        rows.append([shape, mean_cell(gains >= 0.9), f"{np.median(gains):.3f}"])
        shares.append(np.mean(gains >= 0.9))
    print_table("A peak outside the ranges", ["Surface", "90% of the gain reached", "Median share of it"], rows)
    raise typer.Exit(bool(min(shares) < _LEAST_SUCCESS))


def _gain_after_moving(shape: str, seed: int) -> float:
    """Two of four factors have their peak 2.5 to 4 half-ranges from the centre. The gain is over the first centre."""
    rng = np.random.default_rng(seed)
    peak = np.array([*rng.choice([-1, 1], 2) * rng.uniform(2.5, 4, 2), rng.uniform(-0.5, 0.5)])

    def true(table: pd.DataFrame) -> Floats:
        distances = ((table[list("ABC")].to_numpy(float) - peak) ** 2 * [1, 1, 2]).sum(axis=1)
        return 90 - 2 * distances if shape == "quadratic" else 30 + 60 * np.exp(-distances / 25)

    table, ranges = sd.dsd(4, fake=2, seed=seed).run_sheet(), {"A": (-6, 6), "B": (-6, 6)}
    for turn in range(4):
        table["y"] = table.y.fillna(pd.Series(true(table) + 0.5 * rng.normal() + rng.normal(size=len(table))))
        if turn < 3:
            table = sd.augment(table, 5, optimize="max", ranges=ranges if turn == 0 else None, seed=seed).run_sheet()
    if (table[list("ABCD")].abs() > [6, 6, 1, 1]).any(axis=None):
        raise AssertionError("A run broke the study.")
    start, end = true(pd.DataFrame([dict.fromkeys("ABC", 0), sd.optimize(sd.analyze(table), "max").settings]))
    return float((end - start) / (90 - start))
