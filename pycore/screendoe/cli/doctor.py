"""``screendoe doctor``"""

import json
import platform

import typer

from screendoe.cli.options import taking
from screendoe.version import __version__


@taking("as_json")
def doctor(*, as_json: bool) -> None:
    """Report R, rpy2, lmSubsets and leaps, with the command that mends each. Only --check-r needs them."""
    import screendoe_r

    r, rpy2, *engines = findings = screendoe_r.examine()
    engine = None if r.problem or rpy2.problem else next((each.name for each in engines if not each.problem), None)
    if as_json:
        print(json.dumps([finding._asdict() for finding in findings], indent=2))
        raise typer.Exit
    print(f"screendoe {__version__} on Python {platform.python_version()}")
    for finding in findings:
        print(f"{finding.name:<10} {' '.join(filter(None, [finding.version, finding.problem]))}")
        for command in finding.fix.splitlines():
            print(f"{'':<10} Run: {command}")
    print(f"--check-r will use {engine}." if engine else "--check-r will not work yet. Everything else does.")
