"""The warnings that every problem gives as it adopts an initial plan."""

from collections.abc import Sequence

from plantopt_kernels.validation import listed


def left_out(count: int, ids: Sequence[str] = ()) -> list[str]:
    """`ids` are those of the rows' items that the instance does not have."""
    unknown = f" Unknown: {listed(list(dict.fromkeys(ids)))}." if ids else ""
    warning = f"Rows of the initial plan that repeat another or no longer apply were left out: {count:,}.{unknown}"
    return [warning] if count else []


def added(items: str, count: int) -> list[str]:
    return [f"{items.capitalize()} that the initial plan lacks were added to it: {count:,}."] if count else []
