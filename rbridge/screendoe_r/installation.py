"""What is installed, and the exact command for whatever is not."""

import os
import re
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from screendoe_r.session import ENGINES, RFailure, Session

_START_SECONDS = 60
_INSTALL_R = {"darwin": "brew install r", "win32": "winget install RProject.R"}


class Finding(NamedTuple):
    name: str
    version: str | None
    problem: str = ""
    fix: str = ""


def r_file(name: str = "screendoe.R") -> str:
    """The path of a shipped R file. The default is the one to ``source()`` in R."""
    return str(Path(__file__).with_name(name))


def _r_program(name: str) -> str | None:
    """The one that rpy2 would use: under R_HOME if that is set."""
    home = os.environ.get("R_HOME")
    return shutil.which(name, path=str(Path(home) / "bin") if home else None)


def _ask_r(expression: str) -> str:
    if not (program := _r_program("Rscript")):
        return ""
    try:
        done = subprocess.run(
            [program, "-e", expression], capture_output=True, stdin=subprocess.DEVNULL, timeout=_START_SECONDS
        )
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return done.stdout.decode(errors="replace")


def r_version() -> str | None:
    found = re.search(r"<(\d+\.\d+\.\d+)>", _ask_r("cat('<', format(getRversion()), '>', sep = '')"))
    return found[1] if found else None


def fitting_rpy2(version: str | None) -> str:
    """rpy2 3.6.7 and later need R 4.5, and R 4.6 needs them, so no single pin serves."""
    recent = version is None or tuple(map(int, version.split("."))) >= (4, 5)
    return "rpy2>=3.6.7" if recent else "rpy2==3.5.17"


def examine() -> list[Finding]:
    """R, rpy2, lmSubsets and leaps, in that order."""
    version = r_version()
    return [_r(version), _rpy2(version), *(_package(name, version) for name in ENGINES)]


def _r(version: str | None) -> Finding:
    if version:
        return Finding("R", version)
    if home := os.environ.get("R_HOME"):
        fix = "set R_HOME=" if sys.platform == "win32" else "unset R_HOME"
        return Finding("R", None, f"R_HOME is {home}, which holds no working R", fix)
    fix = _INSTALL_R.get(sys.platform, "sudo apt-get install r-base-core r-base-dev")
    return Finding("R", None, "not found on the PATH", fix)


def _rpy2(r: str | None) -> Finding:
    install = f'"{sys.executable}" -m pip install "{fitting_rpy2(r)}"'
    try:
        version = metadata.version("rpy2")
    except metadata.PackageNotFoundError:
        return Finding("rpy2", None, "not installed", install if r else "screendoe doctor   # again, once R works")
    if r is None:
        return Finding("rpy2", version)
    try:
        with Session() as session:
            session.call("versions", _START_SECONDS)
    except RFailure as failure:
        return Finding("rpy2", version, f"does not load with R {r} ({failure})", f"{install} --force-reinstall")
    return Finding("rpy2", version)


def _package(name: str, r: str | None) -> Finding:
    expression = f"if (requireNamespace('{name}')) cat('<', packageDescription('{name}')$Version, '>', sep = '')"
    if found := re.search(r"<(.+)>", _ask_r(expression) if r else ""):
        return Finding(name, found[1])
    fix = f"""Rscript -e "chooseCRANmirror(ind = 1); install.packages('{name}')\""""
    return Finding(name, None, "not installed" if r else "needs R", fix)
