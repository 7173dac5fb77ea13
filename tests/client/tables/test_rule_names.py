"""A column, setting, key or sheet that states a rule is read or refused, and # switches any of them off."""

import csv
import json
from pathlib import Path

import pytest

from plantopt import read_request, write_request
from plantopt.problems import PROBLEMS
from plantopt.tables import Form, Forms, read_message, read_plan
from plantopt.tables.grid import column_letters
from plantopt.tables.layout import layout_of, rows_at
from plantopt.tables.names import key, readings, suggestion
from plantopt.tables.reading.headers import Vocabulary, vocabulary_of
from tests.client.tables.samples import csv_files, fault, faults, folder, instance, load, pb, workbook

DECLARED = Forms(
    {
        pb.Job: Form(refused={"give it in the table coatings": ("paint shade",)}),
        pb.Instance: Form(refused={"give it in the table ovens": ("curing",)}),
    }
)


def declared(path):
    return read_message(path, pb.SolveRequest, DECLARED)


@pytest.mark.parametrize(
    ("files", "start"),
    [
        ({"jobs": "id,Paint Shade (RAL)\nJ1,7016\n"}, "shop/jobs.csv, row 1, column B (instance.jobs): the column"),
        ({"settings": "setting,value\nCuring,3\n"}, "shop/settings.csv, row 2, column A: the setting 'Curing'"),
        ({"Curing": "oven,hours\nO1,3\n"}, "shop/Curing.csv: the sheet 'Curing'"),
    ],
)
def test_a_declared_rule_is_refused_with_its_advice(files, start):
    message = fault(folder(**files), declared)
    assert message.startswith(start)
    assert "give it in the table" in message
    assert message.endswith("put # before its name")


def test_a_declared_rule_without_data_loses_nothing():
    assert declared(folder(jobs="id,paint shade\nJ1,\n")).message.instance.jobs[0].id == "J1"


def test_a_declared_rule_is_refused_in_json():
    Path("in.json").write_text(json.dumps({"jobs": [{"id": "J1", "paintShade": 7016}, {"id": "J2", "paintShade": 1}]}))
    assert "(instance.jobs[0].paintShade): the field 'paintShade' states a rule" in fault("in.json", declared)


def test_a_hash_switches_off_what_is_known_and_what_is_refused():
    path = folder(jobs="id,#batch_size,# paint shade\nJ1,5,7016\n", settings="setting,value\n#name,Hall\n#curing,3\n")
    loaded = declared(path)
    found = loaded.message.instance
    assert (found.name, found.jobs[0], loaded.warnings) == ("", pb.Job(id="J1"), [])


RULES = [
    *("Predecessors", "Depends on", "Set-up (min)", "Changeover time", "Priority", "Count", "No. of copies"),
    *("Deadline", "Promised date", "Qty completed", "% complete", "Remaining qty", "From-To", "Replicates"),
    *("Upper limit", "MaxTemp", "min_gap", "Capacity", "Queue time"),
]
LABELS = [
    *("Customer", "Description", "Notes", "Part name", "Colour", "Cost centre", "Ship to", "Sales rep"),
    *("Released by", "Setup notes", "Country", "Operator", "Drawing no", "Order date"),
]


def first_table(problem):
    """The problem's first example as CSV files in `in`, and the file of a table of items."""
    request = next(iter(problem.examples.values())).request()
    write_request(problem, "in", request)
    tables = layout_of(request.DESCRIPTOR, problem.forms).tables
    hosts = {table.form.wide.beside for table in tables if table.form.wide and not table.form.wide.among}
    table = next(one for one in tables if rows_at(request, one.path) and one.name not in hosts and len(one.path) == 2)
    return request, Path("in", f"{table.name}.csv")


def add_columns(path, cells):
    header, *rows = csv.reader(path.read_text("utf-8-sig").splitlines())
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([[*header, *cells], [*rows[0], *cells.values()], *rows[1:]])
    return len(header)


@pytest.mark.parametrize("problem", PROBLEMS.values(), ids=list(PROBLEMS))
def test_no_problem_passes_over_a_rule_in_a_column_a_setting_or_a_sheet(problem):
    request, path = first_table(problem)
    layout = layout_of(request.DESCRIPTOR, problem.forms)
    vocabulary = vocabulary_of(next(table for table in layout.tables if table.name == path.stem))
    columns = [name for name in RULES if not vocabulary.find(name)]
    width = add_columns(path, dict.fromkeys(columns, 7))
    settings = [name for name in ("Priority", "Deadline", "Max load") if not Vocabulary(layout.settings).find(name)]
    Path("in/settings.csv").write_text("setting,value\n" + "".join(f"{name},7\n" for name in settings))
    Path("in/Restrictions.csv").write_text("what,how much\nweight,7\n")
    places = {error.place for error in faults("in", lambda path: read_request(problem, path))}
    assert places >= {
        *(f"{path}, row 1, column {column_letters(width + at)}" for at in range(len(columns))),
        *(f"in/settings.csv, row {at + 2}, column A" for at in range(len(settings))),
        "in/Restrictions.csv",
    }


@pytest.mark.parametrize("problem", PROBLEMS.values(), ids=list(PROBLEMS))
def test_no_problem_refuses_ordinary_labels(problem):
    request, path = first_table(problem)
    labels = [name for name in LABELS if problem.name != "pfmea" or name != "Description"]
    add_columns(path, dict.fromkeys(labels, "Acme") | {"Order date": "2027-01-05"})
    Path("in/Read me.csv").write_text("Made by,when\nplanning,Monday\n")
    assert read_request(problem, "in").message == request


@pytest.mark.parametrize(
    ("header", "pointer"),
    [
        ("Predecessors", "see the table precedences"),
        ("Rush", "see tardiness_weight in the table jobs"),
        ("Batch size (done)", "see remaining_quantity in the table bookings"),
        ("Replicates", "this problem has no place for replicates"),
        ("Max width", "this problem has no place for such limits"),
    ],
)
def test_a_usual_rule_points_to_the_field_that_takes_it(header, pointer):
    assert pointer in fault(folder(jobs=f"id,{header}\nJ1,3\n"), declared)


def test_a_usual_rule_is_refused_in_json_and_a_label_is_not():
    Path("in.json").write_text(json.dumps({"jobs": [{"id": "J1", "customer": "Acme", "urgency": 2}]}))
    assert "(instance.jobs[0].urgency): the field 'urgency' states a rule" in fault("in.json", declared)


def test_a_sheet_is_known_by_its_header_when_its_name_says_nothing():
    assert "is it precedences?" in fault(folder(Sheet2="before_job_id,after_job_id\nJ1,J2\n"), declared)
    assert "is it distances or changeovers?" in fault(folder(Sheet2="from/to,A,B\nA,,1\nB,2,\n"))


def test_a_second_sheet_of_a_table_is_asked_about_unless_it_is_a_copy():
    more = "job_id,id,unit_time\nJ1,20,4\n"
    assert load(folder(operations_old=more)).notices[0].code == "sheet_ignored"
    assert "is it operations?" in fault(folder(week2=more))


def test_a_key_in_another_unit_is_never_just_to_be_renamed():
    Path("in.json").write_text(json.dumps({"operations": [{"id": "a", "time_minutes": 2}]}))
    message = fault("in.json", lambda path: read_request(PROBLEMS["robotic-line"], path))
    assert "convert its numbers from minutes to seconds" in message


def test_a_plan_may_repeat_what_the_request_says():
    Path("plan.csv").write_text("job_id,operation_id,machine_id,Qty,Priority\nJ1,10,M1,5,1\n")
    assert read_plan("plan.csv", pb.Plan, DECLARED, None).message.operations[0].machine_id == "M1"


def test_numbers_without_a_header_are_refused_but_row_numbers_and_remarks_are_not():
    assert "row 1, column C (instance.jobs): this column has numbers and no header" in fault(
        workbook(jobs=[["id", "batch_size"], ["J1", 2, 120], ["J2", 3, 90]])
    )
    loaded = load(workbook(jobs=[[None, "id"], [0, "J1", "ask Ben"], [1, "J2"]]))
    assert [notice.code for notice in loaded.notices] == ["column_carried"] * 2


@pytest.mark.parametrize(
    ("name", "field"),
    [
        ("+Tol", "-tol"),
        ("time_minutes", "time_seconds"),
        ("max_cycle", "min_cycle"),
        ("Max width", "width"),
        ("height", "weight"),
        ("setup_end", "setup_start"),
        ("to_node", "from_node"),
        ("fy_n", "fz_n"),
        ("quantity done", "quantity"),
        ("length_ft", "length_m"),
    ],
)
def test_no_suggestion_changes_a_meaning_or_a_unit(name, field):
    assert suggestion(name, {field: [field]}) is None


@pytest.mark.parametrize(
    ("name", "field"), [("time_secnds", "time_seconds"), ("maximum cycle", "maximum_cycle_s"), ("wieght", "weight")]
)
def test_a_slip_of_the_keys_is_still_suggested(name, field):
    assert suggestion(name, {field: [field]}) == field


def test_a_sign_is_part_of_a_name():
    assert {key(name) for name in ("+Tol", "'+ tol")} == {"plustol"}
    assert readings("Tol (\u2212) [mm]") == [("tolminus", "mm")]
    assert key("+/-Tol") == key("±Tol") != key("-Tol") != key("Tol")
    assert key("set-up") == "setup"


def test_a_unit_in_a_name_is_converted_and_kept_in_a_suggestion():
    line = PROBLEMS["robotic-line"]
    files = {"stations": "id\nS1\n", "models": "id,demand\nM,10\n"}
    path = csv_files("in", **files, operations="model_id,id,time_minutes\nM,a,1.5\n")
    assert read_request(line, path).message.instance.operations[0].time_seconds == 90
    assert "is it unit_time (h)?" in fault(folder(operations="job_id,id,unti time (h)\nJ1,10,2\n"))


@pytest.mark.parametrize("header", ["Batch size min", "Batch size (max)"])
def test_an_addition_that_changes_the_meaning_is_no_unit(header):
    assert "states a rule" in fault(folder(jobs=f"id,{header}\nJ1,3\n"), declared)


def test_hours_are_no_machine():
    loaded = declared(folder(alternatives="job_id,operation_id,Machine (h),machine_id,unit_time\nJ1,10,2,M1,4\n"))
    assert loaded.message.instance.alternatives[0].machine_id == "M1"


def test_a_unit_in_a_column_of_its_own_is_not_lost():
    assert "this column says 'h', but unit_time is read in minutes" in fault(
        folder(operations="job_id,id,unit_time,UoM\nJ1,10,2,h\n")
    )
    assert instance(folder(operations="job_id,id,unit_time,UoM\nJ1,10,2,min\n")).operations[0].unit_time == 2
    assert instance(folder(settings="setting,value,unit\nfrozen_horizon,2,h\n")).frozen_horizon == 120
