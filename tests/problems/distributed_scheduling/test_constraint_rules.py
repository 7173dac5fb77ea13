"""Calendars, pools, assemblies and replanning, on plans worked out by hand."""

from datetime import datetime

import pytest

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.problems.distributed_scheduling.definition import PROBLEM
from plantopt_kernels.validation import InvalidInput
from tests.problems.distributed_scheduling.constrained_shops import (
    ALL_WEEK,
    DAYS,
    dated,
    day_shop,
    make_outside,
    operation,
)
from tests.problems.distributed_scheduling.shops import current, plan, shop
from tests.problems.distributed_scheduling.test_rules import broken, judged, times

OPEN, CLOSED, DOWN = api.EXCEPTION_KIND_OPEN, api.EXCEPTION_KIND_CLOSED, api.EXCEPTION_KIND_DOWN
A, B, C = ("A", "1", "M"), ("B", "1", "N"), ("C", "1", "O")


def span(instance, *rows):
    solution = judged(instance, plan(*rows or [A]))
    assert not broken(solution)
    return times(solution)[(rows[-1] if rows else A)[:2]]


def waits(solution, job):
    rows = [row for row in solution.report.waits if row.job_id == job]
    return {api.Cause.Name(row.cause): (row.wait_time, [*row.resource_ids], [*row.blocking_job_ids]) for row in rows}


def codes(solution):
    return [notice.code for notice in solution.assessment.notices]


def booking(job, step="1", **fields):
    return {"job_id": job, "operation_id": step, **fields}


def test_a_ten_hour_batch_pauses_overnight_and_over_the_weekend():
    instance = day_shop({"A": [{"M": 10}]})
    assert span(instance) == (8, 24 + 10)
    instance.jobs[0].release_time = 4 * 24 + 12
    assert span(instance) == (4 * 24 + 12, 7 * 24 + 14)
    assert judged(instance, plan(A)).report.operations[0].paused_time == 16 + 48


def test_a_timed_plan_must_start_in_open_time_and_allow_for_the_pause():
    instance = day_shop({"A": [{"M": 10}]})
    assert broken(judged(instance, plan((*A, 8, 18)))) == [("wrong_duration", [*A], 2)]
    assert broken(judged(instance, plan((*A, 5, 34)))) == [("calendar", [*A], 3)]
    assert times(judged(instance, plan((*A, None, 34)))) == {("A", "1"): (8, 34)}


def test_an_uninterrupted_run_waits_for_a_window():
    instance = day_shop({"A": [{"M": 6}]}, jobs=[{"id": "A", "release_time": 12}])
    operation(instance, "A").uninterrupted = True
    assert span(instance) == (32, 38)
    assert broken(judged(instance, plan((*A, 12)))) == [("interrupted", [*A], 16)]
    assert waits(judged(instance, plan(A)), "A")["CAUSE_CALENDAR"] == (20, ["days"], [])


def test_an_unattended_run_goes_on_when_closed_but_not_when_down():
    instance = day_shop({"A": [{"M": 10}]})
    operation(instance, "A").unattended = True
    assert span(instance) == (8, 18)
    instance.calendar_exceptions.add(machine_id="M", kind=DOWN, start=17, end=20)
    assert span(instance) == (8, 21)
    operation(instance, "A").uninterrupted = True
    assert span(instance) == (32, 42)


@pytest.mark.parametrize(
    ("exceptions", "expected"),
    [
        ([{"start": 24, "end": 48}], (8, 58)),
        ([{"calendar_id": "days", "kind": OPEN, "start": 16, "end": 17}], (8, 33)),
        ([{"start": 0, "end": 24}, {"machine_id": "M", "kind": OPEN, "start": 10, "end": 20}], (10, 20)),
        ([{"kind": DOWN, "start": 0, "end": 24}, {"machine_id": "M", "kind": OPEN, "start": 10, "end": 20}], (32, 58)),
    ],
    ids=["holiday", "overtime", "overtime on a holiday", "down prevails"],
)
def test_exceptions(exceptions, expected):
    assert span(day_shop({"A": [{"M": 10}]}, calendar_exceptions=exceptions)) == expected


@pytest.mark.parametrize(
    ("saturday", "night", "monday"),
    [
        (datetime(2027, 3, 27), 7, 48 + 8 - 1),
        (datetime(2027, 10, 30), 9, 48 + 8 + 1),
        (datetime(2027, 6, 5), 8, 48 + 8),
    ],
)
def test_shifts_follow_the_plants_clock_across_summer_time(saturday, night, monday):
    shifts = [DAYS, {"calendar_id": "days", "days": [api.WEEKDAY_SATURDAY], "start_hour": 22, "end_hour": 6}]
    instance = dated(day_shop({"A": [{"M": 10}]}, shifts=shifts), saturday)
    assert span(instance) == (22, monday + 10 - night)


def tended(**units):
    needs = [{"pool_id": "people", "machine_id": machine, **units} for machine in "MNO"]
    instance = shop({"A": [{"M": 4}], "B": [{"N": 4}], "C": [{"O": 4}]}, pools=[{"id": "people"}], needs=needs)
    instance.first_setups.add(family="red", setup_time=1)
    for row in instance.operations:
        row.setup_family = "red"
    return instance


def test_one_setter_serves_three_machines_in_turn():
    solution = judged(tended(setup_units=1), plan(A, B, C))
    assert list(times(solution).values()) == [(1, 5), (2, 6), (3, 7)]
    assert waits(solution, "C") == {"CAUSE_POOL": (2, ["people"], ["A", "B"])}
    assert (solution.report.pools[0].peak_units, solution.report.pools[0].utilization) == (1, 3 / 7)


def test_one_person_tends_two_machines_but_not_three():
    instance = tended(run_units=0.5)
    assert list(times(judged(instance, plan(A, B, C))).values()) == [(1, 5), (1, 5), (5, 9)]
    assert waits(judged(instance, plan(A, B, C)), "C") == {"CAUSE_POOL": (4, ["people"], ["A", "B"])}
    too_soon = judged(instance, plan((*A, 1), (*B, 1), (*C, 4)))
    assert broken(too_soon) == [("pool", [*row, "people"], 0.5) for row in (A, B, C)]


def test_an_operations_own_need_prevails_and_an_unattended_run_needs_nobody():
    instance = tended(run_units=1)
    instance.needs.add(pool_id="people", job_id="B", operation_id="1")
    operation(instance, "C").unattended = True
    assert set(times(judged(instance, plan(A, B, C))).values()) == {(1, 5)}


def test_a_set_up_may_be_done_ahead_but_not_on_a_busy_machine():
    instance, rows = tended(setup_units=1), plan((*A, 3), (*B, 3), (*C, 3))
    assert {rule for rule, *_ in broken(judged(instance, rows))} == {"pool"}
    rows.operations[0].setup_start, rows.operations[1].setup_start = 0, 1
    assert not broken(judged(instance, rows))
    instance.machines[0].release_time = 0.5
    assert broken(judged(instance, rows)) == [("setup", [*A], 0.5)]


def test_work_needs_its_machine_and_its_pool_open_together():
    instance = day_shop({"A": [{"M": 6}]}, pools=[{"id": "people", "calendar_id": "late"}])
    instance.shifts.add(calendar_id="late", start_hour=12, end_hour=20)
    instance.needs.add(pool_id="people", machine_id="M", run_units=1)
    assert span(instance) == (12, 38)


def test_an_assembly_waits_for_its_parts_and_outside_work_takes_no_machine():
    instance = day_shop({"A": [{"M": 2}, {"M": 1}], "B": [{"N": 3}, {"N": 1}], "C": [{"O": 1}]})
    for job in "AB":
        make_outside(instance, job, "2", 24)
        instance.precedences.add(before_job_id=job, after_job_id="C", lag=1)
    rows = [A, B, ("A", "2", ""), ("B", "2", ""), C]
    solution = judged(instance, plan(*rows))
    assert [times(solution)[row[:2]] for row in rows[2:]] == [(10, 34), (11, 35), (36, 37)]
    assert waits(solution, "C") == {"CAUSE_PREDECESSOR": (36, [], ["B"])}
    assert [row.job_id for row in solution.report.critical_path] == ["B", "B", "C"]
    solution.plan.operations[-1].start, solution.plan.operations[-1].end = 35, 36
    assert broken(judged(instance, solution.plan)) == [("assembly", [*C, "B"], 1)]


def test_a_list_that_puts_an_assembly_before_its_part_on_one_machine_is_a_deadlock():
    instance = shop({"A": [{"M": 1}], "B": [{"M": 1}]}, precedences=[{"before_job_id": "B", "after_job_id": "A"}])
    assert [rule for rule, *_ in broken(judged(instance, plan(A, ("B", "1", "M"))))] == ["deadlock"]


def test_the_waits_of_a_late_job_add_up():
    instance = day_shop({"A": [{"M": 10}], "B": [{"M": 2}]}, jobs=[{"id": "B", "release_time": 9, "due_time": 16}])
    solution = judged(instance, plan(A, ("B", "1", "M")))
    assert waits(solution, "B") == {
        "CAUSE_JOB_RELEASE": (9, [], []),
        "CAUSE_MACHINE": (7 + 16 + 2, ["M"], ["A"]),
    }
    job = solution.report.jobs[0]
    assert (job.completion_time, job.tardiness, job.earliest_completion_time) == (36, 20, 11)
    assert (job.work_time, job.release_wait, job.machine_wait, job.calendar_wait, job.other_wait) == (2, 9, 25, 0, 0)


def two_steps(*bookings, **tables):
    jobs = [{"id": "A", "batch_size": 4}]
    return shop({"A": [{"M": 1}, {"N": 1}], "B": [{"M": 2}]}, jobs=jobs, bookings=bookings, **{"now": 10} | tables)


A2, B1 = ("A", "2", "N"), ("B", "1", "M")


@pytest.mark.parametrize(
    ("booked", "first_free", "warning"),
    [
        ({"start": 3, "end": 7}, 10, None),
        ({"start": 8}, 12, None),
        ({"start": 2, "remaining_quantity": 3}, 13, None),
        ({"start": 2}, 10, "overrun"),
        ({"start": 9, "end": 11}, 11, "after now"),
        ({"start": 7, "end": 3}, 10, "end before they start"),
        ({"start": 2, "remaining_quantity": 5}, 15, "above the batch size"),
        ({"start": 3, "end": 7, "machine_id": "gone"}, 10, "unknown machine"),
    ],
)
def test_a_booking_is_a_fact(booked, first_free, warning):
    solution = judged(two_steps(booking("A", **booked)), plan(A2, B1))
    assert solution.assessment.feasible
    assert times(solution)["A", "2"][0] == times(solution)["B", "1"][0] == first_free
    assert [warning in each for each in solution.assessment.warnings] == ([True] if warning else [])


def test_bookings_out_of_order_warn_and_the_rest_is_planned():
    bookings = booking("A", "2", start=8, machine_id="M"), booking("Z", start=1), booking("A", "2", start=1, end=2)
    solution = judged(two_steps(*bookings), plan(B1))
    assert solution.assessment.feasible and times(solution) == {("A", "2"): (8, 12), ("B", "1"): (12, 14)}
    for words in ("count as done", "not listed as able", "unknown operations", "the latest counts"):
        assert any(words in warning for warning in solution.assessment.warnings)


def test_work_that_was_broken_off_is_planned_again_for_what_remains():
    instance = two_steps(booking("A", start=2, end=5, remaining_quantity=1))
    assert times(judged(instance, plan(A, A2, B1))) == {
        ("A", "1"): (10, 11),
        ("A", "2"): (11, 15),
        ("B", "1"): (11, 13),
    }


def test_nothing_starts_before_now_or_on_a_running_machine():
    instance = two_steps(booking("A", start=8))
    assert broken(judged(instance, plan((*A2, 12), (*B1, 11)))) == [("overlap", [*B1], 1)]
    assert ("before_now", [*B1], 1) in broken(judged(instance, plan((*A2, 12), (*B1, 9))))
    assert broken(judged(instance, plan((*A2, 11), (*B1, 12)))) == [("precedence", [*A2], 1)]


@pytest.mark.parametrize(
    ("present", "booked", "start"), [("", False, 15), ("red", False, 10), ("blue", False, 12), ("", True, 12)]
)
def test_the_present_set_up_decides_the_first_changeover(present, booked, start):
    instance = shop({"A": [{"M": 1}], "B": [{"M": 1}]}, now=10, bookings=[booking("B", end=3)] * booked)
    instance.first_setups.add(family="red", setup_time=5)
    instance.changeovers.add(from_family="blue", to_family="red", setup_time=2)
    instance.changeovers.add(from_family="red", to_family="blue", setup_time=9)
    instance.machines[0].setup_family = present
    instance.operations[0].setup_family, instance.operations[1].setup_family = "red", "blue"
    assert times(judged(instance, plan(A)))["A", "1"][0] == start


def with_plan(*bookings, **tables):
    promised = current((*A, 8), (*B1, 13), (*A2, 20))
    instance = two_steps(*bookings, current_operations=promised, frozen_horizon=6, **tables)
    instance.alternatives.add(job_id="B", operation_id="1", machine_id="N", unit_time=2)
    return instance


def test_a_frozen_operation_keeps_its_machine_its_start_and_its_place():
    instance = with_plan(booking("A", start=8))
    assert times(judged(instance, plan(A2, B1)))["B", "1"] == (13, 15)
    assert broken(judged(instance, plan((*A2, 20), (*B1, 12)))) == [("frozen", [*B1], 1)]
    assert broken(judged(instance, plan((*A2, 20), (*B, 13)))) == [("frozen", [*B, "M"], 1)]
    instance.jobs.add(id="C")
    instance.operations.add(job_id="C", id="1", unit_time=1)
    instance.alternatives.add(job_id="C", operation_id="1", machine_id="M")
    assert broken(judged(instance, plan((*A2, 20), ("C", "1", "M", 12), (*B1, 13)))) == [("frozen", [*B1, "C", "1"], 1)]


def test_an_overrun_pushes_frozen_work_and_a_long_one_leaves_it_only_its_machine():
    solution = judged(with_plan(booking("A", start=8, remaining_quantity=4)), plan(A2))
    assert times(solution)["B", "1"] == (14, 16) and codes(solution) == ["frozen_delayed"]
    instance = with_plan(booking("A", start=8, remaining_quantity=4))
    instance.jobs[0].batch_size = instance.bookings[0].remaining_quantity = 20
    assert span(instance, A2, B1) == (30, 32)
    assert [rule for rule, *_ in broken(judged(instance, plan(A2, B)))] == ["frozen"]


@pytest.mark.parametrize(
    ("down", "horizon", "code"),
    [
        ((9, 9.5), 4, "frozen_delayed"),
        ((9, 14 * 24), 4, "frozen_released"),
        ((9, 14 * 24), 30 * 24, "frozen_released"),
        ((10, 14 * 24), 4, "frozen_released"),
        ((16, 32), 4, None),
    ],
    ids=["short repair", "dead machine", "inside a long horizon", "in the middle of the run", "overnight service"],
)
def test_frozen_work_may_leave_a_machine_only_for_a_long_repair(down, horizon, code):
    exception = {"machine_id": "M", "kind": DOWN, "start": down[0], "end": down[1]}
    tables = {"now": 9, "frozen_horizon": horizon, "current_operations": current((*A, 9))}
    instance = day_shop({"A": [{"M": 9, "N": 9}]}, calendar_exceptions=[exception], **tables)
    moved = judged(instance, plan(("A", "1", "N")))
    assert codes(moved) == [code] * bool(code)
    assert [rule for rule, *_ in broken(moved)] == ["frozen"] * (code != "frozen_released")


def test_the_rest_of_a_run_may_leave_a_machine_that_has_broken_down():
    down = [{"machine_id": "M", "kind": DOWN, "start": 10, "end": 14 * 24}]
    instance = day_shop({"A": [{"M": 5, "N": 5}]}, now=11, bookings=[booking("A", start=8)], calendar_exceptions=down)
    # Two of its five hours were done by 10:00.
    assert span(instance, ("A", "1", "N")) == (11, 14)


def three_steps(*bookings):
    """Ten units, which take an hour each on M, then N, then O."""
    routes, jobs = {"A": [{"M": 1}, {"N": 1}, {"O": 1}]}, [{"id": "A", "batch_size": 10}]
    return judged(shop(routes, jobs=jobs, bookings=bookings, now=20), plan(A, A2, ("A", "3", "O")))


@pytest.mark.parametrize(
    ("first", "later", "expected"),
    [
        ({"end": 5}, booking("A", "2", start=18, remaining_quantity=7), [(20, 24), (24, 31), (31, 41)]),
        ({"end": 5}, booking("A", "2", start=18), [(20, 24), (24, 32), (32, 42)]),
        ({"end": 5}, booking("A", "2", start=6, end=12), [(20, 24), (24, 28), (28, 38)]),
        ({"end": 5}, booking("A", "3", start=12, end=18), [(20, 24), (24, 28), (28, 32)]),
        ({}, booking("A", "2", start=6, end=12), [(20, 24), (24, 28), (28, 38)]),
        ({"start": 14}, booking("A", "2", start=15, end=19), [(14, 24), (24, 28), (28, 38)]),
        ({"start": 14}, booking("A", "2", start=11), [(14, 24), (11, 25), (25, 35)]),
    ],
    ids=["counted", "running", "ended", "one skipped", "no times", "first still runs", "both run"],
)
def test_units_that_remain_at_one_step_pass_it_and_all_later_ones(first, later, expected):
    solution = three_steps(booking("A", remaining_quantity=4, **first), later)
    assert not broken(solution) and [each for _, each in sorted(times(solution).items())] == expected


@pytest.mark.parametrize(
    ("count", "end"), [({"start": 0, "end": 6}, 19 + 4), ({}, 20 + 4)], ids=["at a break", "today"]
)
def test_a_count_holds_for_a_later_booking_that_has_none(count, end):
    solution = three_steps(booking("A", start=19), booking("A", remaining_quantity=4, **count))
    assert times(solution)["A", "1"] == (19, end)


def test_steps_before_one_that_was_broken_off_are_not_done_again():
    solution = three_steps(booking("A", "2", start=10, end=16, remaining_quantity=4))
    assert times(solution) == {("A", "2"): (20, 24), ("A", "3"): (24, 34)} and codes(solution) == ["booking_skipped"]


def test_a_run_that_began_before_the_origin_has_had_the_open_time_since():
    # Friday 10:00 to 16:00 were six of its ten hours.
    solution = judged(day_shop({"A": [{"M": 10}]}, now=0, bookings=[booking("A", start=-62)]), plan())
    assert times(solution) == {("A", "1"): (-62, 12)}


def test_changes_are_listed_and_priced():
    instance = with_plan(booking("A", start=8))
    instance.frozen_horizon = 0
    solution = judged(instance, plan((*A2, 12), (*B, 17)), move_cost=5, delay_cost=0.5)
    changes = [
        (row.job_id, row.from_machine_id, row.to_machine_id, row.from_start, row.to_start, row.cost)
        for row in solution.report.moves
    ]
    assert changes == [("A", "N", "N", 20, 12, 0), ("B", "M", "N", 13, 17, 5 + 2)]
    objectives = {row.name: row.value for row in solution.assessment.objectives}
    assert objectives == {"total_cost": 19 + 7, "makespan": 19, "handling": 0, "move_cost": 7}


def too_long(instance):
    operation(instance, "A").uninterrupted = True


def short_of_tools(instance):
    instance.pools.add(id="jigs")
    instance.needs.add(pool_id="jigs", machine_id="M", run_units=2)


def no_machine(instance):
    del instance.alternatives[0]
    instance.now, operation(instance, "A").capability, operation(instance, "A").unit_time = 0, "gone", 1


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (too_long, "no 10 h of open time without a break"),
        (short_of_tools, "needs 2 of pool jigs, which has 1"),
        (no_machine, "No machine is able"),
        (
            lambda instance: instance.calendar_exceptions.add(machine_id="M", kind=DOWN, start=12),
            "no 10 h of open time",
        ),
        (
            lambda instance: instance.precedences.add(before_job_id="B", after_job_id="A"),
            "circle: it waits for B, which waits for A",
        ),
    ],
)
def test_a_job_that_cannot_be_scheduled_comes_back_with_its_reason(change, words):
    instance = day_shop({"A": [{"M": 10}], "B": [{"N": 1}], "C": [{"O": 1}]})
    instance.precedences.add(before_job_id="A", after_job_id="B")
    change(instance)
    solution = judged(instance, plan(C))
    assert solution.assessment.feasible and [row.job_id for row in solution.report.jobs] == ["C"]
    assert solution.assessment.left_out_ids == ["A", "B"] and codes(solution)[0] == "jobs_left_out"
    first, second = solution.report.unscheduled_jobs
    assert (first.job_id, second.job_id) == ("A", "B") and words in first.reason and "waits for" in second.reason


@pytest.mark.parametrize(
    ("tables", "path"),
    [
        ({"shifts": [DAYS | {"end_hour": 25}]}, "shifts[0].end_hour"),
        ({"shifts": [DAYS | {"days": [0]}]}, "shifts[0].days"),
        ({"shifts": [DAYS | {"calendar_id": "nights"}]}, "machines[0].calendar_id"),
        ({"calendar_exceptions": [{"start": 5, "end": 5}]}, "calendar_exceptions[0].end"),
        ({"calendar_exceptions": [{"machine_id": "M", "calendar_id": "days"}]}, "calendar_exceptions[0].machine_id"),
        ({"calendar_exceptions": [{"pool_id": "none"}]}, "calendar_exceptions[0].pool_id"),
        ({"pools": [{"id": "p", "capacity": -1}]}, "pools[0].capacity"),
        ({"pools": [{"id": "p"}], "needs": [{"pool_id": "p"}]}, "needs[0].machine_id"),
        ({"pools": [{"id": "p"}], "needs": [{"pool_id": "p", "machine_id": "M"}] * 2}, "needs[1].pool_id"),
        ({"precedences": [{"before_job_id": "Z", "after_job_id": "A"}]}, "precedences[0].before_job_id"),
        ({"bookings": [booking("A", start=float("nan"))]}, "bookings[0].start"),
        ({"current_operations": [booking("A", machine_id="M")]}, "current_operations[0].start"),
        ({"now": 1e11}, "now"),
        ({"now": -1}, "now"),
        ({"shifts": [DAYS | {"days": ALL_WEEK}] * 2001}, "shifts"),
    ],
)
def test_bad_input_names_its_field(tables, path):
    with pytest.raises(InvalidInput) as refusal:
        PROBLEM.read(day_shop({"A": [{"M": 1}]}, **tables), api.Goal())
    assert [fault.path for fault in refusal.value.faults] == [f"instance.{path}"]


def test_shifts_need_the_date_of_zero():
    with pytest.raises(InvalidInput, match=r"instance\.time_origin: is required with shifts"):
        PROBLEM.read(shop({"A": [{"M": 1}]}, shifts=[DAYS]), api.Goal())
