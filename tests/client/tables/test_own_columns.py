"""The user's own columns come back beside the same items."""

import csv
from pathlib import Path

import openpyxl
import pytest

from plantopt import read_plan, read_request
from plantopt.problems import PROBLEMS
from plantopt.tables import read_message, write_message
from tests.client.tables.samples import FORMS, csv_files, folder, load

SCHEDULING = PROBLEMS["distributed-scheduling"]
FILES = {
    "machines": "id,capabilities,Description\nM1,saw,Band saw\n",
    "jobs": "id,Customer,Description,Position\nJ1,Acme,Frame,top\nJ2,=Bolt & Co,Leg,\n",
    "operations": "job_id,id,capability,unit_time,Drawing\nJ1,10,saw,5,007\nJ2,10,saw,3,008\n",
}


def records(path, name):
    if path.endswith(".xlsx"):
        header, *rows = openpyxl.load_workbook(path)[name].values
    else:
        header, *rows = csv.reader(Path(path, f"{name}.csv").read_text().replace("'=", "=").splitlines())
    return [dict(zip(header, row, strict=True)) for row in rows]


@pytest.mark.parametrize("out", ["out.xlsx", "out"])
def test_own_columns_stand_in_the_request_the_plan_and_the_report_and_read_back(client, out):
    loaded = read_request(SCHEDULING, folder(**FILES))
    solved = client.solve(SCHEDULING, loaded, step_limit=1, time_limit=200)
    solved.write(out)
    assert [row["Customer"] for row in records(out, "jobs")] == ["Acme", "=Bolt & Co"]
    for name in ("plan", "report.operations"):
        names = ("job_id", "Customer", "job Description", "Drawing", "machine Description")
        assert {tuple(row[one] for one in names) for row in records(out, name)} == {
            ("J1", "Acme", "Frame", "007", "Band saw"),
            ("J2", "=Bolt & Co", "Leg", "008", "Band saw"),
        }
    assert "Acme" in str(solved)
    again = read_request(SCHEDULING, out)
    assert again.message.instance == loaded.message.instance
    assert [own.at([0, -1]) for own in again.own_columns.values()] == [
        own.at([0, -1]) for own in loaded.own_columns.values()
    ]
    assert read_plan(SCHEDULING, out, again).message == solved.plan


def test_own_columns_follow_their_items_when_the_message_is_edited():
    loaded = load(folder(**FILES))
    del loaded.message.instance.jobs[0]
    loaded.message.instance.jobs.add(id="J3")
    write_message("out", loaded.message, FORMS, own_columns=loaded.own_columns)
    assert [(row["id"], row["Customer"]) for row in records("out", "jobs")] == [("J2", "=Bolt & Co"), ("J3", "")]


def test_own_columns_stay_with_rows_that_have_no_id_and_a_hash_leaves_one_out():
    pairs = "".join(f"{a},{b},2,via {a}{b},x\n" for a in "ABC" for b in "ABC" if a != b)
    loaded = load(folder(distances=f"from,to,length,Route,#Scratch\n{pairs}"))
    write_message("out.xlsx", loaded.message, FORMS, own_columns=loaded.own_columns)
    assert records("out.xlsx", "distances")[3] == {"from_id": "B", "to_id": "C", "length": 2, "Route": "via BC"}


def test_own_columns_stay_beside_trials(study):
    path = csv_files("in", factors="id\nspeed\n", responses="id\nRa\n", runs="speed,Ra,Operator\n1,2,Ana\n3,4,Ben\n")
    loaded = read_message(path, study.FitRequest, study.forms)
    write_message("out", loaded.message, study.forms, own_columns=loaded.own_columns)
    assert [(row["Operator"], row["speed"], row["Ra"]) for row in records("out", "runs")] == [
        ("Ana", "1", "2"),
        ("Ben", "3", "4"),
    ]
