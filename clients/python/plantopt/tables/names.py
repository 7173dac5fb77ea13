"""Names as people write them: which one is meant, and which one is probably misspelt."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from difflib import SequenceMatcher
from functools import lru_cache
from typing import TypeVar

from plantopt.units import is_physical, is_unit, ratio

T = TypeVar("T")

IGNORE_ADVICE = "If not, put # before its name to have it ignored"
_BRACKETED = re.compile(r"\s*[(\[{]([^()\[\]{}]*)[)\]}]")
_UNIT_SUFFIX = re.compile(r"(.+?)(?:[\s_]+in)?[\s_,/]+([^\s_,/]+)")
_WORD = re.compile(r"[^\W_]+")
_SIGNS = r"(\+/?-|-/\+|±|\+|-)"
_OUTER_SIGN = re.compile(rf"^['\s]*{_SIGNS}(?=\s*\w)|(?<=\w)\s*{_SIGNS}\s*$")
_BRACKETED_SIGN = re.compile(rf"[(\[]\s*{_SIGNS}\s*[)\]]")
_MINUS_SIGNS = str.maketrans("\u2212\u2013", "--")
_FILLERS = {"id", "of", "the", "per", "in"}
_LABELS = {"name", "description", "text", "note", "comment", "remark"}
# A name that ends so is of a person, a document or a place, whatever its other words: "Released by", "Setup sheet".
_LABEL_END = re.compile(
    r"\b(reason|address|contact|email|phone|url|link|file|sheet|instruction|document|doc|drawing|photo|picture|"
    r"author|owner|manager|engineer|planner|person|status|revision|rev|version|"
    r"(?<!need )(?<!needed )(?<!required )(?<!promised )(?<=ed )by)$"
    r"|^(sale|customer|account) rep\b|^credit limit"
)
# These are spelt right, however near they come to a field: "notes" is not "nodes", nor "country" "count".
_ORDINARY = {*_LABELS, "country", "customer", "operator", "source", "flag", "tag", "date", "colour", "color", "status"}
# Each line lists meanings, parted by |, of which one must never be taken for another.
_CONTRASTS = [
    [set(meaning.split()) for meaning in line.split("|")]
    for line in (
        "min minimum lower low lo lsl least minus | max maximum upper high hi usl most plus | plusminus",
        "start begin from earliest before predecessor previous arrival release open opening first"
        " | end finish to until latest after successor next departure due close closing last",
        "width | height | length | weight | diameter",
        "x | y | z",
        "setup | run | unit",
        "cost price | time | count",
        "internal inner | external outer",
    )
]
# With one of these words, a name is of another quantity than without it.
_QUALIFIERS = {
    *("min", "minimum", "max", "maximum", "lower", "upper", "plus", "minus", "plusminus", "total", "setup"),
    *("done", "complete", "completed", "finished", "produced", "remaining", "scrap", "scrapped"),
    *("new", "old", "revised", "original", "previous", "residual"),
}


def key(name: str) -> str:
    """A name without its letter case, spaces and punctuation. A sign at either end counts, as in +Tol and X-."""
    return "".join(_WORD.findall(_spelt_out(name).casefold()))


def _spelt_out(name: str) -> str:
    def word(sign: re.Match[str]) -> str:
        return {"+": " plus ", "-": " minus "}.get(sign[1] or sign[2], " plusminus ")

    return _OUTER_SIGN.sub(word, unicodedata.normalize("NFKC", name).translate(_MINUS_SIGNS))


def readings(header: str) -> list[tuple[str, str]]:
    """The (key, unit) pairs that a header may stand for, the plainest first."""
    bare, unit = _split(header)
    found = [(key(bare), unit)]
    if (suffix := _UNIT_SUFFIX.fullmatch(bare)) and is_unit(suffix[2]):
        found.append((key(suffix[1]), f"{suffix[2]} {unit}".strip()))
    return found


def _split(header: str) -> tuple[str, str]:
    """A header without its brackets, and what they hold."""
    header = header[:200].translate(_MINUS_SIGNS).strip()
    # Tables mark a number without a unit by [-]. Only a tolerance or a deviation has a sign there.
    if re.match(r"(?i)tol|dev|abw", header):
        header = _BRACKETED_SIGN.sub(r"\1", header)
    return _BRACKETED.sub("", header).strip(), " ".join(_BRACKETED.findall(header)).strip()


@lru_cache(maxsize=4_096)
def words_of(name: str) -> tuple[str, ...]:
    """A name's words in the singular, without its unit in brackets. Other remarks in brackets count."""
    bare, remark = _split(name)
    text = _spelt_out(bare) + ("" if is_unit(remark.partition("/")[0]) or len(remark) < 3 else f" {remark}")
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z0-9])", " ", text).casefold()
    spaced = re.sub(r"\b(set|change)[- _](up|over)", r"\1\2", spaced)
    return tuple(singular(word) for word in _WORD.findall(spaced))


def singular(word: str) -> str:
    return word if len(word) < 3 or word.endswith(("ss", "us")) else re.sub("ies$", "y", word).removesuffix("s")


def is_remark(name: str) -> bool:
    """A sheet, column or key whose name starts with # is switched off, and is passed over without a word."""
    return name.lstrip().startswith("#")


def is_label(name: str) -> bool:
    """Whether a name is that of a description, a person or a document, whatever it is of."""
    return not _LABELS.isdisjoint(words := words_of(name)) or bool(_LABEL_END.search(" ".join(words)))


def qualifiers(name: str) -> set[str]:
    return _QUALIFIERS.intersection(words_of(name))


def suggestion(name: str, candidates: Mapping[T, Iterable[str]]) -> T | None:
    """The candidate that `name` is probably meant to be. It is never one of another meaning or unit."""
    alike = {item: [one for one in names if not changes_meaning(name, one)] for item, names in candidates.items()}
    return nearest(name, alike)


def nearest(name: str, candidates: Mapping[T, Iterable[str]]) -> T | None:
    """The candidate that differs from `name` by a typing error, or by words added or lost."""
    bare = _split(name)[0]
    scores = {item: max((_likeness(bare, one) for one in names), default=0) for item, names in candidates.items()}
    return max((item for item in scores if scores[item]), key=scores.__getitem__, default=None)


def changes_meaning(name: str, spelling: str) -> bool:
    """Whether renaming would make a minimum a maximum, a start an end, a part the whole, or minutes seconds."""
    (one, unit), (other, other_unit) = _words_and_unit(name), _words_and_unit(spelling)
    if (unit and other_unit and ratio(unit, other_unit) != 1) or any(_differ(one, other, line) for line in _CONTRASTS):
        return True
    # "minimum" adds nothing to a name that has "min".
    same = {word for line in _CONTRASTS for meaning in line if meaning & other for word in meaning}
    axes = [re.sub(r"[^xyz]", "", key(text)[:3]) for text in (name, spelling)]
    return bool(_QUALIFIERS & (one - other - same)) or (
        all(axes) and axes[0] != axes[1] and _one_edit(key(name), key(spelling))
    )


def is_opposite(name: str, spelling: str) -> bool:
    """Whether one name is of a lower bound and the other of an upper one."""
    return _differ(_words_and_unit(name)[0], _words_and_unit(spelling)[0], _CONTRASTS[0])


def _differ(one: set[str], other: set[str], meanings: list[set[str]]) -> bool:
    ones, others = ({index for index, words in enumerate(meanings) if words & side} for side in (one, other))
    return bool(ones and others) and ones.isdisjoint(others)


def _words_and_unit(name: str) -> tuple[set[str], str]:
    words, unit = set(words_of(name)), readings(name)[-1][1].casefold()
    if not is_physical(unit):
        return words, ""
    # A last "min" is taken for a minimum too, unless it follows a time.
    return words - {singular(unit)} if unit != "min" or "time" in words else words, unit


def is_slip(name: str, spelling: str) -> bool:
    """Whether two names differ only as a mistyped one does."""
    one, other = key(name[:200]), key(spelling)
    if (singular(one) in _ORDINARY and singular(one) != singular(other)) or (one.endswith("edby") and one != other):
        return False
    if min(len(one), len(other)) < 3:
        return len(other) >= 2 and (sorted(one) == sorted(other) or (len(one) == 2 and _one_edit(one, other)))
    return _one_edit(one, other) or SequenceMatcher(None, one, other).ratio() >= 0.82


def _likeness(name: str, spelling: str) -> float:
    share = SequenceMatcher(None, key(name), key(spelling)).ratio()
    if is_slip(name, spelling):
        return 1 + share
    # "site location" may be meant for location_id, but "location name" is a label beside it.
    one, other = ({key(text)} if is_label(text) else set(words_of(text)) - _FILLERS for text in (name, spelling))
    return share if one and other and (one <= other or other <= one) else 0


def _one_edit(one: str, other: str) -> bool:
    """One letter added, lost or changed, or two neighbours swapped."""
    start = next((i for i, (a, b) in enumerate(zip(one, other, strict=False)) if a != b), min(len(one), len(other)))
    a, b = one[start:], other[start:]
    return a[1:] == b[1:] or a[1:] == b or a == b[1:] or (a[:2] == b[1::-1] and a[2:] == b[2:])
