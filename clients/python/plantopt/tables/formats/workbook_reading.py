"""A workbook to grids. python-calamine reads the values, and our own readers add each sheet's metadata."""

import io
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, datetime
from functools import partial
from typing import Any
from zipfile import BadZipFile, ZipFile

from python_calamine import CalamineError, CalamineWorkbook, CellError, PasswordError, SheetTypeEnum, SheetVisibleEnum

from plantopt.errors import PlantoptError
from plantopt.extras import require
from plantopt.readable import count
from plantopt.tables.diagnostics import Diagnostics, quoted, refuse
from plantopt.tables.formats.ods_metadata import OdsMetadataReader
from plantopt.tables.formats.sheet_metadata import SheetMetadata, check_extent
from plantopt.tables.formats.xlsx_metadata import XlsxMetadataReader
from plantopt.tables.grid import BadCell, Grid, Source, is_blank
from plantopt.tables.names import is_remark
from plantopt.text import first_few

MAX_UNPACKED_BYTES = 512 * 2**20
# Real sheets compress by a factor of 5 to 30. A far higher ratio is a zip bomb.
MAX_COMPRESSION = 200
_SMALL_BYTES = 8 * 2**20

MetadataReader = Callable[[str, str], SheetMetadata]
"""Gives a sheet's metadata, from its name and its place."""


def workbook_sources(data: bytes, place: str, diagnostics: Diagnostics) -> list[Source]:
    with _refusing_damage(place):
        read_metadata, archive = None, ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
        with _reading_metadata():
            # The library also opens an archive that has other bytes before it.
            _check_size(archive or ZipFile(io.BytesIO(data)), place)
        with _reading_metadata():
            read_metadata = _metadata_reader(data, archive, place)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    hidden = [one.name for one in sheets if one.visible != SheetVisibleEnum.Visible and not is_remark(one.name)]
    if hidden:
        message = f"{count(len(hidden), 'hidden sheet')}, treated like any other: {first_few(hidden, 10, quoted)}"
        diagnostics.warn(place, "hidden_sheets", message)
    places = {sheet.name: f"{place}, sheet {sheet.name}" for sheet in sheets}
    return [
        Source(name, at, partial(_read_sheet, book, read_metadata, name, at, diagnostics))
        for name, at in places.items()
    ]


def _check_size(archive: ZipFile, place: str) -> None:
    members = archive.infolist()
    unpacked = sum(member.file_size for member in members)
    if unpacked > MAX_UNPACKED_BYTES:
        refuse(place, f"the workbook unpacks to {unpacked >> 20:,} MB; the limit is {MAX_UNPACKED_BYTES >> 20} MB")
    if unpacked > max(_SMALL_BYTES, MAX_COMPRESSION * sum(member.compress_size for member in members)):
        refuse(place, f"the workbook is compressed more than {MAX_COMPRESSION} times, which no real one is")


def _metadata_reader(data: bytes, archive: ZipFile | None, place: str) -> MetadataReader:
    if archive:
        return OdsMetadataReader(archive, place) if "content.xml" in archive.namelist() else XlsxMetadataReader(archive)
    require("xlrd", "reading an .xls workbook")
    from plantopt.tables.formats.xls_metadata import XlsMetadataReader

    return XlsMetadataReader(data)


def _read_sheet(
    book: CalamineWorkbook, read_metadata: MetadataReader | None, name: str, place: str, diagnostics: Diagnostics
) -> Grid:
    metadata = None
    with _reading_metadata():
        metadata = read_metadata(name, place) if read_metadata else None
    merges = metadata.merges if metadata else []
    with _refusing_damage(place):
        sheet = book.get_sheet_by_name(name, load_merged_cells=merges is None)
        if sheet.end:
            check_extent(place, sheet.end[0] + 1, sheet.end[1] + 1)
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False, preserve_errors=True)
    for cells in rows:
        if CellError in map(type, cells):
            cells[:] = [_error(cell) if isinstance(cell, CellError) else cell for cell in cells]
    grid = Grid(place, rows, merges=sheet.merged_cell_ranges if merges is None else merges)
    if metadata:
        _correct(grid, metadata)
        _count_hidden(grid, metadata, diagnostics)
    else:
        unseen = "hidden rows, formulas without a value, negative times, and dates that show a time of 00:00"
        diagnostics.warn(place, "sheet_unchecked", f"{unseen} cannot be seen in this kind of file; save it as .xlsx")
    return grid


def _error(cell: CellError) -> BadCell:
    return BadCell(f"the cell holds the spreadsheet error {cell.value[:20]}")


def _correct(grid: Grid, metadata: SheetMetadata) -> None:
    rows = grid.rows
    for row, column in metadata.midnights:
        if row < len(rows) and type(day := grid.cell(row, column)) is date:
            rows[row][column] = datetime(day.year, day.month, day.day)
    for (row, column), cell in metadata.cells.items():
        check_extent(grid.place, row + 1, column + 1)
        rows += ([] for _ in range(row + 1 - len(rows)))
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = cell


def _count_hidden(grid: Grid, metadata: SheetMetadata, diagnostics: Diagnostics) -> None:
    """Counts only hidden rows and columns with content, since people hide all that lies beyond a table."""
    rows = sum(
        not all(map(is_blank, cells)) for run in metadata.hidden_rows for cells in grid.rows[run.start : run.stop]
    )
    width = max(map(len, grid.rows), default=0)
    hidden = {column for run in metadata.hidden_columns for column in range(run.start, min(run.stop, width))}
    columns = sum(any(not is_blank(grid.cell(row, column)) for row in range(len(grid.rows))) for column in hidden)
    for number, kind in ((rows, "row"), (columns, "column")):
        if number:
            diagnostics.warn(grid.place, f"hidden_{kind}s", f"{count(number, f'hidden {kind}')}, read like any other")


@contextmanager
def _reading_metadata() -> Iterator[None]:
    """Only what is past a limit is refused here. Whether a workbook is damaged is for the library to say."""
    try:
        yield
    except PlantoptError:
        raise
    except Exception:
        return


@contextmanager
def _refusing_damage(place: str) -> Iterator[None]:
    try:
        yield
    except PasswordError:
        refuse(place, "the workbook has a password; save it without one")
    except (CalamineError, BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OSError, OverflowError) as error:
        refuse(place, f"the workbook is damaged or incomplete, or has a password ({str(error)[:100]})")
    except BaseException as error:
        # The library's native code gives up with an exception whose class cannot be imported.
        if type(error).__name__ != "PanicException":
            raise
        refuse(place, f"a cell cannot be read; look for a huge number that is formatted as a date ({error})")
