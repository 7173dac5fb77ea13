"""The methods against brute force and the reference values."""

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
def test_a_missing_cost_drives_a_choice_to_its_end(resources, fields, count, warns):
    answer = solved(resources, one_product(**fields))
    (solution,) = answer.solutions
    assert answer.summary.status == common.STATUS_OPTIMAL
    assert (solution.plan.lots[0].shipment_count, bool(solution.assessment.warnings)) == (count, warns)
