"""Numbers whose unit is an item's own, as a limit's is its response's. They are converted once all tables are read."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from google.protobuf.message import Message

from plantopt.notices import note
from plantopt.tables.columns import Column
from plantopt.tables.diagnostics import Diagnostics, quoted
from plantopt.tables.layout import Layout, instance_in
from plantopt.units import is_physical, ratio


class WrittenUnit(NamedTuple):
    """A field of a row, or a setting, and the unit that the sheet gives it."""

    row: Any
    column: Column
    unit: str
    place: str


def follows_item(column: Column) -> bool:
    return column.doc.unit.startswith("the ")


def convert(written: Iterable[WrittenUnit], message: Message, layout: Layout, diagnostics: Diagnostics) -> None:
    for row, column, unit, place in written:
        name, unit_of = column.path[-1], layout.forms.of(row.DESCRIPTOR).unit_of
        own = unit_of(instance_in(message), row, name) if unit_of else ""
        # Brackets may also hold a remark.
        if (
            not own
            or not getattr(row, name)
            or (factor := 100 if (unit, own) == ("fraction", "%") else ratio(unit, own)) == 1
        ):
            continue
        if factor is None:
            if is_physical(unit.partition("/")[0]):
                diagnostics.error(place, f"{quoted(unit)} cannot be converted; give {name} in {own}")
            continue
        if column.is_list:
            getattr(row, name)[:] = [float(f"{value * factor:.15g}") for value in getattr(row, name)]
        else:
            setattr(row, name, float(f"{getattr(row, name) * factor:.15g}"))
        diagnostics.add(place, note("unit_converted", f"this is in {quoted(unit)}, and is converted to {own}"))
