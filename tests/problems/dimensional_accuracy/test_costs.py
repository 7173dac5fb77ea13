"""A legal request must not make work that cannot be stopped, or memory far beyond its own size."""

import itertools

import numpy as np
import pytest

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt.problems.dimensional_accuracy.synthetic import add_synthetic_scan, synthetic_study
from plantopt_kernels.cancellation import Cancelled, cancel_when
from plantopt_kernels.problems.dimensional_accuracy import solve
from plantopt_kernels.problems.dimensional_accuracy.bootstrap.sampler import Sampler
from plantopt_kernels.problems.dimensional_accuracy.definition import PROBLEM
from plantopt_kernels.problems.dimensional_accuracy.instance.columns import lengths
from plantopt_kernels.validation import Faults
from tests.direct import solve_directly
from tests.problems.dimensional_accuracy import costly


def test_a_long_column_is_read_in_blocks_that_can_be_cancelled():
    rows, checks = costly.unnamed_parts(1, 100_000).measurements, itertools.count()
    assert lengths("measurements", rows, "value_mm", Faults()).tolist() == [row.value_mm for row in rows]
    with cancel_when(lambda: next(checks) > 2), pytest.raises(Cancelled):
        lengths("measurements", rows, "value_mm", Faults())


def test_the_bootstrap_of_many_parts_pads_no_features():
    study = PROBLEM.read(costly.unnamed_parts(1, 5000), api.Goal())
    assert Sampler(study, 0, 0).sample().moments.size <= 2 * 3 * 5000


def test_the_rows_of_matings_count_toward_the_size_of_a_reply(resources, monkeypatch):
    monkeypatch.setattr(solve, "_MAX_REPLY_BYTES", 200_000)
    response = solve_directly(resources, PROBLEM, costly.many_matings(10, 20), "exact", step_limit=1)
    assert 100_000 < response.ByteSize() < 210_000
    assert "solutions_cut" in [notice.code for notice in response.summary.notices]


def test_a_scan_is_summarised_once_for_all_plans(monkeypatch):
    instance, calls, percentile = synthetic_study(3, 1, 3), [], np.percentile
    add_synthetic_scan(instance, "plate", 5)
    monkeypatch.setattr(np, "percentile", lambda *arguments: calls.append(1) or percentile(*arguments))
    study = PROBLEM.read(instance, api.Goal())
    assert all(PROBLEM.check(study, api.Plan()).report.scans[0].point_count for _ in range(3))
    assert len(calls) == 1
