"""Reading and checking are near linear, and stop with their caller."""

import sys

import pytest

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt_kernels.cancellation import Cancelled, cancel_when
from plantopt_kernels.problems.autoclave.check.heating import loads_of
from plantopt_kernels.problems.autoclave.check.rows import Row, read_rows
from plantopt_kernels.problems.autoclave.definition import PROBLEM
from plantopt_kernels.validation import InvalidInput
from tests.problems.autoclave import costly
from tests.problems.autoclave.cells import cell


def lines_run(function, *arguments):
    count, earlier = 0, sys.gettrace()

    def trace(*_):
        nonlocal count
        count += 1
        return trace

    sys.settrace(trace)
    try:
        function(*arguments)
    finally:
        sys.settrace(earlier)
    return count


def test_matching_rows_to_pinned_pieces_is_linear():
    def work(size):
        request = costly.unnumbered_rows(size, size, 1)
        return lines_run(read_rows, PROBLEM.read(request.instance, request.goal), request.plans[0])

    assert work(1000) < 12 * work(100)


def test_a_recipe_label_that_every_load_would_repeat_is_limited():
    instance = cell({"A": (1, 1, 1)})
    instance.parts[0].recipe_id = "x" * 201
    with pytest.raises(InvalidInput, match=r"parts\[0\].recipe_id: has 201 characters"):
        PROBLEM.read(instance, api.Goal())


def test_a_check_stops_with_its_caller():
    read = PROBLEM.read(cell({"A": (1, 1, 1)}), api.Goal())
    with cancel_when(lambda: True), pytest.raises(Cancelled):
        loads_of(read, [Row(0, 0, 0)])
