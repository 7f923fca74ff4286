"""``screendoe augment``"""

from typing import Annotated, Any, cast

from typer import Option

import screendoe as sd
from screendoe.cli import options
from screendoe.cli.output import Delivery


def augment(
    file: options.File,
    runs: Annotated[int, Option(help="The number of runs to add.")] = 4,
    goal: Annotated[str, Option(help="error (gain error df), separate (tell models apart) or auto.")] = "auto",
    response: options.Responses = None,
    factors: options.Columns = None,
    block: options.Block = None,
    ignore: options.Ignore = None,
    exclude: options.Exclude = None,
    categorical: options.Categorical = None,
    model: options.Model = "quadratic",
    alpha: options.Alpha = 0.05,
    heredity: Annotated[str, Option(help="strong, weak or none.")] = "strong",
    constraints: options.Constraints = None,
    widen: Annotated[bool, Option("--widen", help="Allow any combination of the old levels.")] = False,
    seed: options.Seed = None,
    jobs: options.Jobs = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    below_detection: options.BelowDetection = None,
    output: options.Output = None,
    report: options.Report = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Add runs to a finished experiment, as a new block."""
    delivery = Delivery(as_json, force, report, sheet=output)
    plan = sd.augment(
        file,
        runs,
        goal=cast(Any, goal),
        response=options.split_names(response),
        factors=options.split_names(factors),
        block=block,
        ignore=options.split_names(ignore),
        exclude=options.split_names(exclude),
        categorical=options.split_names(categorical),
        model=cast(Any, model),
        alpha=alpha,
        heredity=cast(Any, heredity),
        constraints=constraints,
        widen=widen,
        seed=seed,
        jobs=jobs,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        below_detection=below_detection,
    )
    delivery.deliver([plan])
