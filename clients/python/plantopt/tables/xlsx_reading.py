"""A workbook to grids."""

import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any
from xml.parsers.expat import ExpatError
from zipfile import BadZipFile, ZipFile

from python_calamine import CalamineError, CalamineWorkbook

from plantopt.tables.findings import refuse
from plantopt.tables.grid import Grid, Source
from plantopt.tables.xlsx_survey import check_size, sheet_members, survey


def workbook_sources(data: bytes, place: str) -> list[Source]:
    with _refusing_damage(place):
        archive = ZipFile(io.BytesIO(data))
        check_size(archive, place)
        if "xl/workbook.xml" not in archive.namelist():
            refuse(place, "this is not an .xlsx workbook; save it as one")
        members = sheet_members(archive)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    places = {name: f"{place}, sheet {name}" for name in members}
    return [
        Source(name, places[name], partial(_read_sheet, book, archive, name, member, places[name]))
        for name, member in members.items()
    ]


def _read_sheet(book: CalamineWorkbook, archive: ZipFile, name: str, member: str, place: str) -> Grid:
    with _refusing_damage(place):
        found = survey(archive, member, place)
        sheet = book.get_sheet_by_name(name, load_merged_cells=found.has_merges)
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        merges = (sheet.merged_cell_ranges or []) if found.has_merges else []
    for (row, column), cell in found.bad_cells.items():
        rows += ([] for _ in range(row + 1 - len(rows)))
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = cell
    return Grid(place, rows, merges=merges)


@contextmanager
def _refusing_damage(place: str) -> Iterator[None]:
    damage = BadZipFile, zlib.error, EOFError, KeyError, SyntaxError, ExpatError, ValueError, RuntimeError, OSError
    try:
        yield
    except (CalamineError, OverflowError, *damage) as error:
        refuse(place, f"the workbook is damaged or incomplete ({str(error)[:100]})")
    except BaseException as error:
        # The library's native code gives up with an exception whose class cannot be imported.
        if type(error).__name__ != "PanicException":
            raise
        refuse(place, f"a cell cannot be read; look for a huge number that is formatted as a date ({error})")
