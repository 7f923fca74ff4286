"""The paper's tables and figures, recomputed beside what it prints."""

from pathlib import Path
from typing import Annotated

import typer

from validation.paper import discrimination, guided, reactor, scatter, simulations
from validation.paper.cells import Cell, print_cells


def paper(
    quick: Annotated[bool, typer.Option("--quick", help="Few replicates and starts, for CI.")] = False,
    plots: Annotated[Path, typer.Option(help="The folder for the figures.")] = Path("build/paper"),
) -> None:
    """Recompute the paper. Fails if an exact figure disagrees, or more than a tenth of the simulated ones."""
    plots.mkdir(parents=True, exist_ok=True)
    reps = 300 if quick else 4000
    exact = [*reactor.run(plots), *scatter.properties()]
    discrimination.run()
    simulated = [*simulations.run(reps), *guided.run(reps // 4, plots), *scatter.run(200 if quick else 10_000, plots)]
    cells: list[Cell] = [*exact, *simulated]
    print_cells("Every figure that disagrees", [cell for cell in cells if not cell.agrees])
    for name, group in (("exact", exact), ("simulated", simulated)):
        print(f"\n{sum(cell.agrees for cell in group)} of {len(group)} {name} figures and claims agree.")
    print(f"\nThe figures are in {plots}.")
    misses = sum(not cell.agrees for cell in simulated)
    raise typer.Exit(not all(cell.agrees or cell.misprint for cell in exact) or misses > len(simulated) / 10)
