"""Synthetic sheets as an engineer types them, with answers worked out by hand."""

import json

import pytest

from plantopt import InvalidInputError, read_request
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt.cli.main import main
from plantopt.problems.robotic_line import PROBLEM
from plantopt.tables import write_message
from plantopt_kernels.problems.robotic_line.definition import PROBLEM as SERVED
from tests.problems.robotic_line.lines import line, placed

STATIONS = "id,cost\nS1,1\nS2,1\nS3,1\nS4,1"
MODELS = "id,demand,target_cycle_seconds\nM,1000,10"


def folder(path, **sheets):
    for name, text in sheets.items():
        (path / f"{name}.csv").write_text(text + "\n", encoding="utf-8")
    return path


def solved(client, path, **sheets):
    request = read_request(PROBLEM, folder(path, **{"stations": STATIONS, "models": MODELS} | sheets))
    return client.solve(PROBLEM, request, step_limit=3000, time_limit=200)


@pytest.mark.parametrize(
    ("header", "cells"), [("Predecessors", ["", "a", "b", "c"]), ("Successors", ["b", "c", "d", "-"])]
)
def test_a_chain_in_a_column_takes_three_stations_and_not_two(client, tmp_path, header, cells):
    rows = [f"M,{name},{time},{cell}" for name, time, cell in zip("abcd", (6, 6, 4, 4), cells, strict=True)]
    result = solved(client, tmp_path, operations="\n".join([f"model_id,id,time_seconds,{header}", *rows]))
    stations = [row.station_id for row in result.plan.assignments]
    assert (result.summary.status, result.objectives["stations"]) == (common.STATUS_OPTIMAL, 3)
    assert stations == sorted(stations)


@pytest.mark.parametrize(
    ("ids", "cell", "expected"),
    [
        *[("A|B", cell, "A|B") for cell in ("A, B", "A;B", "A B", "A and B", "A & B", "A|B", "A,\nB,")],
        *[("A|B", cell, "") for cell in ("-", "—", "None", "n/a", "0")],
        ("1|2", "1,2", "1|2"),
        ("1|200", "1,200", "1|200"),
        ("none|B", "none", "none"),
        ("weld A, left|B", "weld A, left", "weld A, left"),
        ("weld A|weld B", "weld A, weld B", "weld A|weld B"),
    ],
)
def test_predecessors_are_read_as_people_type_them_and_read_back(tmp_path, ids, cell, expected):
    rows = [f'M,"{name}",1,' for name in ids.split("|")]
    operations = "\n".join(["model_id,Task,time_seconds,Immediate predecessors", *rows, f'M,last,1,"{cell}"'])
    request = read_request(PROBLEM, folder(tmp_path, stations=STATIONS, models=MODELS, operations=operations)).message
    assert "|".join(request.instance.operations[-1].predecessor_ids) == expected
    write_message(tmp_path / "again", request, PROBLEM.forms)
    assert read_request(PROBLEM, tmp_path / "again").message == request


@pytest.mark.parametrize(
    ("header", "cell", "words"),
    [("Predecessors", "z", "row 3, column D.*no operation 'z'"), ("Fixed station", "S1", "the table pins")],
)
def test_a_rule_that_cannot_be_read_is_refused_at_its_cell(client, tmp_path, header, cell, words):
    with pytest.raises(InvalidInputError, match=words):
        solved(client, tmp_path, operations=f"model_id,id,time_seconds,{header}\nM,a,1,\nM,b,1,{cell}")


def test_stations_without_a_cost_are_still_as_few_as_can_be(client, tmp_path):
    """Longest first, 4 + 4, 3 + 3 + 3 and 3 take three stations; 4 + 3 + 3 twice take two."""
    rows = [f"M,{name},{time}" for name, time in enumerate((4, 4, 3, 3, 3, 3), 1)]
    operations = "\n".join(["model_id,id,time_seconds", *rows])
    result = solved(client, tmp_path, stations="id\nS1\nS2\nS3\nS4", operations=operations)
    assert (result.summary.status, result.objectives["stations"]) == (common.STATUS_OPTIMAL, 2)


def test_tips_are_costed_on_the_hours_that_earn_the_revenue():
    """1,200 parts of 10 s fill two horizons of six periods, and each period wears out a tip."""
    instance = line([10], 1, station={"tip_life_spots": 1000, "tip_cost": 5}, model={"demand": 1200})
    instance.ClearField("horizons_per_year")
    solution = SERVED.check(SERVED.read(instance, api.Goal()), api.Plan(assignments=placed("1")))
    assert solution.report.tip_cost == 2 * 6 * 5 and not solution.assessment.notices


def test_dates_alone_in_a_tool_calendar_are_whole_days(server, tmp_path, capsys):
    folder(
        tmp_path,
        settings="setting,value\ntime_unit,hours\ntime_origin,2027-12-20 00:00\nend,2027-12-27",
        tools="id,life\nR1,48",
        breaks="id,start,end\naudit,2027-12-21,\nholidays,2027-12-24,2027-12-26",
    )
    assert main(["call", "robotic-line", "tool-calendar", str(tmp_path), "--server", server.address, "--json"]) == 0
    breaks = json.loads(capsys.readouterr().out)["breaks"]
    # The line runs on the 20th, the 22nd and 23rd, and the 27th.
    assert [(row["start"], row["end"], row["tool_ids"]) for row in breaks] == [(24, 48, ["R1"]), (96, 168, ["R1"])]
