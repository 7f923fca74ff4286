"""Finding R. Its installers for Windows and macOS may leave it off the PATH."""

import importlib
import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

_FRAMEWORK = Path("/Library/Frameworks/R.framework/Resources")


def r_home() -> str | None:
    """R_HOME if that is set. None if R is on the PATH, or nowhere."""
    if home := os.environ.get("R_HOME"):
        return home
    if shutil.which("Rscript"):
        return None
    if sys.platform == "win32":
        return _registered()
    return str(_FRAMEWORK) if sys.platform == "darwin" and _FRAMEWORK.is_dir() else None


def _registered() -> str | None:
    """An installation without an administrator's rights is registered for its user alone."""
    winreg = importlib.import_module("winreg")
    for root in winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE:
        for name in "R", "R64":
            with suppress(OSError), winreg.OpenKey(root, rf"Software\R-core\{name}") as key:
                if Path(home := winreg.QueryValueEx(key, "InstallPath")[0]).is_dir():
                    return home
    return None


def rscript() -> str | None:
    """Of the R that rpy2 would use."""
    home = r_home()
    return shutil.which("Rscript", path=str(Path(home) / "bin") if home else None)


def environment() -> dict[str, str]:
    """In which rpy2 finds that R."""
    if not (home := r_home()):
        return dict(os.environ)
    path = os.pathsep.join([str(Path(home) / "bin"), os.environ.get("PATH", "")])
    return os.environ | {"R_HOME": home, "PATH": path}
