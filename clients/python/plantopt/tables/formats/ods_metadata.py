"""The metadata of an OpenDocument spreadsheet. It is read at once, as the library loads all sheets on opening."""

import re
from datetime import timedelta
from itertools import product
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from plantopt.tables.diagnostics import refuse
from plantopt.tables.formats.sheet_metadata import NOT_CALCULATED, NumberFormat, Position, SheetMetadata, check_extent
from plantopt.tables.grid import MAX_CELLS

_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text")
)
_DURATION = re.compile(r"(-?)P(?:(\d{1,6})D)?T(?:(\d{1,9})H)?(?:(\d{1,9})M)?(?:(\d{1,9}(?:\.\d+)?)S)?")


class OdsMetadataReader:
    def __init__(self, archive: ZipFile, place: str) -> None:
        self._sheets: dict[str, SheetMetadata] = {}
        sheet, cell_count = _Sheet(""), 0
        with archive.open("content.xml") as file:
            for event, element in iterparse(file, ("start", "end")):
                if (event, element.tag) == ("start", f"{_TABLE}table"):
                    name = element.get(f"{_TABLE}name", "")
                    cell_count += sheet.height * sheet.width
                    sheet = _Sheet(f"{place}, sheet {name}")
                    self._sheets[name] = sheet.metadata
                elif (event, element.tag) == ("end", f"{_TABLE}table-column"):
                    sheet.add_columns(element)
                elif (event, element.tag) == ("end", f"{_TABLE}table-row"):
                    sheet.add_rows(element)
                    element.clear()
                    if cell_count + sheet.height * sheet.width > MAX_CELLS:
                        refuse(place, f"the sheets have more than the limit of {MAX_CELLS:,} cells in all")

    def __call__(self, name: str, place: str) -> SheetMetadata:
        return self._sheets[name]


class _Sheet:
    def __init__(self, place: str) -> None:
        self.merges: list[tuple[Position, Position]] = []
        self.place, self.metadata = place, SheetMetadata(merges=self.merges)
        self.height = self.width = 0
        self._rows = self._columns = range(0)

    def add_columns(self, element: Element) -> None:
        self._columns = _following(self._columns, element, "columns")
        if element.get(f"{_TABLE}visibility", "visible") != "visible":
            self.metadata.hidden_columns.append(self._columns)

    def add_rows(self, element: Element) -> None:
        rows = self._rows = _following(self._rows, element, "rows")
        if element.get(f"{_TABLE}visibility", "visible") != "visible":
            self.metadata.hidden_rows.append(rows)
        columns = range(0)
        for cell in element:
            columns = _following(columns, cell, "columns")
            kind = cell.get(f"{_OFFICE}value-type")
            if kind or cell.get(f"{_TABLE}formula") or cell.find(f"{_TEXT}p") is not None:
                self.height, self.width = rows.stop, max(self.width, columns.stop)
                check_extent(self.place, self.height, self.width)
                for position in product(rows, columns) if kind in (None, "date", "time", "percentage") else ():
                    self._add_cell(position, cell, kind)
            down, across = (int(cell.get(f"{_TABLE}number-{way}-spanned", 1)) for way in ("rows", "columns"))
            if down * across > 1:
                self.merges.append(((rows.start, columns.start), (rows.start + down - 1, columns.start + across - 1)))

    def _add_cell(self, position: Position, cell: Element, kind: str | None) -> None:
        """A cell holds the text that it shows, which stands in for its format."""
        shown = cell.findtext(f"{_TEXT}p")
        if kind is None and shown is None:
            self.metadata.cells[position] = NOT_CALCULATED
        elif kind == "percentage":
            self.metadata.add_number(position, float(cell.get(f"{_OFFICE}value", 0)), NumberFormat.PERCENT)
        elif kind == "date" and ":" in (cell.get(f"{_OFFICE}date-value", "") if shown is None else shown):
            self.metadata.midnights.append(position)
        elif kind == "time" and (parts := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", ""))):
            days, hours, minutes, seconds = (float(part or 0) for part in parts.groups()[1:])
            span = timedelta(days, seconds, minutes=minutes, hours=hours) * (-1 if parts[1] else 1)
            self.metadata.cells[position] = span
            two = re.fullmatch(r"(\d{1,9}):(\d\d)([.,]\d+)?", shown or "")
            if two and span and abs(int(two[1]) * 60 + int(two[2]) - span.total_seconds()) < 1:
                self.metadata.add_number(position, span / timedelta(days=1), NumberFormat.MINUTES)


def _following(last: range, element: Element, way: str) -> range:
    return range(last.stop, last.stop + int(element.get(f"{_TABLE}number-{way}-repeated", 1)))
