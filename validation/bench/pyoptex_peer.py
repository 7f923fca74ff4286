"""Run by a Python that has pyoptex: factors, runs and starts in; seconds and the D-optimal design out."""

import json
import sys
import time


def main(count: int, runs: int, starts: int) -> None:
    from pyoptex._seed import set_seed
    from pyoptex.doe import fixed_structure as structure
    from pyoptex.doe.fixed_structure.metric import Dopt
    from pyoptex.utils.model import model2Y2X, partial_rsm_names

    set_seed(1)
    factors = [structure.Factor(f"x{j}", type="continuous", levels=[-1, 1]) for j in range(count)]
    model = model2Y2X(partial_rsm_names({factor.name: "lin" for factor in factors}), factors)
    parameters = structure.create_parameters(factors, structure.default_fn(factors, Dopt(), model), runs)
    structure.create_fixed_structure_design(parameters, n_tries=1)  # Compiling is not part of the time.
    started = time.perf_counter()
    design, _ = structure.create_fixed_structure_design(parameters, n_tries=starts)
    print(json.dumps({"seconds": time.perf_counter() - started, "design": design.to_dict("list")}))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
