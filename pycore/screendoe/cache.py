"""The user's own cache folder. Trouble with it costs time or a spare file, and never a result."""

import os
import secrets
from contextlib import suppress
from functools import cache
from pathlib import Path

import platformdirs


@cache
def cache_folder() -> Path | None:
    """It is outside the package, so that a read-only install caches too. None if it is not writable."""
    folder = Path(os.environ.get("SCREENDOE_CACHE") or platformdirs.user_cache_dir("screendoe"))
    with suppress(OSError):
        try_to_write(folder)
        return folder
    return None


def try_to_write(folder: Path) -> None:
    """Raises OSError if the folder cannot be written to.

    It tries once. On Windows, `tempfile` takes a refusal for a name that is in use, and may try billions more.
    """
    folder.mkdir(parents=True, exist_ok=True)
    probe = folder / f".{secrets.token_hex(8)}.probe"
    probe.open("xb").close()
    probe.unlink()
