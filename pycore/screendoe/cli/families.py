"""A command for each named design."""

from collections.abc import Callable
from typing import Any

import screendoe as sd
from screendoe import defaults
from screendoe.cli import options, values
from screendoe.cli.options import Declared, flag, names, taking
from screendoe.cli.output import Delivery


def _command(name: str, summary: str, shared: str, **own: Declared) -> Callable[..., None]:
    def command(**given: Any) -> None:
        delivery, spec = Delivery(given), values.factor_spec(given.pop("factors"), given.pop("factor"))
        delivery.deliver([getattr(sd, name)(spec, **given)])

    command.__name__, command.__doc__ = name, summary
    return taking(f"{shared} alpha response seed output {options.OUTPUT}", **options.NEW_FACTORS, **own)(command)


dsd = _command(
    "dsd",
    "Build a definitive screening design.",
    "blocks",
    fake=Declared(int, "Fake factors. Each adds two runs and one error df.", 0),
    centers=Declared(int, "Centre runs. Default: one in each block."),
    replicates=Declared(int, "Foldover pairs to repeat.", 0),
)
_ADDED = Declared(int, "Centre runs to add.", 0)
plackett_burman = _command("plackett_burman", "Build a Plackett-Burman design.", "runs", centers=_ADDED)
full_factorial = _command(
    "full_factorial",
    "Build every combination of the levels.",
    "blocks",
    replicates=Declared(int, "How often to make each run.", 1),
    levels=Declared(int, "Levels in a range.", 2),
    centers=_ADDED,
)
fractional_factorial = _command(
    "fractional_factorial",
    "Build a regular two-level fraction.",
    "runs blocks",
    resolution=Declared(int, "The least resolution, such as 4."),
    generators=names("Your own, such as E=A:B:C,F=-B:C:D."),
    centers=_ADDED,
)
central_composite = _command(
    "central_composite",
    "Build a central composite design.",
    "blocks",
    axial=Declared(str, "face, rotatable, orthogonal, or their coded distance.", defaults.AXIAL, values.name_or_number),
    inscribed=flag("--inscribed", "Shrink the design so that its axial runs lie within the ranges."),
    centers=Declared(int, "Centre runs in all. Default: 3, or 2 in each block."),
)
box_behnken = _command(
    "box_behnken",
    "Build a Box-Behnken design.",
    "blocks",
    centers=Declared(int, "Centre runs in all. Default: 3 or 6."),
)
