"""What the readers of benchmark files share. Such a file is numbers in plain text, so an error names its line."""

import re
from typing import NoReturn

from plantopt.errors import FieldError, InvalidInputError

NUMBER = re.compile(r"([0-9]{1,15}(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]{1,2})?")
"""A number of 0 or more."""


def refuse_line(line: int, message: str) -> NoReturn:
    raise InvalidInputError([FieldError("", message, f"line {line}")])
