"""Which files an output may replace: only plantopt's own earlier output of the same kind, which nobody has edited."""

import hashlib
import json
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from enum import StrEnum, auto
from pathlib import Path
from typing import Any, NoReturn
from xml.etree import ElementTree
from zipfile import ZipFile

from google.protobuf import json_format
from google.protobuf.message_factory import GetMessageClass

from plantopt.errors import InvalidInputError
from plantopt.tables.diagnostics import refuse
from plantopt.tables.formats.json_files import to_json
from plantopt.tables.formats.text_files import read_bytes
from plantopt.tables.writing.output import write_folder
from plantopt.text import first_few

# A CSV file has no room to say who wrote it, so a folder keeps a hidden record of its files' digests.
RECORD = ".plantopt"
# What every picture, page and drawing of plantopt's holds, and another program drops when it saves one.
_MARKS = {
    ".html": rb"<header>.*?<span>plantopt, ",
    ".htm": rb"<header>.*?<span>plantopt, ",
    ".svg": rb'<svg xmlns:xlink="[^"]*" width.*<g id="figure_1">',
    ".png": rb"\A.{37}pHYs\0\0\x18\x9b",
    ".dxf": rb"\$LASTSAVEDBY\s+1\s+ezdxf",
}
_MOST_XML_BYTES = 2**20


class Role(StrEnum):
    """What an output is. An example holds nothing of the user's, so any output may replace one."""

    EXAMPLE = auto()
    REQUEST = auto()
    ANSWER = auto()
    PROTOS = auto()


def check_workbook(path: Path, role: Role) -> None:
    if _holds_data(path) and _workbook_role(path) not in (role, Role.EXAMPLE):
        _refuse(path, role)


def check_json(path: Path, role: Role, kind: Any) -> None:
    """`kind` describes the message to be written. JSON has no room for a mark, so its form must tell."""
    if not _holds_data(path):
        return
    with suppress(InvalidInputError, ValueError, RecursionError, json_format.Error):
        text = read_bytes(path).decode()
        if role is Role.ANSWER:
            answers = [one for name, one in kind.file.message_types_by_name.items() if name.endswith("Response")]
            keys = [{"summary", "solutions"}, *(set(answer.fields_by_name) for answer in answers)]
            if isinstance(held := json.loads(text), dict) and any(held.keys() <= known for known in keys):
                return
        elif role is Role.REQUEST and to_json(json_format.Parse(text, GetMessageClass(kind)())) == text.rstrip():
            return
    _refuse(path, role)


def check_drawing(path: Path) -> None:
    """For a picture, a page, or a format of a problem's own."""
    mark = _MARKS.get(path.suffix.lower())
    if mark and _holds_data(path) and not re.search(mark, read_bytes(path)[:50_000], re.DOTALL):
        _refuse(path, Role.ANSWER)


def check_folder(folder: Path, role: Role, names: Collection[str], same: Mapping[str, bytes] | None = None) -> None:
    """`names` are all that the output may write or remove. A file that would stay the `same` is no obstacle."""
    ours = _unedited(folder, _record(folder), role)
    others = [
        name
        for name in _present(folder, names)
        if name not in ours and _holds_data(folder / name) and read_bytes(folder / name) != (same or {}).get(name)
    ]
    if others:
        _refuse(folder, role, first_few(others, 10))


def replace_in_folder(
    folder: Path, role: Role, files: Mapping[str, bytes], names: Collection[str] = (), *, overwrite: bool
) -> None:
    """Write the files, and remove what is left of the last output. Other files in the folder stay."""
    names = {*files, *names}
    if not overwrite:
        check_folder(folder, role, names, files)
    record = _record(folder)
    outdated = {*_present(folder, names), *_unedited(folder, record, role)}
    record = {name: entry for name, entry in record.items() if name not in outdated}
    record |= {name: [role, hashlib.sha256(data).hexdigest()] for name, data in files.items()}
    write_folder(folder, {**files, RECORD: json.dumps(record).encode()}, outdated)


def _refuse(path: Path, role: Role, names: str = "") -> NoReturn:
    what = "an earlier one" if role is Role.PROTOS else f"an earlier {role}"
    cause = f"{names or 'this file'} would be lost: only {what} that plantopt wrote, and nobody edited, is replaced"
    refuse(path, f"{cause}; choose another name, or give --overwrite")


def _holds_data(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def _workbook_role(path: Path) -> str | None:
    """None unless the file is as XlsxWriter left it. Other programs date its parts, or sign it, when they save."""
    with suppress(Exception), ZipFile(path) as archive:

        def part(name: str) -> ElementTree.Element:
            with archive.open(name) as file:
                return ElementTree.fromstring(file.read(_MOST_XML_BYTES))

        core, sheets = part("docProps/core.xml"), [one.get("name") for one in part("xl/workbook.xml").iter()]
        if (
            "guide" in sheets
            and all(member.date_time[0] == 1980 for member in archive.infolist())
            and part("docProps/app.xml").findtext("{*}AppVersion") == "12.0000"
            and core.findtext("{*}created") == core.findtext("{*}modified")
        ):
            return Role.ANSWER if "summary" in sheets else core.findtext("{*}category") or Role.REQUEST
    return None


def _record(folder: Path) -> dict[str, list[str]]:
    with suppress(InvalidInputError, ValueError, TypeError, AttributeError, RecursionError):
        entries = json.loads(read_bytes(folder / RECORD)).items()
        # The record is untrusted input, so its names must not lead outside its folder.
        inside = folder.resolve()
        return {name: [role, digest] for name, (role, digest) in entries if inside in (folder / name).resolve().parents}
    return {}


def _unedited(folder: Path, record: dict[str, list[str]], role: Role) -> set[str]:
    return {
        name
        for name, (written_as, digest) in record.items()
        if written_as == role or (written_as == Role.EXAMPLE and role is not Role.PROTOS)
        if (folder / name).is_file() and hashlib.sha256(read_bytes(folder / name)).hexdigest() == digest
    }


def _present(folder: Path, names: Collection[str]) -> list[str]:
    """The folder's files that have one of these names in any letter case, as the readers take them."""
    wanted = {name.lower() for name in names}
    paths = (path for parent in {Path(name).parent for name in names} for path in (folder / parent).glob("*"))
    present = (path.relative_to(folder).as_posix() for path in paths if path.is_file())
    return sorted(name for name in present if name.lower() in wanted)
