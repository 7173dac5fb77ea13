"""Text in cells: what keeps it text in a spreadsheet program, and brings it back unchanged.

As in a spreadsheet, an apostrophe in front means "exactly this". It is written, and taken off, only where the
text would otherwise be run as a formula or read as something else.
"""

import re
from collections.abc import Iterable

ERROR_VALUE = re.compile(r"#(N/A|NV|REF!|VALUE!|WERT!|BEZUG!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|#{2,})|Err:5\d\d")
TOTAL = re.compile(r"((grand|sub) ?)?totals?:?|sum|summe|gesamt", re.IGNORECASE)
# What a spreadsheet saves of a number of twelve digits or more.
SHORTENED = re.compile(r"\d([.,]\d+)?E\+[1-9]\d")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')
# What a data frame makes of the id 10.
_WHOLE_WITH_POINT = re.compile(r"(0|[1-9][0-9]*)\.0")
_FORMULA_STARTS = ("=", "+", "-", "@")
_LIST_ITEM = re.compile(r"(?:\\.|[^|])+", re.DOTALL)


def plain_text(cell: str) -> str:
    """The text that a cell stands for."""
    if cell.startswith("'") and _needs_apostrophe(cell[1:]):
        return cell[1:]
    text = cell.strip()
    if ERROR_VALUE.fullmatch(text):
        raise ValueError(f"the cell holds the spreadsheet error {text}")
    if text.endswith(".0") and _WHOLE_WITH_POINT.fullmatch(text):
        return text[:-2]
    # Some exports write ="007" to keep the zeros.
    return formula[1] if text.startswith('="') and (formula := _TEXT_FORMULA.fullmatch(text)) else text


def guarded(text: str, *, typed: bool) -> str:
    """A cell for this text. A `typed` cell, as a workbook has, is text already and cannot run as a formula."""
    if typed and text.startswith(_FORMULA_STARTS) and text == text.strip() and not _TEXT_FORMULA.fullmatch(text):
        return text
    return "'" + text if _needs_apostrophe(text) else text


def _needs_apostrophe(text: str) -> bool:
    text = text.lstrip("'")
    return (
        text != text.strip()
        or text.startswith(_FORMULA_STARTS)
        or any(pattern.fullmatch(text) for pattern in (ERROR_VALUE, TOTAL, SHORTENED, _WHOLE_WITH_POINT))
        # XlsxWriter would pass this on as markup.
        or (text.startswith("<r>") and text.endswith("</r>"))
    )


def join_list(items: Iterable[str]) -> str:
    """Items as one cell. A trailing | marks a single item that has commas in it."""
    escaped = [re.sub(r"[\\|]|^\s|\s\Z", r"\\\g<0>", item) for item in items]
    return "|".join(escaped) + "|" * (len(escaped) == 1 and bool(re.search("[,;\n]", escaped[0])))


def split_list(text: str) -> list[str]:
    items = (re.sub(r"^\s+|(?<!\\)\s+\Z", "", item) for item in _LIST_ITEM.findall(text))
    return [re.sub(r"\\([\\|\s])", r"\1", item) for item in items if item]
