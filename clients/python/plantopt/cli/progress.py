"""The progress line, on stderr."""

import math
import os
import shutil
import sys
import threading
import time
from typing import Any, Self

from plantopt.cli import console
from plantopt.readable import number, percent, spoken
from plantopt.report.words import has_useful_gap, measures
from plantopt.result import Result
from plantopt.text import printable

_TICK_SECONDS = 0.1


class ProgressLine:
    """On a terminal, one line that ticks and is wiped at the end. In a log, a line now and then if there is news."""

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._live = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self._news = ""
        self._zero = 0.0
        self._shown = ""
        self._next_log = -math.inf
        self._done = threading.Event()
        self._ticker = threading.Thread(target=self._tick, daemon=True)

    def __enter__(self) -> Self:
        self._ticker.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._ticker.join()
        if self._live:
            self._write("\r\x1b[K")

    def update(self, result: Result[Any]) -> None:
        self._zero = time.monotonic() - result.seconds
        self._news = printable(_news(result))

    def _tick(self) -> None:
        while not self._done.wait(_TICK_SECONDS):
            news, elapsed = self._news, time.monotonic() - self._zero
            line = f"{elapsed:5.1f} s  {news}" if news else "waiting for the first plan"
            if self._live:
                # A line that wraps could not be overwritten.
                self._write(f"\r{line[: _columns() - 1]}\x1b[K")
            elif news != self._shown and elapsed >= self._next_log:
                self._write(f"{line}\n")
                self._shown, self._next_log = news, elapsed + max(1.0, elapsed / 4)

    def _write(self, text: str) -> None:
        if not self._quiet:
            console.write(sys.stderr, text)


def _columns() -> int:
    try:
        return os.get_terminal_size(sys.stderr.fileno()).columns or 80
    except OSError:
        return shutil.get_terminal_size().columns


def _news(result: Result[Any]) -> str:
    if not result.feasible or not result.summary:
        return "no feasible plan yet"
    summary, objectives = result.summary, [measure.objective for measure in measures(result)]
    values = [f"{spoken(row.name)} {number(row.value, row.unit)}" for row in objectives]
    if result.partial:
        return f"{values[0]}  partial: work is left out"
    if has_useful_gap(summary):
        return f"{values[0]}  bound {number(summary.bound)}  gap {percent(summary.gap)}"
    return "  ".join(values[:2])
