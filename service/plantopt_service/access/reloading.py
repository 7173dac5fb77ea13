"""Files that may be replaced while the server runs."""

import logging
import math
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Generic, TypeVar

from plantopt_service.refusals import CannotStart
from plantopt_service.telemetry.metrics import Metrics

Content = TypeVar("Content")

_LOOK_SECONDS = 1.0

log = logging.getLogger(__name__)


class Reloading(Generic[Content]):
    """What `parse` makes of some files. While they are unreadable or wrong, the last good content stays in force."""

    def __init__(
        self, name: str, paths: Sequence[Path], parse: Callable[[list[bytes]], Content], metrics: Metrics
    ) -> None:
        """`parse` raises ValueError, with a text that quotes nothing from the files."""
        self._name, self._paths, self._parse = name, paths, parse
        self._stale = metrics.stale_files.labels(name)
        self._next_look, self._fault = -math.inf, ""
        try:
            self._raw = self._read()
            self._content = parse(self._raw)
        except (OSError, ValueError) as error:
            raise CannotStart(self._describe(error)) from None

    def current(self) -> Content:
        if (now := time.monotonic()) >= self._next_look:
            self._next_look = now + _LOOK_SECONDS
            self._look()
        return self._content

    def _look(self) -> None:
        try:
            if (raw := self._read()) != self._raw:
                self._content, self._raw = self._parse(raw), raw
                log.info("reloaded the %s", self._name)
            # A file that is mounted alone stays the old file, now without a name, when an editor replaces it.
            if any(path.stat().st_nlink == 0 for path in self._paths):
                raise ValueError("it was replaced outside this container; mount its folder and not the file")
            self._fault = ""
        except (OSError, ValueError) as error:
            if (fault := self._describe(error)) != self._fault:
                log.error("%s; the earlier %s stay in force", fault, self._name)
            self._fault = fault
        self._stale.set(bool(self._fault))

    def _read(self) -> list[bytes]:
        # By content: Kubernetes swaps a link, and the new file may have any date.
        return [path.read_bytes() for path in self._paths]

    def _describe(self, error: Exception) -> str:
        if isinstance(error, OSError):
            return f"cannot read {error.filename}: {error.strerror}"
        return f"{', '.join(map(str, self._paths))}: {error}"
