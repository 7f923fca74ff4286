"""What is installed, and the exact command for whatever is not."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from importlib import metadata, util
from pathlib import Path
from typing import NamedTuple

from screendoe_r.locating import rscript
from screendoe_r.session import ENGINES, RFailure, Session

_START_SECONDS = 60
_INSTALL_R = {"darwin": "brew install r", "win32": "winget install RProject.R"}
# Into the user's own library, which a script must make itself. It has no character that any shell would expand.
_INSTALL_PACKAGE = (
    "lib = strsplit(Sys.getenv('R_LIBS_USER'), .Platform[['path.sep']])[[1]][1]; dir.create(lib, FALSE, TRUE); "
    "if (is.element('@CRAN@', getOption('repos'))) chooseCRANmirror(ind = 1); install.packages('{}', lib)"
)


class Finding(NamedTuple):
    name: str
    version: str | None
    problem: str = ""
    fix: str = ""  # commands, one on each line


def r_file(name: str = "screendoe.R") -> str:
    """The path of a shipped R file. The default is the one to ``source()`` in R."""
    return str(Path(__file__).with_name(name))


def r_sources() -> list[str]:
    """The code of the R package, which a wheel holds a copy of."""
    here = Path(__file__).parent
    return sorted(map(str, (here / "R" if (here / "R").is_dir() else here.parent / "rpkg" / "R").glob("*.R")))


def _ask_r(expression: str) -> str:
    if not (program := rscript()):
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
        windows = "Remove-Item Env:R_HOME" if _in_powershell() else "set R_HOME="
        fix = windows if sys.platform == "win32" else "unset R_HOME"
        return Finding("R", None, f"R_HOME is {home}, which holds no working R", fix)
    fix = _INSTALL_R.get(sys.platform, "sudo apt-get install r-base-core r-base-dev")
    return Finding("R", None, "not found", fix)


def _in_powershell() -> bool:
    """cmd.exe sets PROMPT for the programs that it starts, and PowerShell does not."""
    return "PROMPT" not in os.environ


def _program(path: str) -> str:
    """As the first word of a command. PowerShell takes a quoted one for a string unless & comes before it."""
    if sys.platform != "win32":
        return shlex.quote(path)
    if re.fullmatch(r"[\w:\\/.~-]+", path):
        return path
    return "& '" + path.replace("'", "''") + "'" if _in_powershell() else f'"{path}"'


def _pip(arguments: str) -> str:
    python = _program(sys.executable)
    if util.find_spec("pip"):
        return f"{python} -m pip {arguments}"
    return f"{python} -m ensurepip\n{python} -m pip {arguments}"


def _rpy2(r: str | None) -> Finding:
    # A wheel in pip's cache may have been built for another R.
    install = _pip(f'install --no-cache-dir "{fitting_rpy2(r)}"')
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
        # From 3.6, rpy2 is three packages that share one folder.
        fix = f"{_pip('uninstall -y rpy2 rpy2-rinterface rpy2-robjects')}\n{install.splitlines()[-1]}"
        return Finding("rpy2", version, f"does not load with R {r} ({failure})", fix)
    return Finding("rpy2", version)


def _package(name: str, r: str | None) -> Finding:
    expression = f"if (requireNamespace('{name}')) cat('<', packageDescription('{name}')$Version, '>', sep = '')"
    if found := re.search(r"<(.+)>", _ask_r(expression) if r else ""):
        return Finding(name, found[1])
    program = _program(rscript() or "Rscript") if shutil.which("Rscript") != rscript() else "Rscript"
    fix = f'{program} -e "{_INSTALL_PACKAGE.format(name)}"'
    return Finding(name, None, "not installed" if r else "needs R", fix)
