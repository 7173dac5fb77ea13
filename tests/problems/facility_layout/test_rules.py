"""The reader and the checker, on sites small enough to work by hand."""

import pytest

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt_kernels.problems.facility_layout.check.difference import difference
from plantopt_kernels.problems.facility_layout.definition import PROBLEM
from plantopt_kernels.validation import InvalidInput
from tests.contract.messages import values
from tests.problems.facility_layout.public import public_layout
from tests.problems.facility_layout.sites import judged, rectangles, site

A, B = (0, 0, 2, 2), (3, 4, 2, 2)
TWO = {"A": 4, "B": 4}


def broken(solution):
    return [(row.rule, list(row.ids), pytest.approx(row.amount)) for row in solution.assessment.violations]


def weights(instance):
    solution = judged(instance, **{row.id: (9 * at, 0, 2, 2) for at, row in enumerate(instance.departments)})
    return {row.from_id + row.to_id: row.weight for row in solution.report.flows}


@pytest.mark.parametrize(
    ("metric", "distance"), [(0, 7), (api.METRIC_EUCLIDEAN, 5), (api.METRIC_CHEBYSHEV, 4)], ids=["l1", "l2", "max"]
)
def test_every_flow_counts_once_and_the_costliest_comes_first(metric, distance):
    solution = judged(site(TWO, [("A", "B", 1), ("B", "A", 5), ("A", "B", 2)], metric=metric), A=A, B=B)
    report = solution.report
    assert values(solution) == [8 * distance]
    assert [(row.from_id, row.weight, row.distance) for row in report.flows] == [("B", 5, distance), ("A", 3, distance)]
    assert [row.travel_cost for row in report.departments] == [4 * distance] * 2
    assert (report.bounding_box.width, report.bounding_box.height, report.utilization) == (5, 6, 8 / 30)


@pytest.mark.parametrize(
    ("department", "kept", "bad", "rule", "amount"),
    [
        (4, (0, 0, 2, 2 - 1e-6), (0, 0, 2, 2 - 1e-5), "area", 2e-5),
        (4, (0, 0, 4, 1), (0, 0, 1, 5), "aspect_ratio", 1),
        ({"area": 4, "min_side": 1.5}, (0, 0, 1.5, 3), (0, 0, 4, 1), "min_side", 0.5),
        ((3, 1), (0, 0, 3, 1), (0, 0, 1, 3), "size", 2),
        ({"width": 3, "height": 1, "may_turn": True}, (0, 0, 1, 3), (0, 0, 1, 3.5), "size", 0.5),
        (4, (8, 6, 2, 2), (8, 6.5, 2, 2), "outside", 0.5),
        (4, (-1e-6, 0, 2, 2), (-1e-5, 0, 2, 2), "outside", 1e-5),
        ({"area": 4, "needs_wall": True}, (3, 6, 2, 2), (3, 5, 2, 2), "needs_wall", 1),
    ],
)
def test_a_rule_of_one_department(department, kept, bad, rule, amount):
    instance = site({"A": department}, floor=(10, 8))
    assert judged(instance, A=kept).assessment.feasible
    assert broken(judged(instance, A=bad)) == [(rule, ["A"], amount)]


@pytest.mark.parametrize(
    ("fields", "kept", "bad", "expected"),
    [
        ({}, (2, 1), (1.5, 1), ("overlap", ["A", "B"], 0.5)),
        ({"aisle_width": 1}, (0.5, 3), (2.5, 2.75), ("aisle", ["A", "B"], 0.25)),
        ({"pair_rules": [{"from_id": "B", "to_id": "A", "min_gap": 5}]}, (7, 0), (6, 0), ("min_gap", ["A", "B"], 1)),
        (
            {"aisle_width": 1, "pair_rules": [{"from_id": "A", "to_id": "B"}]},
            (2, 0),
            (1, 0),
            ("overlap", ["A", "B"], 1),
        ),
        # Half the side of a square of the mean area.
        ({"closeness": [{"from_id": "A", "to_id": "B", "rating": "x"}]}, (3, 0), (2, 0), ("min_gap", ["A", "B"], 1)),
        ({"blocks": [{"id": "P", "x": 6, "width": 1, "height": 1}]}, (4, 0), (4.5, 0), ("blocked", ["B", "P"], 0.5)),
        (
            {"pins": [{"department_id": "B", "x": 5, "y": 0, "width": 2, "height": 2}]},
            (5, 0),
            (5, 1),
            ("pin", ["B"], 1),
        ),
    ],
)
def test_a_rule_of_place(fields, kept, bad, expected):
    instance = site(TWO, **fields)
    assert judged(instance, A=A, B=(*kept, 2, 2)).assessment.feasible
    assert broken(judged(instance, A=A, B=(*bad, 2, 2))) == [expected]


def test_moves_are_priced_capped_and_set_against_the_saving():
    priced = {"area": 4, "max_aspect_ratio": 4, "move_cost": 10, "move_cost_per_length": 3}
    instance = site({"A": priced, "B": priced}, [("A", "B", 6)], current_rectangles=rectangles(A=A, B=B))
    solution = judged(instance, api.Goal(perimeter_cost=0.5), A=A, B=(2, 0, 2, 2))
    report = solution.report
    # B goes 1 + 4; the box is 4 by 2.
    assert values(solution) == [12 + (10 + 3 * 5) + 0.5 * 12, 12]
    assert (report.current_travel_cost, report.travel_saving) == (42, 30)
    assert [(row.department_id, row.from_y, row.to_y, row.cost) for row in report.moves] == [("B", 4, 0, 25)]
    # A new shape about the same centre is a move too.
    reshaped = judged(instance, api.Goal(max_move_count=0), A=(-1, 0.5, 4, 1), B=B)
    assert (broken(reshaped), reshaped.report.move_cost) == ([("max_move_count", ["A"], 1)], 10)


def test_routings_and_closeness_add_to_the_flows():
    stops = [("C", 30, None), ("A", 10, None), ("B", 20, 50), ("D", 40, None)]
    instance = site(
        dict.fromkeys("ABC", 4),
        [("A", "B", 1)],
        docks=[{"id": "D", "x": -5}],
        products=[{"id": "P", "volume": 200, "unit_load": 10, "handling_cost": 0.5}],
        routing_steps=[{"product_id": "P", "department_id": at, "sequence": n, "unit_load": u} for at, n, u in stops],
        closeness=[{"from_id": pair[0], "to_id": pair[1], "rating": pair[2]} for pair in ("ABE", "BAE", "ACO", "BCU")],
        closeness_scale={"o_weight": 3},
    )
    assert weights(instance) == {"AB": 1 + 10 + 16, "BC": 2, "CD": 10, "AC": 3}


@pytest.mark.parametrize(
    ("instance", "path"),
    [
        (site(TWO, [("A", "A", 1)]), "instance.flows[0].to_id"),
        (site(TWO, floor=(2, 3.9)), "instance.floor"),
        (site({"A": 4}, floor=(20, 0.9)), "instance.departments[0].area"),
        (site({"A": (1, 3)}, floor=(4, 2)), "instance.departments[0].width"),
        (site({"A": {"area": 4}}, default_max_aspect_ratio=0), "instance.departments[0].max_aspect_ratio"),
        (site({"A": {"area": 4, "min_side": 3}}), "instance.departments[0].min_side"),
        (site({"A": {"area": 4, "min_side": 1, "needs_wall": True}}), "instance.departments[0].needs_wall"),
        (site({"A": {"area": 4, "min_side": 1, "move_cost": 1}}), "instance.departments[0].move_cost"),
        (site({"A": {"area": 5, "width": 2, "height": 2}}), "instance.departments[0].area"),
        (site(TWO, docks=[{"id": "A"}]), "instance.docks[0].id"),
        (site({"A": (1, 1)}, pins=[{"department_id": "A", "x": 1}]), "instance.pins[0].y"),
        (site(TWO, closeness=[{"from_id": "A", "to_id": "B", "rating": "Z"}]), "instance.closeness[0].rating"),
        (
            site(TWO, closeness=[{"from_id": "A", "to_id": "B", "rating": rating} for rating in "AX"]),
            "instance.closeness[1].rating",
        ),
    ],
)
def test_what_cannot_be_meant_is_refused(instance, path):
    with pytest.raises(InvalidInput) as refusal:
        PROBLEM.read(instance, api.Goal())
    assert [fault.path for fault in refusal.value.faults] == [path]


@pytest.mark.parametrize(
    ("rows", "path"),
    [
        (rectangles(A=A), "rectangles"),
        (rectangles(A=A, B=B) + rectangles(A=A), "rectangles[2].department_id"),
        (rectangles(A=A, B=(0, 0, 2, 0)), "rectangles[1].height"),
    ],
)
def test_a_missing_repeated_or_empty_rectangle_is_an_error(rows, path):
    with pytest.raises(InvalidInput) as refusal:
        PROBLEM.check(PROBLEM.read(site(TWO), api.Goal()), api.Plan(rectangles=rows))
    assert [fault.path for fault in refusal.value.faults] == [path]


def test_a_mirrored_or_turned_layout_is_no_different_one():
    instance = site(dict.fromkeys("ABC", 4))

    def row(order, upright=False):
        return judged(
            instance, **{n: (7, 2 * at, 2, 2) if upright else (2 * at, 0, 2, 2) for at, n in enumerate(order)}
        )

    read = PROBLEM.read(instance, api.Goal())
    assert difference(read, row("ABC"), row("CBA", upright=True)) == 0
    # AB, AC and BC go from 2, 4, 2 to 4, 2, 2.
    assert difference(read, row("ABC"), row("ACB")) == 4 / 10


def test_the_published_layouts_have_their_published_costs(data_folder):
    names = [path.stem for path in (data_folder / "facility-layout" / "solutions").glob("*.json")]
    assert len(names) >= 13
    for name in names:
        instance, plan, cost = public_layout(data_folder, name)
        solution = PROBLEM.check(PROBLEM.read(instance, api.Goal()), plan)
        assert (solution.assessment.feasible, values(solution)) == (True, [pytest.approx(cost, rel=1e-6)]), name
