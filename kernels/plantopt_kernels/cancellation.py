"""Cooperative cancellation: long Python loops stop once nobody waits for their result.

A thread cannot be killed, so readers, checkers and constructions call `checkpoint` every few milliseconds. The
condition is a context variable: it belongs to one call, and code that runs outside a call is never cancelled.
"""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import TypeVar

Row = TypeVar("Row")

_is_cancelled: ContextVar[Callable[[], bool]] = ContextVar("is_cancelled", default=lambda: False)


class Cancelled(Exception):
    """The caller has left, or has had its reply. Let it pass: the server ends the call quietly."""


def checkpoint() -> None:
    """Raises Cancelled if the current call is over.

    Callers share cached instances, so never call it while an object that outlives the call is half changed.
    """
    if _is_cancelled.get()():
        raise Cancelled


def cancellable(rows: Iterable[Row]) -> Iterator[Row]:
    """The same rows, with a checkpoint before each."""
    is_cancelled = _is_cancelled.get()
    for row in rows:
        if is_cancelled():
            raise Cancelled
        yield row


@contextlib.contextmanager
def cancel_when(is_cancelled: Callable[[], bool]) -> Iterator[None]:
    """Sets the condition for the checkpoints inside the block, on this thread."""
    token = _is_cancelled.set(is_cancelled)
    try:
        yield
    finally:
        _is_cancelled.reset(token)
