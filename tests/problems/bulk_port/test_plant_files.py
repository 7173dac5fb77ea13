"""A berth planner's own sheets. All are synthetic; zero is Monday 1 March 2027, 00:00 in Perth."""

import random

import pytest

from plantopt import InvalidInputError, read_plan, read_request, use_answer
from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.problems.bulk_port import PROBLEM
from plantopt_kernels.problems.bulk_port.check.checker import check
from plantopt_kernels.problems.bulk_port.definition import PROBLEM as SERVED
from tests.client.tables.samples import csv_files
from tests.contract.messages import values
from tests.problems.bulk_port.ports import plan, random_port

DAY = 1440
SETTINGS = "setting,value\ntime_origin,2027-03-0{}\ntime_zone,Australia/Perth\nmethod,first_come\n"
# Aurora takes 15 hours, and Borealis 10.
FILES = {
    "settings": SETTINGS.format(1),
    "berths": "Berth,Rate (t/h)\nN,4000\n",
    "vessels": "Ship,ETA,Cargo,Tonnes\nAurora,2027-03-02 08:00,coal,60000\nBorealis,2027-03-02 09:00,grain,40000\n",
}


@pytest.fixture
def files(tmp_path):
    return lambda name="port", **tables: read_request(PROBLEM, csv_files(tmp_path / name, **FILES | tables))


def starts(result):
    return {visit.vessel_id: visit.start_minutes for visit in result.response.solutions[0].plan.visits}


def codes(result):
    return {notice.code: list(notice.ids) for notice in result.response.summary.notices}


def test_a_deadline_that_is_a_date_includes_that_day(client, files):
    request = files(vessels="Ship,ETA,Tonnes,Deadline\nAurora,2027-03-02,60000,2027-03-02\n")
    assert starts(client.solve(PROBLEM, request)) == {"Aurora": DAY}
    assert request.message.instance.vessels[0].latest_departure_minutes == 2 * DAY


@pytest.mark.parametrize(
    ("closures", "day"),
    [("From,To\n2027-03-02,\n", 2), ("From,To\n2027-03-02,2027-03-04\n", 4)],
)
def test_a_closure_by_dates_lasts_whole_days(client, files, closures, day):
    assert starts(client.solve(PROBLEM, files(closures=closures)))["Aurora"] == day * DAY


def test_a_vessel_that_berthed_before_the_origin_is_a_fact(client, files):
    vessels = "Ship,ETA,Tonnes\nAurora,2027-02-28 10:00,60000\nBorealis,2027-02-28 12:00,40000\n"
    result = client.solve(PROBLEM, files(vessels=vessels, pins="Ship,Berth,Start\nAurora,N,2027-02-28 20:00\n"))
    assert starts(result) == {"Aurora": -240, "Borealis": 660}
    assert result.response.solutions[0].assessment.objectives[0].value == (25 + 33) * 60


@pytest.mark.parametrize("name", ["monday.xlsx", "monday.json", "monday"])
def test_mondays_plan_keeps_its_dates_on_tuesday(client, files, tmp_path, name):
    client.solve(PROBLEM, files()).write(tmp_path / name)
    tuesday = files("tuesday", settings=SETTINGS.format(2))
    expected = {"Aurora": 8 * 60, "Borealis": 23 * 60}
    saved = read_plan(PROBLEM, tmp_path / name, tuesday)
    assert starts(client.evaluate(PROBLEM, tuesday, saved)) == expected
    use_answer(PROBLEM, tuesday.message, tmp_path / name)
    assert {row.vessel_id: row.start_minutes for row in tuesday.message.instance.current_visits} == expected


def test_a_vessel_of_the_last_plan_may_have_sailed(client, files):
    current = "Ship,Berth,Start\nCygnus,N,2027-02-27 06:00\nAurora,N,2027-03-02 08:00\n"
    result = client.solve(PROBLEM, files(current_visits=current, settings=FILES["settings"] + "now,2027-03-02 10:00\n"))
    assert codes(result) == {"vessel_gone": ["Cygnus"], "start_not_pinned": ["Aurora"]}


def test_half_a_table_of_cleanings_is_asked_about(client, files):
    half = "From,To,Cleaning (h)\ngrain,coal,6\n"
    with pytest.raises(InvalidInputError, match=r"cleanings\.csv, row 2.*does 'coal' to 'grain' take as long"):
        client.solve(PROBLEM, files(cleanings=half))
    assert starts(client.solve(PROBLEM, files(cleanings=half + "coal,grain,6\n")))["Borealis"] == DAY + 29 * 60
    assert starts(client.solve(PROBLEM, files(cleanings=half + ",,0\n")))["Borealis"] == DAY + 23 * 60


@pytest.mark.parametrize(
    ("header", "cell", "words"),
    [
        ("Priority", "1", "priority as weight"),
        ("Berth", "N", "the table pins"),
        ("Loading rate", "2000", "cargo_rates"),
        ("Laycan", "1-3 Mar", "laytime_start_minutes"),
        ("Laytime", "72", "in minutes, hours or days"),
        ("Weight (t)", "70000", "no unit that weight can be converted from"),
    ],
)
def test_a_column_that_would_be_lost_or_misread_is_refused(files, header, cell, words):
    with pytest.raises(InvalidInputError, match=words):
        files(vessels=f"Ship,ETA,Tonnes,{header}\nAurora,2027-03-02,60000,{cell}\n")


@pytest.mark.parametrize(("deadline", "status"), [(30.9, common.STATUS_NOT_FOUND), (20.9, common.STATUS_INFEASIBLE)])
def test_a_limit_that_only_rounding_breaks_is_not_called_infeasible(client, files, deadline, status):
    vessels, times = f"Ship,ETA,Deadline\nA,0.1,{deadline}\n", "Ship,Berth,handling_minutes\nA,N,29.2\n"
    result = client.solve(PROBLEM, files(vessels=vessels, handling_times=times))
    assert result.response.summary.status == status
    assert ("infeasible_as_rounded" in codes(result)) == (status == common.STATUS_NOT_FOUND)


@pytest.mark.parametrize("seed", range(5))
def test_a_plans_figures_do_not_depend_on_the_origin(seed):
    instance, draw = random_port(seed, 8, 2), random.Random(seed)
    instance.time_origin.seconds = 1_800_000_000
    visits = [("V0", "B0"), *((vessel.id, draw.choice(["B0", "B1"])) for vessel in instance.vessels[1:])]
    before = check(SERVED.read(instance, api.Goal()), plan(*visits))
    shift = draw.randint(-5 * DAY, 5 * DAY)
    instance.time_origin.seconds += 60 * shift
    instance.now_minutes -= shift
    for table in ("vessels", "berths", "pins", "current_visits", "tides", "closures"):
        for row in getattr(instance, table):
            for name in {"arrival_minutes", "free_from_minutes", "start_minutes", "end_minutes"}:
                if hasattr(row, name):
                    setattr(row, name, getattr(row, name) - shift)
    after = check(SERVED.read(instance, api.Goal()), before.plan)
    assert values(after) == pytest.approx([value - shift * (at == 3) for at, value in enumerate(values(before))])
    assert after.assessment.feasible == before.assessment.feasible


@pytest.mark.parametrize(("objective", "first", "value"), [("", "Big", 60_660), ("total_service", "Small", 720)])
def test_weights_count_unless_the_objective_is_stated(client, files, objective, first, value):
    # Big first is 100 * 600 + 660 weighted minutes; Small first is 60 + 660 plain ones.
    vessels = "Ship,Tonnes,weight\nBig,40000,100\nSmall,4000,1\n"
    result = client.solve(PROBLEM, files(settings=f"setting,value\nobjective,{objective}\n", vessels=vessels))
    assert (starts(result)[first], values(result.response.solutions[0])[0]) == (0, value)
