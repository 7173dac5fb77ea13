"""The checker and the reader, against sums by hand and the reference files."""

import csv
import json

import pytest

from plantopt import InvalidInputError, read_plan, read_request
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt.problems.distributed_layout import PROBLEM
from plantopt.problems.distributed_layout.qaplib import read_dat, read_sln
from plantopt.problems.distributed_layout.thesis import thesis_layout
from plantopt_kernels.problems.distributed_layout.check.checker import check
from plantopt_kernels.problems.distributed_layout.definition import PROBLEM as SERVED
from plantopt_kernels.validation import InvalidInput
from tests.problems.distributed_layout.plants import add_product, line, plan, positions
from tests.problems.distributed_layout.thesis_data import GOALS, stored_plan, thesis_request

LAYOUT = "Ma Nb Oc"


def judged(instance, given, **goal):
    return check(SERVED.read(instance, api.Goal(**goal)), given)


def shop(**more):
    """M does x; N and O do y. P needs x then y, for 10 and then 20 units."""
    instance = line({"M": "x", "N": "y", "O": "y"}, 4, **more)
    costs = {"production_cost": 3, "holding_cost": 2, "handling_cost": 0.5, "setup_cost": 30}
    add_product(instance, "P", "xy", [10, 20], unit_time=2, **costs)
    return instance


def sublots(*rows):
    return [{"product_id": "P", "period": period, "size": size, "machine_ids": list(way)} for period, size, way in rows]


def bought(period, quantity):
    return [{"product_id": "P", "period": period, "quantity": quantity}]


def test_the_six_terms_and_the_report():
    instance = shop(current_placements=positions("Ma Nb Od"), flows=[{"from_id": "O", "to_id": "M", "weight": 2}])
    instance.products[0].subcontract_cost, instance.products[0].opening_stock = 9, 4
    instance.machines[2].move_cost, instance.machines[2].move_cost_per_length = 7, 1.5
    instance.machines[0].capacity = 64
    instance.move_distances.add(from_id="d", to_id="c", length=4)
    instance.move_distances.add(from_id="c", to_id="d", length=10)
    solution = judged(instance, plan(LAYOUT, "Ma Nb Od", sublots=sublots((1, 16, "MO")), purchases=bought(2, 10)))
    report = solution.report
    # O moves 4, then 10. Its sublot travels 20, and the chart's flow 20 and then 30. Of 4 + 16 units, 10 are kept.
    terms = {"relocation": 13 + 22, "handling": 160 + 100, "holding": 20, "setup": 30, "production": 48}
    assert report.costs == api.Costs(total=483, subcontracting=90, **terms)
    assert solution.assessment.feasible and report.production_status == common.STATUS_FEASIBLE
    assert [row.costs.total for row in report.periods] == [13 + 200 + 20 + 30 + 48, 22 + 60 + 90]
    assert [(row.period, row.from_location_id, row.to_location_id, row.distance) for row in report.moves] == [
        (1, "d", "c", 4),
        (2, "c", "d", 10),
    ]
    assert [(row.made, row.bought, row.closing_stock) for row in report.products] == [(16, 0, 10), (0, 10, 0)]
    assert (report.machine_loads[0].load, report.machine_loads[0].utilization) == (32, 0.5)
    # Today a unit costs 8 through N, which never pays for a set-up: 26 are bought, and the chart costs 120.
    assert report.current_costs.total == 26 * 9 + 120


@pytest.mark.parametrize(("holding_cost", "sizes", "total"), [(2, [10, 20], 300), (1, [30], 290)])
def test_a_bare_layout_gets_the_shortest_route_and_the_best_lots(holding_cost, sizes, total):
    instance = shop()
    instance.products[0].holding_cost = holding_cost
    solution = judged(instance, plan("Mb Nd Oa"))
    assert [(row.size, row.machine_ids) for row in solution.plan.sublots] == [(size, ["M", "O"]) for size in sizes]
    assert (solution.report.costs.total, solution.report.production_status) == (total, common.STATUS_OPTIMAL)
    assert len(solution.plan.placements) == 6


@pytest.mark.parametrize(
    ("given", "more", "goal", "expected"),
    [
        (plan("Ma Nb", LAYOUT), {}, {}, ("missing", ["O"], 1)),
        (plan(f"{LAYOUT} Md", LAYOUT), {}, {}, ("repeated", ["M"], 1)),
        (plan("Ma Nb Ob", LAYOUT), {}, {}, ("shared_location", ["N", "O", "b"], 1)),
        (plan(LAYOUT, "Ma Nb Od"), {"pins": positions("Od")}, {}, ("pin", ["O", "d"], 1)),
        (
            plan(LAYOUT, "Ma Nb Od"),
            {"forbidden_locations": [{"location_id": "d"}]},
            {},
            ("forbidden_location", ["O", "d"], 1),
        ),
        (plan(LAYOUT, "Ma Nb Od"), {}, {"static_layout": True}, ("static_layout", ["O"], 1)),
        (
            plan(LAYOUT, "Mb Na Oc"),
            {"current_placements": positions("Od")},
            {"max_move_count": 1},
            ("max_move_count", [], 2),
        ),
        (plan(LAYOUT, sublots=sublots((1, 30, "NN"))), {}, {}, ("capability", ["P", "N"], 1)),
        (plan(LAYOUT, sublots=sublots((1, 15, "MN"), (1, 15, "MO"))), {}, {}, ("max_sublot_count", ["P"], 1)),
        (plan(LAYOUT, sublots=sublots((1, 7, "MN"), (2, 23, "MN"))), {}, {}, ("shortage", ["P"], 3)),
        (plan(LAYOUT, sublots=sublots((1, 34, "MN"))), {}, {}, ("surplus", ["P"], 4)),
        (plan(LAYOUT, sublots=sublots((1, 30, "MN"))), {}, {"forbid_inventory": True}, ("inventory", ["P"], 20)),
        (plan(LAYOUT, purchases=bought(1, 30)), {}, {}, ("subcontracting", ["P"], 30)),
        (plan(LAYOUT), {"capacities": [{"machine_id": "N", "period": 2, "capacity": 35}]}, {}, ("capacity", ["N"], 5)),
        (plan(LAYOUT, sublots=sublots((1, 30, "MN"))), {"balance_factor": 0.5}, {}, ("balance", ["O", "y"], 15)),
    ],
)
def test_each_rule_is_named_with_its_size(given, more, goal, expected):
    assessment = judged(shop(**more), given, **goal).assessment
    assert [(row.rule, row.ids, row.amount) for row in assessment.violations] == [expected]
    assert not assessment.feasible and assessment.objectives[0].value > 0


@pytest.mark.parametrize(("metric", "length"), [(api.METRIC_UNSPECIFIED, 7), (api.METRIC_EUCLIDEAN, 5)])
def test_distances_come_from_coordinates_unless_a_row_gives_them(metric, length):
    instance = api.Instance(
        locations=[{"id": "a", "x": -1, "y": 0}, {"id": "b", "x": 2, "y": 4}],
        flows=[{"from_id": "M", "to_id": "N", "weight": 1}, {"from_id": "N", "to_id": "M", "weight": 100}],
        metric=metric,
    )
    assert judged(instance, plan("Ma Nb")).report.costs.total == 101 * length
    instance.distances.add(from_id="b", to_id="a", length=9)
    assert judged(instance, plan("Ma Nb")).report.costs.total == 101 * 9
    instance.distances.add(from_id="a", to_id="b", length=2)
    assert judged(instance, plan("Ma Nb")).report.costs.total == 2 + 900


def test_a_from_to_chart_is_a_whole_input(tmp_path):
    (tmp_path / "flows.csv").write_text("from \\ to,Saw,Mill,Pack\nSaw,,5,1\nMill,2,,4\nPack,0,0,\n")
    instance = read_request(PROBLEM, tmp_path / "flows.csv").message.instance
    (tmp_path / "today.csv").write_text("machine,location\nSaw,R1C1\nMill,R1C2\nPack,R2C2\n")
    solution = judged(instance, read_plan(PROBLEM, tmp_path / "today.csv", api.SolveRequest()).message)
    assert solution.report.costs.total == 5 + 2 * 1 + 2 + 4
    assert "grid" in solution.assessment.warnings[0]


@pytest.mark.parametrize(
    ("change", "path"),
    [
        (lambda shop: shop.operations.add(product_id="P", sequence=2, capability="z"), "operations[2].capability"),
        (lambda shop: shop.operations.add(product_id="P", sequence=1, capability="x"), "operations[2].sequence"),
        (lambda shop: shop.products.add(id="Q"), "products[1]"),
        (lambda shop: shop.locations.add(id="e", x=1), "locations[4].y"),
        (lambda shop: [row.ClearField(axis) for row in shop.locations for axis in "xy"], "distances"),
        (lambda shop: shop.demands.add(product_id="P", period=25), "demands[2].period"),
        (lambda shop: shop.capacities.add(machine_id="M", period=3), "capacities[0].period"),
        (
            lambda shop: shop.MergeFrom(api.Instance(current_placements=positions("Ma Na"))),
            "current_placements[1].location_id",
        ),
    ],
)
def test_a_fault_names_its_field(change, path):
    change(instance := shop())
    with pytest.raises(InvalidInput) as refusal:
        SERVED.read(instance, api.Goal())
    assert [fault.path for fault in refusal.value.faults] == [f"instance.{path}"]


def test_all_72_optima_of_the_fixed_layouts(data_folder):
    rows = list(csv.DictReader((data_folder / "distributed-layout/fixed_layout_optima.csv").read_text().splitlines()))
    assert len(rows) * len(GOALS) == 72
    for row in rows:
        for column, goal in GOALS.items():
            solution = judged(thesis_request(row["case"]).instance, thesis_layout(row["layout"]), **goal)
            assert solution.assessment.feasible and solution.report.costs.total == pytest.approx(
                int(row[column]), abs=1e-6
            )


def test_the_reference_plans_term_by_term(data_folder):
    paths = sorted((data_folder / "distributed-layout/solutions").glob("*.json"))
    assert paths
    for stored in (json.loads(path.read_text()) for path in paths):
        request, given = stored_plan(stored)
        assessment = check(SERVED.read(request.instance, request.goal), given).assessment
        assert assessment.feasible
        assert {term.name: term.value for term in assessment.terms} == pytest.approx(stored["cost"], abs=0.01)


def test_each_qaplib_solution_has_its_value(data_folder):
    folder = data_folder / "distributed-layout/qaplib"
    for known in csv.DictReader((folder / "best_known.csv").read_text().splitlines()):
        request = read_request(PROBLEM, folder / f"{known['name']}.dat").message
        solution = judged(request.instance, read_plan(PROBLEM, folder / f"{known['name']}.sln", request).message)
        assert solution.assessment.feasible and solution.report.costs.total == int(known["best"])


@pytest.mark.parametrize("text", ["2\n\n1 2\n3 4\n\n5 6\n7 8\n", "\ufeff 2 60\r\n1 2 3\r\n4 5 6 7\r\n 8"])
@pytest.mark.parametrize("solved", ["2 60\n2 1", "2 60\n1,0"])
def test_qaplib_quirks(text, solved):
    instance = read_dat(text)
    assert judged(instance, read_sln(solved, instance)).report.costs.total == 1 * 8 + 2 * 7 + 3 * 6 + 4 * 5


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("2\n1 2 3", "8 numbers, but 3"),
        ("1\n0\nnan", "'nan'"),
        ("501 0", "1 to 500"),
        ("1 -1 0", "'-1'"),
    ],
)
def test_a_bad_qaplib_file_says_why(text, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read_dat(text)
