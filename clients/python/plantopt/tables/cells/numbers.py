"""Numbers written as text, with either decimal mark and any grouping of thousands."""

import re
from collections.abc import Callable, Collection
from unicodedata import normalize

from plantopt.tables.diagnostics import quoted

# Most numbers are like this, and need none of the slower tests.
CLEAR_NUMBER = re.compile(r"[0-9]+(\.([0-9]{1,2}|[0-9]{4,}))?")
_PLAIN = re.compile(r"([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_GROUPED = re.compile(
    r"(?P<whole>[1-9][0-9]{0,2}(?P<group>[.,' ])(?:[0-9]{2,3}(?P=group))*[0-9]{3})"
    r"(?:(?!(?P=group))(?P<mark>[.,])(?P<part>[0-9]*))?"
)
_EITHER = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"})
_BETWEEN = re.compile(r"[,;\s]+")
_OTHER_MARK = {".": ",", ",": "."}


class Percentage(float):
    """A cell that holds 0.25 and shows 25%."""


def parse_number(text: str, marks: Callable[[], Collection[str]], *, whole: bool = False) -> float | None:
    """The number in a text, or None. `marks` gives the decimal marks in use nearby, which settle "1,234"."""
    if CLEAR_NUMBER.fullmatch(text):
        return float(text)
    sign, digits = _signed(text)
    if either := _EITHER.fullmatch(digits):
        decimal, grouped = float(digits.replace(",", ".")), float(digits.replace(either[1], ""))
        if len(known := marks()) == 1:
            return sign * (decimal if either[1] in known else grouped)
        if whole and not decimal.is_integer():
            return sign * grouped
        raise ValueError(
            f"{quoted(text)} may mean {sign * decimal:g} or {sign * grouped:.0f}, and nothing else here shows which; "
            f"write {sign * grouped:.0f}, or {text}0 for the decimal"
        )
    if _PLAIN.fullmatch(digits):
        return sign * float(digits.replace(",", "."))
    if groups := _GROUPED.fullmatch(digits):
        return sign * float(f"{groups['whole'].replace(groups['group'], '')}.{groups['part'] or 0}")
    return sign * float("inf") if digits.casefold() in ("inf", "infinity") else None


def decimal_mark(text: str) -> str:
    """The decimal mark that a text proves its writer to use, or ""."""
    digits = _signed(text.strip("€$£¥% \u00a0"))[1]
    if _EITHER.fullmatch(digits):
        return ""
    if _PLAIN.fullmatch(digits):
        return next((mark for mark in ".," if mark in digits), "")
    groups = _GROUPED.fullmatch(digits)
    return groups["mark"] or _OTHER_MARK.get(groups["group"], "") if groups else ""


def _signed(text: str) -> tuple[int, str]:
    """Accountants write a negative number in brackets, and SAP with the minus behind."""
    text = re.sub("[\uff01-\uff5e]", lambda wide: normalize("NFKC", wide[0]), text).translate(_LOOKALIKES).strip()
    if text.startswith("(") and text.endswith(")"):
        return -1, text[1:-1].strip()
    if text.startswith("-"):
        return -1, text[1:].strip()
    return (-1, text[:-1]) if text.endswith("-") else (1, text.removeprefix("+"))


def split_numbers(text: str, *, whole: bool) -> list[str]:
    """The items of a list of numbers that has no | in it. ValueError if it may as well be one number."""
    items = _BETWEEN.split(text.strip(",; "))
    if len(items) == 1 or not all(_PLAIN.fullmatch(_signed(item)[1]) for item in items):
        return [text]
    digits = _signed(text)[1]
    if ";" in text or re.search(r",\s", text):
        return re.split(r"\s*;\s*" if ";" in text else r",\s+", text.strip(",; "))
    if _GROUPED.fullmatch(digits) or (_PLAIN.fullmatch(digits) and not whole) or ("," in text and " " in text):
        raise ValueError(one_or_several(text))
    return items


def one_or_several(cell: object) -> str:
    return f"{quoted(cell)} may be one item or several; put | between items, or after a single one"
