"""Names as people write them: which one is meant, and which one is probably misspelt."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from difflib import SequenceMatcher
from typing import TypeVar

from plantopt.tables.units import is_unit

T = TypeVar("T")

IGNORE_ADVICE = "If not, put # before its name to have it ignored"
_BRACKETED = re.compile(r"\s*[(\[{]([^()\[\]{}]*)[)\]}]")
_UNIT_SUFFIX = re.compile(r"(.+?)(?:[\s_]+in)?[\s_,/]+([^\s_,/]+)")
_WORD = re.compile(r"[^\W_]+")
_FILLERS = {"id", "of", "the", "per", "in"}
_LABELS = {"name", "description", "text", "note", "comment"}


def key(name: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    return "".join(_WORD.findall(unicodedata.normalize("NFKC", name).casefold()))


def readings(header: str) -> list[tuple[str, str]]:
    """The (key, unit) pairs that a header may stand for, the plainest first."""
    header = header[:200].strip()
    bare, unit = _BRACKETED.sub("", header).strip(), " ".join(_BRACKETED.findall(header)).strip()
    found = [(key(bare), unit)]
    if (suffix := _UNIT_SUFFIX.fullmatch(bare)) and is_unit(suffix[2]):
        found.append((key(suffix[1]), suffix[2]))
    return found


def is_remark(name: str) -> bool:
    """A sheet, column or key whose name starts with # is the user's own, and is passed over without a word."""
    return name.lstrip().startswith("#")


def suggestion(name: str, candidates: Mapping[T, Iterable[str]]) -> T | None:
    """The candidate that `name` is probably meant to be: a slip of the keys, or the same with words added or lost."""
    bare = _BRACKETED.sub("", name[:200])
    scores = {item: max(_likeness(bare, spelling) for spelling in names) for item, names in candidates.items()}
    return max((item for item in scores if scores[item]), key=scores.__getitem__, default=None)


def is_slip(name: str, spelling: str) -> bool:
    """Whether two names differ only as a mistyped one does."""
    one, other = key(name[:200]), key(spelling)
    if min(len(one), len(other)) < 3:
        return len(other) >= 2 and (sorted(one) == sorted(other) or (len(one) == 2 and _one_edit(one, other)))
    return _one_edit(one, other) or SequenceMatcher(None, one, other).ratio() >= 0.82


def _likeness(name: str, spelling: str) -> float:
    ratio = SequenceMatcher(None, key(name), key(spelling)).ratio()
    if is_slip(name, spelling):
        return 1 + ratio
    one, other = _words(name), _words(spelling)
    return ratio if one and other and (one <= other or other <= one) else 0


def _words(name: str) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z0-9])", " ", name).casefold()
    words = {word.removesuffix("s") for word in _WORD.findall(spaced)}
    # "site location" may be meant for location_id, but "location name" is a label beside it.
    return {key(name)} if words & _LABELS else words - _FILLERS


def _one_edit(one: str, other: str) -> bool:
    """One letter added, lost or changed, or two neighbours swapped."""
    start = next((i for i, (a, b) in enumerate(zip(one, other, strict=False)) if a != b), min(len(one), len(other)))
    a, b = one[start:], other[start:]
    return a[1:] == b[1:] or a[1:] == b or a == b[1:] or (a[:2] == b[1::-1] and a[2:] == b[2:])
