"""Checking stops with its caller, and keeps no request alive."""

import gc
import weakref

import pytest

from plantopt.api.pfmea.v1 import pfmea_pb2 as api
from plantopt_kernels.cancellation import Cancelled, cancel_when
from plantopt_kernels.problems.pfmea.construct import construct
from plantopt_kernels.problems.pfmea.definition import PROBLEM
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
