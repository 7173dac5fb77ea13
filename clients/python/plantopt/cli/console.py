"""What the command gives back: results on stdout, remarks on stderr, and an exit status."""

import enum
import os
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, TextIO

from plantopt.text import printable

if TYPE_CHECKING:
    from plantopt.notices import Notice


class Exit(enum.IntEnum):
    OK = 0
    INFEASIBLE = 1
    BAD_INPUT = 2
    FAILED = 3
    INTERRUPTED = 130


def write(stream: TextIO, text: str) -> None:
    """If the reader has gone, as `head` does, the command goes on and still writes its files."""
    try:
        print(text, end="", file=stream, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def show(result: str) -> None:
    write(sys.stdout, result.rstrip("\n") + "\n")


def note(text: str) -> None:
    write(sys.stderr, f"{printable(text)}\n")


def warning(text: str) -> None:
    note(f"warning: {text}")


def notices(items: Iterable["Notice"]) -> None:
    # Imported here, as --help must not load protobuf.
    from plantopt.notices import gravest_first, severity_name

    for notice in gravest_first(items):
        note(f"{severity_name(notice)}: {notice.message}")


def error(text: str) -> None:
    note(f"error: {text}")
