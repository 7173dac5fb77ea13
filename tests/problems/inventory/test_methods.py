"""The methods against brute force and the reference values."""

import numpy as np
import pytest

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.inventory.v1 import inventory_pb2 as api
from plantopt.problems.inventory import families
from plantopt_kernels.problems.inventory.definition import PROBLEM
from tests.contract.messages import cost
from tests.direct import solve_directly
from tests.problems.inventory.families import cheapest, one_product, random_family

FREE = {"per_product_shipments": True, "resequence": True}


def solved(resources, instance, method="exact", **goal):
    return solve_directly(resources, PROBLEM, api.SolveRequest(instance=instance, goal=goal), method, step_limit=50)


def test_exact_agrees_with_brute_force(resources):
    infeasible, binding = 0, set()
    for seed in range(120):
        instance = random_family(seed, 3)
        instance.common.setup_days += 70 * (seed % 2)
        goal = {
            "per_product_shipments": seed % 4 > 0,
            "resequence": seed % 5 > 0,
            "max_shipment_count": 2 + seed % 7 // 2,
        }
        goal["cycle_step_days"] = (None, None, 7)[seed % 3]
        answer, best = solved(resources, instance, **goal), cheapest(instance, api.Goal(**goal))
        if best is None:
            assert answer.summary.status == common.STATUS_INFEASIBLE, seed
            infeasible += 1
        else:
            assert answer.summary.status == common.STATUS_OPTIMAL, seed
            assert cost(answer.solutions[0]) == pytest.approx(best, rel=1e-11), seed
            binding.update(answer.solutions[0].report.binding_rules)
    assert 0 < infeasible < 60 and {"capacity", "truck", "buyer_storage", "max_shipment_count"} <= binding


@pytest.mark.parametrize("method", ["exact", "closed-form", "sweep"])
@pytest.mark.parametrize(
    ("family", "least", "cycle", "count"),
    [
        (families.case1, 2_145_865.415, 0.46139, 3),
        (families.case2, 2_093_229.633, 0.40038, 3),
        (families.single_stage, 2_229_658.293, 0.61926, 4),
    ],
)
def test_every_method_finds_the_papers_plans(resources, method, family, least, cycle, count):
    answer = solved(resources, family(), method)
    (solution,) = answer.solutions
    assert answer.summary.status == common.STATUS_OPTIMAL and cost(solution) == pytest.approx(least, abs=0.005)
    assert solution.plan.cycle == pytest.approx(cycle, abs=1e-4)
    assert [lot.shipment_count for lot in solution.plan.lots] == [count] * 5


@pytest.mark.parametrize(
    ("family", "goal", "least", "lots"),
    [
        (families.case1, FREE, 2_145_845.922, "P5:3 P4:3 P3:3 P2:3 P1:3"),
        (families.case2, FREE, 2_093_202.568, "P5:3 P4:3 P3:3 P2:3 P1:3"),
        (families.single_stage, FREE, 2_229_658.293, "P1:4 P2:4 P3:4 P4:4 P5:4"),
        (families.synthetic_setups, {}, 2_162_762.464, "P1:4 P2:4 P3:4 P4:4 P5:4"),
        (families.synthetic_setups, FREE, 2_131_784.476, "P2:2 P4:7 P5:4 P3:1 P1:9"),
    ],
)
def test_the_reference_plans_beyond_the_paper(resources, family, goal, least, lots):
    (solution,) = solved(resources, family(), **goal).solutions
    assert cost(solution) == pytest.approx(least, abs=0.005)
    assert " ".join(f"{lot.product_id}:{lot.shipment_count}" for lot in solution.plan.lots) == lots


def test_the_papers_methods_own_up_to_their_gap(resources):
    summary = solved(resources, families.synthetic_setups(), "closed-form", **FREE).summary
    assert (summary.status, summary.bound) == (common.STATUS_FEASIBLE, pytest.approx(2_131_784.476))


@pytest.mark.parametrize("method", ["exact", "closed-form", "sweep"])
def test_whole_days_are_written_as_days(resources, method):
    assert solved(resources, families.case1(), method, cycle_step_days=1).solutions[0].plan.cycle_days == 168


@pytest.mark.parametrize(
    ("fields", "count", "warns"),
    [
        ({"hold_buyer": 1}, 1, False),
        ({"shipment_cost": 0}, 100, False),
        ({"hold": 0, "hold_buyer": 0}, 1, True),
        ({"setup_cost": 0, "shipment_cost": 0}, 100, True),
    ],
)
def test_a_cost_that_really_is_0_drives_a_choice_to_its_end(resources, fields, count, warns):
    instance = one_product(**fields)
    instance.zero_costs_allowed = True
    answer = solved(resources, instance)
    (solution,) = answer.solutions
    assert answer.summary.status == common.STATUS_OPTIMAL
    codes = [notice.code for notice in solution.assessment.notices]
    assert (solution.plan.lots[0].shipment_count, "cycle_unbounded" in codes) == (count, warns)


def without_buyer(product):
    for field in ("hold_buyer", "shipment_cost", "truck_capacity", "buyer_storage_capacity"):
        product.ClearField(field)


@pytest.mark.parametrize("method", ["exact", "closed-form", "sweep"])
def test_with_no_buyer_a_family_has_the_textbook_common_cycle(resources, method):
    rows = [("A", 1000, 10_000, 200, 2), ("B", 3000, 12_000, 90, 5), ("C", 500, 4000, 350, 1)]
    instance = api.Instance()
    for name, demand, rate, setup, hold in rows:
        instance.products.add(id=name, demand=demand, production_rate=rate, setup_cost=setup, hold=hold)
    # Hanssmann's common cycle: the sum of h D (1 - D / P) is 1,800 + 11,250 + 437.5.
    answer = solved(resources, instance, method)
    assert answer.solutions[0].plan.cycle == pytest.approx((2 * 640 / 13_487.5) ** 0.5, rel=1e-4)
    assert (answer.summary.status, cost(answer.solutions[0])) == (
        common.STATUS_OPTIMAL,
        pytest.approx((2 * 640 * 13_487.5) ** 0.5),
    )


@pytest.mark.parametrize("seed", range(8))
def test_with_some_buyers_no_plan_on_a_grid_is_cheaper(resources, seed):
    instance, goal = random_family(seed, 3), {"per_product_shipments": seed % 2, "max_shipment_count": 3}
    without_buyer(instance.products[seed % 3])
    instance.products[seed % 3].storage_capacity *= 0.4
    family, best = PROBLEM.read(instance, api.Goal(**goal)), solved(resources, instance, **goal).solutions[0]
    assert best.assessment.feasible and not best.plan.lots[seed % 3].HasField("shipment_count")
    for share in (0.7, 0.999, 1.001, 1.3):
        for count in (1, 2, 3):
            other = PROBLEM.check(family, api.Plan(cycle=share * best.plan.cycle, shipment_count=count))
            assert not other.assessment.feasible or cost(other) > cost(best)


@pytest.mark.parametrize("seed", range(10))
def test_the_plan_does_not_depend_on_the_size_of_money_a_unit_or_the_period(resources, seed):
    instance = random_family(seed, 3)
    without_buyer(instance.products[0])
    money, unit, period = 10.0 ** np.random.default_rng(seed).uniform([-12, -3, -2], [3, 3, 0.5])
    factors = {"cost": money, "rate": unit * period, "demand": unit * period, "capacity": unit}
    scaled = api.Instance(period_days=365 * period)
    scaled.MergeFrom(instance)
    for row in (scaled.common, *scaled.products):
        for field, value in row.ListFields():
            if field.name.startswith("hold"):
                setattr(row, field.name, value * money / unit * period)
            elif field.name in ("unit_cost", "rework_cost", "unit_shipping_cost"):
                setattr(row, field.name, value * money / unit)
            elif factor := factors.get(field.name.rpartition("_")[2]):
                setattr(row, field.name, value * factor)
    plain, other = (solved(resources, each, **FREE) for each in (instance, scaled))
    assert plain.summary.status == other.summary.status == common.STATUS_OPTIMAL
    assert other.solutions[0].plan.lots == plain.solutions[0].plan.lots
    assert other.solutions[0].report.cycle_days == pytest.approx(plain.solutions[0].report.cycle_days)
    assert cost(other.solutions[0]) / (money * period) == pytest.approx(cost(plain.solutions[0]))
