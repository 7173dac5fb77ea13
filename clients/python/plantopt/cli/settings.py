"""Flags that change the request: --set, and the shorthands for its usual fields."""

import argparse
import contextlib
import dataclasses
from collections.abc import Iterator

from google.protobuf.message import Message

from plantopt.cli import console
from plantopt.cli.inputs import unknown
from plantopt.client.calls import message_of
from plantopt.errors import FieldError, InvalidInputError
from plantopt.notices import Notice
from plantopt.tables import Forms, Loaded
from plantopt.tables.cells.file_locale import FileLocale
from plantopt.tables.cells.reader import CellReader, UnitContext
from plantopt.tables.layout import holder, instance_in, layout_of

_SHORTHANDS = {
    "time_limit": "options.time_limit",
    "seed": "options.seed",
    "step_limit": "options.step_limit",
    "target_gap": "options.target_gap",
    "max_solutions": "options.max_solution_count",
    "validate_only": "options.validate_only",
    "method": "goal.method",
}


@contextlib.contextmanager
def overriding(request: Message | Loaded, forms: Forms, arguments: argparse.Namespace) -> Iterator[None]:
    """Apply the flags to the request. Inside, a refusal of such a field names its flag and not the file."""
    flags: dict[str, str] = {}
    errors = []
    for flag, setting in _settings(arguments):
        path, equals, text = (part.strip() for part in setting.partition("="))
        flags[path] = flag
        try:
            if not equals:
                raise ValueError("write it as FIELD=VALUE")
            set_scalar(message_of(request), forms, path, text)
        except ValueError as fault:
            errors.append(FieldError(path, str(fault), flag))
    if errors:
        raise InvalidInputError(errors)
    try:
        yield
    except InvalidInputError as refusal:
        placed = [dataclasses.replace(error, place=flags.get(error.path, error.place)) for error in refusal.errors]
        raise InvalidInputError(placed) from None


def _settings(arguments: argparse.Namespace) -> Iterator[tuple[str, str]]:
    yield from (("--set", setting) for setting in arguments.set)
    for name, path in _SHORTHANDS.items():
        if (text := getattr(arguments, name, None)) is not None:
            yield f"--{name.replace('_', '-')}", f"{path}={text}"


def set_scalar(request: Message, forms: Forms, path: str, text: str) -> None:
    """Set a field from text, read as a workbook's cell would be; no text restores its default. ValueError if not."""
    layout = layout_of(request.DESCRIPTOR, forms)
    columns = {".".join(column.path): column for column in layout.settings}
    if path not in columns:
        if any(path.startswith(part.field_path) for part in layout.parts):
            raise ValueError("this is in a table, not a scalar; change it in the file")
        raise ValueError(unknown("scalar", path, columns))
    column = columns[path]
    reader = CellReader(column, UnitContext.of(instance_in(request)), FileLocale(lambda: [text], point_is_usual=True))
    value = reader.read(text)
    owner = holder(request, column.path, create=True)
    owner.ClearField(column.path[-1])
    if value is not None:
        owner.MergeFrom(type(owner)(**{column.path[-1]: value}))
    console.notices(Notice(severity=one.severity, message=f"{path}: {one.message}") for one in reader.take_remarks())
