"""Judging a start plan is inside the caller's time limit."""

from types import SimpleNamespace

import pytest

from plantopt.client import solving
from plantopt.problems import PROBLEMS

LAYOUT = PROBLEMS["distributed-layout"]


def limits_sent(monkeypatch, limit, judging_seconds):
    clock = iter([100, 100 + judging_seconds])
    monkeypatch.setattr(solving, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    request = LAYOUT.examples["case1-static"].request()
    request.initial_plan.placements.add(period=1, machine_id="1", location_id="1")
    solve = solving.Solving(LAYOUT, request, None, {"time_limit": limit})
    calls = solve.baseline_call(), solve.call("Solve")
    return [call.request.options.time_limit.ToMilliseconds() / 1000 for call in calls]


@pytest.mark.parametrize(("judging_seconds", "left"), [(0, 8), (1.5, 6.5), (7, 4)])
def test_the_search_gets_what_the_judging_left_but_at_least_half(monkeypatch, judging_seconds, left):
    assert limits_sent(monkeypatch, 8, judging_seconds) == [2, left]


@pytest.mark.parametrize(("limit", "left"), [(0.5, 0.5), (3, 2)])
def test_a_short_limit_keeps_time_for_a_first_plan(monkeypatch, limit, left):
    assert limits_sent(monkeypatch, limit, 5)[1] == left


@pytest.mark.parametrize("limit", [-1, 0, 86_401])
def test_a_limit_out_of_range_reaches_the_server_as_it_is(monkeypatch, limit):
    assert limits_sent(monkeypatch, limit, 3) == [limit, limit]
