"""Run by a Python that has pyoptex: a problem in, as JSON; the seconds and the optimal design out."""

import json
import sys
import time
from collections.abc import Sequence

import numpy as np


def main(
    runs: int,
    models: list[str],
    levels: list[float],
    starts: int,
    metric: str = "Iopt",
    is_mixture: bool = False,
    limit: float | None = None,
    hard: Sequence[int] = (),
    plots: int = 1,
) -> None:
    """Each factor has one of the `models`: "lin", "tfi", "quad", or "own" for its quadratic without interactions."""
    from pyoptex._seed import set_seed
    from pyoptex.doe import fixed_structure as structure
    from pyoptex.doe.constraints import parse_constraints_script
    from pyoptex.doe.fixed_structure import metric as metrics
    from pyoptex.utils.model import mixtureY2X, model2Y2X, partial_rsm_names

    set_seed(1)
    names = [f"x{j + 1}" for j in range(len(models) - is_mixture)]  # It takes the last part to make up the total.
    whole_plots = structure.RandomEffect(np.arange(runs) * plots // runs, ratio=1.0)
    factors = [
        structure.Factor(
            name,
            whole_plots if j in hard else None,
            type="mixture" if is_mixture else "continuous",
            levels=levels if models[j] in ("quad", "own") else levels[:: len(levels) - 1],
        )
        for j, name in enumerate(names)
    ]
    if is_mixture:
        model = mixtureY2X(factors, (names, "tfi"))
    else:
        powers = partial_rsm_names({name: own.replace("own", "lin") for name, own in zip(names, models, strict=True)})
        for j in [j for j, own in enumerate(models) if own == "own"]:
            powers.loc[len(powers)] = [2 * (name == names[j]) for name in powers.columns]
        model = model2Y2X(powers, factors)
    broken = None if limit is None else parse_constraints_script(f"`x1` + `x2` > {limit + 1e-6}", factors)
    functions = structure.default_fn(factors, getattr(metrics, metric)(), model, broken)
    parameters = structure.create_parameters(factors, functions, runs)
    structure.create_fixed_structure_design(parameters, n_tries=1)  # Compiling is not part of the time.
    started = time.perf_counter()
    design, _ = structure.create_fixed_structure_design(parameters, n_tries=starts)
    print(json.dumps({"seconds": time.perf_counter() - started, "design": design[names].to_numpy(float).tolist()}))


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
