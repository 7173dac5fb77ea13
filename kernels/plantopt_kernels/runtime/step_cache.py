"""Numba's machine code on disk: one file for each step and fingerprint, with a checksum.

It replaces Numba's own cache, which misses edits to helpers in other files and fails for good on a damaged file.
A loaded step needs its file no more, so any file may be deleted at any time, also beside a running server.
"""

import contextlib
import hashlib
import logging
import os
import pickle
import secrets
from pathlib import Path
from types import FunctionType
from typing import cast

import numba
from numba.core.base import BaseContext
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from plantopt_kernels.runtime.cache_folder import prune_unused, warn_not_kept
from plantopt_kernels.runtime.fingerprint import fingerprint

# So that two releases can share a folder during an upgrade, on more than one kind of CPU.
_KEPT_FOR_EACH_STEP = 4
_CHECKSUM_BYTES = 32

log = logging.getLogger(__name__)

Signature = tuple[numba.types.Type, ...]


class StepCache(NullCache):
    def __init__(self, function: FunctionType, options: dict[str, object]) -> None:
        self._function, self._options = function, tuple(sorted(options.items()))

    def load_overload(self, signature: Signature, context: BaseContext) -> CompileResult | None:
        context.refresh()
        self._path = path = self._path_for(signature, context)
        # Instances of one closure share a name, and the linker would take one's code for another's.
        self._function.__qualname__ = f"{self._function.__name__}_{path.stem[-12:]}"
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        payload = stored[_CHECKSUM_BYTES:]
        if hashlib.sha256(payload).digest() != stored[:_CHECKSUM_BYTES]:
            log.warning("%s is damaged, so its step is compiled again", path)
            return None
        with contextlib.suppress(OSError):
            os.utime(path)
        return cast(CompileResult, CompileResult._rebuild(context, *pickle.loads(payload)))

    def save_overload(self, _signature: Signature, compiled: CompileResult) -> None:
        # Such code holds addresses of this process.
        if compiled.library.has_dynamic_globals:  # type: ignore[attr-defined]
            return
        path, payload = self._path, dumps(compiled._reduce())
        draft = path.with_name(f"draft-{secrets.token_hex(8)}.step")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(payload).digest() + payload)
            draft.replace(path)
        except OSError as error:
            warn_not_kept(path.parent, error.strerror)
            with contextlib.suppress(OSError):
                draft.unlink()
        else:
            _prune(path)

    def _path_for(self, signature: Signature, context: BaseContext) -> Path:
        target = (context.codegen().magic_tuple(), vars(numba.config)["BOUNDSCHECK"])  # type: ignore[attr-defined]
        key = fingerprint(self._function, self._options, tuple(signature), target)
        folder = vars(numba.config)["CACHE_DIR"] or Path(__file__).with_name("__pycache__")
        return Path(folder, f"{self._function.__name__}-{key.origin[:8]}-{key.code[:32]}.step")


def _prune(newest: Path) -> None:
    # Another process may be pruning too.
    with contextlib.suppress(OSError):
        versions = newest.parent.glob(f"{newest.name.rpartition('-')[0]}-*.step")
        for old in sorted(versions, key=lambda path: path.stat().st_mtime_ns)[:-_KEPT_FOR_EACH_STEP]:
            old.unlink()
    prune_unused(newest.parent, "*.step")
