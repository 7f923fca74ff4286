"""``screendoe analyze``"""

from pathlib import Path
from typing import Annotated, Any, cast

from typer import Exit, Option

import screendoe as sd
from screendoe.cli import options
from screendoe.cli.output import Delivery


def analyze(
    file: options.File,
    response: options.Responses = None,
    factors: options.Columns = None,
    block: options.Block = None,
    ignore: options.Ignore = None,
    categorical: options.Categorical = None,
    covariates: options.Covariates = None,
    whole_plot: options.WholePlot = None,
    alpha: options.Alpha = 0.05,
    heredity: options.Heredity = None,
    method: Annotated[str, Option(help="mbic, guided, averaged or overall.")] = "mbic",
    model: options.Model = "quadratic",
    include: Annotated[list[str] | None, Option(help="Factors or terms to force in, such as A,B:C.")] = None,
    exclude: options.Exclude = None,
    transform: Annotated[str | None, Option(help="Analyse the response's log, sqrt or inverse.")] = None,
    sigma: Annotated[float | None, Option(help="The error standard deviation, if it is known.")] = None,
    pool: options.Pool = True,
    average: Annotated[bool, Option("--average", help="Average repeated measurements of a run.")] = False,
    readings: Annotated[list[str] | None, Option(help="Columns whose mean is the response, such as y1,y2.")] = None,
    max_size: options.MaxSize = None,
    keep: Annotated[int, Option(help="How many of the best models to list.")] = 5,
    penalty: options.Penalty = "log-n",
    gate: options.Gate = None,
    guided_alpha: options.GuidedAlpha = 0.20,
    guided_cap: options.GuidedCap = "half-rank",
    guided_space: options.GuidedSpace = "heredity",
    guided_union: options.GuidedUnion = False,
    time_limit: options.TimeLimit = 60.0,
    check_r: Annotated[bool, Option("--check-r", help="Repeat the analysis in R, and compare.")] = False,
    r_engine: Annotated[str, Option(help="auto, lmSubsets or leaps.")] = "auto",
    r_time_limit: Annotated[float, Option(help="Seconds after which R is stopped.")] = 120.0,
    r_script: Annotated[Path | None, Option(help="Write an R script that repeats the analysis.")] = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    below_detection: options.BelowDetection = None,
    report: options.Report = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Find the active factors, interactions and curvature."""
    responses = options.split_names(response) or ["y"]
    delivery = Delivery(as_json, force, report, r_script=r_script, results=len(responses))
    fits = sd.analyze(
        file,
        responses,
        options.split_names(factors),
        block,
        alpha,
        cast(Any, heredity),
        cast(Any, method),
        model=cast(Any, model),
        categorical=options.split_names(categorical),
        covariates=options.split_names(covariates),
        whole_plot=whole_plot,
        include=options.split_names(include),
        exclude=options.split_names(exclude),
        transform=cast(Any, transform),
        sigma=sigma,
        pool=pool,
        average=average,
        readings=options.split_names(readings),
        max_size=max_size,
        keep=keep,
        penalty=options.name_or_number(penalty),
        gate=gate,
        guided_alpha=guided_alpha,
        guided_cap=cast(Any, guided_cap),
        guided_space=cast(Any, guided_space),
        guided_union=guided_union,
        time_limit=time_limit,
        check_r=check_r,
        r_engine=cast(Any, r_engine),
        r_time_limit=r_time_limit,
        ignore=options.split_names(ignore),
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        below_detection=below_detection,
    )
    delivery.deliver(fits)
    verdicts = {fit.r_check.verdict for fit in fits if fit.r_check}
    raise Exit(1 if "disagree" in verdicts else 3 if "R did not finish" in verdicts else 0)
