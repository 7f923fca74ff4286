"""Writing a file whole or not at all."""

import os
import secrets
from collections.abc import Sequence
from pathlib import Path

from screendoe.advice import option
from screendoe.errors import InputError


def check_target(path: str | os.PathLike[str], suffixes: Sequence[str], force: bool) -> Path:
    """Call this before long work too, so that none is lost to a bad path."""
    target = Path(path).expanduser()
    if target.suffix.lower() not in suffixes:
        raise InputError(f"Cannot write {target}: its name must end in {' or '.join(suffixes)}.")
    if not target.parent.is_dir() or target.is_dir():
        raise InputError(f"Cannot write {target}: it must be a file in a folder that exists.")
    if target.exists() and not force:
        raise _exists(target)
    return target


def _exists(target: Path) -> InputError:
    return InputError(
        f"{target} already exists, and may hold results. Choose another name, or use " + option("force", True) + "."
    )


def write_atomically(target: Path, content: bytes, force: bool) -> None:
    target = target.resolve()
    partial = target.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with partial.open("xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            if not force:
                raise _exists(target)
            partial.chmod(target.stat().st_mode)
        partial.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror}. Close it if it is open, or write elsewhere."
        ) from None
    finally:
        partial.unlink(missing_ok=True)
