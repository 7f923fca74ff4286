"""``screendoe simulate``"""

from typing import Annotated, Any, cast

from typer import Option

import screendoe as sd
from screendoe.cli import options
from screendoe.cli.output import Delivery

_OwnOffset = Annotated[float | None, Option(help="Default: --offset.")]


def simulate(
    files: options.Files,
    main: Annotated[int | None, Option(help="Active main effects. Default: 3.")] = None,
    interactions: Annotated[int, Option(help="Active interactions.")] = 0,
    quadratics: Annotated[int, Option(help="Active quadratics.")] = 0,
    offset: Annotated[float, Option(help="An active coefficient is ±(offset + Exp(1)).")] = 2.5,
    main_offset: _OwnOffset = None,
    interaction_offset: _OwnOffset = None,
    quadratic_offset: _OwnOffset = None,
    true_heredity: Annotated[
        str | None, Option(help="The rule of the true models. Default: --heredity, or strong.")
    ] = None,
    effects: Annotated[list[str] | None, Option(help="Instead, one true model, such as A=3,B=2,A:B=-2.")] = None,
    sigma: Annotated[float, Option(help="The standard deviation of the noise.")] = 1.0,
    shuffle: Annotated[bool, Option("--shuffle", help="Put --effects on other factors each time.")] = False,
    reps: Annotated[int, Option(help="The number of simulated experiments.")] = 1000,
    alpha: options.Alpha = 0.05,
    method: Annotated[
        list[str] | None, Option(help="One or more of mbic (default), guided, averaged, overall.")
    ] = None,
    heredity: options.Heredity = None,
    model: options.Model = "quadratic",
    pool: options.Pool = True,
    max_size: options.MaxSize = None,
    penalty: options.Penalty = "log-n",
    gate: options.Gate = None,
    guided_alpha: options.GuidedAlpha = 0.20,
    guided_cap: options.GuidedCap = "half-rank",
    guided_space: options.GuidedSpace = "heredity",
    guided_union: options.GuidedUnion = False,
    time_limit: options.TimeLimit = 60.0,
    seed: options.Seed = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    factors: options.Columns = None,
    block: options.Block = None,
    ignore: options.Ignore = None,
    exclude: options.Exclude = None,
    categorical: options.Categorical = None,
    whole_plot: options.WholePlot = None,
    variance_ratio: options.VarianceRatio = 1.0,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    report: options.Report = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Show how often designs and methods would find the right model."""
    delivery = Delivery(as_json, force, report)
    result = sd.simulate(
        files,
        main,
        interactions,
        quadratics,
        offset=offset,
        main_offset=main_offset,
        interaction_offset=interaction_offset,
        quadratic_offset=quadratic_offset,
        true_heredity=cast(Any, true_heredity),
        effects=options.coefficients(effects),
        sigma=sigma,
        shuffle=shuffle,
        reps=reps,
        alpha=alpha,
        method=cast(Any, options.split_names(method) or "mbic"),
        heredity=cast(Any, heredity),
        model=cast(Any, model),
        pool=pool,
        max_size=max_size,
        penalty=options.name_or_number(penalty),
        gate=gate,
        guided_alpha=guided_alpha,
        guided_cap=cast(Any, guided_cap),
        guided_space=cast(Any, guided_space),
        guided_union=guided_union,
        time_limit=time_limit,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
        factors=options.split_names(factors),
        block=block,
        ignore=options.split_names(ignore),
        exclude=options.split_names(exclude),
        categorical=options.split_names(categorical),
        whole_plot=whole_plot,
        variance_ratio=variance_ratio,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
    )
    delivery.deliver([result])
