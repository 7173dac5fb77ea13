"""Small synthetic files, written without the code under test."""

from pathlib import Path

import openpyxl
import pytest

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as pb
from plantopt.errors import InvalidInputError
from plantopt.problems.distributed_scheduling.fjs import read_fjs
from plantopt.problems.distributed_scheduling.forms import FORMS
from plantopt.tables import read_message

SHOP = {
    "machines": [["id", "capabilities"], ["M1", "saw"]],
    "jobs": [["id"], ["J1"]],
    "operations": [["job_id", "id", "capability", "unit_time"], ["J1", "10", "saw", 5]],
}
# Summer time starts in Berlin on 28 March 2027 at 02:00, and ends on 31 October at 03:00.
DATED = "setting,value\ntime_origin,2027-03-27 06:00\ntime_zone,Europe/Berlin\n"


def csv_files(name, /, **files):
    Path(name).mkdir(exist_ok=True)
    for table, text in files.items():
        if text is not None:
            Path(name, f"{table}.csv").write_bytes(text.encode() if isinstance(text, str) else text)
    return name


def folder(**files):
    """The smallest shop as CSV files, with these in place of its own; None leaves one out."""
    texts = {name: "".join(",".join(map(str, row)) + "\n" for row in rows) for name, rows in SHOP.items()}
    return csv_files("shop", **texts | files)


def xlsx_file(name, sheets, edit=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    if edit:
        edit(book)
    book.save(name)
    return name


def workbook(edit=None, **sheets):
    return xlsx_file("shop.xlsx", {name: rows for name, rows in (SHOP | sheets).items() if rows is not None}, edit)


def load(path):
    return read_message(path, pb.SolveRequest, FORMS, instance_readers={".fjs": read_fjs})


def instance(path):
    return load(path).message.instance


def faults(path, read=load):
    with pytest.raises(InvalidInputError) as refusal:
        read(path)
    return refusal.value.errors


def fault(path, read=load):
    (only,) = faults(path, read)
    return str(only)
