"""Checking stops with its caller, and keeps no request alive."""

import gc
import weakref

import pytest

from plantopt.api.pfmea.v1 import pfmea_pb2 as api
from plantopt_kernels.cancellation import Cancelled, cancel_when
from plantopt_kernels.problems.pfmea.construct import construct
from plantopt_kernels.problems.pfmea.definition import PROBLEM
from plantopt_kernels.problems.pfmea.what_if import curve
from tests.direct import bare_run
from tests.problems.pfmea.sheets import random_sheet


def test_the_cached_frontier_does_not_keep_its_worksheet():
    sheet = PROBLEM.read(random_sheet(0, 7, 9), api.Goal())
    assert PROBLEM.check(sheet, api.Plan()).report.frontier
    reference = weakref.ref(sheet)
    del sheet
    gc.collect()
    assert reference() is None


def test_the_greedy_method_stops_with_its_caller():
    sheet = PROBLEM.read(random_sheet(0, 7, 9), api.Goal())
    with cancel_when(lambda: True), pytest.raises(Cancelled):
        construct(sheet)


def test_a_curve_checks_only_one_set_once_its_time_is_up(resources, monkeypatch):
    checks, check = [], curve.check_briefly
    monkeypatch.setattr(curve, "check_briefly", lambda *arguments: checks.append(1) or check(*arguments))
    request = api.CurveRequest(instance=random_sheet(0, 7, 9), trial_budgets=range(10, 50))
    points = PROBLEM.extra_rpcs["Curve"](request, bare_run(resources, deadline=0)).points
    assert (len(checks), len(points)) == (1, 40)
    assert all(point.cost <= point.budget and not point.proven for point in points)
