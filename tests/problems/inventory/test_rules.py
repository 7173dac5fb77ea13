"""The checker by hand, and the conflicts."""

import pytest

from plantopt.api.inventory.v1 import inventory_pb2 as api
from plantopt.problems.inventory.families import case1
from plantopt_kernels.problems.inventory.definition import PROBLEM
from plantopt_kernels.problems.inventory.solve.ranges import conflicts
from plantopt_kernels.validation import InvalidInput
from tests.problems.inventory.families import one_product, plan


def judged(instance, given, **goal):
    return PROBLEM.check(PROBLEM.read(instance, api.Goal(**goal)), given)


def broken(instance, given, **goal):
    return {row.rule: row.amount for row in judged(instance, given, **goal).assessment.violations}


def test_every_cost_of_one_cycle():
    instance = one_product(
        unit_cost=3, rework_cost=4, hold_rework=8, hold_safety=5, unit_shipping_cost=0.5, setup_days=2
    )
    instance.common.MergeFrom(api.CommonPart(production_rate=10_000, rework_rate=1, setup_cost=100, hold=1))
    solution = judged(instance, plan(50, 2))
    # Two cycles a period. The common part takes 5 days; 35 are left for delivery, so half the lot waits 17.5.
    assert {term.name: term.value for term in solution.assessment.terms} == pytest.approx(
        {
            "setup": 2 * 400,
            "production": 3000,
            "rework": 400,
            "fixed_shipping": 2 * 80,
            "unit_shipping": 500,
            "common_part_holding": 2 * 1 * (250 * 0.05 + 500 * 0.02),
            "production_holding": 2 * 2 * (500 * 0.1 + 475 * 0.05),
            "rework_holding": 2 * 8 * 25 * 0.05,
            "finished_holding": 2 * 2 * 250 * 0.175,
            "buyer_holding": 2 * 10 * ((250 + 75) / 2 * 0.175 + 325 / 2 * 0.325),
            "safety_stock": 5 * 50,
        }
    )
    report = solution.report
    run, (delivery,) = report.runs[1], report.deliveries
    assert [run.setup_start_days, run.start_days, run.rework_start_days, run.end_days, run.peak_stock] == pytest.approx(
        [5, 7, 17, 22, 550]
    )
    assert [delivery.shipment_size, delivery.interval_days, delivery.buyer_peak] == pytest.approx([250, 17.5, 325])
    assert [report.load, report.utilization, report.capacity_cycle_days] == pytest.approx([0.4, 0.44, 2 / 0.6])
    assert (report.buyer_cost, report.vendor_cost) == pytest.approx((1625, 5645))
    instance.buyer_pays_shipping = True
    assert judged(instance, plan(50, 2)).report.buyer_cost == pytest.approx(1625 + 660)


@pytest.mark.parametrize(
    ("rule", "field", "enough", "too_little", "amount"),
    [
        ("capacity", "setup_days", 35, 36, 1),
        ("truck", "truck_capacity", 250, 240, 10),
        ("storage", "storage_capacity", 550, 500, 50),
        ("buyer_storage", "buyer_storage_capacity", 325, 300, 25),
        ("shelf_life", "shelf_life_days", 65, 60, 5),
    ],
)
def test_a_limit_holds_to_the_last_unit(rule, field, enough, too_little, amount):
    solution = judged(one_product(hold_safety=2, **{field: enough}), plan(50, 2))
    assert solution.assessment.feasible and solution.report.binding_rules == [rule]
    assert solution.report.longest_cycle_days == pytest.approx(36_500 if rule == "capacity" else 50)
    assert broken(one_product(hold_safety=2, **{field: too_little}), plan(50, 2)) == pytest.approx({rule: amount})


def test_the_goals_rules():
    instance = case1()
    instance.pins.add(product_id="P1", shipment_count=2)
    given, goal = plan(100, 3, P2=5), {"max_shipment_count": 4, "cycle_step_days": 7, "max_cycle_days": 90}
    rules = {"max_cycle": 10, "cycle_step": 2, "pin": 1, "max_shipment_count": 1, "same_shipments": 2, "order": 2}
    assert broken(instance, given, **goal) == pytest.approx(rules)
    free = {"per_product_shipments": True, "resequence": True, "min_cycle_days": 101}
    assert broken(case1(), given, **free) == pytest.approx({"min_cycle": 1})


def test_case_1_beside_its_optimum():
    given = api.Plan(cycle=0.51441, shipment_count=4)
    report = judged(case1(), given).report
    assert (report.extra_cost, report.unrounded_shipment_count) == pytest.approx((450.82, 3.403), abs=0.01)
    assert report.vendor_cost + report.buyer_cost - report.controllable_cost == pytest.approx(1_773_075)
    curve = next(curve for curve in report.curves if curve.shipment_count == 4)
    assert (curve.per_cycle, curve.slope) == pytest.approx((96_000, 239_164.52 + 494_477.60 / 4), abs=0.01)
    # 168 days, which is 24 weeks too.
    rounded = 1_773_075 + 86_000 * 365 / 168 + (239_164.52 + 494_477.60 / 3) * 168 / 365
    assert [(row.step_days, row.cost) for row in report.roundings[1:]] == [
        (days, pytest.approx(rounded, abs=0.01)) for days in (1, 7)
    ]


def test_the_spread_of_defects_adds_5_31_in_case_1():
    given = api.Plan(cycle=0.461385, shipment_count=3)
    mean, spread = (judged(case1(), given, defect_variance=on).assessment.objectives[0].value for on in (False, True))
    assert spread - mean == pytest.approx(5.31, abs=0.005)


@pytest.mark.parametrize(
    ("fields", "goal", "rules"),
    [
        ({"production_rate": 1250}, {}, ["shortage"]),
        ({"rework_rate": 100}, {}, ["capacity"]),
        ({"setup_days": 35, "shelf_life_days": 65}, {}, []),
        ({"setup_days": 35, "shelf_life_days": 64}, {}, ["capacity", "shelf_life"]),
        (
            {"truck_capacity": 99},
            {"min_cycle_days": 50, "max_shipment_count": 5},
            ["min_cycle", "truck", "max_shipment_count"],
        ),
        (
            {},
            {"min_cycle_days": 8, "max_cycle_days": 13, "cycle_step_days": 7},
            ["min_cycle", "cycle_step", "max_cycle"],
        ),
    ],
)
def test_conflicts(fields, goal, rules):
    assert [row.rule for row in conflicts(PROBLEM.read(one_product(**fields), api.Goal(**goal)))] == rules


@pytest.mark.parametrize(
    ("given", "path"),
    [
        (api.Plan(shipment_count=1), "cycle"),
        (plan(0, 1), "cycle_days"),
        (plan(50, P1=2), "shipment_count"),
        (plan(50, 1, P1=0), "lots[0].shipment_count"),
    ],
)
def test_a_plan_that_cannot_be_read(given, path):
    with pytest.raises(InvalidInput) as refusal:
        judged(case1(), given)
    assert refusal.value.faults[0].path == path


def test_a_plan_is_infeasible_where_the_worst_lots_yield_less_than_the_demand():
    instance = one_product(production_rate=1100, defect_min=0, defect_max=0.2)
    assert broken(instance, plan(50, 2))["shortage"] == pytest.approx(1000 - 1100 * 0.8)


def test_with_no_buyer_demand_draws_on_the_stock_all_the_time():
    instance = one_product(hold_buyer=0, shipment_cost=0, hold_rework=8, storage_capacity=400, shelf_life_days=50)
    solution = judged(instance, plan(50))
    # Stock climbs to 400 in 10 days. In 5 days of rework the good stock stays at 350, and it is gone in 35 more.
    terms = {term.name: term.value for term in solution.assessment.terms if term.value}
    assert terms == pytest.approx(
        {
            "setup": 2 * 300,
            "production_holding": 2 * 2 * (200 * 0.1 + 350 * 0.05),
            "rework_holding": 2 * 8 * 25 * 0.05,
            "finished_holding": 2 * 2 * 175 * 0.35,
        }
    )
    assert solution.assessment.feasible and solution.report.binding_rules == ["storage", "shelf_life"]
    assert not solution.report.deliveries and solution.report.buyer_cost == 0


def test_units_that_wait_for_rework_cost_as_much_as_good_ones_unless_stated():
    terms = {term.name: term.value for term in judged(one_product(), plan(50, 2)).assessment.terms}
    assert terms["rework_holding"] == pytest.approx(2 * 2 * 25 * 0.05)


def test_a_carrying_rate_counts_the_common_part_in_a_products_value():
    by_rate, plain = one_product(hold=0, unit_cost=4), one_product(hold=1, unit_cost=4)
    by_rate.carrying_rate = 0.1
    by_rate.common.MergeFrom(api.CommonPart(production_rate=10_000, unit_cost=6))
    plain.common.MergeFrom(api.CommonPart(production_rate=10_000, unit_cost=6, hold=0.6))
    ours, wanted = ([term.value for term in judged(each, plan(50, 2)).assessment.terms] for each in (by_rate, plain))
    assert ours == pytest.approx(wanted)
