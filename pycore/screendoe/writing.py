"""Writing files whole or not at all, and never at the cost of what was there.

An old file is replaced only if we wrote those very bytes, and they held no result. Any other is kept under a new name.
A receipt in the cache folder tells the two apart, so a file whose receipt is missing is kept.
"""

import hashlib
import os
import re
import secrets
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

from screendoe.advice import option
from screendoe.cache import cache_folder
from screendoe.errors import InputError

_ENDING = re.compile(r"(\.study)?\.\w+$")  # plan.study.toml has two


class NewFile(NamedTuple):
    path: Path
    content: bytes
    keep_old_as: Path | None = None
    is_precious: bool = False  # whether it holds results, or other work of the user's
    old_study_as: Path | None = None  # where the study of a sheet that is kept goes


def check_target(path: str | os.PathLike[str], suffixes: Sequence[str], force: bool) -> Path:
    """Call this before long work too, so that none is lost to a bad path."""
    target = Path(path).expanduser()
    if target.suffix.lower() not in suffixes:
        raise InputError(f"Cannot write {target}: its name must end in {' or '.join(suffixes)}.")
    if not target.parent.is_dir() or target.is_dir():
        raise InputError(f"Cannot write {target}: it must be a file in a folder that exists.")
    if target.exists() and not force:
        raise already_exists(target)
    return target


def already_exists(target: Path, why_that_matters: str = "may hold results") -> InputError:
    return InputError(
        f"{target} already exists, and {why_that_matters}. Choose another name, or use "
        + option("force", True)
        + ", which keeps any work of yours under a new name."
    )


def write_file(target: Path, content: bytes, force: bool) -> None:
    if target.exists() and not force:
        raise already_exists(target)
    kept = spare_name(target) if must_be_kept(target, content) else None
    write_together([NewFile(target, content, kept)])


def must_be_kept(target: Path, new_content: bytes) -> bool:
    """Whether something would be lost if the file got this new content."""
    if not target.is_file():
        return False
    with explaining_failure(target):
        old_content = target.read_bytes()
    receipt = _receipt_for(old_content)
    return old_content != new_content and not (receipt and receipt.exists())


def spare_name(target: Path) -> Path:
    """For plan.csv it is plan-kept-1.csv, or the next number that no file has under any ending."""
    target = _followed(target)
    stem = _ENDING.sub("", target.name)
    with explaining_failure(target):
        taken = {_ENDING.sub("", path.name).casefold() for path in target.parent.iterdir()}
    stems = (f"{stem}-kept-{number}" for number in count(1))
    free = next(each for each in stems if each.casefold() not in taken)
    return target.with_name(free + target.name.removeprefix(stem))


def write_together(files: Sequence[NewFile]) -> None:
    """All are on the disk before the first takes its place, so a full disk changes none of them."""
    partials = [_followed(file.path).with_name(f".{secrets.token_hex(8)}.partial") for file in files]
    kept = []
    try:
        for file, partial in zip(files, partials, strict=True):
            with explaining_failure(file.path):
                _write_to_disk(partial, file.content)
        for file, partial in zip(files, partials, strict=True):
            with explaining_failure(file.path):
                _put_in_place(partial, _followed(file.path), file.keep_old_as)
            if file.keep_old_as:
                kept.append(file)
            if not file.is_precious:
                _leave_receipt(file.content)
    finally:
        for partial in partials:
            with suppress(OSError):
                partial.unlink()
        for file in kept:
            said = f"The old {file.path} was kept as {file.keep_old_as}, since it may hold results or other work."
            if file.old_study_as:
                said += f" Its study is in {file.old_study_as}."
            warnings.warn(said, stacklevel=2)


@contextmanager
def explaining_failure(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror or error}. Close it if it is open, make room on the disk, or "
            "write elsewhere."
        ) from None


def _followed(path: Path) -> Path:
    """A link stays a link, and the file that it leads to is written."""
    return path.resolve() if path.is_symlink() else path


def _write_to_disk(path: Path, content: bytes) -> None:
    with path.open("xb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())


def _put_in_place(partial: Path, target: Path, keep_old_as: Path | None) -> None:
    if target.exists():
        partial.chmod(target.stat().st_mode)
    if keep_old_as:
        target.rename(keep_old_as)
    try:
        partial.replace(target)
    except OSError:
        if keep_old_as:
            keep_old_as.rename(target)
        raise


def _receipt_for(content: bytes) -> Path | None:
    """An empty file, named by the hash of the content."""
    folder = cache_folder()
    return folder / "written" / hashlib.sha256(content).hexdigest() if folder else None


def _leave_receipt(content: bytes) -> None:
    if receipt := _receipt_for(content):
        with suppress(OSError):
            receipt.parent.mkdir(exist_ok=True)
            receipt.touch()
