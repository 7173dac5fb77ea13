"""Synthetic sites as planners type them, above all with no rule of shape."""

import pytest

from plantopt import InvalidInputError, read_request
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt.problems.facility_layout import PROBLEM
from plantopt_kernels.validation import InvalidInput
from tests.problems.facility_layout.sites import judged, rectangles, site

LINE = {
    "settings": "setting,value\nfloor.width,100\nfloor.height,20\nlength_unit,meters",
    "departments": "id,area\nStore,500\nSaw,200\nWeld,400\nPaint,300\nShip,400",
    "flows": "from,to,weight\nStore,Saw,10\nSaw,Weld,10\nWeld,Paint,10\nPaint,Ship,10",
}


@pytest.fixture
def typed(tmp_path):
    def read(**sheets):
        for name, text in (LINE | sheets).items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return read_request(PROBLEM, tmp_path).message

    return read


def solved(client, instance, method="hybrid", **options):
    request = api.SolveRequest(instance=instance, goal={"method": f"METHOD_{method.upper()}"})
    return client.solve(PROBLEM, request, **{"time_limit": 200, "step_limit": 20} | options)


def ratios(answer):
    return {row.department_id: row.aspect_ratio for row in answer.solutions[0].report.departments}


def codes(message):
    return {row.code: list(row.ids) for row in message.notices}


def areas(**given):
    return {name: {"area": area} for name, area in given.items()}


def test_departments_without_a_rule_of_shape_are_no_strips(client, typed):
    instance = typed().instance
    answer = solved(client, instance)
    assert answer.feasible and max(ratios(answer).values()) <= 4.00001
    assert list(codes(answer.summary)) == ["shape_assumed"]
    instance.default_max_aspect_ratio = 0
    # As strips of the hall's length, neighbours are 3.5, 3, 3.5 and 3.5 m apart.
    assert solved(client, instance).objectives["travel_cost"] == pytest.approx(135, rel=1e-4)


def test_an_open_site_needs_no_rule_of_shape_either(client):
    instance = site(areas(A=16, B=16), [("A", "B", 1)])
    # Two rectangles of 8 by 2, side by side.
    assert solved(client, instance).objectives["travel_cost"] == pytest.approx(2, rel=1e-4)
    instance.default_max_aspect_ratio = 0
    with pytest.raises(InvalidInput, match="infinitely thin"):
        judged(instance, A=(0, 0, 4, 4), B=(4, 0, 4, 4))


def test_a_department_is_as_long_as_a_narrow_site_makes_it(client):
    answer = solved(client, site(areas(A=400, B=50), [("A", "B", 1)], (100, 5)))
    assert answer.feasible and ratios(answer)["A"] == pytest.approx(16) and ratios(answer)["B"] <= 4.00001


@pytest.mark.parametrize("method", ["hybrid", "zone_lp", "annealing"])
def test_shapes_are_widened_where_no_compact_ones_fit(client, method):
    # The pinned department leaves a strip of 10 by 2.
    pins = [{"department_id": "P", "x": 0, "y": 0, "width": 10, "height": 8}]
    answer = solved(client, site(areas(P=80, A=19), [("P", "A", 1)], (10, 10), pins=pins), method)
    assert answer.feasible and 4.7 < ratios(answer)["A"] < 5.3
    assert codes(answer.summary)["shapes_widened"] == ["A"]


def test_only_a_stated_rule_makes_a_site_infeasible(client):
    # With this aisle both must be 40 long and 1 wide.
    instance = site(areas(A=40, B=40), [("A", "B", 1)], (40, 40), aisle_width=38)
    answer = solved(client, instance, step_limit=200)
    assert answer.feasible and answer.objectives["travel_cost"] == pytest.approx(39, rel=1e-4)
    instance.default_max_aspect_ratio = 4
    assert solved(client, instance).summary.status == common.STATUS_INFEASIBLE


def test_todays_long_department_may_stay(client):
    instance = site(areas(A=20, B=20), [("A", "B", 1)], (20, 20))
    instance.current_rectangles.extend(rectangles(A=(0, 0, 20, 1), B=(0, 10, 5, 4)))
    answer = client.solve(PROBLEM, api.SolveRequest(instance=instance, goal={"max_move_count": 0}), time_limit=200)
    assert answer.summary.status == common.STATUS_OPTIMAL and ratios(answer)["A"] == pytest.approx(20)


def test_a_plan_of_the_users_breaks_no_rule_that_they_did_not_give(client):
    instance, strips = site(areas(A=20, B=20), [("A", "B", 1)], (20, 20)), {"A": (0, 0, 20, 1), "B": (0, 1, 20, 1)}
    verdict = judged(instance, **strips).assessment
    assert verdict.feasible and codes(verdict)["long_department"] == ["A", "B"]
    request = api.SolveRequest(instance=instance, initial_plan={"rectangles": rectangles(**strips)})
    assert client.solve(PROBLEM, request, time_limit=200, step_limit=20).objectives["travel_cost"] <= 1


@pytest.mark.parametrize(
    "flows", [",A,B,C\nA,,5,2\nB,,,3\nC,,,", ",A,B,C\nA,,,\nB,5,,\nC,2,3,", "from,to,trips\nB,A,5\nA,C,2\nC,B,3"]
)
def test_half_a_chart_of_flows_costs_the_same_whichever_half_it_is(typed, flows):
    instance = typed(departments="id,area\nA,4\nB,4\nC,4\nD,4", flows=flows).instance
    verdict = judged(instance, A=(0, 0, 2, 2), B=(2, 0, 2, 2), C=(6, 0, 2, 2), D=(9, 0, 2, 2)).assessment
    assert verdict.objectives[0].value == 5 * 2 + 2 * 6 + 3 * 4
    assert codes(verdict)["department_without_flow"] == ["D"]


def test_flows_without_weights_are_refused(typed):
    with pytest.raises(InvalidInput, match="nothing would travel"):
        judged(typed(flows="from,to\nStore,Saw").instance)


@pytest.mark.parametrize(
    ("sheets", "pointer"),
    [
        ({"departments": "id,Length,Width,Height\nSaw,6,2,3"}, "on plan"),
        ({"departments": "id,area,Qty\nSaw,6,2"}, "a row and an id"),
        ({"departments": "id,area,Fixed\nSaw,6,yes"}, "pins"),
        ({"flows": "from,to,trips,Unit cost\nStore,Saw,10,3"}, "multiply"),
        ({"distances": "from,to,m\nStore,Saw,10"}, "follow from the layout"),
    ],
)
def test_a_column_or_sheet_that_states_a_rule_is_refused_with_a_pointer(typed, sheets, pointer):
    with pytest.raises(InvalidInputError, match=pointer):
        typed(**sheets)


@pytest.mark.parametrize(("length", "money"), [(1000, 1), (1e-3, 1e-9)])
def test_the_optimum_does_not_depend_on_the_units(client, length, money):
    area = 16 * length**2
    instance = site(areas(A=area, B=area, C=area), [("A", "B", 2 * money), ("B", "C", money)], (20 * length,) * 2)
    # Three rectangles of 8 by 2, side by side.
    assert solved(client, instance).objectives["travel_cost"] / length / money == pytest.approx(6, rel=1e-4)


def test_headers_in_other_units_are_converted_to_the_length_unit(typed):
    departments = "id,Area (sq ft),Min side (ft)\nStore,1000,10\nSaw,100,\nWeld,100,\nPaint,100,\nShip,100,"
    store = typed(departments=departments).instance.departments[0]
    assert (store.area, store.min_side) == pytest.approx((92.90304, 3.048))
