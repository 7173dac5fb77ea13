"""The errors and warnings of one reading, so that all are reported at once."""

from collections import Counter
from typing import NoReturn

from plantopt.errors import FieldError, InvalidInputError
from plantopt.notices import Notice, note, warning

MAX_ERRORS = 50
# Counted for each code, so that many notes of one kind never crowd out a warning of another.
MAX_NOTICES = 20


def refuse(place: object, message: str) -> NoReturn:
    raise InvalidInputError([FieldError("", message, str(place))])


def quoted(value: object) -> str:
    """A user's text for a message: on one line, and short."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


class Diagnostics:
    def __init__(self) -> None:
        self.errors: list[FieldError] = []
        self.notices: list[Notice] = []
        self._counts = Counter[str]()
        self.error_count = 0

    def error(self, place: str, message: str, path: str = "", *, once: bool = False) -> None:
        if once and any(error.message == message for error in self.errors):
            return
        self.error_count += 1
        if self.error_count <= MAX_ERRORS:
            self.errors.append(FieldError(path, message, place))

    def include(self, failure: InvalidInputError) -> None:
        for error in failure.errors:
            self.error(error.place, error.message, error.path)

    def warn(self, place: str, code: str, message: str) -> None:
        self._add(warning(code, f"{place}: {message}"))

    def note(self, place: str, code: str, message: str) -> None:
        self._add(note(code, f"{place}: {message}"))

    def add(self, place: str, notice: Notice) -> None:
        self._add(Notice(code=notice.code, severity=notice.severity, message=f"{place}: {notice.message}"))

    def _add(self, notice: Notice) -> None:
        if self._counts[notice.code] > MAX_NOTICES or notice in self.notices:
            return
        self._counts[notice.code] += 1
        if self._counts[notice.code] > MAX_NOTICES:
            notice.message = f"further notices of the kind {notice.code} are left out"
        self.notices.append(notice)

    def raise_errors(self) -> None:
        if more := self.error_count - len(self.errors):
            raise InvalidInputError([*self.errors, FieldError("", f"and {more:,} more errors")])
        if self.errors:
            raise InvalidInputError(self.errors)
