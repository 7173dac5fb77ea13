"""Users' text: how it is shown safely, and how a numbered id is read."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TypeVar

Item = TypeVar("Item")

# Control characters drive terminals and break XML; line separators and direction overrides can disguise a line.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
# Any other prefix may name a machine or a process, whose numbers say nothing of the order.
_NUMBERED = re.compile(r"(?:op|oper|operation|step|avo)?[ ._#-]*(\d{1,15}(?:[.,]\d{1,6})?)[ -]?([a-z]?)", re.IGNORECASE)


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


@lru_cache(maxsize=1024)
def step_number(operation_id: str) -> tuple[float, str] | None:
    """The number and the letter of a routing step's id, such as "Op 20a"; None for any other id."""
    found = _NUMBERED.fullmatch(operation_id)
    return (float(found[1].replace(",", ".")), found[2].lower()) if found else None
