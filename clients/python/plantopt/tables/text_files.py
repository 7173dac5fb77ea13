"""A file's bytes, and its text. chardet names the encoding, unless the caller does."""

import codecs
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from plantopt.errors import InvalidInputError
from plantopt.tables.findings import Findings, quoted, refuse
from plantopt.text import first_few

MAX_FILE_BYTES = 256 * 2**20

_UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be")
_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
# The code pages in which Excel saves CSV files, by chardet's names for them.
_CODE_PAGES = {"gb18030": "gbk", "big5hkscs": "cp950"} | {
    name: name for name in ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "cp949")
}
# A lone sign, as in m² or Ø20, scores alike in every code page. The most common one then wins.
_WESTERN_LEAD = 0.003
_CELL_ENDS = re.compile(rb'[,;\t\r\n"]+')
_FENCED = re.compile(r"```\w*(.*)```", re.DOTALL)
_ADVICE = "save it as CSV UTF-8, or name the encoding, as in --encoding cp1250"


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            # A pipe has no size to ask for.
            data = b"" if size > MAX_FILE_BYTES else file.read(size or MAX_FILE_BYTES + 1)
    except OSError as error:
        refuse(path, f"cannot be read: {(error.strerror or str(error)).lower()}")
    if max(size, len(data)) > MAX_FILE_BYTES:
        refuse(path, f"the file is larger than the limit of {MAX_FILE_BYTES >> 20} MB")
    return data


class Decoder:
    """Decodes files that were saved together. One short file alone seldom shows its code page."""

    def __init__(self, findings: Findings, encoding: str | None = None, together: Iterable[Path] = ()) -> None:
        self._findings, self._encoding, self._together = findings, encoding, together
        try:
            "a".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            refuse("--encoding", f"{quoted(encoding)} is not an encoding, such as utf-8, cp1250, gbk or shift_jis")

    def text(self, data: bytes, place: str) -> str:
        encoding = self._encoding_of(data, place)
        try:
            text = data.decode(encoding)
        except UnicodeError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            refuse(f"{place}, line {line}", f"the text is not in the encoding {encoding}; {_ADVICE}")
        text = text.lstrip("\ufeff").rstrip("\x1a\0")
        if text.count("\0") > len(text) // 2 or "\0" in text[:4]:
            refuse(place, "this is not a text file")
        # Fixed-width exports pad with NULs, and text copied from a chat keeps its code fence.
        text = text.replace("\0", "")
        fenced = _FENCED.fullmatch(text.rstrip()) if text.startswith("```") else None
        return fenced[1] if fenced else text

    def _encoding_of(self, data: bytes, place: str) -> str:
        unicode = _unicode_form(data)
        # A byte order mark states the encoding, and so does JSON's standard.
        if unicode and (data.startswith(_MARKS) or place.lower().endswith(".json")):
            return unicode
        if self._encoding:
            return self._encoding
        # A few Chinese letters can be valid UTF-8 by chance. The same id in a file that is not gives that away.
        if unicode and (data.isascii() or not self._legacy_cells or self._legacy_cells.keys().isdisjoint(_cells(data))):
            return unicode
        own = _cells(data)
        encoding = _code_page(self._legacy_cells | own, place)
        for cell in own:
            with suppress(UnicodeError):
                if not unicode and cell.decode().encode(encoding):
                    line = data.count(b"\n", 0, data.index(cell)) + 1
                    refuse(f"{place}, line {line}", f"this line is in UTF-8, and others are not; {_ADVICE}")
        words = first_few([cell.decode(encoding) for cell in own], 3, quoted)
        message = f"the file is not UTF-8, and is read as {encoding}: {words}. If that is wrong, give --encoding"
        self._findings.warn(place, "encoding", message)
        return encoding

    @cached_property
    def _legacy_cells(self) -> dict[bytes, None]:
        cells: dict[bytes, None] = {}
        for path in self._together:
            with suppress(InvalidInputError):
                if not _unicode_form(data := read_bytes(path)) and not data.startswith(b"PK\x03\x04"):
                    cells |= _cells(data)
        return cells


def _unicode_form(data: bytes) -> str | None:
    if data.startswith(codecs.BOM_UTF8):
        return "utf-8"
    if data.startswith(_MARKS) or b"\0" in data:
        import chardet

        found = chardet.detect(data, include_encodings=(*_UNICODE, "cp1252"), compat_names=False)["encoding"]
        if found in _UNICODE:
            return found
    with suppress(UnicodeError):
        data.decode()
        return "utf-8"
    return None


def _cells(data: bytes) -> dict[bytes, None]:
    """Those with more than ASCII, each once. Numbers and English headers would drown them in the detector."""
    lines = (line for line in data.splitlines() if not line.isascii())
    return dict.fromkeys(cell for line in lines for cell in _CELL_ENDS.split(line) if not cell.isascii())


def _code_page(cells: Iterable[bytes], place: str) -> str:
    import chardet

    sample = b"\r\n".join([b"", *cells, b""]).replace(b"\0", b"")
    guesses = chardet.detect_all(sample, True, include_encodings=("utf-8", *_CODE_PAGES), compat_names=False)
    scores = {guess["encoding"] or "": guess["confidence"] for guess in guesses}
    for name in sorted(scores, key=lambda name: -scores[name] - _WESTERN_LEAD * (name == "cp1252")):
        with suppress(UnicodeError, KeyError):
            sample.decode(_CODE_PAGES[name])
            return _CODE_PAGES[name]
    return refuse(place, f"this is not a text file, or its encoding is not known; {_ADVICE}")


def decode(data: bytes, place: str, findings: Findings, encoding: str | None = None) -> str:
    """The text of a file on its own."""
    return Decoder(findings, encoding).text(data, place)
