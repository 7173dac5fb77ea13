"""What the command gives back: results on stdout, remarks on stderr, and an exit status."""

import enum
import os
import sys

from plantopt.text import printable


class Exit(enum.IntEnum):
    OK = 0
    INFEASIBLE = 1
    BAD_INPUT = 2
    FAILED = 3
    INTERRUPTED = 130


def show(text: str) -> None:
    """Print a result. If the reader has gone, as `head` does, the command still writes its files."""
    try:
        print(text.rstrip("\n"), flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def note(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def warning(text: str) -> None:
    note(f"warning: {text}")


def error(text: str) -> None:
    note(f"error: {text}")
