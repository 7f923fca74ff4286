"""Run by a Python that has pyoptex: a problem in, as JSON; the seconds and the I-optimal design out."""

import json
import sys
import time


def main(count: int, runs: int, is_mixture: bool, limit: float | None, levels: list[float], starts: int) -> None:
    from pyoptex._seed import set_seed
    from pyoptex.doe import fixed_structure as structure
    from pyoptex.doe.constraints import parse_constraints_script
    from pyoptex.doe.fixed_structure.metric import Iopt
    from pyoptex.utils.model import mixtureY2X, model2Y2X, partial_rsm_names

    set_seed(1)
    names = [f"x{j + 1}" for j in range(count - is_mixture)]  # It takes the last part to make up the total.
    factors = [structure.Factor(name, type="mixture" if is_mixture else "continuous", levels=levels) for name in names]
    if is_mixture:
        model = mixtureY2X(factors, (names, "tfi"))
    else:
        model = model2Y2X(partial_rsm_names(dict.fromkeys(names, "quad")), factors)
    broken = None if limit is None else parse_constraints_script(f"`x1` + `x2` > {limit + 1e-6}", factors)
    parameters = structure.create_parameters(factors, structure.default_fn(factors, Iopt(), model, broken), runs)
    structure.create_fixed_structure_design(parameters, n_tries=1)  # Compiling is not part of the time.
    started = time.perf_counter()
    design, _ = structure.create_fixed_structure_design(parameters, n_tries=starts)
    print(json.dumps({"seconds": time.perf_counter() - started, "design": design[names].to_numpy(float).tolist()}))


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
