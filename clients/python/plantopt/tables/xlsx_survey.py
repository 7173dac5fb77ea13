"""A look at a workbook's XML for what the reading library hides: its true size, and cells that have no value."""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from plantopt.tables.findings import refuse
from plantopt.tables.grid import MAX_CELLS, BadCell, cell_place, column_index

MAX_UNPACKED_BYTES = 512 * 2**20
# Real sheets shrink 5 to 30 times.
MAX_COMPRESSION = 200
_SMALL_BYTES = 8 * 2**20
_CHUNK_BYTES = 2**20

_FILLED_COLUMN = re.compile(rb""" r=["']([A-Z]{1,3})\d+["'][^<>]*(?<!/)>""")
_FILLED_ROW = re.compile(rb""" r=["'][A-Z]{1,3}(\d{1,9})["'][^<>]*(?<!/)>""")
_FORMULA = re.compile(rb"[<:]f[ />]")
_NOT_CALCULATED = BadCell("the formula has no saved value; open the workbook in a spreadsheet program and save it")


def check_size(archive: ZipFile, place: str) -> None:
    members = archive.infolist()
    unpacked = sum(member.file_size for member in members)
    if unpacked > MAX_UNPACKED_BYTES:
        refuse(place, f"the workbook unpacks to {unpacked >> 20:,} MB; the limit is {MAX_UNPACKED_BYTES >> 20} MB")
    if unpacked > max(_SMALL_BYTES, MAX_COMPRESSION * sum(member.compress_size for member in members)):
        refuse(place, f"the workbook is compressed more than {MAX_COMPRESSION} times, which no real one is")


def sheet_members(archive: ZipFile) -> dict[str, str]:
    """The archive's member for each worksheet, by the sheet's name."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links if link.get("Type", "").endswith("/worksheet")}
    members = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next((value for name, value in sheet.items() if name.endswith("}id")), None)
        if link in targets:
            members[sheet.get("name", "")] = posixpath.normpath(posixpath.join("/xl", targets[link])).lstrip("/")
    return members


@dataclass(frozen=True)
class Survey:
    bad_cells: dict[tuple[int, int], BadCell]
    has_merges: bool


def survey(archive: ZipFile, member: str, place: str) -> Survey:
    """Refuses a sheet too large to hold as a rectangle, as one stray cell far out makes it."""
    height = width = 0
    suspect = has_merges = False
    with archive.open(member) as file:
        for chunk in _whole_tags(file):
            width = max([width, *(column_index(name.decode()) + 1 for name in set(_FILLED_COLUMN.findall(chunk)))])
            height = max([height, *map(int, set(_FILLED_ROW.findall(chunk)))])
            if height * width > MAX_CELLS:
                corner = cell_place(place, height - 1, width - 1)
                refuse(corner, f"the sheet reaches this far, past the limit of {MAX_CELLS:,} cells; clear stray cells")
            suspect = suspect or b'"e"' in chunk or b"'e'" in chunk or bool(_FORMULA.search(chunk))
            has_merges = has_merges or b"mergeCell" in chunk
    if not suspect:
        return Survey({}, has_merges)
    cells = _CellScan()
    with archive.open(member) as file:
        cells.parser.ParseFile(file)
    # Libraries that cannot calculate save 0 for every formula, and ask to be recalculated on opening.
    if not cells.any_result and re.search(rb"""fullCalcOnLoad=["'](1|true)""", archive.read("xl/workbook.xml")):
        cells.bad |= dict.fromkeys(cells.zeros, _NOT_CALCULATED)
    return Survey(cells.bad, has_merges)


def _whole_tags(file: IO[bytes]) -> Iterator[bytes]:
    rest = b""
    while chunk := file.read(_CHUNK_BYTES):
        cut = chunk.rfind(b">") + 1
        yield rest + chunk[:cut]
        rest = chunk[cut:]


class _CellScan:
    """Finds error values, and formulas without a result."""

    def __init__(self) -> None:
        self.bad: dict[tuple[int, int], BadCell] = {}
        self.zeros: list[tuple[int, int]] = []
        self.any_result = False
        self._row = self._column = -1
        self._type = self._tag = ""
        self._is_formula = False
        self._value: str | None = None
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._text

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._tag = name.rpartition(":")[2]
        if self._tag == "c":
            letters = attributes.get("r", "").rstrip("0123456789")
            self._column = column_index(letters) if letters else self._column + 1
            self._type, self._is_formula, self._value = attributes.get("t", "n"), False, None
        elif self._tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
        elif self._tag == "f":
            self._is_formula = True
        elif self._tag in ("v", "t"):
            self._value = self._value or ""

    def _text(self, text: str) -> None:
        if self._tag in ("v", "t"):
            self._value = (self._value or "") + text

    def _end(self, name: str) -> None:
        self._tag = ""
        if name.rpartition(":")[2] != "c":
            return
        where = self._row, self._column
        if self._type == "e":
            self.bad[where] = BadCell(f"the cell holds the spreadsheet error {(self._value or '')[:20]}")
        elif not self._is_formula:
            return
        elif self._value is None or not (self._value or self._type == "str"):
            self.bad[where] = _NOT_CALCULATED
        elif self._value == "0":
            self.zeros.append(where)
        else:
            self.any_result = True
