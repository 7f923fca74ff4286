"""``screendoe design``"""

from typing import Annotated, Any, cast

from typer import Option

import screendoe as sd
from screendoe.cli import options
from screendoe.cli.output import Delivery

_CRITERIA = "rlof, eci, d, a, bayes-d, edma, pure-error-d, pure-error-a or pure-error-bayes-d."


def design(
    factors: options.FactorCount = None,
    factor: options.FactorLevels = None,
    runs: options.Runs = None,
    snr: Annotated[float | None, Option(help="Instead of --runs: the smallest effect to find, in σ.")] = None,
    power: Annotated[float, Option(help="The power wanted at --snr.")] = 0.8,
    model: options.Model = "quadratic",
    levels: Annotated[int | None, Option(help="Levels in a range. Default: 3 if quadratic, else 2.")] = None,
    criterion: Annotated[str, Option(help=_CRITERIA)] = "rlof",
    search: Annotated[str, Option(help="auto, or the paper's exchange.")] = "auto",
    alpha: options.Alpha = 0.05,
    tau2: Annotated[float | None, Option(help="Prior variance. Default: 20 for ECI, 1 for Bayesian D.")] = None,
    max_eci: Annotated[float | None, Option(help="The limit on ECI. Default: --snr, or else 1.")] = None,
    rlof_size: options.RlofSize = None,
    pure_error: Annotated[int, Option(help="The least pure-error df.")] = 0,
    lack_of_fit: Annotated[int, Option(help="The least lack-of-fit df.")] = 0,
    min_efficiency: Annotated[float, Option(help="The least D-efficiency, for edma.")] = 0.9,
    blocks: options.Blocks = None,
    hard_to_change: Annotated[list[str] | None, Option(help="Factors that are set once for each whole plot.")] = None,
    whole_plots: Annotated[int | None, Option(help="The number of whole plots. Default: about runs / 4.")] = None,
    variance_ratio: options.VarianceRatio = 1.0,
    categorical: options.Categorical = None,
    constraints: options.Constraints = None,
    response: options.Responses = None,
    pick: Annotated[int | None, Option(help="Take this point of the ECI-rLOF front.")] = None,
    starts: Annotated[int | None, Option(help="Random starts of the exchange.")] = None,
    effort: Annotated[float, Option(help="Scales the length of the search.")] = 1.0,
    seed: options.Seed = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    output: options.Output = None,
    report: options.Report = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Search for a design, and write its run sheet. Ctrl-C keeps the best so far."""
    delivery = Delivery(as_json, force, report, sheet=output)
    plan = sd.design(
        options.factor_spec(factors, factor),
        runs,
        snr=snr,
        power=power,
        model=cast(Any, model),
        levels=levels,
        criterion=criterion,
        search=cast(Any, search),
        alpha=alpha,
        tau2=tau2,
        max_eci=max_eci,
        rlof_size=rlof_size,
        pure_error=pure_error,
        lack_of_fit=lack_of_fit,
        min_efficiency=min_efficiency,
        blocks=blocks,
        hard_to_change=options.split_names(hard_to_change),
        whole_plots=whole_plots,
        variance_ratio=variance_ratio,
        categorical=options.split_names(categorical),
        constraints=constraints,
        response=options.split_names(response) or "y",
        starts=starts,
        effort=effort,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
    )
    delivery.deliver([plan if pick is None else plan.pick(pick)])
