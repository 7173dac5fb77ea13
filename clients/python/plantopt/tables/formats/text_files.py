"""A file's bytes, and its text. chardet names the encoding, unless the caller does."""

import re
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

from plantopt.tables.diagnostics import Diagnostics, quoted, refuse
from plantopt.text import first_few

MAX_FILE_BYTES = 256 * 2**20

_UNICODE = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be")
# Those in which the regional editions of Excel save CSV files.
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "gb18030", "big5", "cp932", "cp949")
_CELL = re.compile(rb'[^,;\t\r\n"]+')
# The signs of drawings and prices, as in Ø20, cm³, 90°, µm, ±0.1, ½ and €. They say nothing of a language.
_SIGNS = re.compile(rb"\xd8 ?\d|m[\xb2\xb3]|\xb5m|(?<![\x80-\xff])[\x80\xa0\xb0\xb1\xbd](?![\x80-\xff])(?![a-z])")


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

    def __init__(self, diagnostics: Diagnostics, encoding: str | None = None, together: Iterable[Path] = ()) -> None:
        self._diagnostics, self._encoding, self._together = diagnostics, encoding, together
        try:
            "a".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            refuse("--encoding", f"{quoted(encoding)} is not an encoding, such as utf-8, cp1250, gbk or shift_jis")

    def text(self, data: bytes, place: str) -> str:
        encoding = _detect(data or b" ")
        # A byte order mark states the encoding, and so does JSON's standard.
        if self._encoding and encoding not in ("utf-8-sig", "utf-16", "utf-32") and not place.lower().endswith(".json"):
            encoding = self._encoding
        elif encoding not in _UNICODE:
            words = [cell for cell in self._shared_cells or _cells(data) if not _SIGNS.sub(b"", cell).isascii()]
            encoding = _detect(b"".join(b"\r\n" + cell for cell in words) + b"\r\n" * bool(words))
            shown = first_few([cell.decode(encoding, "replace") for cell in _cells(data)], 3, quoted)
            self._diagnostics.warn(
                place, "encoding", f"it is read as {encoding}: {shown}. If that is wrong, give --encoding"
            )
        try:
            return data.decode(encoding).lstrip("\ufeff").replace("\0", "").rstrip("\x1a")
        except UnicodeError:
            return refuse(place, f"this is not text in {encoding}; save it as CSV UTF-8, or name its --encoding")

    @cached_property
    def _shared_cells(self) -> list[bytes]:
        return _cells(b"\n".join(data for data in map(read_bytes, self._together) if _detect(data) not in _UNICODE))


def _detect(data: bytes) -> str:
    import chardet

    options: Any = {
        "include_encodings": _UNICODE + _CODE_PAGES,
        "empty_input_encoding": "cp1252",
        "compat_names": False,
    }
    return chardet.detect(data, max_bytes=len(data) + 1, **options)["encoding"] or "utf-8"


def _cells(data: bytes) -> list[bytes]:
    """The distinct cells that are not ASCII. Numbers and English headers would mislead the detector."""
    return [cell for cell in dict.fromkeys(_CELL.findall(data)) if not cell.isascii()]


def decode(data: bytes, place: str, diagnostics: Diagnostics, encoding: str | None = None) -> str:
    """The text of a file on its own."""
    return Decoder(diagnostics, encoding).text(data, place)
