"""The sheet of scalars: one setting a row, or one a column."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from itertools import islice

from google.protobuf.message import Message

from plantopt.errors import InvalidInputError
from plantopt.tables.cells.file_locale import FileLocale
from plantopt.tables.cells.reader import CellReader, UnitContext
from plantopt.tables.columns import Column, Kind, oneof_conflicts
from plantopt.tables.diagnostics import Diagnostics, quoted
from plantopt.tables.grid import TITLE_ROWS, Grid, cell_place, is_blank
from plantopt.tables.layout import Layout, holder, instance_in
from plantopt.tables.names import is_remark, readings
from plantopt.tables.places import Places
from plantopt.tables.reading.header_checks import doubt
from plantopt.tables.reading.headers import Vocabulary
from plantopt.tables.reading.item_units import WrittenUnit, follows_item
from plantopt.tables.reading.rows import fits_header
from plantopt.tables.reading.rule_names import declared_advice, is_of_another_rpc, refusal, usual_advice
from plantopt.time_axis import TimeAxis
from plantopt.units import is_physical

_NAME_HEADERS = {"setting", "settings", "field", "key", "parameter", "option", "name"}
# Each of these is read before what depends on it: an origin is on the plant's clock, and dates count from it.
CLOCK_FIELDS = ("time_zone", "time_unit", "time_origin", "weight_unit", "length_unit")

_NO_UNITS = -1

Spot = tuple[int, int]


@dataclass(frozen=True)
class _Entry:
    spot: Spot
    unit: str
    title: str


def read_settings(
    message: Message, layout: Layout, grid: Grid, context: UnitContext | None, diagnostics: Diagnostics, places: Places
) -> UnitContext:
    """Set a message's scalars. Returns the units and the time origin that they state, unless `context` gives those."""
    entries = _entries(grid, layout, diagnostics)
    locale = FileLocale.of(
        grid, lambda: (grid.cell(*entry.spot) for column, entry in entries.items() if column.kind is not Kind.TEXT)
    )
    own_clock, context = context is None, context or UnitContext()
    given = {}
    for column in layout.settings:
        places.fields[layout.field_path(column.path)] = grid.place
    for column in sorted(entries, key=lambda column: clock_order(column.path[-1])):
        place, path = cell_place(grid.place, *entries[column].spot), layout.field_path(column.path)
        places.fields[path] = place
        cell = grid.cell(*entries[column].spot)
        try:
            reader = CellReader(column, context, locale, entries[column].unit, [cell].copy, entries[column].title)
            if (value := reader.read(cell)) is not None:
                given[column] = value
                owner = holder(message, column.path, create=True)
                owner.SetInParent()
                owner.MergeFrom(type(owner)(**{column.path[-1]: value}))
                if entries[column].unit and follows_item(column):
                    places.written_units.append(WrittenUnit(owner, column, entries[column].unit, place))
            if own_clock and column.path[-1] in CLOCK_FIELDS:
                context = UnitContext.of(instance_in(message))
        except ValueError as error:
            diagnostics.error(place, str(error), path)
            if own_clock and column.path[-1] == "time_origin":
                # Any origin will do to check the other dates, which would otherwise all be blamed for this one.
                context = replace(
                    context, axis=TimeAxis(datetime(2000, 1, 1, tzinfo=UTC), context.zone, timedelta(minutes=1))
                )
        except InvalidInputError as failure:
            diagnostics.error(place, failure.errors[0].message, path)
            holder(message, column.path).ClearField(column.path[-1])
        else:
            for remark in reader.take_remarks():
                diagnostics.add(place, remark)
    for column in layout.settings:
        path = layout.field_path(column.path)
        if column.required and column not in given and all(error.path != path for error in diagnostics.errors):
            diagnostics.error(places.fields[path], f"{column.name} is required", path)
    for column, reason in (
        *oneof_conflicts(given),
        *_refused({column: entries[column] for column in given}, layout, message),
    ):
        diagnostics.error(cell_place(grid.place, *entries[column].spot), reason, layout.field_path(column.path))
    return context


def _refused(entries: dict[Column, _Entry], layout: Layout, message: Message) -> Iterator[tuple[Column, str]]:
    """The settings that a form's `check_headers` objects to, with the causes."""
    for owner in dict.fromkeys(column.field.containing_type for column in entries):
        if check := layout.forms.of(owner).check_headers:
            columns = {column.path[-1]: column for column in entries if column.field.containing_type is owner}
            titles = {name: (entries[column].title, entries[column].unit) for name, column in columns.items()}
            yield from ((columns[name], cause) for name, cause in check(titles, instance_in(message)).items())


def clock_order(name: str) -> int:
    return CLOCK_FIELDS.index(name) if name in CLOCK_FIELDS else len(CLOCK_FIELDS)


def _entries(grid: Grid, layout: Layout, diagnostics: Diagnostics) -> dict[Column, _Entry]:
    vocabulary = Vocabulary(layout.settings)
    entries: dict[Column, _Entry] = {}
    spots, unit_index = _spots(grid, vocabulary, diagnostics)
    for name_spot, spot in spots:
        name, place, blank = grid.cell(*name_spot), cell_place(grid.place, *name_spot), is_blank(grid.cell(*spot))
        if found := vocabulary.find(name):
            column, earlier = found[0], entries.get(found[0])
            if earlier is None or is_blank(grid.cell(*earlier.spot)):
                entries[column] = _Entry(spot, found[1] or _unit_beside(grid, spot, unit_index), str(name))
            elif not blank:
                diagnostics.error(place, f"{column.name} is given twice; keep one", layout.field_path(column.path))
        elif is_remark(str(name)) or (blank and (not entries or is_blank(name))):
            continue
        elif not blank and (message := _doubt(name, layout)):
            diagnostics.error(place, message)
        else:
            diagnostics.warn(place, "setting_ignored", f"{quoted(name)} is not a setting, and is ignored")
    return entries


def _doubt(name: object, layout: Layout) -> str:
    if is_blank(name):
        return "this value has no name; name its setting, or put # here to have it ignored"
    if is_of_another_rpc(str(name), layout):
        return doubt("setting", name, layout.settings)[0]
    if advice := declared_advice(name, layout.refused):
        return refusal("setting", name, advice)
    return doubt("setting", name, layout.settings, usual_advice(name, layout))[0]


def _unit_beside(grid: Grid, spot: Spot, index: int | None) -> str:
    """The unit in the sheet's column of units; without such a column, a unit right after the value."""
    if index == _NO_UNITS:
        return ""
    unit = str(grid.cell(spot[0], spot[1] + 1 if index is None else index)).strip("()[] ")
    is_number = not isinstance(value := grid.cell(*spot), str) or value.strip()[-1:].isdigit()
    return unit if is_number and is_physical(unit) else ""


def _spots(grid: Grid, vocabulary: Vocabulary, diagnostics: Diagnostics) -> tuple[list[tuple[Spot, Spot]], int | None]:
    """Where each setting's name and value stand, and the column of their units."""
    rows = list(grid.filled_rows())
    for position, row in enumerate(islice(rows, TITLE_ROWS)):
        cells = grid.filled_cells(row)
        titles = {readings(str(cell))[0][0]: index for index, cell in reversed(cells.items())}
        below = rows[position + 1 :]
        if "value" in titles and len(cells) > 1:
            value = titles["value"]
            others = [index for index in cells if index != value]
            name = next((index for title, index in titles.items() if title in _NAME_HEADERS), others[0])
            spots = [((line, name), (line, value)) for line in below if fits_header(grid, line, row, diagnostics)]
            # A template's units only explain, and they go stale when time_unit is changed.
            return spots, _NO_UNITS if "ifblank" in titles else titles.get("unit", titles.get("units"))
        known = [index for index, cell in cells.items() if vocabulary.find(cell)]
        lone_header = len(cells) == len(known) == len(below) == 1 and len(grid.filled_cells(below[0])) == 1
        if len(known) > 1 or lone_header:
            for line in below[1:2]:
                diagnostics.error(
                    cell_place(grid.place, line), "settings side by side have one row of values, not more"
                )
            return [((row, index), (line, index)) for line in below[:1] for index in cells], _NO_UNITS
        if known:
            break
    firsts = {row: min(grid.filled_cells(row)) for row in rows}
    return [((row, first), (row, first + 1)) for row, first in firsts.items()], None
