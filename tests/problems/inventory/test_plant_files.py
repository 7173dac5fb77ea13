"""A planner's own sheets: each gives the right lot, or is refused with the cause."""

import pytest
from pytest import approx

from plantopt import InvalidInputError, read_request
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.problems.inventory import PROBLEM

HEAD, ROW = "id,demand,production_rate,setup_cost", "A,1000,10000,200"
# The economic production quantity: the root of 2 K D / (h (1 - D / P)), and of 2 K D h (1 - D / P).
LOT, COST = (2 * 200 * 1000 / 1.8) ** 0.5, (2 * 200 * 1000 * 1.8) ** 0.5


@pytest.fixture
def solved(client, tmp_path):
    def solve(products, settings=""):
        (tmp_path / "products.csv").write_text(products + "\n")
        if settings:
            (tmp_path / "settings.csv").write_text(f"setting,value\n{settings}\n")
        return client.solve(PROBLEM, read_request(PROBLEM, tmp_path), time_limit=200)

    return solve


@pytest.mark.parametrize(
    ("products", "settings", "periods"),
    [
        ("id,demand,production_rate,rework_rate,setup_cost,hold\nA,1000,10000,10000,200,2", "", 1),
        (f"{HEAD},hold,hold_buyer,shipment_cost\n{ROW},2,,", "", 1),
        ("SKU,Annual demand,Production rate (per year),Changeover cost,Holding cost\nA,1000,10000,200,2", "", 1),
        ("SKU,Annual demand,Production rate,Setup cost,Holding cost\nA,1000,10000,200,2", "period_days,250", 1),
        (f"{HEAD},unit_cost,Carrying rate\n{ROW},10,20%", "", 1),
        (f"{HEAD},unit_cost\n{ROW},8", "carrying rate,25%", 1),
        ("id,Demand (per week),production_rate,setup_cost,hold\nA,20,200,200,0.04", "period_days,7", 50),
    ],
)
def test_with_no_buyer_and_no_defects_the_lot_is_the_textbooks(solved, products, settings, periods):
    result = solved(products, settings)
    report = result.solutions[0].report
    assert result.summary.status == common.STATUS_OPTIMAL
    assert (report.runs[0].lot_size, periods * report.controllable_cost) == approx((LOT, COST))
    assert "Make lots of 471.4 units of A." in str(result)


def test_a_defect_rate_is_the_share_of_every_lot(solved):
    (run,) = solved(f"{HEAD},hold,rework_rate,Defect rate\n{ROW},2,5000,5%").solutions[0].report.runs
    assert run.defects == approx(0.05 * run.lot_size)


def test_a_buyer_whose_stock_really_is_free_must_be_stated(solved):
    result = solved(f"{HEAD},hold,shipment_cost\n{ROW},2,50", "zero_costs_allowed,yes")
    # The vendor holds a lot only while making it.
    assert result.solutions[0].report.runs[0].lot_size == approx((2 * 250 * 10_000 / 2) ** 0.5)


@pytest.mark.parametrize(
    ("products", "settings", "cause"),
    [
        (f"{HEAD},hold,shipment_cost\n{ROW},2,50", "", "hold_buyer.*has a shipment_cost and so a buyer"),
        (f"{HEAD},hold,truck_capacity\n{ROW},2,50", "", "hold_buyer.*has a truck_capacity"),
        (f"{HEAD},hold,hold_buyer\n{ROW},2,5", "", "shipment_cost.*ever more shipments"),
        (f"{HEAD}\n{ROW}", "", "hold.*stock would be free"),
        (f"{HEAD},hold\n{ROW},2\nB,5,100,20,", "", "row 3.*stock would be free"),
        (f"{HEAD},hold\n{ROW},2", "common.production_rate,9000", "common.hold.*stock would be free"),
        ("id,demand,production_rate,hold\nA,1000,10000,2", "", "set-ups would be free"),
        (f"{HEAD},hold\n{ROW},2\nB,5,100,,1", "", "row 3.*other products have a setup_cost"),
        (
            f"{HEAD},hold,hold_buyer,shipment_cost\n{ROW},2,3,9\nB,5,100,9,1,2,",
            "",
            "other products have a shipment_cost",
        ),
        (f"{HEAD},hold,defect_rate\n{ROW},2,0.1", "", "rework_rate.*there are defects"),
        (f"{HEAD},carrying_rate\n{ROW},0.2", "", "unit_cost.*a share of it"),
        (f"{HEAD},unit_cost,carrying_rate\n{ROW},10,20", "", "at most 1"),
        (f"{HEAD},unit_cost,hold,carrying_rate\n{ROW},10,3,0.2", "", "holding cost of 2, but hold is 3"),
        (f"{HEAD},unit_cost,Holding cost %\n{ROW},10,20", "", "carrying_rate"),
        (f"{HEAD},unit_cost,Holding cost (%)\n{ROW},10,20", "", "carrying_rate|no percentage"),
        (f"{HEAD},hold,Setup time\n{ROW},2,4", "", "names no unit"),
        (f"{HEAD},hold,MOQ\n{ROW},2,900", "", "min_cycle_days"),
        (f"{HEAD},hold,Scrap rate\n{ROW},2,0.1", "", "scrap is not modelled"),
        (f"id,Monthly demand,production_rate,setup_cost,hold\n{ROW},2", "", "period_days"),
        (f"id,Demand (per month),production_rate,setup_cost,hold\n{ROW},2", "", "per month, but a period has 365"),
        (f"id,demand,Production rate (pcs/h),setup_cost,hold\n{ROW},2", "", "per hour, but a period has 365"),
        (f"id,Annual demand,production_rate,setup_cost,hold\n{ROW},2", "period_days,7", "per year, but a period has 7"),
    ],
)
def test_what_would_be_free_or_misread_is_refused(solved, products, settings, cause):
    with pytest.raises(InvalidInputError, match=cause):
        solved(products, settings)


def test_a_set_up_time_in_hours_is_converted(solved):
    (run,) = solved(f"{HEAD},hold,Setup time (h)\n{ROW},2,6").solutions[0].report.runs
    assert run.start_days == approx(0.25)
