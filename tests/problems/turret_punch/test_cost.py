"""A short request cannot stand for unbounded work."""

import itertools
import random

import numpy as np
import pytest

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt_kernels.cancellation import Cancelled, cancel_when
from plantopt_kernels.problems.turret_punch.check import comparisons, orders
from plantopt_kernels.problems.turret_punch.definition import PROBLEM
from plantopt_kernels.problems.turret_punch.instance.batches import ordered_route
from plantopt_kernels.problems.turret_punch.instance.demand import read_parts
from plantopt_kernels.validation import Faults, InvalidInput
from tests.problems.turret_punch import costly
from tests.problems.turret_punch.cases import typical


def read(request):
    return PROBLEM.read(request.instance, request.goal)


@pytest.mark.parametrize(
    ("name", "path", "figure"),
    [
        ("uses of tools", "instance.nests", "2,000,100"),
        ("characters of listed tools", "instance.nests", "64,003,200"),
        ("order rules on nests", "instance.nests", "1,000,998"),
        ("work to order simulated sheets", "instance.simulation.schedule_count", "times the most work"),
    ],
)
def test_work_that_short_rows_stand_for_is_limited(name, path, figure):
    with pytest.raises(InvalidInput) as refusal:
        read(costly.past_limits()[f"Solve/{name}"]())
    assert [(fault.path, figure in fault.message) for fault in refusal.value.faults] == [(path, True)]


def test_stages_that_the_kernel_would_pad_to_gigabytes_are_refused():
    # 4 routes of 500 stages and one of 2, each stage padded to 499 tools.
    with pytest.raises(InvalidInput, match=f"{2002 * (8 + 499) ** 2:,}"):
        PROBLEM.encode(read(costly.wide_and_long_stages(4)))


def test_a_fixed_order_is_held_as_a_chain_and_not_as_all_its_pairs():
    request = costly.long_orders(1, 0)
    press = read(request)
    assert len(read_parts(request.instance, press.turret, press.tools, Faults()).pairs[0]) == 499


def test_order_rules_allow_exactly_the_orders_that_keep_them():
    draw = random.Random(0)
    for _ in range(200):
        stage, pairs = draw.choices([0, 0, 0, 1], k=5), [draw.sample(range(5), 2) for _ in range(3)]
        legal = [
            order
            for order in itertools.permutations(range(5))
            if all(order.index(a) < order.index(b) for a, b in pairs) and sorted(stage) == [stage[at] for at in order]
        ]
        route = ordered_route(0, range(5), pairs, stage)
        assert (route is None) == (not legal)
        for tool, needs in zip(route.tools, route.needs, strict=True) if route else ():
            always_before = set.intersection(*(set(order[: order.index(tool)]) for order in legal))
            assert {other for slot, other in enumerate(route.tools) if needs >> slot & 1} == always_before


def test_checking_in_slices_changes_no_figure(monkeypatch):
    request = typical(0)
    plan = api.Plan(placements=request.instance.current_placements)
    whole = PROBLEM.check(read(request), plan).report
    monkeypatch.setattr(orders, "_MOST_EFFORT_AT_ONCE", 0)
    monkeypatch.setattr(comparisons, "_MOST_VALUES", 0)
    sliced = PROBLEM.check(read(request), plan).report
    assert sliced.parts == whole.parts
    np.testing.assert_allclose(*([row.value for row in each.random_layouts] for each in (sliced, whole)))


def test_a_check_stops_with_its_caller():
    request = typical(0)
    press = read(request)
    with cancel_when(lambda: True), pytest.raises(Cancelled):
        orders.best_orders(press.turret, press.routes, press.tools.home[press.tools.holder])
