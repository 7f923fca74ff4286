"""``screendoe doctor``"""

import json
import platform

import typer

from screendoe.cli.options import taking
from screendoe.version import __version__


@taking("as_json")
def doctor(*, as_json: bool) -> None:
    """Say which compiler is in use, and report on R, rpy2, lmSubsets and leaps, which only --check-r needs."""
    import numba

    import screendoe_r
    from screendoe.runtime.compiler import chosen_compiler

    compiler = chosen_compiler()
    in_use = f"with the {compiler.name} compiler, since {compiler.why}"
    r, rpy2, *engines = findings = screendoe_r.examine()
    engine = None if r.problem or rpy2.problem else next((each.name for each in engines if not each.problem), None)
    if as_json:
        own = {"name": "numba", "version": numba.__version__, "problem": "", "fix": "", "compiler": compiler.name}
        print(json.dumps([*(finding._asdict() for finding in findings), own], indent=2))
        raise typer.Exit
    print(f"screendoe {__version__} on Python {platform.python_version()}")
    print(f"{'numba':<10} {numba.__version__}, {in_use}.")
    for finding in findings:
        print(f"{finding.name:<10} {' '.join(filter(None, [finding.version, finding.problem]))}")
        for command in finding.fix.splitlines():
            print(f"{'':<10} Run: {command}")
    print(f"--check-r will use {engine}." if engine else "--check-r will not work yet. Everything else does.")
