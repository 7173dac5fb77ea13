"""Work grows in line with the request, and the shortcuts for that agree with brute force."""

import math
from functools import partial

import jax
import numpy as np
import pytest

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.cancellation import Cancelled, cancel_when
from plantopt_kernels.problems.distributed_scheduling.constrained import context
from plantopt_kernels.problems.distributed_scheduling.definition import PROBLEM
from plantopt_kernels.problems.distributed_scheduling.instance import hours
from plantopt_kernels.problems.distributed_scheduling.instance.resource_profile import PoolLoad
from plantopt_kernels.validation import InvalidInput
from tests.direct import solve_directly
from tests.problems.distributed_scheduling import costly
from tests.problems.growth import call_count, growth


def reading(instance):
    return partial(PROBLEM.read, instance, api.Goal())


def test_machines_with_an_exception_each_lay_their_shifts_out_once():
    assert growth(lambda size: reading(costly.own_calendars(size, costly.overlapping_shifts(size))), 50) < 5


def test_2000_machines_with_an_exception_each_keep_their_own_hours():
    shop = reading(costly.own_calendars(2000, costly.overlapping_shifts(2000)))()
    # Monday has the ten hours from 6 to 16. Machine k is down from hour k to k + 1.
    assert [shop.constraints.calendar(machine).open_time(0, 24) for machine in (5, 6, 15, 1999)] == [10, 9, 9, 10]


def test_a_run_that_fits_no_shift_is_not_tried_in_each():
    """Three years have about 780 shifts."""
    few, many = (call_count(reading(costly.never_unbroken(1, jobs))) for jobs in (1, 101))
    assert (many - few) / 100 < 500


@pytest.mark.parametrize("is_overloaded", [False, True])
def test_checking_a_plan_does_not_walk_the_pools_load_for_each_operation(is_overloaded):
    def checking(size):
        instance, plan = costly.one_pool(size, size, capacity=1)
        for at, row in enumerate(plan.operations if is_overloaded else ()):
            row.start = at / size
        instance.now = 0
        return partial(PROBLEM.check, reading(instance)(), plan)

    assert growth(checking, 100) < 5


def test_repairing_a_long_queue_takes_linear_work(resources, monkeypatch):
    monkeypatch.setattr(context, "_DEFERRALS", 0)

    def repairing(size):
        instance = costly.like_machines(1, size, now=10)
        for row in instance.operations:
            instance.current_operations.add(job_id=row.job_id, operation_id=row.id, machine_id="M0", start=0)
        request = api.SolveRequest(instance=instance)
        return partial(solve_directly, resources, PROBLEM, request, "dispatch", step_limit=1)

    assert growth(repairing, 100) < 5


def test_many_machines_do_not_inflate_every_table_of_the_kernel():
    data = PROBLEM.encode(reading(costly.like_machines(1000, 1, now=0))()).data
    # A million trips, as 4 bytes of time and 8 of length.
    assert sum(each.nbytes for each in jax.tree.leaves(data)) < 2 * 12e6


@pytest.mark.parametrize("name", costly.past_limits())
def test_a_request_past_a_combined_limit_is_refused(name):
    with pytest.raises(InvalidInput, match=r"the limit is|make more than"):
        reading(costly.past_limits()[name]().instance)()


def test_reading_and_checking_stop_with_the_caller():
    instance, plan = costly.one_pool(3, 3, capacity=1)
    for work in (reading(instance), partial(PROBLEM.check, reading(instance)(), plan)):
        with cancel_when(lambda: True), pytest.raises(Cancelled):
            work()


def cells(edges):
    return {cell for start, end in edges.reshape(-1, 2).astype(int) for cell in range(start, end)}


def test_unions_and_overlays_agree_with_sets_of_cells():
    random = np.random.default_rng(0)
    for _ in range(300):
        starts, ends = random.integers(0, 15, (2, 2, random.integers(5))).astype(float)
        first, second = map(hours.union, starts, ends)
        assert cells(first) == cells(np.column_stack([starts[0], ends[0]]))
        opened, closed = (hours.overlay(first, second, is_open=is_open) for is_open in (True, False))
        assert (cells(opened), cells(closed)) == (cells(first) | cells(second), cells(first) - cells(second))
        assert all((np.diff(edges) > 0).all() for edges in (first, opened, closed))


def test_the_next_long_interval_is_the_first_that_a_scan_finds(monkeypatch):
    monkeypatch.setattr(hours, "_BLOCK", 4)
    lengths = [*np.random.default_rng(0).integers(1, 10, 30), math.inf]
    calendar = hours.Calendar(np.ravel([(10.0 * at, 10 * at + length) for at, length in enumerate(lengths)]))
    for first, needed in np.ndindex(31, 11):
        expected = next(10 * at for at in range(first, 31) if lengths[at] >= needed)
        assert calendar.next_long_open(10 * first, needed) == expected


def test_the_next_gap_of_a_pool_is_the_first_that_a_scan_finds():
    random, load, taken = np.random.default_rng(0), PoolLoad(2), np.zeros(500)
    for start, length in [*random.integers((0, 1), (400, 6), (200, 2)).tolist(), (100, 200)]:
        load.add(start, start + length, 1)
        taken[start : start + length] += 1
    for start, length in np.ndindex(400, 5):
        expected, time = next(at for at in range(start, 450) if taken[at : at + length + 1].max() < 2), start
        while (later := load.next_gap(time, time + length + 1, 1, length + 1)) > time:
            time = later
        assert time == expected
    assert load.shortfall(0, 500) == taken.max() - 2
