"""Tracebacks for a log."""

import traceback


def without_values(error: BaseException) -> str:
    """The frames and the type of an error and its causes. Its text is left out: that may quote a caller's data."""
    parts, seen = list[str](), set[int]()
    link: BaseException | None = error
    while link is not None and id(link) not in seen:
        seen.add(id(link))
        parts.append("".join(traceback.format_tb(link.__traceback__)) + type(link).__qualname__)
        link = link.__cause__ or link.__context__
    return "\nwhich led to\n".join(reversed(parts))
