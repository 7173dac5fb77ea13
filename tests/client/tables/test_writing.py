"""What is written: the template, plans and results, users' text, and files that are whole or not there."""

import csv
import os
import random
from pathlib import Path

import openpyxl
import pytest

from plantopt.tables import check_output, check_writable, read_plan, tables_of, to_json, write_message, write_whole
from tests.client.tables.samples import DATED, FORMS, csv_files, fault, folder, load, pb, xlsx_file

TEXTS = [
    *["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\r=1", "{=1+1}", "'=1", "''=1", "'quoted", '="007"', "mailto:a"],
    *[
        "<b>x</b>",
        "$x$",
        "<r>x</r>",
        "&amp;",
        "_x0041_",
        "a\x01b",
        "a\r\nb",
        " a ",
        " ",
        'a"b',
        "a,b",
        "a;b",
        "a|b",
        "a\\",
    ],
    *["007", "1.0", "1e5", "1-2", "TRUE", "#N/A", "#12", "n/a", "id", "Zoë 具 👩‍🔧", "Total"],
]


def plan_of(path, shop=None):
    return read_plan(path, pb.Plan, FORMS, shop or pb.Instance())


def plan(start=0.0):
    return pb.Plan(
        operations=[{"job_id": "J1", "operation_id": "10", "machine_id": "M1", "start": start, "end": start + 5}]
    )


def response(*plans):
    assessment = {"feasible": True, "objectives": [{"name": "makespan", "value": 5}], "warnings": ["=one", "two"]}
    solutions = [{"plan": one, "assessment": assessment, "report": {"jobs": [{"job_id": "J1"}]}} for one in plans]
    return pb.SolveResponse(summary={"status": "STATUS_OPTIMAL"}, solutions=solutions)


def shop_named(texts):
    request = load(folder()).message
    request.instance.name = texts[0]
    request.instance.jobs.extend(pb.Job(id=text) for text in texts)
    request.instance.machines.extend(pb.Machine(id="M", capabilities=[text]) for text in texts)
    request.instance.machines.add(id="M", capabilities=texts)
    request.instance.distances.extend(pb.Distance(from_id=a, to_id=b, length=1) for a in texts for b in texts)
    return request


@pytest.mark.parametrize("name", ["out.xlsx", "out", "out.json"])
def test_any_text_comes_back_as_it_was(name):
    request = shop_named(TEXTS)
    write_message(name, request, FORMS)
    assert load(name).message == request


@pytest.mark.parametrize("name", ["out.xlsx", "out"])
def test_random_text_and_numbers_come_back_as_they_were(name):
    chance = random.Random(4)
    for _ in range(5):
        request = shop_named(
            ["".join(chance.choices("'\"=-|\\,; \t\n#a1.0", k=chance.randint(1, 5))) for _ in range(40)]
        )
        for job in request.instance.jobs:
            job.due_time = chance.choice(
                [chance.random(), round(chance.uniform(-9, 9), 3), 10.0 ** chance.randint(-30, 30)]
            )
        write_message(name, request, FORMS)
        assert load(name).message == request


def test_no_text_becomes_a_formula_or_a_link():
    for name in ("out.xlsx", "out"):
        write_message(name, response(plan()), FORMS, request=shop_named(TEXTS))
    book = openpyxl.load_workbook("out.xlsx")
    cells = [cell for page in book for row in page for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or (cell.hyperlink and cell.hyperlink.target)]
    assert (book["jobs"]["A3"].value, book["guide"]["A1"].value) == ("=1+1", "=1+1")
    for path in Path("out").iterdir():
        with path.open(newline="", encoding="utf-8-sig") as file:
            assert not [cell for row in csv.reader(file) for cell in row if cell.startswith(tuple("=+-@\t\r"))]


def test_the_template_explains_each_column_and_offers_the_choices():
    write_message("out.xlsx", load(folder()).message, FORMS)
    book = openpyxl.load_workbook("out.xlsx")
    assert book.sheetnames[:5] == ["guide", "settings", "machines", "jobs", "operations"]
    assert {"pins", "initial_plan"} < set(book.sheetnames), "empty tables are there to be filled"
    guide = {row[0]: row[1:] for row in book["guide"].values}
    assert guide["due_time"][0].startswith("When it should be complete")
    assert guide["due_time"][1:] == ("minutes", "never late")
    assert guide["to_id"][2] == "required"
    assert "Required." in book["jobs"]["A1"].comment.text
    assert book["jobs"].column_dimensions["A"].number_format == "@"
    lists = {
        rule.formula1 for name in ("settings", "operations") for rule in book[name].data_validations.dataValidation
    }
    assert {'"hybrid,dispatch,milp,ga,island_ga"', '"yes,no"'} < lists


@pytest.mark.parametrize("name", ["out.xlsx", "out"])
@pytest.mark.parametrize("start", [90.0, 1 / 7])
def test_a_solved_file_holds_the_request_and_the_first_plan(name, start):
    request = load(folder(settings=DATED)).message
    request.initial_plan.CopyFrom(plan(500))
    write_message(name, response(plan(start), plan(20)), FORMS, request=request)
    assert (load(name).message, load(name).warnings) == (request, [])
    loaded = plan_of(name, request.instance)
    assert (loaded.message, loaded.warnings) == (plan(start), [])
    assert loaded.locate("operations[0].machine_id").endswith("row 2, column C")


def test_a_front_is_laid_side_by_side_and_a_later_answer_leaves_nothing_of_it():
    request = load(folder()).message
    write_message("out", response(plan(), plan(20)), FORMS, request=request)
    assert Path("out/all.plan.csv").read_text().splitlines()[1:] == ["1,J1,10,M1,0,5,,", "2,J1,10,M1,20,25,,"]
    assert {"status,optimal", "warning,two"} < set(Path("out/summary.csv").read_text().splitlines())
    Path("out/mine.csv").write_text("keep")
    write_message("out", response(), FORMS, request=request)
    assert not {"all.plan.csv", "plan.csv", "objectives.csv"} & {path.name for path in Path("out").iterdir()}
    assert Path("out/mine.csv").read_text() == "keep"


def test_a_plan_is_read_from_wherever_it_may_be():
    rows = [["Job", "Op", "Machine", "Start", "Finish"], ["J1", 10, "M1", 0, 5]]
    text = "\n".join(";".join(map(str, row)) for row in rows)
    request = load(folder()).message
    request.initial_plan.CopyFrom(plan())
    paths = [
        xlsx_file("a.xlsx", {"Sheet1": rows}),
        csv_files("b", operations=text),
        csv_files("c", today=text) + "/today.csv",
    ]
    for name, message in {
        "d.xlsx": plan(),
        "e": plan(),
        "f.json": plan(),
        "g.xlsx": request,
        "h.json": request,
    }.items():
        write_message(name, message, FORMS)
        paths.append(name)
    Path("i.json").write_text(to_json(response(plan(), plan(20))))
    Path("j.json").write_text(f"[{to_json(plan().operations[0])}]")
    for path in [*paths, "i.json", "j.json"]:
        assert plan_of(path).message == plan(), path


@pytest.mark.parametrize("name", ["out.xlsx", "out", "out.json"])
def test_an_answer_without_a_solution_is_no_plan(name):
    write_message(name, response(), FORMS, request=load(folder()).message)
    assert "holds no" in fault(name, plan_of)


def test_tables_give_records_and_frames():
    tables = tables_of(response(plan()).solutions[0], FORMS)
    assert tables["assessment.objectives"].records() == [
        {"name": "makespan", "value": 5, "unit": "", "sense": "unspecified"}
    ]
    assert tables["plan.operations"].frame()["end"].tolist() == [5]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("none/out.xlsx", "there is no folder none"),
        ("file/out.json", "not a directory"),
        ("dir.json", "a folder has"),
        ("x" * 300, "too long"),
    ],
    ids=lambda text: text[:20],
)
def test_an_unwritable_path_is_refused_beforehand(name, cause):
    Path("file").touch()
    Path("dir.json").mkdir()
    assert cause in fault(name, check_writable)


def test_an_unknown_suffix_is_refused_and_a_check_leaves_nothing():
    assert "must be a .json file" in fault("out.xls", check_output)
    check_output("out.xlsx")
    check_output("out")
    assert not list(Path().iterdir())


def test_a_full_disk_leaves_the_old_file(monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    Path("out.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    assert "no space left" in fault("out.json", lambda path: write_whole(path, b"new"))
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"out.json": "old"}


def test_a_folder_that_fails_half_way_is_put_back(monkeypatch):
    request = load(folder()).message
    before = {path.name: path.read_bytes() for path in Path("shop").iterdir()}
    move = Path.replace

    def fails_at_pins(source, target):
        if target.name == "pins.csv":
            raise PermissionError(13, "Permission denied")
        return move(source, target)

    monkeypatch.setattr(Path, "replace", fails_at_pins)
    assert "permission denied" in fault("shop", lambda path: write_message(path, request, FORMS, overwrite=True))
    assert {path.name: path.read_bytes() for path in Path("shop").iterdir()} == before


def test_a_link_and_a_files_mode_are_kept():
    Path("real").write_text("old")
    Path("real").chmod(0o640)
    Path("link.json").symlink_to("real")
    write_whole("link.json", b"new")
    assert (Path("real").read_text(), Path("real").stat().st_mode & 0o777) == ("new", 0o640)
