"""The errors and warnings of one reading, so that all are reported at once."""

from typing import NoReturn

from plantopt.errors import FieldError, InvalidInputError

MAX_ERRORS = 50
MAX_WARNINGS = 50


def refuse(place: object, message: str) -> NoReturn:
    raise InvalidInputError([FieldError("", message, str(place))])


def quoted(value: object) -> str:
    """A user's text for a message: on one line, and short."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


class Findings:
    def __init__(self) -> None:
        self.errors: list[FieldError] = []
        self.warnings: list[str] = []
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

    def warn(self, place: str, message: str) -> None:
        warning = f"{place}: {message}"
        if len(self.warnings) == MAX_WARNINGS:
            self.warnings.append("further warnings are left out")
        elif len(self.warnings) < MAX_WARNINGS and warning not in self.warnings:
            self.warnings.append(warning)

    def raise_errors(self) -> None:
        if more := self.error_count - len(self.errors):
            raise InvalidInputError([*self.errors, FieldError("", f"and {more:,} more errors")])
        if self.errors:
            raise InvalidInputError(self.errors)
