"""Collects what is wrong with a request, each fault with its field path.

`validator` checks each field by its options. Readers use `Faults` for the rules that span fields, and for plans.
"""

import contextlib
import difflib
import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence, Sized
from typing import Any, NamedTuple, NoReturn

from google.protobuf.message import Message

from plantopt.text import first_few
from plantopt_kernels.cancellation import cancellable, checkpoint

MAX_FAULTS = 200
MAX_ID_LENGTH = 200
# Leaves room to multiply and add a few inputs without losing whole numbers or overflowing.
MAX_NUMBER = 1e12
_MOST_LISTED = 8
_MOST_TO_GUESS_FROM = 1000
_NOT_DIGITS = re.compile(r"\D")


class Fault(NamedTuple):
    path: str
    message: str


class InvalidInput(Exception):
    """The caller must change the request. `capped` says that checking stopped before the end."""

    def __init__(self, faults: Iterable[Fault], capped: bool = False) -> None:
        self.faults = tuple(faults)
        self.capped = capped
        super().__init__("; ".join(f"{path}: {message}" for path, message in self.faults[:3]))


def refuse(path: str, message: str) -> NoReturn:
    raise InvalidInput([Fault(path, message)])


def quote(text: str) -> str:
    """A caller's text, short and escaped, for a message."""
    return repr(text if len(text) <= 40 else text[:39] + "…")


def listed(ids: Sequence[str]) -> str:
    """The first few of a caller's ids, for a message."""
    return first_few(ids, _MOST_LISTED, quote)


def inside(parent: str, path: str) -> str:
    return ".".join(filter(None, (parent, path)))


class Faults:
    """A reader notes every fault, then calls `raise_any` before it relies on what it read."""

    def __init__(self) -> None:
        self._faults: list[Fault] = []

    def add(self, path: str, message: str) -> None:
        self._faults.append(Fault(path, message))
        if len(self._faults) >= MAX_FAULTS:
            raise InvalidInput(self._faults, capped=True)

    def raise_any(self) -> None:
        if self._faults:
            raise InvalidInput(self._faults)

    @contextlib.contextmanager
    def including(self, parent: str = "") -> Iterator[None]:
        """Takes over the faults that the block raises; their paths lie under `parent`."""
        try:
            yield
        except InvalidInput as error:
            for path, message in error.faults:
                self.add(inside(parent, path), message)

    def size(self, path: str, rows: Sized, most: int) -> None:
        if len(rows) > most:
            self.add(path, f"has {len(rows):,} rows; the limit is {most:,}")

    def number(
        self, path: str, row: Message, field: str, *, least: float = 0, most: float = MAX_NUMBER, positive: bool = False
    ) -> float:
        """The field's value; after a fault, a harmless one, so that reading can go on."""
        checkpoint()
        value: float = getattr(row, field)
        if least <= value <= most and (value > 0 or not positive):
            return value
        if not math.isfinite(value):
            rule = "a finite number"
        elif value > most:
            rule = f"at most {most:g}"
        else:
            rule = "above 0" if positive else f"{least:g} or more"
        # Without presence, a field that was left out reads as 0.
        blank = " or blank" if value == 0 and not row.DESCRIPTOR.fields_by_name[field].has_presence else ""
        self.add(inside(path, field), f"must be {rule}, not {value:g}{blank}")
        return 1.0

    def optional(self, path: str, row: Message, field: str, default: float, **limits: Any) -> float:
        return self.number(path, row, field, **limits) if row.HasField(field) else default

    def enum(self, path: str, row: Message, field: str) -> None:
        values = row.DESCRIPTOR.fields_by_name[field].enum_type
        if values is not None and getattr(row, field) not in values.values_by_number:
            self.add(inside(path, field), f"{getattr(row, field)} is not a value of {values.name}")

    def id(self, path: str, text: str) -> bool:
        checkpoint()
        if not text.strip():
            self.add(path, "is required")
        elif len(text) > MAX_ID_LENGTH:
            self.add(path, f"has {len(text):,} characters; the limit is {MAX_ID_LENGTH}")
        else:
            return True
        return False

    def reference(self, path: str, row: Message, field: str, known: Mapping[str, int], noun: str) -> int | None:
        """The number of the item that a field names."""
        checkpoint()
        text = getattr(row, field)
        number = known.get(text)
        if number is None and text:
            self.unknown(f"{path}.{field}", noun, text, known)
        elif number is None:
            self.add(f"{path}.{field}", "is required")
        return number

    def references(self, path: str, texts: Iterable[str], known: Mapping[str, int], noun: str) -> list[int]:
        """The numbers of the items that a list of ids names."""
        numbers = []
        for text in cancellable(texts):
            if text in known:
                numbers.append(known[text])
            else:
                self.unknown(path, noun, text, known)
        return numbers

    def unknown(self, path: str, noun: str, text: str, known: Collection[str]) -> None:
        self.add(path, f"there is no {noun} {quote(text)}{self.guess(text, known)}")

    def guess(self, text: str, known: Collection[str], earlier: int = 0) -> str:
        """A clause on what was meant. Guessing is slow, so a large table or a long list of faults gets none.

        `earlier` counts the faults that the caller has found and not added yet.
        """
        fault_count = len(self._faults) + earlier
        if len(known) > _MOST_TO_GUESS_FROM or fault_count >= _MOST_LISTED or len(text) > MAX_ID_LENGTH:
            return ""
        if len(words := text.split()) > 1 and all(word in known for word in words):
            return "; if these are several, put | between them"
        # M9 is no misspelling of M1.
        digits = _NOT_DIGITS.sub("", text)
        alike = {each.casefold(): each for each in known if len(each) <= 40 and _NOT_DIGITS.sub("", each) == digits}
        nearest = difflib.get_close_matches(text.casefold(), alike, 1, 0.7)
        return f"; did you mean {quote(alike[nearest[0]])}?" if nearest else ""

    def unique(self, path: str, key: object, seen: set[Any], what: str) -> None:
        checkpoint()
        if key in seen:
            self.add(path, f"an earlier row is for the same {what}")
        seen.add(key)

    def in_sequence(self, path: str, rows: Sequence[Any], numbers: Sequence[int], owner: str) -> list[int]:
        """The numbers of one owner's rows, sorted by `sequence`, which all of them give or none."""
        if any(rows[at].HasField("sequence") for at in numbers):
            seen: set[int] = set()
            for at in numbers:
                if rows[at].HasField("sequence"):
                    self.number(f"{path}[{at}]", rows[at], "sequence")
                    self.unique(f"{path}[{at}].sequence", rows[at].sequence, seen, f"{owner} and sequence")
                else:
                    self.add(f"{path}[{at}].sequence", f"is required, because other rows of this {owner} have one")
        return sorted(numbers, key=lambda at: rows[at].sequence)
