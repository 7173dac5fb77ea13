"""A Tensor field as a sheet of bare numbers, with ids on its edges where its problem declares them."""

import math
import re
import struct
from typing import Any

from google.protobuf.message import Message

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.tables.cells.file_locale import FileLocale
from plantopt.tables.cells.reader import CellReader, UnitContext
from plantopt.tables.columns import Column, Kind
from plantopt.tables.diagnostics import Diagnostics, quoted, refuse
from plantopt.tables.field_docs import FieldDoc
from plantopt.tables.grid import Grid, cell_place, is_blank
from plantopt.tables.layout import Layout, MatrixPart, holder, rows_at
from plantopt.tables.reading.charts import CORNER

# The thin client has no NumPy, so elements are packed with struct.
_CODES = {"uint8": "B", "int16": "h", "int32": "i", "int64": "q", "float32": "f", "float64": "d"}
_CAPTION = re.compile(rf"({'|'.join(_CODES)}):? *(\d+(?: *x *\d+)*)?")
_ANY_FIELD = common.Objective.DESCRIPTOR.fields_by_name["value"]


def matrix_rows(message: Message, layout: Layout, part: MatrixPart) -> list[list[Any]]:
    """A caption such as "int32: 2 x 3 x 4" comes first, unless the tensor is a matrix of float64."""
    owner = holder(message, part.path)
    if owner is None or not owner.HasField(part.path[-1]):
        return []
    tensor = getattr(owner, part.path[-1])
    dtype, shape = common.DataType.Name(tensor.dtype).removeprefix("DATA_TYPE_").lower(), list(tensor.shape)
    try:
        values = struct.unpack(f"<{math.prod(shape)}{_CODES[dtype]}", tensor.data)
    except (KeyError, struct.error):
        refuse(part.field_path, "the tensor's dtype, shape and data do not agree")
    width = max(shape[-1], 1) if len(shape) > 1 else 1
    rows: list[list[Any]] = [list(values[start : start + width]) for start in range(0, len(values), width)]
    if (ids := _edge_ids(message, layout, part)) and shape == [len(ids[0]), len(ids[1])]:
        rows = [[CORNER, *ids[1]], *([name, *row] for name, row in zip(ids[0], rows, strict=False))]
    if len(shape) != 2 or not values:
        return [[f"{dtype}: {' x '.join(map(str, shape))}"], *rows]
    return rows if dtype == "float64" else [[dtype], *rows]


def read_matrix(
    message: Message, layout: Layout, part: MatrixPart, grid: Grid, context: UnitContext, diagnostics: Diagnostics
) -> None:
    grid.unmerge(0)
    rows = list(grid.filled_rows())
    if not rows:
        return
    caption = _CAPTION.fullmatch(str(next(iter(grid.filled_cells(rows[0]).values()))).strip())
    dtype, rows = (caption[1], rows[1:]) if caption else ("float64", rows)
    spans = [grid.filled_cells(row).keys() for row in rows]
    columns = list(range(min(map(min, spans)), max(map(max, spans)) + 1)) if rows else []
    locale = FileLocale.of(grid, lambda: (grid.cell(row, column) for row in rows[1:] for column in columns[1:]))
    errors = diagnostics.error_count

    def value(reader: CellReader, row: int, column: int) -> Any:
        try:
            if (found := reader.read(grid.cell(row, column))) is None:
                raise ValueError("a matrix needs a value in every cell")
        except ValueError as error:
            diagnostics.error(cell_place(grid.place, row, column), str(error), part.field_path)
            return None
        return found

    if (ids := _edge_ids(message, layout, part)) and rows and _is_corner(grid.cell(rows[0], columns[0])):
        names = CellReader(_column(Kind.TEXT, FieldDoc()), context, locale)
        down = [(value(names, row, columns[0]), row) for row in rows[1:]]
        across = [(value(names, rows[0], column), column) for column in columns[1:]]
        rows, columns = _in_order(down, ids[0], grid, "row"), _in_order(across, ids[1], grid, "column")
    numbers = CellReader(_column(Kind.NUMBER, part.doc), context, locale)
    values = [value(numbers, row, column) for row in rows for column in columns]
    if diagnostics.error_count > errors:
        return
    shape = [int(length) for length in caption[2].split("x")] if caption and caption[2] else [len(rows), len(columns)]
    if math.prod(shape) != len(values) or max(shape) >= 2**31:
        refuse(grid.place, f"the caption's shape needs {math.prod(shape):,} values, but there are {len(values):,}")
    try:
        whole = [int(number) if number.is_integer() and "int" in dtype else number for number in values]
        data = struct.pack(f"<{len(values)}{_CODES[dtype]}", *whole)
    except (struct.error, OverflowError):
        refuse(grid.place, f"not all values fit the caption's {dtype}")
    tensor = common.Tensor(dtype=common.DataType.Value(f"DATA_TYPE_{dtype.upper()}"), shape=shape, data=data)
    getattr(holder(message, part.path, create=True), part.path[-1]).CopyFrom(tensor)


def _column(kind: Kind, doc: FieldDoc) -> Column:
    return Column("value", ("value",), _ANY_FIELD, kind, doc, required=True, moment=False)


def _is_corner(cell: Any) -> bool:
    return is_blank(cell) or (isinstance(cell, str) and any(map(str.isalpha, cell)) and not cell[0].isdigit())


def _edge_ids(message: Message, layout: Layout, part: MatrixPart) -> list[list[str]]:
    names = (part.edges.down, part.edges.across) if part.edges else ()
    return [[row.id for row in rows_at(message, layout.sibling(part, name).path)] for name in names]


def _in_order(found: list[tuple[str | None, int]], ids: list[str], grid: Grid, what: str) -> list[int]:
    """The places of an edge's ids, in the order of their table."""
    spots, wanted = dict(found), set(ids)
    if strays := [name for name, _ in found if name is not None and name not in wanted]:
        refuse(grid.place, f"the {what} {quoted(strays[0])} is not an id of its table")
    if missing := [name for name in ids if name not in spots]:
        refuse(grid.place, f"there is no {what} for {quoted(missing[0])}")
    if len(spots) < len(found):
        refuse(grid.place, f"an id heads more than one {what}")
    return [spots[name] for name in ids]
