"""Synthetic sheets with the columns and cells of real exports. Zero is Monday 11 January 2027, 08:00."""

import json
from datetime import date, time
from pathlib import Path

import pytest

from plantopt import read_plan, read_request, write_request
from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as pb
from plantopt.problems import PROBLEMS
from tests.client.tables.samples import csv_files, fault, xlsx_file

SHOP, PORT, LINE = (PROBLEMS[name] for name in ("distributed-scheduling", "bulk-port", "robotic-line"))
SETTINGS = "setting,value\ntime_origin,2027-01-11 08:00"
TABLES = {
    SHOP.name: {
        "settings": SETTINGS,
        "machines": "id,capabilities\nM1,cut\nM2,cut",
        "jobs": "id,batch_size\nA,2\nB,4",
        "operations": "job_id,id,capability,unit_time\nA,10,cut,30\nB,10,cut,30",
    },
    PORT.name: {"settings": SETTINGS, "berths": "id,rate\nN,1000\nS,1000", "vessels": "id,Tonnes\nA,100\nB,200"},
    LINE.name: {
        "stations": "id\nS1\nS2",
        "models": "id,demand\nM,10",
        "operations": "model_id,id,time_seconds\nM,a,6\nM,b,4",
    },
}


def read(problem=SHOP, **tables):
    return read_request(problem, csv_files("in", **TABLES[problem.name] | tables)).message.instance


def refusal(problem=SHOP, **tables):
    return fault(None, lambda _: read(problem, **tables))


def with_column(problem, table, cells):
    lines = zip(TABLES[problem.name][table].splitlines(), cells.split("|"), strict=True)
    return {table: "\n".join(map(",".join, lines))}


def book(problem=SHOP, edit=None, **sheets):
    usual = {name: [line.split(",") for line in text.splitlines()] for name, text in TABLES[problem.name].items()}
    return read_request(problem, xlsx_file("in.xlsx", usual | sheets, edit)).message.instance


@pytest.mark.parametrize(
    ("problem", "table", "cells"),
    [
        (SHOP, "jobs", "Priority|Normal|Normal"),
        (SHOP, "jobs", "Qty completed|0|"),
        (SHOP, "jobs", "Rush|no|N"),
        (SHOP, "jobs", "Status|Released|Open"),
        (SHOP, "jobs", "Material status|Complete|Open"),
        (SHOP, "jobs", "Min stock|5|8"),
        (SHOP, "jobs", "Order qty|2|4"),
        (SHOP, "operations", "Setup time (h)|0.00|0"),
        (SHOP, "operations", "Setup cost|20|35"),
        (SHOP, "machines", "Efficiency|100%|1"),
        (SHOP, "machines", "Active|yes|1"),
        (PORT, "vessels", "From|Santos|Hull"),
        (LINE, "operations", "Qty|1|1"),
    ],
)
def test_a_column_that_asks_for_nothing_changes_nothing(problem, table, cells):
    assert read(problem) == read(problem, **with_column(problem, table, cells))


@pytest.mark.parametrize(
    ("problem", "table", "cells", "said"),
    [
        (SHOP, "jobs", "Priority|High|", "tardiness_weight"),
        (SHOP, "jobs", "Remaining qty|0|0", "bookings"),
        (SHOP, "jobs", "Status|Open|Cancelled", "row 3, column C (instance.jobs): 'Status' says 'Cancelled'"),
        (SHOP, "jobs", "On hold|x|", "row 2, column C"),
        (SHOP, "jobs", "Need by|2027-01-12|", "due_time"),
        (SHOP, "jobs", "Ship date|2027-01-12|", "due_time"),
        (SHOP, "jobs", "Material available|2027-01-12|", "release_time"),
        (SHOP, "operations", "Status|Done|Open", "bookings"),
        (SHOP, "operations", "Per|100|100", "unit_time"),
        (SHOP, "operations", "Subcontracted|no|yes", "lead_time"),
        (SHOP, "machines", "Active|yes|no", "calendar_exceptions"),
        (PORT, "vessels", "Status|Sailed|Expected", "have left"),
        (PORT, "vessels", "Required berth|N|", "pins"),
        (PORT, "vessels", "Draft aft|15|9", "draft_m"),
        (LINE, "operations", "Sequence|2|1", "predecessor_ids"),
        (LINE, "stations", "Speed|2|1", "time_factor"),
    ],
)
def test_a_column_that_would_change_the_plan_is_refused(problem, table, cells, said):
    assert said in refusal(problem, **with_column(problem, table, cells))


def test_one_set_up_far_down_a_column_of_zeros_is_found():
    rows = "".join(f"A,{number},cut,1,{5 * (number == 299)}\n" for number in range(300))
    assert "changeovers" in refusal(operations=f"job_id,id,capability,unit_time,Setup\n{rows}")


def test_nothing_done_is_news_in_a_booking():
    assert "remaining_quantity" in refusal(bookings="job_id,operation_id,machine_id,start,end,Qty done\nA,10,M1,0,5,0")


def test_a_booking_that_was_interrupted_is_not_taken_for_done():
    booking = "job_id,operation_id,machine_id,start,end,Status\nA,10,M1,0,5,"
    assert "remaining_quantity" in refusal(bookings=booking + "Interrupted")
    assert read(bookings=booking + "Done").bookings[0].end == 5


def test_other_dates_beside_a_due_date_are_records():
    assert read(jobs="id,Due date,Ship date\nA,2027-01-11 10:00,2027-01-15").jobs[0].due_time == 120


def test_a_date_and_a_time_in_two_columns_are_one_moment():
    jobs = book(
        jobs=[["id", "Due date", "Due time"], ["A", date(2027, 1, 11), time(10)], ["B", date(2027, 1, 11)]]
    ).jobs
    assert [job.due_time for job in jobs] == [120, 16 * 60]
    assert read(PORT, vessels="id,ETA,ETA time\nA,12.01.2027,0830").vessels[0].arrival_minutes == 1470
    assert read(PORT, vessels="id,ETA\nA,2027-01-12 0830 LT").vessels[0].arrival_minutes == 1470
    assert "in one cell" in refusal(PORT, vessels="id,ETA,ETA time\nA,2027-01-12 07:00,08:30")


def test_exceptions_have_one_date_two_times_and_the_planners_words():
    rows = read(calendar_exceptions="Type,Date,From,To\nOvertime,2027-01-11,16:00,6 PM\nHoliday,2027-01-12,,")
    assert [(row.kind, row.start, row.end) for row in rows.calendar_exceptions] == [
        (pb.EXCEPTION_KIND_OPEN, 480, 600),
        (pb.EXCEPTION_KIND_CLOSED, 960, 2400),
    ]
    assert "is it machine_id?" in refusal(calendar_exceptions="Date,Equipment\n2027-01-12,M2")


def test_a_closure_of_one_day_needs_no_column_for_its_end():
    assert read(PORT, closures="Berth,Date\nN,2027-01-12").closures[0].end_minutes == 2400


def test_a_name_is_the_id_where_there_is_no_other_and_a_unit_tells_tonnes_from_cargo():
    (vessel,) = read(PORT, vessels="Vessel name,Cargo,Cargo (kt)\nAurora,coal,60").vessels
    assert (vessel.id, vessel.cargo, vessel.cargo_t) == ("Aurora", "coal", 60_000)
    assert read(PORT, vessels="Vessel name,Vessel\nAurora,V1").vessels[0].id == "V1"


def test_a_cell_that_shows_a_percentage_is_a_fraction_or_refused():
    def shown(sheet, cell):
        return lambda workbook: setattr(workbook[sheet][cell], "number_format", "0.0%")

    margin = [["setting", "value"], ["safety_margin (%)", 0.05]]
    assert book(LINE, shown("settings", "B2"), settings=margin).safety_margin == 0.05
    assert read(LINE, stations="id,time_factor\nS1,80%").stations[0].time_factor == 0.8
    jobs = [["id", "Qty"], ["A", 0.3]]
    assert "shows 30% and holds 0.3" in fault(None, lambda _: book(edit=shown("jobs", "B2"), jobs=jobs))


def test_a_star_is_a_missing_number_and_pieces_are_a_count():
    assert list(read(jobs="id,Qty,due_time\nA,2 pcs,*").jobs) == [pb.Job(id="A", batch_size=2)]
    assert "neither yes nor no" in refusal(operations="job_id,id,unattended\nA,10,*")


@pytest.mark.parametrize("name", ["out", "out.xlsx"])
def test_a_shortened_id_is_refused_unless_it_is_meant(name):
    assert "a spreadsheet shortened" in refusal(jobs="id\n1.2E+15")
    request = pb.SolveRequest(instance=read(jobs="id\n'1.2E+15"))
    write_request(SHOP, name, request)
    assert read_request(SHOP, name).message.instance.jobs[0].id == "1.2E+15"


def test_hours_are_not_to_be_renamed_as_minutes():
    assert "is it unit_time (hours)?" in refusal(operations="job_id,id,Hours per piece\nA,10,0.5")


@pytest.mark.parametrize(("start", "codes"), [(60, ["plan_without_origin"]), ("2027-01-11 09:00", [])])
def test_a_plan_in_numbers_with_no_origin_is_pointed_out(start, codes):
    row = {"job_id": "A", "operation_id": "10", "machine_id": "M1", "start": start}
    Path("plan.json").write_text(json.dumps({"operations": [row]}))
    assert [one.code for one in read_plan(SHOP, "plan.json", pb.SolveRequest(instance=read())).notices] == codes


def test_a_limit_that_shows_a_percentage_is_in_its_responses_unit():
    sheets = {
        "factors": [["id"], ["speed"]],
        "responses": [["id", "unit"], ["scrap", "%"]],
        "runs": [["id", "speed", "scrap"], [1, 100, 2], [2, 200, 9]],
        "goal.limits": [["response_id", "max"], ["scrap", 0.05]],
    }
    path = xlsx_file("in.xlsx", sheets, lambda book: setattr(book["goal.limits"]["B2"], "number_format", "0%"))
    (limit,) = read_request(PROBLEMS["machining"], path).message.goal.limits
    assert [value for _, value in limit.ListFields()] == ["scrap", 5]


def test_a_unit_of_length_is_chosen_by_its_symbol():
    path = csv_files(
        "in", settings="setting,value\nlength_unit,ft\nfloor.width,9\nfloor.height,9", departments="id,area\nA,4"
    )
    assert "LENGTH_UNIT_FEET" in str(read_request(PROBLEMS["facility-layout"], path).message)
