"""Speed beside each peer, as ratios within one run."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from validation.bench import answers, averaging, designs, for_a_model, from_r, kinds, profiler, startup, subsets
from validation.machine import hardware, peak_megabytes
from validation.pyoptex import PyoptexPython


class Part(StrEnum):
    subsets = "subsets"
    hard = "hard"
    designs = "designs"
    for_a_model = "for-a-model"
    averaging = "averaging"
    answers = "answers"
    kinds = "kinds"
    profiler = "profiler"
    startup = "startup"
    from_r = "from-r"


def bench(
    parts: Annotated[list[Part] | None, typer.Argument(help="Default: all.")] = None,
    peer_limit: Annotated[float, typer.Option(help="Seconds after which a peer is stopped.")] = 20.0,
    capped_limit: Annotated[float, typer.Option(help="The same for leaps with a size cap, which gets further.")] = 20.0,
    pyoptex_python: PyoptexPython = None,
    release: Annotated[Path | None, typer.Option(help="A checkout of an earlier release, to time beside.")] = None,
) -> None:
    """Time the searches beside lmSubsets, leaps, plain NumPy and pyoptex. Run it on an idle machine."""
    print(hardware())
    for part in parts or list(Part):
        if part is Part.designs:
            designs.run(release)
        elif part is Part.for_a_model:
            for_a_model.run(pyoptex_python)
        elif part is Part.startup:
            startup.run(release)
        elif part is Part.from_r:
            from_r.run()
        elif part is Part.profiler:
            profiler.run()
        elif part is Part.averaging:
            averaging.run()
        elif part is Part.kinds:
            kinds.run()
        elif part is Part.answers:
            answers.run(release)
        elif part is Part.hard:
            subsets.run(subsets.hard_cases(), peer_limit, capped_limit)
        else:
            subsets.run(subsets.stored_cases(), peer_limit, capped_limit)
        print(f"\nPeak memory so far: {peak_megabytes():.0f} MB")
