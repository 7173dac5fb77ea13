"""The upkeep that JAX's and Numba's caches on disk share. A file's name is a digest of what was compiled."""

import contextlib
import logging
import shutil
import time
from functools import cache
from pathlib import Path

_UNUSED_SECONDS = 90 * 86_400

log = logging.getLogger(__name__)


def seed(folder: Path, source: Path) -> None:
    """Copies the entries that the folder lacks. An image's cache is read-only, but new shapes must be added to it."""
    try:
        for entry in source.glob("*/*"):
            if entry.is_file() and not (copy := folder / entry.relative_to(source)).exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(entry, copy)
    except OSError as error:
        log.warning("the cache was not filled from %s: %s", source, error)


def prune_unused(folder: Path, pattern: str) -> None:
    for entry in folder.glob(pattern):
        with contextlib.suppress(OSError):
            status = entry.stat()
            if max(status.st_atime, status.st_mtime) < time.time() - _UNUSED_SECONDS:
                entry.unlink()


@cache
def warn_not_kept(folder: Path, reason: str | None) -> None:
    """Once for each folder and reason."""
    log.warning("compiled kernels will not be kept in %s: %s", folder, reason)
