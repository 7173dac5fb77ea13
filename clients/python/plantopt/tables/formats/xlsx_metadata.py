"""The metadata of an .xlsx workbook. Patterns search its XML, as parsing it again would double the time to read it."""

import posixpath
import re
from collections.abc import Iterator
from functools import lru_cache
from xml.etree import ElementTree
from zipfile import ZipFile

from plantopt.tables.formats.sheet_metadata import (
    NOT_CALCULATED,
    NumberFormat,
    Position,
    SheetMetadata,
    check_extent,
    shown_by,
)
from plantopt.tables.grid import column_index, column_letters

_ATTRIBUTE = re.compile(rb"""\s(\w+)=["']([^"']*)""")
_CELL_OR_ROW = re.compile(rb"<(c|row)(?=[\s/>])[^<>]*>")
_FILLED_CELL = re.compile(rb""" r=["']([A-Z]{1,3})(\d{1,9})["'][^<>]{0,200}(?<!/)>""")
# Nineteen columns of a sheet's greatest height are within the limit on cells.
_FAR_COLUMN = re.compile(rb""" r=["']([T-Z]|[A-Z]{2,3})\d+["'][^<>]{0,200}(?<!/)>""")
_NUMBER_CELL = re.compile(rb"""<c(?![^<>]* t=["'](?!n["']))[^<>]*? r=["']([A-Z]{1,3})(\d+)""")
_VALUE = rb"\s*<v(?:\s[^<>]*)?>"
_FORMULA = rb"<f(?:\s[^<>]*)?(?:/>|>[^<]*</f>)"
# Its last group is "" for a result that is missing or empty.
_FORMULA_CELL = re.compile(_FORMULA + rb"\s*(<v(?=[\s/>])[^<>]*>|<is>)?([^<]*)")
_HIDDEN = re.compile(rb""" hidden=["'](?:1|true)["']""")
# For each kind of format, the values that the library gives wrongly.
_MISREAD = {
    NumberFormat.DATE_AND_TIME: rb"\d+(?:\.0*)?|[\d.]+[eE]\+?\d+",
    NumberFormat.HOURS: rb"-[^<]+",
    NumberFormat.MINUTES: rb"[^<]+",
    NumberFormat.PERCENT: rb"[^<]+",
}


class XlsxMetadataReader:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        # Some libraries write backslashes, and part names ignore case.
        self._members = {name.replace("\\", "/").lstrip("/").lower(): name for name in archive.namelist()}
        mains = (part for kind, part in self._links("").values() if kind == "officeDocument")
        main = next(mains, "xl/workbook.xml")
        book, links = ElementTree.fromstring(self._read(main)), self._links(main)
        self._sheets = {
            sheet.get("name"): links.get(link, ("", ""))[1]
            for sheet in book.iterfind(".//{*}sheet")
            for name, link in sheet.items()
            if name.rpartition("}")[2] == "id"
        }
        self._recalculates = any(one.get("fullCalcOnLoad") in ("1", "true") for one in book.iterfind("{*}calcPr"))
        styles = next((part for kind, part in links.values() if kind == "styles"), "xl/styles.xml")
        self._styles = _styles(self._read(styles)) if styles in self._members else []

    def _read(self, part: str) -> bytes:
        return self._archive.read(self._members[part])

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the target of each of a part's relationships."""
        folder, name = posixpath.split(part)
        if (listing := posixpath.join(folder, "_rels", f"{name}.rels")) not in self._members:
            return {}
        return {
            link.get("Id", ""): (
                link.get("Type", "").rpartition("/")[2],
                posixpath.normpath(posixpath.join("/", folder, link.get("Target", "").replace("\\", "/")))
                .lstrip("/")
                .lower(),
            )
            for link in ElementTree.fromstring(self._read(listing))
        }

    def __call__(self, name: str, place: str) -> SheetMetadata:
        xml = _in_usual_form(self._read(self._sheets[name]))
        if _FAR_COLUMN.search(xml):
            height, letters = 0, set()
            for cell in _FILLED_CELL.finditer(xml):
                letters.add(cell[1])
                height = max(height, int(cell[2]))
            check_extent(place, height, max(map(_column, letters)) + 1)
        metadata = SheetMetadata(merges=None if b"<mergeCell" in xml else [])
        self._find_misread_numbers(xml, metadata)
        self._find_formulas_without_results(xml, metadata)
        for hidden in _HIDDEN.finditer(xml):
            tag, attributes = _tag_around(xml, hidden.start())
            if tag == b"row":
                metadata.hidden_rows.append(range(int(attributes[b"r"]) - 1, int(attributes[b"r"])))
            elif tag == b"col":
                metadata.hidden_columns.append(range(int(attributes[b"min"]) - 1, int(attributes[b"max"])))
        return metadata

    def _find_misread_numbers(self, xml: bytes, metadata: SheetMetadata) -> None:
        for shows, values in _MISREAD.items():
            if styles := b"|".join(b"%d" % index for index, style in enumerate(self._styles) if style is shows):
                pattern = rb""" s=["'](?:%b)["'][^<>]{0,200}>\s*(?:%b)?%b(%b)<""" % (styles, _FORMULA, _VALUE, values)
                for found in re.finditer(pattern, xml):
                    if cell := _NUMBER_CELL.match(xml, xml.rfind(b"<", 0, found.start())):
                        metadata.add_number((int(cell[2]) - 1, _column(cell[1])), float(found[1]), shows)

    def _find_formulas_without_results(self, xml: bytes, metadata: SheetMetadata) -> None:
        zeros, any_result = [], False
        for found in _FORMULA_CELL.finditer(xml):
            if found[1] == b"<is>" or found[2].strip() not in (b"", b"0"):
                any_result = True
                continue
            tag, attributes = _tag_around(xml, found.start())
            if tag != b"c":
                continue
            if found[2].strip():
                zeros.append(_position(attributes[b"r"]))
            elif found[1] and attributes.get(b"t") == b"str":
                any_result = True
            else:
                metadata.cells[_position(attributes[b"r"])] = NOT_CALCULATED
        # Libraries that cannot calculate save 0 for every formula, and ask to be recalculated on opening.
        if self._recalculates and not any_result:
            metadata.cells |= dict.fromkeys(zeros, NOT_CALCULATED)


def _styles(xml: bytes) -> list[NumberFormat]:
    root = ElementTree.fromstring(xml)
    codes = {one.get("numFmtId"): one.get("formatCode") for one in root.iterfind("{*}numFmts/{*}numFmt")}
    ids = (style.get("numFmtId", "0") for style in root.iterfind("{*}cellXfs/{*}xf"))
    return [shown_by(int(number), codes.get(number)) for number in ids]


def _in_usual_form(xml: bytes) -> bytes:
    """With no prefix on its tags, and with a place on every row and cell; the standard leaves both to the writer."""
    if prefix := re.search(rb"<(\w+:)worksheet\b", xml[:2000]):
        xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
    usual = xml.count(b"<c ") == xml.count(b"<c r=") and xml.count(b"<row ") == xml.count(b"<row r=")
    return xml if usual and b"<c>" not in xml and b"<row>" not in xml else b"".join(_with_places(xml))


def _with_places(xml: bytes) -> Iterator[bytes]:
    done, row, column = 0, -1, -1
    for tag in _CELL_OR_ROW.finditer(xml):
        given = dict(_ATTRIBUTE.findall(tag[0])).get(b"r")
        if tag[1] == b"row":
            row, column = int(given) - 1 if given else row + 1, -1
        else:
            row, column = _position(given) if given else (row, column + 1)
        if not given:
            letters = column_letters(column) if tag[1] == b"c" else ""
            yield xml[done : tag.end(1)] + f' r="{letters}{row + 1}"'.encode()
            done = tag.end(1)
    yield xml[done:]


def _tag_around(xml: bytes, index: int) -> tuple[bytes, dict[bytes, bytes]]:
    """The name and attributes of the last tag that opens before this index."""
    start = xml.rfind(b"<", max(index - 2000, 0), index)
    tag = xml[start + 1 : start + 2000].partition(b">")[0] if start >= 0 else b""
    return tag.partition(b" ")[0], dict(_ATTRIBUTE.findall(tag))


def _position(reference: bytes) -> Position:
    letters = reference.rstrip(b"0123456789")
    return int(reference[len(letters) :]) - 1, _column(letters[:4])


@lru_cache(maxsize=1024)
def _column(letters: bytes) -> int:
    return column_index(letters.decode().upper())
