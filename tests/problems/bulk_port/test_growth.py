"""Work grows in line with the request, and the shortcuts for that agree with brute force."""

from functools import partial

import numpy as np
import pytest

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt_kernels.problems.bulk_port.definition import PROBLEM
from plantopt_kernels.problems.bulk_port.instance.port import Calendar, Stay, Tide
from plantopt_kernels.validation import InvalidInput
from tests.problems.bulk_port import costly
from tests.problems.growth import growth


def checking(instance, plan):
    return partial(PROBLEM.check, PROBLEM.read(instance, api.Goal()), plan)


def test_violations_past_the_listed_ones_are_never_made():
    assert growth(lambda size: checking(*costly.across_all_closures(size)), 50) < 5


def test_a_stay_is_not_compared_with_every_closure():
    def work(size):
        instance = costly.like_berths(size, 1, closure_count=size)
        return checking(instance, costly.in_turn(instance))

    assert growth(work, 50) < 5


def test_overlapping_tides_and_closures_are_found_as_by_a_scan():
    rows = sorted(np.random.default_rng(0).integers((0, 1, 1), (90, 15, 5), (25, 3)).tolist())
    tides = [Tide(start, start + length, height) for start, length, height in rows]
    calendar = Calendar(0, tides, [[tide[:2] for tide in tides]])
    for time, rise in np.ndindex(110, 5):
        waters = [max(start, time) for start, end, height in tides if end >= time and height > rise]
        assert calendar.next_water(rise + 1, time) == min(waters, default=None)
        overlapping = [(start, end) for start, end, _ in tides if end > time and start < time + rise + 1]
        assert list(calendar.closures_during(Stay(0, 0, time, time, time + rise + 1))) == overlapping


@pytest.mark.parametrize("name", costly.past_limits())
def test_a_request_past_a_combined_limit_is_refused(name):
    with pytest.raises(InvalidInput, match=r"the limit is|at most 100 cargoes"):
        PROBLEM.read(costly.past_limits()[name]().instance, api.Goal())
