"""CSV files to grids, and sheets to CSV files."""

import csv
import io
import re
from collections.abc import Callable
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from plantopt.tables.cells.literals import guarded
from plantopt.tables.cells.writer import iso_text
from plantopt.tables.diagnostics import Diagnostics, refuse
from plantopt.tables.formats.text_files import Decoder, read_bytes
from plantopt.tables.grid import MAX_CELLS, Grid, Source

SUFFIXES = (".csv", ".tsv", ".txt")
_DELIMITERS = "\t;,|"
_SAMPLE_LENGTH = 10_000
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)


def csv_source(path: Path, text: Callable[[], str]) -> Source:
    name = path.name
    while name.lower().endswith(SUFFIXES):  # Windows hides suffixes, so jobs.csv.csv is common
        name = name[:-4]
    return Source(name, str(path), lambda: _grid(text(), path))


def folder_sources(folder: Path, diagnostics: Diagnostics, encoding: str | None) -> list[Source]:
    try:
        # The rest are the lock and backup files of editors and operating systems.
        paths = sorted(path for path in folder.iterdir() if path.is_file() and not path.name.startswith((".", "~")))
    except OSError as error:
        refuse(folder, f"cannot be read: {error.strerror}")
    if not (tables := [path for path in paths if path.suffix.lower() in SUFFIXES]):
        refuse(folder, "the folder holds no CSV file")
    decoder = Decoder(diagnostics, encoding, tables)
    return [csv_source(path, partial(_text, path, decoder)) if path in tables else _other_file(path) for path in paths]


def _other_file(path: Path) -> Source:
    """A file such as pins.xlsx or pins.cvs must not be passed over in silence."""
    return Source(path.name, str(path), lambda: refuse(path, "in a folder, each table must be a .csv file"))


def _text(path: Path, decoder: Decoder) -> str:
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        refuse(path, "this is a workbook with the name of a CSV file; save it as CSV")
    return decoder.text(data, str(path))


def _grid(text: str, path: Path) -> Grid:
    if text.startswith("```"):  # the end of a Markdown block must not become a row
        text = text.rstrip().removesuffix("```")
    if stated := _SEPARATOR_LINE.match(text):
        text = text[stated.end() :]
    delimiter = stated[1] if stated else _delimiter(text)
    if text.count(delimiter) + text.count("\n") > MAX_CELLS:
        refuse(path, f"the file has more than the limit of {MAX_CELLS:,} cells")
    rows: list[list[Any]] = []
    try:
        rows.extend(_reader(text, delimiter, strict=True))
    except csv.Error:
        # Text after a closing quote is harmless. A quote left open would swallow the rows below it.
        start, rows = len(rows), []
        try:
            rows.extend(_reader(text, delimiter, strict=False))
        except csv.Error as error:
            refuse(f"{path}, row {len(rows) + 1}", f"a quotation mark is not closed, or a cell is too long ({error})")
        if any("\n" in cell or "\r" in cell for row in rows[start:] for cell in row):
            refuse(f"{path}, row {start + 1}", "a quotation mark is not closed")
    return Grid(str(path), rows, delimiter)


def _reader(text: str, delimiter: str, *, strict: bool) -> Any:
    return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _delimiter(text: str) -> str:
    """CleverCSV's choice; a comma where it has none, as for a table of one column."""
    import clevercsv

    try:
        dialect = clevercsv.Detector().detect(text[:_SAMPLE_LENGTH], delimiters=_DELIMITERS)
    except clevercsv.Error:
        return ","
    return (dialect and dialect.delimiter) or ","


def csv_bytes(rows: list[list[Any]]) -> bytes:
    """UTF-8, with the mark that Excel needs only where there is more than ASCII."""
    out = io.StringIO(newline="")
    # With one column, no comma shows that a ; or | in a cell is not the delimiter.
    csv.writer(out, quoting=csv.QUOTE_NONNUMERIC if rows and len(rows[0]) == 1 else csv.QUOTE_MINIMAL).writerows(
        [_csv_cell(cell) for cell in row] for row in rows
    )
    text = out.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _csv_cell(cell: Any) -> Any:
    if isinstance(cell, str):
        return guarded(cell, typed=False)
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, datetime):
        return iso_text(cell)
    return int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15 else cell
