"""Which of a problem's benchmark formats a text is in. Its content decides; its suffix only settles a doubt."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from google.protobuf.message import Message

from plantopt.errors import FieldError, InvalidInputError
from plantopt.tables.diagnostics import refuse

Readers = Mapping[str, Callable[[str], Message]]

# This matches a line of numbers separated by white space, or the heading of a section.
_BENCHMARK_LINE = re.compile(r"^[ \t]*(?:[\d.]+(?: +[\d.]+)+|<[a-z ]+>)[ \t\r]*$", re.MULTILINE)


def read_benchmark(text: str, path: Path, readers: Readers) -> Message | None:
    """None if the text is no benchmark file, and may be a table."""
    own = path.suffix.lower()
    read: dict[str, Message] = {}
    faults: dict[str, list[FieldError]] = {}
    for suffix, reader in sorted(readers.items(), key=lambda item: item[0].lower() != own):
        try:
            read[suffix.lower()] = reader(text)
        except InvalidInputError as failure:
            faults[suffix.lower()] = list(failure.errors)
        if own in read:
            break
    if read:
        first, *others = read.values()
        if any(other != first for other in others):
            refuse(path, f"this can be read as {' or as '.join(read)}; give the file the suffix that is meant")
        return first
    if own in faults:
        errors = faults[own]
    elif faults and _BENCHMARK_LINE.search(text[:2000]):
        errors = [replace(found[0], message=f"as {suffix}: {found[0].message}") for suffix, found in faults.items()]
    else:
        return None
    raise InvalidInputError([replace(error, place=f"{path}, {error.place}".removesuffix(", ")) for error in errors])
