"""Workbooks of every format and package layout.

files/shop.xlsx is synthetic, and LibreOffice saved it as shop.xls and shop.ods.
"""

import re
import zipfile
from pathlib import Path

import pytest

from plantopt import read_plan
from plantopt.problems.distributed_scheduling import PROBLEM
from tests.client.tables.samples import fault, instance, load, pb, workbook

FILES = Path(__file__).with_name("files")
KINDS = ["shop.xlsx", "shop.xls", "shop.ods"]


def repacked(source, edit=lambda xml: xml, rename=lambda name: name):
    with zipfile.ZipFile(source) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    with zipfile.ZipFile(target := f"other{Path(source).suffix}", "w") as new:
        for name, data in parts.items():
            new.writestr(rename(name), edit(data) if "worksheets/" in name or name == "content.xml" else data)
    return target


def check_shop(path):
    loaded = load(path)
    shop = loaded.message.instance
    assert shop.machines[0].id == "Piła"
    # From 06:00 on the 11th, the midnight that J1 shows is 18 hours off, and the end of J2's day 42.
    assert list(shop.jobs) == [
        pb.Job(id="J1", due_time=18 * 60, batch_size=4),
        pb.Job(id="J2", due_time=42 * 60, batch_size=4),
        pb.Job(id="J3", batch_size=42),
    ]
    assert [row.unit_time for row in shop.operations] == pytest.approx([2.5, 36 * 60, -30])
    hidden = {notice.code: notice.message for notice in loaded.notices if notice.code.startswith("hidden")}
    assert "1 hidden sheet, treated like any other: 'machines'" in hidden.pop("hidden_sheets")
    assert "sheet jobs: 1 hidden row" in hidden.pop("hidden_rows")
    assert "sheet jobs: 1 hidden column" in hidden.pop("hidden_columns")
    error = fault(path, lambda path: read_plan(PROBLEM, path, loaded))
    assert "row 2, column E" in error and "spreadsheet error #N/A" in error


@pytest.mark.parametrize("name", KINDS)
def test_every_format_gives_what_its_cells_show(name):
    check_shop(FILES / name)


def without_places(xml):
    """Only cells that follow a gap need their place."""
    return re.sub(rb'<(row) r="\d+"|<(c) r="A\d+"', rb"<\1\2", xml)


LAYOUTS = {
    "backslashes": {"rename": lambda name: name.replace("/", "\\")},
    "capitals": {"rename": lambda name: name.replace("sheet", "Sheet").replace("styles", "Styles")},
    "prefixes": {"edit": lambda xml: re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b" xmlns=", b" xmlns:x=")},
    "no places": {"edit": without_places},
    "attributes in another order": {"edit": lambda xml: re.sub(rb'<c (r="\w+") (s="\d+")', rb"<c \2 \1", xml)},
    "indented": {"edit": lambda xml: xml.replace(b"><", b">\n  <")},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_so_does_every_layout_of_the_package(layout):
    check_shop(repacked(FILES / "shop.xlsx", **LAYOUTS[layout]))


def test_a_survey_that_fails_refuses_nothing_and_says_so():
    path = repacked(workbook(), lambda xml: xml.replace(b"<sheetData>", b'<cols><col hidden="1"/></cols><sheetData>'))
    loaded = load(path)
    assert loaded.message.instance.jobs[0].id == "J1"
    assert {notice.code for notice in loaded.notices} == {"sheet_unchecked"}


def test_hidden_rows_without_content_and_our_own_hidden_sheets_are_not_counted():
    def hide(book):
        book["jobs"].row_dimensions[9].hidden = book["jobs"].column_dimensions["F"].hidden = True
        book["#choices"].sheet_state = "hidden"

    assert load(workbook(hide, **{"#choices": [["a"]]})).notices == []


def test_an_ods_formula_without_a_value_is_no_blank():
    def uncalculated(xml):
        return re.sub(rb'(formula="of:=6\*7")[^>]*><text:p>42</text:p>', rb"\1>", xml)

    assert "the formula has no saved value" in fault(repacked(FILES / "shop.ods", uncalculated))


def test_an_ods_cell_that_repeats_past_the_limit_is_refused_unread():
    cell = b'<table:table-cell office:value-type="float" office:value="1" table:number-columns-repeated="900"/>'
    rows = b'<table:table-row table:number-rows-repeated="100000">%b</table:table-row></table:table>' % cell
    path = repacked(FILES / "shop.ods", lambda xml: xml.replace(b"</table:table>", rows, 1))
    assert "past the limit of 20,000,000 cells" in fault(path)


def test_a_workbook_is_known_under_another_suffix():
    Path("export.xlsx").write_bytes((FILES / "shop.xls").read_bytes())
    assert len(instance("export.xlsx").jobs) == 3
