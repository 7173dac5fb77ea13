"""Synthetic sheets as a planner types them, with answers worked out by hand. Zero is Monday 11 January 2027, 00:00."""

import json
import random

import pytest

from plantopt import InvalidInputError, read_request
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt.cli.main import main
from plantopt.problems.distributed_scheduling import PROBLEM
from plantopt.tables import write_message
from tests.problems.distributed_scheduling.constrained_shops import random_constrained_shop
from tests.problems.distributed_scheduling.shops import plan
from tests.problems.distributed_scheduling.test_rules import judged, times

HOUR, DAY = 60, 1440
OPERATIONS = "job_id,id,capability,unit_time\n"
BOOKINGS = "job_id,operation_id,machine_id,start,end,remaining_quantity\n"
THREE_MACHINES = "id,capabilities,calendar_id\nSAW,saw,day\nM1,turn,day\nPACK,pack,day"


@pytest.fixture
def sheets(tmp_path):
    def write(settings="", **tables):
        usual = {
            "settings": f"setting,value\ntime_origin,2027-01-11 00:00\ntime_zone,Europe/Berlin\n{settings}",
            "shifts": "calendar_id,start_hour,end_hour\nday,07:00,15:00",
            "machines": "id,capabilities,calendar_id\nM1,turn,day",
        }
        (tmp_path / "in").mkdir()
        for name, text in (usual | tables).items():
            (tmp_path / "in" / f"{name}.csv").write_text(text + "\n")
        return tmp_path / "in"

    return write


@pytest.fixture
def solve(client, sheets):
    return lambda **tables: client.solve(
        PROBLEM, read_request(PROBLEM, sheets(**tables)), step_limit=20, time_limit=200
    )


def test_an_order_and_a_machine_released_before_the_origin_are_available(solve):
    result = solve(
        machines="id,capabilities,calendar_id,release_time\nM1,turn,day,2026-12-01",
        jobs="id,batch_size,release_time,due_time\nA,2,2027-01-04,2027-01-08\nB,2,2027-01-11,2027-01-15",
        operations=OPERATIONS + "A,10,turn,60\nB,10,turn,60",
    )
    assert times(result.solutions[0]) == {("A", "10"): (7 * HOUR, 9 * HOUR), ("B", "10"): (9 * HOUR, 11 * HOUR)}
    assert result.objectives["weighted_tardiness"] == 2 * DAY + 9 * HOUR


@pytest.mark.parametrize("ids", [("30", "10", "20"), ("100", "5", "0020"), ("OP30", "OP10", "OP10A")])
def test_operations_run_in_the_order_of_their_numbers(solve, ids):
    operations = "job_id,Op No,capability,unit_time\nA,{},pack,1\nA,{},saw,2\nA,{},turn,5".format(*ids)
    result = solve(machines=THREE_MACHINES, jobs="id,batch_size\nA,10", operations=operations)
    starts = [(row.machine_id, row.start - 7 * HOUR) for row in result.plan.operations]
    assert starts == [("SAW", 0), ("M1", 20), ("PACK", 70)]


@pytest.mark.parametrize("name", ["saved", "saved.xlsx", "saved.json"])
def test_a_saved_request_keeps_the_order_of_its_rows(tmp_path, name):
    operations = [{"job_id": "A", "id": each, "lead_time": 1} for each in ("30", "10")]
    request = api.SolveRequest(instance={"machines": [{"id": "M"}], "jobs": [{"id": "A"}], "operations": operations})
    write_message(tmp_path / name, request, PROBLEM.forms)
    assert read_request(PROBLEM, tmp_path / name).message == request


def test_the_first_run_has_its_changeover(solve):
    result = solve(
        jobs="id,batch_size\nA,1",
        operations="job_id,id,capability,unit_time,setup_family\nA,10,turn,60,shaft",
        changeovers="from_family,to_family,setup_time\n,shaft,240",
    )
    assert result.solutions[0].report.machines[0].setup_time == 240 and result.objectives["makespan"] == 12 * HOUR


def test_pieces_that_remain_are_planned_although_a_later_step_has_begun(solve):
    result = solve(
        settings="now,2027-01-12 07:10",
        machines=THREE_MACHINES,
        jobs="id,batch_size,due_time\nA,100,2027-01-12 15:00",
        operations=OPERATIONS + "A,10,turn,15\nA,20,saw,1\nA,30,pack,0.5",
        bookings=BOOKINGS + "A,10,M1,2027-01-11 07:00,2027-01-11 15:00,68\nA,20,SAW,2027-01-12 07:00,,90",
    )
    # Of 68 x 15 min, 470 fit on Tuesday, 480 on Wednesday and 70 on Thursday. Then 90 min of sawing and 50 of packing.
    assert times(result.solutions[0])["A", "10"] == (DAY + 7 * HOUR + 10, 3 * DAY + 7 * HOUR + 70)
    assert result.objectives["weighted_tardiness"] == (3 * DAY + 7 * HOUR + 210) - (DAY + 15 * HOUR)


def test_frozen_work_leaves_a_machine_that_is_down_for_two_weeks(solve):
    result = solve(
        settings="now,2027-01-11 09:00\nfrozen_horizon,8 h",
        machines="id,capabilities,calendar_id\nM1,turn,day\nM2,turn,day",
        jobs="id,batch_size,due_time\nA,6,2027-01-11 15:00\nB,1,2027-01-12 15:00",
        operations=OPERATIONS + "A,10,turn,60\nB,10,turn,60",
        bookings=BOOKINGS + "A,10,M1,2027-01-11 07:00,2027-01-11 09:00,4",
        calendar_exceptions="kind,machine_id,start,end\ndown,M1,2027-01-11 09:00,2027-01-25 07:00",
        current_operations="job_id,operation_id,machine_id,start\nA,10,M1,2027-01-11 07:00\nB,10,M1,2027-01-11 13:00",
    )
    assert [row.machine_id for row in result.plan.operations] == ["M2", "M2"]
    assert result.objectives["weighted_tardiness"] == 0


@pytest.mark.parametrize(("first", "left_out"), [("turn", ["B"]), ("mill", ["A", "B"])])
def test_an_order_that_is_left_out_makes_the_answer_partial(server, sheets, capsys, first, left_out):
    path = sheets(
        settings="now,2027-01-11 07:00",
        jobs="id,batch_size,due_time\nA,2,2027-01-11 15:00\nB,2,2027-01-11 15:00",
        operations=OPERATIONS + f"A,10,{first},60\nB,10,trun,60",
    )
    words = ["solve", PROBLEM.name, str(path), "--server", server.address, "--set", "options.step_limit=4"]
    assert main([*words, "--json"]) == 1
    summary = json.loads(capsys.readouterr().out)["summary"]
    assert (summary["status"], summary["stop_reason"]) == ("STATUS_PARTIAL", "STOP_REASON_COMPLETED")
    assert "gap" not in summary and "bound" not in summary
    assert [summary["notices"][0][key] for key in ("code", "ids")] == ["jobs_left_out", left_out]
    assert main(words) == 1
    text = " ".join(capsys.readouterr().out.split())
    assert "Partial" in text and "did you mean 'turn'" in text
    assert not any(claim in text for claim in ("Optimal", "No job is late", "All work"))


def test_the_nights_in_a_queue_are_blamed_on_the_job_ahead(solve):
    result = solve(
        jobs="id,batch_size,due_time,tardiness_weight\nBIG,40,2027-01-15 15:00,10\nSMALL,1,2027-01-11 15:00,0.01",
        operations=OPERATIONS + "BIG,10,turn,60\nSMALL,10,turn,60",
    )
    small = result.solutions[0].report.jobs[1]
    assert (small.calendar_wait, small.machine_wait, small.work_time) == (7 * HOUR, 7 * DAY, HOUR)
    assert "waits 7 d for machine M1 (behind BIG) and 7 h for open time" in " ".join(str(result).split())


MOMENTS = {
    "machines": ["release_time"],
    "jobs": ["release_time", "due_time"],
    "calendar_exceptions": ["start", "end"],
    "bookings": ["start", "end"],
    "current_operations": ["start"],
}
DURATIONS = {
    "operations": ["lag", "lead_time"],
    "alternatives": ["unit_time"],
    "first_setups": ["setup_time"],
    "changeovers": ["setup_time"],
    "precedences": ["lag"],
}


def retimed(instance, fields, change):
    for table, names in fields.items():
        for row in getattr(instance, table):
            for name in names:
                if not row.DESCRIPTOR.fields_by_name[name].has_presence or row.HasField(name):
                    setattr(row, name, change(getattr(row, name)))


@pytest.mark.parametrize("seed", range(12))
def test_a_replan_is_the_same_from_a_later_origin_and_in_another_unit(seed):
    draw, instance = random.Random(seed), random_constrained_shop(seed, 6, 3, 3, replanning=True)
    instance.frozen_horizon, shift = draw.choice([0, 4, 25]), draw.randint(5, 11)
    instance.bookings.add(job_id="J3", operation_id="1", start=draw.randint(0, 6))
    promised = sorted(instance.current_operations, key=lambda row: (-int(row.job_id[1:]), row.operation_id))
    rows = plan(*((row.job_id, row.operation_id, row.machine_id) for row in promised))
    before = judged(instance, rows)

    unit, factor = draw.choice([(common.TIME_UNIT_SECONDS, 3600), (common.TIME_UNIT_MINUTES, 60)])
    retimed(instance, MOMENTS, lambda time: factor * (time - shift))
    retimed(instance, DURATIONS, lambda time: factor * time)
    instance.now, instance.frozen_horizon = factor * (instance.now - shift), factor * instance.frozen_horizon
    instance.time_unit, instance.travel_speed = unit, instance.travel_speed / factor
    instance.time_origin.seconds += 3600 * shift
    after = judged(instance, rows)

    assert before.report.operations and after.assessment.feasible == before.assessment.feasible
    assert [notice.code for notice in after.assessment.notices] == [each.code for each in before.assessment.notices]
    assert after.report.weighted_tardiness == pytest.approx(factor * before.report.weighted_tardiness)
    for old, new in zip(before.report.operations, after.report.operations, strict=True):
        assert (new.start, new.end) == pytest.approx((factor * (old.start - shift), factor * (old.end - shift)))
    assert judged(instance, before.plan).assessment.feasible == before.assessment.feasible


def test_numbered_operations_typed_into_the_blank_template_run_by_their_numbers(tmp_path):
    assert main(["example", PROBLEM.name, "--out", str(tmp_path / "shop")]) == 0
    rows = {"machines": "M1", "jobs": "A", "operations": "A,30,pack,1\nA,10,saw,1\nA,20,turn,1"}
    for name, text in rows.items():
        with (tmp_path / "shop" / f"{name}.csv").open("a") as file:
            file.write(text + "\n")
    operations = read_request(PROBLEM, tmp_path / "shop").message.instance.operations
    assert {row.id: row.sequence for row in operations} == {"10": 1, "20": 2, "30": 3}


def test_shifts_that_no_machine_names_are_refused(solve):
    with pytest.raises(InvalidInputError, match="name its calendar, such as 'day'"):
        solve(machines="id,capabilities\nM1,turn", jobs="id\nA", operations=OPERATIONS + "A,10,turn,60")


def test_weights_without_due_times_are_refused(solve):
    with pytest.raises(InvalidInputError, match=r"row 3, column B .* counts only with a due_time"):
        solve(jobs="id,tardiness_weight\nA,1\nB,9", operations=OPERATIONS + "A,10,turn,60\nB,10,turn,60")


def test_work_booked_as_done_today_has_ended_by_now(solve):
    result = solve(
        settings="now,2027-01-11 09:00",
        jobs="id\nA\nB",
        operations=OPERATIONS + "A,10,turn,60\nB,10,turn,60",
        bookings=BOOKINGS + "A,10,M1,2027-01-11,2027-01-11,",
    )
    assert [(row.job_id, row.start) for row in result.plan.operations] == [("B", 9 * HOUR)]
