"""Credits an improvement to the phase whose step made it, so that the portfolio can share time by results."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

_credit: ContextVar[Callable[[float], None]] = ContextVar("credit", default=lambda _amount: None)


def record_gain(amount: float = 1) -> None:
    """A better plan counts 1. A phase may record other progress too, such as a part of a proof."""
    _credit.get()(amount)


@contextlib.contextmanager
def crediting(credit: Callable[[float], None]) -> Iterator[None]:
    token = _credit.set(credit)
    try:
        yield
    finally:
        _credit.reset(token)
