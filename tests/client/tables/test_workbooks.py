"""Reading workbooks that other programs wrote."""

import re
import zipfile
from datetime import datetime
from pathlib import Path

import pytest
import xlsxwriter

from plantopt.tables.formats import workbook_reading
from tests.client.tables.samples import SHOP, fault, faults, instance, load, pb, workbook


def rewritten(path, member, edit):
    with zipfile.ZipFile(path) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    parts[member] = edit(parts[member])
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for name, data in parts.items():
            new.writestr(name, data)
    return path


def with_formula(result):
    """A workbook as a library saves it: `result` is what it was told that the formula gives."""
    with xlsxwriter.Workbook("shop.xlsx") as book:
        for name, rows in (SHOP | {"jobs": [["id", "due_time"], ["J1"]]}).items():
            page = book.add_worksheet(name)
            for index, row in enumerate(rows):
                page.write_row(index, 0, row)
        book.get_worksheet_by_name("jobs").write_formula("B2", "=6*7", None, result)
    return "shop.xlsx"


def test_ids_as_numbers_numbers_as_text_and_an_offset_table():
    jobs = [["Open orders"], [], [None, "Due time ", "JOB"], [None, " 1 200,5", 4711], [], [None, "7", 1.5]]
    loaded = load(workbook(jobs=None, **{" Jobs": jobs}))
    assert list(loaded.message.instance.jobs) == [pb.Job(id="4711", due_time=1200.5), pb.Job(id="1.5", due_time=7)]
    assert loaded.locate("instance.jobs[1].due_time") == "shop.xlsx, sheet  Jobs, row 6, column B"


@pytest.mark.parametrize(
    ("cell", "cause"), [(datetime(2027, 1, 2), "an id such as 1-2"), (1.2345678901234568e17, "too long")]
)
def test_an_id_that_a_spreadsheet_destroyed_is_an_error(cell, cause):
    assert cause in fault(workbook(jobs=[["id"], [cell]]))


def test_a_formula_gives_its_saved_value():
    assert instance(with_formula(42)).jobs[0].due_time == 42


def test_a_formula_that_gave_empty_text_is_blank():
    def empty_text(xml):
        return xml.replace(b'<c r="B2">', b'<c r="B2" t="str">').replace(b"<v>42</v>", b"<v></v>")

    assert (
        not instance(rewritten(with_formula(42), "xl/worksheets/sheet2.xml", empty_text)).jobs[0].HasField("due_time")
    )


def test_a_formula_without_a_saved_value_is_never_blank_or_zero():
    expected = "shop.xlsx, sheet jobs, row 2, column B (instance.jobs[0].due_time): the formula has no saved value"
    assert fault(workbook(jobs=[["id", "due_time"], ["J1", "=6*7"]])).startswith(expected)
    assert fault(with_formula(0)).startswith(expected)


def test_a_last_row_of_nothing_but_uncalculated_formulas_is_not_dropped():
    assert "row 3, column A" in fault(workbook(jobs=[["id"], ["J1"], ['="J"&2']]))


def test_an_error_value_is_never_blank_and_does_no_harm_in_an_ignored_column():
    assert "spreadsheet error #REF!" in fault(workbook(jobs=[["id", "due_time"], ["J1", "#REF!"]]))
    assert instance(workbook(jobs=[["id", "customer"], ["J1", "#REF!"]])).jobs[0].id == "J1"


def test_merged_cells_hold_their_value_in_every_row():
    def merge(book):
        for cells in ("A1:B1", "A2:A3", "B2:B3", "B4:B5"):
            book["jobs"].merge_cells(cells)

    jobs = [["Orders"], ["id", "due_time"], [], ["J1", 60], ["J2"], ["J3"]]
    assert list(instance(workbook(merge, jobs=jobs)).jobs) == [
        pb.Job(id="J1", due_time=60),
        pb.Job(id="J2", due_time=60),
        pb.Job(id="J3"),
    ]


def test_a_misspelt_sheet_is_an_error_even_beside_the_templates_empty_one():
    header = ["job_id", "operation_id", "machine_id"]
    message = fault(workbook(pins=[header], pnis=[header, ["J1", "10", "M1"]]))
    assert message.startswith("shop.xlsx, sheet pnis: 'pnis' is not a table's name; is it pins?")
    assert "is it jobs?" in fault(workbook(jobs=None, jbos=SHOP["jobs"]))


def test_other_sheets_warn_unless_they_are_marked_as_remarks():
    loaded = load(workbook(**{"Notes": [["call Ana"]], "# pins old": [["x"]]}))
    assert loaded.warnings == ["shop.xlsx, sheet Notes: no table has this name, so it is ignored"]


def test_an_over_compressed_workbook_is_refused_unread():
    path = rewritten(workbook(), "xl/worksheets/sheet1.xml", lambda xml: xml + b" " * 20_000_000)
    assert "compressed more than 200 times" in fault(path)


def test_an_oversize_workbook_is_refused_unread(monkeypatch):
    monkeypatch.setattr(workbook_reading, "MAX_UNPACKED_BYTES", 1000)
    assert "the workbook unpacks to" in fault(workbook())


def test_an_oversize_file_is_refused_unread():
    with Path("big.xlsx").open("wb") as file:
        file.truncate(2**28 + 1)
    assert "larger than the limit of 256 MB" in fault("big.xlsx")


def test_a_stray_cell_in_the_far_corner_is_named_and_far_formatting_is_harmless():
    def stray(book):
        book["jobs"]["XFD1048576"] = "x"

    def formatted(book):
        book["jobs"]["XFD1048576"].number_format = "0.0"

    assert fault(workbook(stray)).startswith("shop.xlsx, sheet jobs, row 1048576, column XFD: the sheet reaches")
    assert len(instance(workbook(formatted)).jobs) == 1


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: data[: len(data) // 2], "damaged or incomplete"),
        (lambda data: b"", "the file is empty"),
        (lambda data: b"id,due_time\n", "not a workbook"),
        (lambda data: b"\xd0\xcf\x11\xe0" + data[:600], "damaged or incomplete, or has a password"),
    ],
)
def test_a_broken_file_names_its_cause(spoil, cause):
    path = Path(workbook())
    path.write_bytes(spoil(path.read_bytes()))
    assert cause in fault(path)


def test_a_broken_sheet_does_not_hide_the_errors_of_the_others():
    path = workbook(jobs=[["id", "due_time"], ["J1", "soon"]])
    rewritten(path, "xl/worksheets/sheet1.xml", lambda xml: re.sub(rb"</row>.*", b"<", xml))
    assert [error.place for error in faults(path)] == [
        "shop.xlsx, sheet machines",
        "shop.xlsx, sheet jobs, row 2, column B",
    ]


def test_a_number_that_no_date_can_show_is_an_error_and_no_crash():
    def as_date(book):
        book["jobs"]["B2"].number_format = "yyyy-mm-dd"

    assert fault(workbook(as_date, jobs=[["id", "due_time"], ["J1", -1e18]])).startswith("shop.xlsx, sheet jobs")


def test_a_missing_or_unknown_file_says_so():
    assert fault("none.xlsx") == "none.xlsx: cannot be read: no such file or directory"
    Path("shop.pdf").write_text("%PDF")
    assert "give .json, .xlsx, .fjs or a folder" in fault("shop.pdf")
