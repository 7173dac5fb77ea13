"""The notices that every problem gives as it adopts an initial plan."""

from collections.abc import Sequence

from plantopt.notices import Notice, note, warning
from plantopt_kernels.validation import listed


def left_out(count: int, ids: Sequence[str] = ()) -> list[Notice]:
    """`ids` are those of the rows' items that the instance does not have."""
    ids = list(dict.fromkeys(ids))
    unknown = f" Unknown: {listed(ids)}." if ids else ""
    text = f"Rows of the initial plan that repeat another or no longer apply were left out: {count:,}.{unknown}"
    return [warning("start_rows_dropped", text, ids)] if count else []


def added(items: str, count: int) -> list[Notice]:
    text = f"{items.capitalize()} that the initial plan lacks were added to it: {count:,}."
    return [note("start_completed", text)] if count else []
