"""``screendoe evaluate``"""

from typing import Annotated, Any, cast

from typer import Option

import screendoe as sd
from screendoe.cli import options
from screendoe.cli.output import Delivery


def evaluate(
    files: options.Files,
    factors: options.Columns = None,
    block: options.Block = None,
    ignore: options.Ignore = None,
    exclude: options.Exclude = None,
    categorical: options.Categorical = None,
    whole_plot: options.WholePlot = None,
    variance_ratio: options.VarianceRatio = 1.0,
    model: options.Model = "quadratic",
    alpha: options.Alpha = 0.05,
    tau2: Annotated[float, Option(help="The prior variance of second-order effects, over σ².")] = 20.0,
    rlof_size: options.RlofSize = None,
    snr: Annotated[float, Option(help="The effect, in σ, at which to give the power.")] = 1.0,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    report: options.Report = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Show what a design can find, or compare several."""
    delivery = Delivery(as_json, force, report)
    result = sd.evaluate(
        files if len(files) > 1 else files[0],
        options.split_names(factors),
        block,
        cast(Any, model),
        alpha,
        tau2,
        rlof_size,
        snr=snr,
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
