"""The designs for 6 and 7 factors: their printed properties, and the ECI-rLOF scatter of the paper's search."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import screendoe as sd
from screendoe.construction.spec import DesignSpec, equal_blocks
from screendoe.construction.two_stage.exchange import exchange, paper_settings
from screendoe.construction.two_stage.pool import Pool
from screendoe.criteria.diagnostics import Conditions
from screendoe.criteria.rlof import rlof
from screendoe.experiment.factors import declared_factors
from screendoe.experiment.region import Region
from screendoe.linalg import Floats
from validation.cases import stored_design
from validation.paper.cells import Cell, claim, print_cells

_CASES = [(6, 17, 0.10, 4), (7, 24, 0.05, 6)]  # factors, runs, α and p2


def properties() -> list[Cell]:
    six, seven, adsd = (sd.evaluate(stored_design(name)) for name in ("k6n17-paper", "k7n24-paper", "k7n24-adsd"))
    aliasing = seven.alias_matrix.abs().to_numpy()
    cells = [
        Cell("k6n17-paper: lack-of-fit df", 2, six.lack_of_fit_df),
        Cell("k6n17-paper: largest aliasing", 0, max(six.aliasing.values())),
        Cell("k7n24-paper: lack-of-fit df", 4, seven.lack_of_fit_df),
        Cell("k7n24-paper: mean absolute aliasing", 0.004, aliasing.mean()),
        Cell("k7n24-paper: largest absolute aliasing", 0.034, aliasing.max()),
        Cell("k7n24-adsd: lack-of-fit df", 5, adsd.lack_of_fit_df),
    ]
    return print_cells("The designs for 6 and 7 factors", cells)


def run(starts: int, plots: Path) -> list[Cell]:
    cells = []
    for factors, runs, alpha, size in _CASES:
        name = f"k{factors}n{runs}"
        all_eci, points = _search(factors, runs, Conditions(alpha=alpha, rlof_size=size), starts)
        rivals = {kind: stored_design(f"{name}-{kind}") for kind in ("adsd", "paper")}
        adsd, paper = (np.array([each.eci, each.rlof]) for each in sd.evaluate(rivals, alpha=alpha, rlof_size=size))
        _plot(all_eci, points, adsd, paper).savefig(plots / f"{name}-scatter.png")
        print(
            f"\n{name}: {starts:,} starts gave {len(points):,} different designs with ECI ≤ 1. The lowest ECI is "
            f"{points[:, 0].min():.3f}, and the highest rLOF {points[:, 1].max():.2f} (the paper's: {paper[1]:.2f})."
        )
        cells.append(claim(f"{name}: no design is at the utopia point", points[:, 0].argmin() != points[:, 1].argmax()))
        cells.append(
            claim(f"{name}: the search does not find the ADSD", np.abs(points - adsd).max(axis=1).min() > 1e-6)
        )
        if factors == 6:
            cells.append(claim(f"{name}: the ADSD has a higher rLOF than all", adsd[1] > points[:, 1].max()))
            cells.append(claim(f"{name}: the ADSD dominates the paper's", adsd[0] < paper[0] and adsd[1] > paper[1]))
        else:
            cells.append(claim(f"{name}: the ADSD has a lower ECI than all", adsd[0] < points[:, 0].min()))
            cells.append(claim(f"{name}: the paper's has the higher rLOF", paper[1] > adsd[1]))
    return print_cells("What the paper says of its scatter plots", cells)


def _search(factors: int, runs: int, conditions: Conditions, starts: int) -> tuple[Floats, Floats]:
    """The ECI of every design that the exchange meets, and the ECI and rLOF of those with ECI ≤ 1."""
    spec = DesignSpec(Region(declared_factors(factors, 3)), equal_blocks(runs, 1), conditions, 1)
    pool = Pool(spec)
    for batch in exchange(pool.grid, paper_settings(spec), starts):
        pool.add(np.concatenate([start.visited for start in batch]))
    eci, size = np.array([member.eci for member in pool.members]), conditions.rlof_size or 0
    models = (spec.model(pool.members[place].coded) for place in np.flatnonzero(eci <= 1))
    values = [rlof(model.adjusted_second_order, model.second_order_rank, size).value for model in models]
    return eci, np.column_stack([eci[eci <= 1], values])


def _plot(all_eci: Floats, points: Floats, adsd: Floats, paper: Floats) -> Figure:
    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    left.hist(all_eci, bins=60, range=(0.4, 4), color="grey")
    left.set(xlabel="ECI", ylabel="Designs met")
    right.plot(*points.T, ".", color="grey", alpha=0.3, markersize=3)
    right.plot(*adsd, "D", label="ADSD")
    right.plot(*paper, "s", label="The paper's design")
    right.plot(min(points[:, 0].min(), adsd[0]), max(points[:, 1].max(), adsd[1], paper[1]), "k*", label="Utopia point")
    right.set(xlabel="ECI", ylabel="rLOF")
    figure.legend(loc="outside lower right", ncols=3)
    return figure
