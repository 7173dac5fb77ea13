"""A file's bytes, and its text in whichever encoding an office program chose."""

import codecs
import re
from pathlib import Path

from plantopt.tables.findings import Findings, refuse

MAX_FILE_BYTES = 256 * 2**20

# UTF-32 comes first, as its little-endian mark starts like UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_FENCED = re.compile(r"```\w*(.*)```", re.DOTALL)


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


def decode(data: bytes, place: str, findings: Findings) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "")
    if not encoding and data[:200].count(0) > len(data[:200]) // 4:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        # Accents in UTF-8 beside bytes that are not: reading all as Windows-1252 would garble some ids.
        if encoding or re.search(rb"[\xc2\xc3][\x80-\xbf]", data) or re.search(rb"[\x81\x8d\x8f\x90\x9d]", data):
            refuse(f"{place}, line {line}", "the text is in an unknown or mixed encoding; save the file as UTF-8")
        findings.warn(place, "encoding", "the file is not UTF-8, and is read as Windows-1252")
        text = data.decode("cp1252")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if text.count("\0") > len(text) // 2 or "\0" in text[:4]:
        refuse(place, "this is not a text file")
    # Fixed-width exports pad with NULs, and text copied from a chat keeps its code fence.
    text = text.replace("\0", "")
    fenced = _FENCED.fullmatch(text.rstrip()) if text.startswith("```") else None
    return fenced[1] if fenced else text
