"""``screendoe dsd``, ``plackett-burman`` and ``fractional-factorial``"""

from collections.abc import Callable
from typing import Annotated

from typer import Option

import screendoe as sd
from screendoe.cli import options
from screendoe.cli.output import Delivery


def dsd(
    factors: options.FactorCount = None,
    factor: options.FactorLevels = None,
    fake: Annotated[int, Option(help="Fake factors. Each adds two runs and one error df.")] = 0,
    centers: Annotated[int | None, Option(help="Centre runs. Default: one in each block.")] = None,
    replicates: Annotated[int, Option(help="Foldover pairs to repeat.")] = 0,
    blocks: options.Blocks = None,
    alpha: options.Alpha = 0.05,
    response: options.Responses = None,
    seed: options.Seed = None,
    output: options.Output = None,
    report: options.Report = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Build a definitive screening design."""
    delivery = Delivery(as_json, force, report, sheet=output)
    spec, names = options.factor_spec(factors, factor), options.split_names(response) or "y"
    plan = sd.dsd(
        spec,
        fake,
        centers=centers,
        replicates=replicates,
        blocks=blocks,
        alpha=alpha,
        response=names,
        seed=seed,
    )
    delivery.deliver([plan])


def _two_level_command(name: str, summary: str) -> Callable[..., None]:
    def command(
        factors: options.FactorCount = None,
        factor: options.FactorLevels = None,
        runs: options.Runs = None,
        alpha: options.Alpha = 0.05,
        response: options.Responses = None,
        seed: options.Seed = None,
        output: options.Output = None,
        report: options.Report = None,
        force: options.Force = False,
        as_json: options.Json = False,
    ) -> None:
        delivery = Delivery(as_json, force, report, sheet=output)
        spec, names = options.factor_spec(factors, factor), options.split_names(response) or "y"
        delivery.deliver([getattr(sd, name)(spec, runs, alpha=alpha, response=names, seed=seed)])

    command.__name__, command.__doc__ = name, summary
    return command


plackett_burman = _two_level_command("plackett_burman", "Build a Plackett-Burman design.")
fractional_factorial = _two_level_command("fractional_factorial", "Build a regular two-level fraction.")
