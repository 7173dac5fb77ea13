"""The validator, the column readers and the reader of plan rows, on the messages of real problems."""

import math

import pytest

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as port
from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.cancellation import Cancelled, cancel_when
from plantopt_kernels.columns import column, index, references, value
from plantopt_kernels.plan_rows import PlanTable, dropped_rows
from plantopt_kernels.validation import MAX_FAULTS, Faults, InvalidInput
from plantopt_kernels.validator import validate


def shop(**tables):
    least = {"machines": [{"id": "Lathe"}], "jobs": [{"id": "J"}], "operations": [{"job_id": "J", "id": "10"}]}
    return api.Instance(**least | tables)


def faults_of(instance):
    with pytest.raises(InvalidInput) as refusal:
        validate(instance, "instance")
    return [f"{path}: {message}" for path, message in refusal.value.faults]


def test_all_faults_come_together_in_the_order_of_the_rows():
    validate(shop())
    instance = shop(
        jobs=[{"id": "J", "release_time": math.nan}, {"id": "J", "batch_size": 0}, {"id": " "}],
        operations=[{"job_id": "j", "id": "10"}],
        time_zone="Mars/Olympus",
        shifts=[{"calendar_id": "day", "days": [1, 9], "end_hour": 25}],
    )
    assert faults_of(instance) == [
        "instance.jobs[0].release_time: must be a finite number, not nan",
        "instance.jobs[1].batch_size: must be above 0, not 0",
        "instance.jobs[1].id: 'J' is the id of an earlier row too",
        "instance.jobs[2].id: is required",
        "instance.operations[0].job_id: there is no job 'j'; did you mean 'J'?",
        "instance.time_zone: 'Mars/Olympus' is not an IANA zone such as 'Europe/Berlin'",
        "instance.shifts[0].days: 9 is not a value of Weekday",
        "instance.shifts[0].end_hour: must be at most 24, not 25",
    ]


def test_row_limits_are_checked_before_any_row_is_read():
    with cancel_when(lambda: True):
        assert faults_of(shop(machines=[{}] * 2001, jobs=[])) == [
            "instance.machines: has 2,001 rows; the limit is 2,000",
            "instance.jobs: needs at least one row",
        ]
        with pytest.raises(Cancelled):
            validate(shop())


def test_a_large_table_is_read_in_parts_with_the_right_row_numbers():
    jobs = [{"id": f"J{number}"} for number in range(12_000)] + [{"id": "J"}, {"id": "J7"}]
    assert faults_of(shop(jobs=jobs)) == ["instance.jobs[12001].id: 'J7' is the id of an earlier row too"]
    assert len(faults_of(shop(jobs=[{}] * 12_000))) == MAX_FAULTS


def test_a_plan_in_a_request_is_left_to_its_problem():
    validate(api.SolveRequest(instance=shop(), initial_plan={"operations": [{"start": 1e30}]}))


def test_a_blank_cell_takes_the_default_and_a_zero_stays():
    jobs = [api.Job(id="A"), api.Job(id="B", handling_cost=0, due_time=0), api.Job(id="C", handling_cost=3)]
    assert column(jobs, "handling_cost").tolist() == [value(job, "handling_cost") for job in jobs] == [1, 0, 3]
    assert column(jobs, "due_time", math.inf).tolist() == [math.inf, 0, math.inf]
    assert references([api.Pin(job_id="C"), api.Pin()], "job_id", index(jobs)).tolist() == [2, -1]


def visits(*pairs):
    plan = port.Plan(visits=[{"vessel_id": vessel, "berth_id": berth} for vessel, berth in pairs])
    return PlanTable(plan, "visits", {"vessel_id": {"A": 0, "B": 1}, "berth_id": {"N": 0, "S": 1}})


def test_a_checker_gets_numbers_and_repeats_and_a_fault_for_each_unknown_id():
    table, faults = visits("AS", "XN", "AN", "BN"), Faults()
    assert [(row.numbers, row.is_repeat) for row in table.read(Faults())] == [((0, 1), 0), ((0, 0), 1), ((1, 0), 0)]
    assert [row.path for row in table.read_unique(faults)] == ["visits[0]", "visits[3]"]
    with pytest.raises(InvalidInput) as refusal:
        faults.raise_any()
    assert refusal.value.faults == (
        ("visits[1].vessel_id", "there is no vessel 'X'"),
        ("visits[2].vessel_id", "an earlier row is for the same vessel"),
    )


def test_a_stale_plan_keeps_the_first_row_that_applies():
    kept = visits("AW", "AS", "AN", "BS", "BN").keep(lambda row: (row.vessel_id, row.berth_id) != ("B", "S"))
    assert [(row.vessel_id, row.berth_id) for row in kept.rows] == [("A", "S"), ("B", "N")]
    (notice,) = dropped_rows(kept)
    assert (notice.code, list(notice.ids)) == ("start_rows_dropped", ["W"]) and "left out: 3." in notice.message
