"""JAX's compiled kernels on disk. JAX warns of a damaged entry but never replaces it, so this module deletes it."""

import contextlib
import logging
import warnings
from pathlib import Path
from typing import Any

import jax

from plantopt_kernels.runtime.cache_folder import prune_unused, warn_not_kept

_ENTRIES = "*-cache"
_UNREADABLE, _UNWRITABLE = (f"Error {verb} persistent compilation cache" for verb in ("reading", "writing"))

log = logging.getLogger(__name__)


def keep_kernels_in(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        warn_not_kept(folder, error.strerror)
        return
    prune_unused(folder, _ENTRIES)
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    # Those put the folder's path into every key, so a cache that was copied elsewhere would be of no use.
    jax.config.update("jax_persistent_cache_enable_xla_caches", "none")
    show_other = warnings.showwarning

    def show(message: Warning | str, *details: Any, **named: Any) -> None:
        if str(message).startswith(_UNREADABLE):
            # JAX compiles next, and then writes the entry anew.
            _delete_damaged(folder)
        elif str(message).startswith(_UNWRITABLE):
            warn_not_kept(folder, "the folder is read-only or full")
        else:
            show_other(message, *details, **named)

    warnings.showwarning = show
    warnings.filterwarnings("always", f"{_UNREADABLE}|{_UNWRITABLE}")


def _delete_damaged(folder: Path) -> None:
    from jax._src.compilation_cache import decompress_executable

    for entry in folder.glob(_ENTRIES):
        try:
            is_sound = bool(decompress_executable(entry.read_bytes()))
        except Exception:
            is_sound = False
        if not is_sound:
            with contextlib.suppress(OSError):
                entry.unlink()
                log.warning("%s is damaged, so its kernel is compiled again", entry)
