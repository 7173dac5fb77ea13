"""A message's tables as Python values."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import UTC
from typing import Any

from google.protobuf.message import Message

from plantopt.errors import NotInstalledError
from plantopt.tables.cells.reader import UnitContext
from plantopt.tables.columns import Column, Kind
from plantopt.tables.forms import Forms
from plantopt.tables.layout import holder, instance_in, layout_of, rows_at


@dataclass(frozen=True)
class Table:
    """Rows of typed values: None where a field is unset, an enum's short name, a datetime on a dated time axis."""

    columns: list[str]
    rows: list[tuple[Any, ...]]

    def records(self) -> list[dict[str, Any]]:
        """Each row as a dictionary."""
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]

    def frame(self) -> Any:
        """The table as a pandas DataFrame."""
        try:
            import pandas
        except ImportError:
            raise NotInstalledError("frames need pandas: pip install pandas") from None
        return pandas.DataFrame(self.rows, columns=self.columns)


def tables_of(message: Message, forms: Forms, instance: Message | None = None) -> dict[str, Table]:
    """Every table in a message, by the path of its field: "operations" in a plan, "plan.operations" in a solution.

    A response gives those of its first solution, as "solutions.plan.operations" and so on. `instance` gives the dates.
    """
    context = UnitContext.of(instance_in(message) if instance is None else instance)
    return {
        ".".join(table.path): Table(
            [column.name for column in table.columns],
            _typed_rows(rows_at(message, table.path), table.columns, context.within(holder(message, table.path))),
        )
        for table in layout_of(message.DESCRIPTOR, forms).tables
    }


def raw_value(message: Message, column: Column) -> Any:
    """A field's value as protobuf holds it, a list for a list; None if it is unset."""
    owner: Any = message if len(column.path) == 1 else holder(message, column.path)
    name = column.path[-1]
    if owner is None or (column.field.has_presence and not owner.HasField(name)):
        return None
    return list(getattr(owner, name)) if column.is_list else getattr(owner, name)


def _typed_rows(rows: Iterable[Message], columns: Iterable[Column], context: UnitContext) -> list[tuple[Any, ...]]:
    converters = [(column, _converter(column, context)) for column in columns]

    def typed(row: Message, column: Column, convert: Callable[[Any], Any]) -> Any:
        value = raw_value(row, column)
        return None if value is None else list(map(convert, value)) if column.is_list else convert(value)

    return [tuple(typed(row, column, convert) for column, convert in converters) for row in rows]


def _converter(column: Column, context: UnitContext) -> Callable[[Any], Any]:
    if column.kind is Kind.CHOICE:
        names = {number: name for name, number in column.choices.items()}
        return lambda number: names.get(number, str(number))
    if column.kind is Kind.TIMESTAMP:
        return lambda stamp: stamp.ToDatetime(UTC).astimezone(context.zone)
    if column.kind is Kind.DURATION:
        return lambda duration: duration.ToNanoseconds() / 1e9
    if column.moment and (axis := context.axis):

        def moment(number: float) -> Any:
            try:
                return axis.moment(number)
            except (OverflowError, ValueError):
                return number

        return moment
    return lambda value: value
