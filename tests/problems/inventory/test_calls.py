"""The what-ifs, over a real channel."""

import pytest

from plantopt import Client, InvalidInputError
from plantopt.api.inventory.v1 import inventory_pb2 as api
from plantopt.problems.inventory import PROBLEM
from plantopt.problems.inventory.families import case1, single_stage, synthetic_setups

PATIENT = {"time_limit": {"seconds": 200}}


@pytest.fixture(scope="module")
def client(server):
    with Client(server.address) as connected:
        yield connected


def test_the_sweeps_of_case_1(client):
    request = api.SweepRequest(instance=case1(), options=PATIENT, trial_cycle_days=[36.5, 182.5, 365])
    answer = client.call(PROBLEM, "Sweep", request)
    costs = [point.cost for point in answer.points if point.shipment_count == 3]
    assert costs == pytest.approx([2_673_474.04, 2_147_070.19, 2_263_065.39], abs=0.005)
    best = [row.cost for row in answer.shipments]
    assert [best[0], best[3], best[7]] == pytest.approx([2_213_167.63, 2_146_316.24, 2_177_710.61], abs=0.005)


@pytest.mark.parametrize(
    ("exponent", "costs", "counts"),
    [
        (1, [2_213_214.39, 2_145_865.43, 2_066_559.78], [4, 3, 3]),
        (1 / 3, [2_159_405.23, 2_093_367.21, 2_051_521.28], [3, 3, 2]),
    ],
)
def test_the_sweep_over_completion_rates(client, exponent, costs, counts):
    request = api.SweepRequest(instance=single_stage(), options=PATIENT, recipe={"value_exponent": exponent})
    answer = client.call(PROBLEM, "Sweep", request)
    assert [row.cost for row in answer.stages[::4]] == pytest.approx(costs, abs=0.005)
    assert [row.shipment_count for row in answer.stages[::4]] == counts
    assert answer.like_for_like_cost == pytest.approx(2_248_731.64, abs=0.005)


def test_the_recipe_gives_case_1_and_refuses_what_it_cannot_split(client):
    made = client.call(PROBLEM, "Split", api.SplitRequest(instance=single_stage())).instance
    assert made.common == case1().common
    for ours, printed in zip(made.products, case1().products, strict=True):
        assert [value for _, value in ours.ListFields()[1:]] == pytest.approx(
            [v for _, v in printed.ListFields()[1:]], rel=1e-5
        )
    for request, message in [
        (api.SplitRequest(instance=single_stage(), completion_rate=0.97), "under 0.9677"),
        (api.SplitRequest(instance=single_stage(), recipe={"defect_max": 0.06}), "at most 0.05"),
        (api.SplitRequest(instance=case1()), "must be left out"),
    ]:
        with pytest.raises(InvalidInputError, match=message):
            client.call(PROBLEM, "Split", request)


def test_sensitivity_by_hand(client):
    answer = client.call(PROBLEM, "Sensitivity", api.SensitivityRequest(instance=case1(), options=PATIENT))
    rows = {(row.input, row.product_id): row for row in (*answer.inputs, *answer.product_inputs)}
    assert [row.input for row in answer.inputs[:3]] == ["demand", "unit_cost", "common.unit_cost"]
    assert rows["common.unit_cost", ""].cost_if_lower == pytest.approx(-4 * 17_000)
    assert rows["unit_cost", "P2"].cost_if_higher == pytest.approx(5 * 3200)
    slope = 239_164.52 + 494_477.60 / 3
    setups = rows["setup_cost", ""]
    assert setups.cost_if_higher == pytest.approx(2 * slope**0.5 * (90_750**0.5 - 86_000**0.5))
    assert setups.cycle_days_if_higher == pytest.approx(365 * (90_750 / slope) ** 0.5)
    assert not any(row.breaks_plan for row in rows.values())


def test_where_capacity_binds_longer_set_ups_break_the_plan(client):
    answer = client.call(PROBLEM, "Sensitivity", api.SensitivityRequest(instance=synthetic_setups(), options=PATIENT))
    row = next(row for row in answer.inputs if row.input == "setup_days")
    assert row.breaks_plan and row.cycle_days_if_higher == pytest.approx(365 * 0.61115563 * 0.465 / 0.43)
