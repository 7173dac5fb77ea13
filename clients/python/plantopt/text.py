"""Users' text, made safe to show."""

import re
from collections.abc import Callable, Sequence
from typing import TypeVar

Item = TypeVar("Item")

# Control characters drive terminals and break XML; line separators and direction overrides can disguise a line.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str, width: int | None = None) -> str:
    """Text with each control character spelt out, such as \\x1b, and its middle cut out if it is over `width`."""
    shown = _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)
    if width is None or len(shown) <= width:
        return shown
    # Long ids tend to differ at their end.
    return f"{shown[: width // 2]}…{shown[len(shown) - (width - 1) // 2 :]}"


def first_few(items: Sequence[Item], most: int, show: Callable[[Item], str] = str) -> str:
    """For a sentence, as in "a, b and 3 more"."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(show, items[:most])) + rest
