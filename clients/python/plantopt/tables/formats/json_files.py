"""Proto JSON, read with the care that a hand-edited file needs."""

import base64
import json
from collections import Counter
from copy import copy
from dataclasses import dataclass
from typing import Any

from google.protobuf.json_format import MessageToJson
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass

from plantopt.errors import InvalidInputError
from plantopt.fields import Field, MessageType
from plantopt.tables.cells.file_locale import FileLocale
from plantopt.tables.cells.reader import CellReader, ColumnError, UnitContext, is_plan
from plantopt.tables.columns import Column, Kind, column_of, kind_of
from plantopt.tables.diagnostics import Diagnostics, quoted, refuse
from plantopt.tables.forms import Forms
from plantopt.tables.layout import layout_of
from plantopt.tables.names import IGNORE_ADVICE, is_remark, key, suggestion
from plantopt.tables.reading.header_checks import doubt
from plantopt.tables.reading.preparing import with_period
from plantopt.tables.reading.rule_cells import asks_for_nothing
from plantopt.tables.reading.rule_names import declared_advice, is_of_another_rpc, refusal, states_a_rule, usual_advice
from plantopt.tables.reading.settings import CLOCK_FIELDS, clock_order


def to_json(message: Message) -> str:
    """A message as JSON, with the protos' own field names and with zeros written."""
    return MessageToJson(message, preserving_proto_field_name=True, always_print_fields_with_no_presence=True)


class _Repeating(dict[str, Any]):
    """An object in which some key stands twice."""

    repeated: list[str]


def parse_json(text: str, place: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        before, after = text[: error.pos].rstrip()[-1:], text[error.pos : error.pos + 1]
        if not text.strip():
            refuse(place, "the file is empty")
        elif after in ("/", "#"):
            cause = "JSON allows no comments"
        elif (before == "," and after in ("]", "}")) or "trailing comma" in error.msg:
            cause = "JSON allows no comma after the last item"
        elif after in ("'", "\u201c", "\u201d"):
            cause = "JSON needs straight double quotes"
        else:
            cause = (
                f"this is not valid JSON: {error.msg.lower().removesuffix(' at')}"
                if after
                else "the file ends too early"
            )
        refuse(f"{place}, line {error.lineno}, column {error.colno}", cause)
    except (RecursionError, ValueError):
        refuse(place, "the JSON is nested too deeply, or has a number that is too long")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) == len(pairs):
        return found
    repeating = _Repeating(found)
    repeating.repeated = [name for name, count in Counter(name for name, _ in pairs).items() if count > 1]
    return repeating


def member(value: Any, name: str) -> Any:
    """An object's value for a field, however its key is cased; None if it has none."""
    return (
        next((item for title, item in value.items() if key(title) == key(name) and not is_remark(title)), None)
        if isinstance(value, dict)
        else None
    )


@dataclass
class JsonReader:
    """Builds one message. With no `context`, the message states its own."""

    forms: Forms
    place: str
    diagnostics: Diagnostics
    context: UnitContext | None = None

    def read(self, value: Any, message_type: type[Message]) -> Message:
        self._root = message_type.DESCRIPTOR
        self._locale = FileLocale(lambda: _strings(value), point_is_usual=True)
        self._readers: dict[Any, CellReader] = {}
        self._fields: dict[tuple[Any, str], Any] = {}
        self._doubts: dict[tuple[Any, ...], str] = {}
        self._context = self.context or self._own_clock(value)
        arguments = self._message(value, self._root, "")
        self.diagnostics.raise_errors()
        return message_type(**arguments)

    def _own_clock(self, value: Any) -> UnitContext:
        """Faults in these fields are reported when the whole is read."""
        descriptor: Any = self._root
        if inner := descriptor.fields_by_name.get("instance"):
            descriptor, value = inner.message_type, member(value, "instance")
        instance, context = GetMessageClass(descriptor)(), UnitContext()
        for name in sorted(set(CLOCK_FIELDS) & set(descriptor.fields_by_name), key=clock_order):
            if (item := member(value, name)) and isinstance(item, str | int):
                try:
                    reader = CellReader(self._column(descriptor.fields_by_name[name]), context, self._locale)
                    instance.MergeFrom(type(instance)(**{name: reader.item(item)}))
                    context = UnitContext.of(instance)
                except InvalidInputError as failure:
                    self.diagnostics.error(self.place, failure.errors[0].message, failure.errors[0].path)
                    instance.ClearField(name)
                except ValueError:
                    continue
        return context

    def _column(self, field: Field) -> Column:
        return column_of(field, self.forms, (field.name,), field.name)

    def _message(self, value: Any, descriptor: Any, path: str) -> dict[str, Any]:
        if not isinstance(value, dict):
            self.diagnostics.error(self.place, f"an object {{...}} is expected, not {_described(value)}", path)
            return {}
        if not is_plan(descriptor):
            return self._members(with_period(value, self.forms.of(descriptor)), descriptor, path)
        # A plan's dates count from its own origin, so that is read first.
        stated = {name: item for name, item in value.items() if key(name) in map(key, CLOCK_FIELDS)}
        inner = copy(self)
        inner.diagnostics, inner._readers = Diagnostics(), {}
        inner._context = self._context.within(GetMessageClass(descriptor)(**inner._members(stated, descriptor, path)))
        inner.diagnostics = self.diagnostics
        return inner._members(value, descriptor, path)

    def _members(self, value: dict[str, Any], descriptor: MessageType, path: str) -> dict[str, Any]:
        prefix = path + "." if path else ""
        for name in getattr(value, "repeated", ()):
            self.diagnostics.error(self.place, "this key stands twice in one object; keep one", prefix + name[:60])
        arguments: dict[str, Any] = {}
        seen: dict[str, str] = {}
        unknown = []
        for name, item in value.items():
            if (field := self._field(descriptor, name)) is None:
                unknown.append(name)
            elif seen.setdefault(field.name, name) != name:
                self.diagnostics.error(
                    self.place, f"{seen[field.name]} and {name} are one field; keep one", prefix + field.name
                )
            elif item is not None and (found := self._value(item, field, prefix + field.name)) is not None:
                arguments[field.name] = found
        for name in unknown:
            self._unknown(name, value[name], descriptor, [field for field in seen if arguments.get(field)], prefix)
        for oneof in descriptor.oneofs:
            if len(given := [field.name for field in oneof.fields if field.name in arguments]) > 1:
                self.diagnostics.error(self.place, f"give {given[0]} or {given[1]}, not both", prefix + given[1])
        return arguments

    def _field(self, descriptor: MessageType, name: str) -> Any:
        if (descriptor, name) not in self._fields:
            wanted = "" if is_remark(name) else key(name)
            self._fields[descriptor, name] = next(
                (field for field in descriptor.fields if key(field.name) == wanted), None
            )
        return self._fields[descriptor, name]

    def _unknown(self, name: str, value: Any, descriptor: MessageType, given: list[str], prefix: str) -> None:
        if is_remark(name) or name == "$schema":
            return
        path, question = prefix + name[:60], (descriptor, name, _is_filled(name, value, descriptor), *given)
        if is_new := question not in self._doubts:
            self._doubts[question] = self._doubt(name, value, descriptor, given, prefix)
        if message := self._doubts[question]:
            self.diagnostics.error(self.place, message, path, once=" states a rule " in message)
        elif is_new:
            self.diagnostics.warn(f"{self.place} ({path})", "field_ignored", f"the field {quoted(name)} is ignored")

    def _doubt(self, name: str, value: Any, descriptor: MessageType, given: list[str], prefix: str) -> str:
        """Why an unknown key cannot be passed over; "" if it can."""
        is_filled = _is_filled(name, value, descriptor)
        if advice := declared_advice(name, self.forms.of(descriptor).refused):
            return refusal("field", name, advice) if is_filled else ""
        absent = [field for field in descriptor.fields if field.name not in given]
        if part := suggestion(name, {field.name: [field.name] for field in absent if not kind_of(field)}):
            return f"unknown field; is it {part}? {IGNORE_ADVICE}"
        if "[" not in prefix and (home := _home(self._root, key(name))):
            return f"this field is in the wrong place; it belongs at {home}"
        # Only a plan is read with the units of another message.
        if is_filled and not self.context and states_a_rule(name) and not prefix.startswith(("plan", "initial_plan")):
            layout = layout_of(self._root, self.forms)
            table = next((table for table in layout.tables if table.row_type is descriptor), None)
            advice = "" if not table and is_of_another_rpc(name, layout) else usual_advice(name, layout, table)
        message, _ = doubt("field", name, [self._column(field) for field in absent if kind_of(field)], advice)
        return message.replace(f"unknown field {quoted(name)}", "unknown field")

    def _value(self, value: Any, field: Field, path: str) -> Any:
        if not field.is_repeated:
            return self._item(value, field, path)
        if isinstance(value, list):
            return [self._item(item, field, f"{path}[{index}]", in_list=True) for index, item in enumerate(value)]
        self.diagnostics.error(self.place, f"a list [...] is expected, not {_described(value)}", path)
        return None

    def _item(self, value: Any, field: Field, path: str, *, in_list: bool = False) -> Any:
        try:
            if (reader := self._readers.get(field)) is None:
                if not kind_of(field):
                    return self._message(value, field.message_type, path) if field.message_type else _bytes(value)
                reader = self._readers[field] = CellReader(self._column(field), self._context, self._locale)
            if value is None or isinstance(value, dict | list):
                raise ValueError(f"a single value is expected, not {_described(value)}")
            if isinstance(value, str):
                value.encode()
                if reader.column.kind is not Kind.TEXT and not (value := value.strip()) and not in_list:
                    return None
            elif isinstance(value, bool) and reader.column.kind is Kind.TEXT:
                raise ValueError(f"text is expected, not {_described(value)}")
            found = reader.item(value)
        except UnicodeEncodeError:
            self.diagnostics.error(self.place, "the text has half of a character pair in it", path)
        except (ValueError, OverflowError) as error:
            self.diagnostics.error(self.place, str(error), path, once=isinstance(error, ColumnError))
        else:
            for remark in reader.take_remarks():
                self.diagnostics.add(f"{self.place} ({path})", remark)
            return found
        return None


def _is_filled(name: str, value: Any, descriptor: MessageType) -> bool:
    return value not in (None, "", [], {}) and not (value in (0, 1) and asks_for_nothing(name, [value], descriptor))


def _bytes(value: Any) -> bytes:
    try:
        return base64.b64decode(value.replace("-", "+").replace("_", "/").rstrip("=") + "==", validate=False)
    except (AttributeError, ValueError):
        raise ValueError("base64 text is expected") from None


def _described(value: Any) -> str:
    return "an object" if isinstance(value, dict) else "a list" if isinstance(value, list) else json.dumps(value)[:60]


def _strings(value: Any) -> list[str]:
    """The values of fields that are not ids."""
    if isinstance(value, dict):
        return [text for name, item in value.items() if not key(name).endswith("id") for text in _strings(item)]
    if isinstance(value, list):
        return [text for item in value for text in _strings(item)]
    return [value] if isinstance(value, str) else []


def _home(descriptor: MessageType, wanted: str) -> str:
    """The path of the field with this key in a request, or in one of its parts."""
    for field in descriptor.fields:
        if key(field.name) == wanted:
            return str(field.name)
        if (
            field.message_type
            and not field.is_repeated
            and not kind_of(field)
            and (inner := _home(field.message_type, wanted))
        ):
            return f"{field.name}.{inner}"
    return ""
