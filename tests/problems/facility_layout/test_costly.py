"""Completing an initial plan is bounded, and can be cancelled."""

import pytest

from plantopt_kernels.cancellation import Cancelled, cancel_when
from plantopt_kernels.problems.facility_layout.definition import PROBLEM
from plantopt_kernels.problems.facility_layout.paper import zone
from tests.problems.facility_layout import costly


def test_of_very_many_missing_departments_only_a_few_get_the_slow_search_for_a_place(monkeypatch):
    request, searches, search = costly.scaled(10), [], zone._cheapest_place
    monkeypatch.setattr(zone, "_cheapest_place", lambda *given: searches.append(given) or search(*given))
    request.instance.floor.height *= 2
    site = PROBLEM.read(request.instance, request.goal)
    plan, _ = PROBLEM.adopt(site, request.initial_plan)
    assert 0 < len(searches) < 25 and plan.rectangles[1] == request.initial_plan.rectangles[0]
    assert not {row.rule for row in PROBLEM.check(site, plan).assessment.violations} & {"overlap", "blocked", "outside"}


def test_completing_an_initial_plan_stops_with_its_caller():
    request = costly.scaled(1)
    site, asked = PROBLEM.read(request.instance, request.goal), iter(range(30, -1, -1))
    with cancel_when(lambda: not next(asked)), pytest.raises(Cancelled):
        PROBLEM.adopt(site, request.initial_plan)
