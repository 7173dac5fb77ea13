"""The columns of predecessors and successors, as engineers type them: `A, B`, `1;2`, `A B`, a dash, or `none`."""

import re
from typing import Any

from plantopt.tables.cells.reader import is_no_value
from plantopt.tables.grid import BadCell

_SEPARATOR = re.compile(r"[,;\n，、；]")  # noqa: RUF001
_LOOSE_SEPARATOR = re.compile(r"\s+and\s+|[\s&+/]+")
_NOTHING = ("none", "nil", "0", "start", "end")


def split_task_lists(rows: list[dict[str, Any]]) -> None:
    """The sheet's own ids settle what is one name, so an operation may still be called `none` or `weld A, left`."""
    ids = {_text(row.get("id", "")) for row in rows}
    for row in rows:
        for field in row.keys() & {"predecessor_ids", "successor_ids"}:
            row[field] = _as_list(row[field], ids)


def _text(cell: Any) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()


def _as_list(cell: Any, ids: set[str]) -> Any:
    text = _text(cell)
    if not isinstance(cell, str | int | float) or not text or "|" in text:
        return cell
    if text in ids:
        return f"{text}|" if _SEPARATOR.search(text) else cell
    if is_no_value(text) or text.casefold() in _NOTHING:
        return ""
    if isinstance(cell, float) and not cell.is_integer():
        # A spreadsheet with a decimal comma stores both 1,1 and 1,10 as 1.1.
        return BadCell(
            f"there is no operation {text}; if a spreadsheet made this number of a list, put ; between its ids"
        )
    items = [name for part in _SEPARATOR.split(text) for name in _names(part.strip(), ids)]
    return cell if items == [text] else "|".join(items) + "|"


def _names(part: str, ids: set[str]) -> list[str]:
    words = [word for word in _LOOSE_SEPARATOR.split(part) if word]
    return words if part not in ids and ids.issuperset(words) else [part]
