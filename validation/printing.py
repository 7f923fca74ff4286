"""Results as Markdown tables, ready for the manual."""

from collections.abc import Iterable, Sequence

import numpy as np


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Each row is printed as soon as it is ready."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def mean_cell(values: Iterable[float]) -> str:
    """A mean, with its standard error in brackets."""
    numbers = np.array(list(values), dtype=float)
    return f"{numbers.mean():.3f} ({numbers.std() / len(numbers) ** 0.5:.3f})"
