"""The methods against brute force, hand calculations and the published values."""

import itertools

import numpy as np
import pytest

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt.problems.facility_layout.examples import EXAMPLES
from plantopt_kernels.problems.facility_layout.check.difference import difference
from plantopt_kernels.problems.facility_layout.definition import PROBLEM
from plantopt_kernels.problems.facility_layout.exact.sizing import Sizing
from plantopt_kernels.problems.facility_layout.instance.rectangles import layout_of, plan_of
from plantopt_kernels.problems.facility_layout.paper.zone import Placement, construct
from plantopt_kernels.problems.facility_layout.solve.construct import relocated
from plantopt_kernels.problems.facility_layout.solve.shelves import shelved
from tests.contract.messages import values
from tests.direct import solve_directly
from tests.problems.facility_layout.public import public_instance, public_layout
from tests.problems.facility_layout.sites import judged, random_site, rectangles, site

SQUARES = dict.fromkeys("ABCD", (1, 1))


def solved(resources, instance, goal=None, method="hybrid", step_limit=150, count=0):
    request = api.SolveRequest(instance=instance, goal=goal, options={"max_solution_count": count})
    return solve_directly(resources, PROBLEM, request, method, step_limit=step_limit)


def best_cost(answer):
    assert answer.solutions[0].assessment.feasible
    return values(answer.solutions[0])[0]


def test_the_zone_construction_gives_the_papers_worked_example():
    read = PROBLEM.read(EXAMPLES["example6"].request().instance, api.Goal())
    squares = np.sqrt(read.departments.area)[:, None, None] * np.ones(2)
    sequence = np.array([1, 4, 2, 5, 3, 6]) - 1
    layout = construct(read, sequence, Placement(squares))
    assert layout[sequence, :2].tolist() == [[0, 0], [-5, 0], [0, -4], [5, 0], [-4.5, -5.5], [-0.5, -7.5]]
    assert values(PROBLEM.check(read, plan_of(read, layout))) == [433]


def test_each_of_the_papers_methods_builds_on_the_one_before(resources):
    instance = EXAMPLES["example6"].request().instance
    zone, sized, annealed = (
        best_cost(solved(resources, instance, method=name, step_limit=20)) for name in ("zone", "zone-lp", "annealing")
    )
    # 253 is the best of all stacks of flat shapes.
    assert zone >= sized >= annealed == pytest.approx(253)


def test_sizing_keeps_exact_areas_and_never_worsens_a_published_layout(data_folder):
    instance, plan, cost = public_layout(data_folder, "SC35-bounded-slicing")
    read = PROBLEM.read(instance, api.Goal())
    solution = PROBLEM.check(read, plan_of(read, Sizing(read, layout_of(read, plan)).solve()))
    assert solution.assessment.feasible and values(solution)[0] < cost
    assert [row.area for row in solution.report.departments] == pytest.approx(read.departments.area, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "walls", "target"), [("O7", True, 131.654), ("O8", True, 243.071), ("O9", False, 185.0001)]
)
def test_the_published_optima_are_found(resources, data_folder, name, walls, target):
    assert best_cost(solved(resources, public_instance(data_folder, name, walls=walls), step_limit=80)) <= target


@pytest.mark.parametrize(
    ("metric", "goal"),
    [(api.METRIC_RECTILINEAR, {}), (api.METRIC_EUCLIDEAN, {"max_move_count": 2}), (api.METRIC_CHEBYSHEV, {})],
)
def test_machines_on_a_full_floor_get_the_best_of_all_orders_with_a_proof(resources, metric, goal):
    """Two blocks leave just four cells for four squares."""
    random, cells = np.random.default_rng(metric), [(0, 0, 1, 1), (1, 0, 1, 1), (2, 0, 1, 1), (1, 1, 1, 1)]
    flows = [(*pair, random.integers(9)) for pair in itertools.combinations([*SQUARES, "door"], 2)]
    instance = site(
        {name: {"width": 1, "height": 1, "move_cost": 0.5, "move_cost_per_length": 0.25} for name in SQUARES},
        flows,
        (3, 2),
        metric=metric,
        docks=[{"id": "door", "x": 3}],
        blocks=[{"id": f"block {x}", "x": x, "y": 1, "width": 1, "height": 1} for x in (0, 2)],
        current_rectangles=rectangles(**dict(zip(SQUARES, cells, strict=True))),
    )
    every = [
        judged(instance, api.Goal(**goal), **dict(zip(o, cells, strict=True))) for o in itertools.permutations(SQUARES)
    ]
    answer = solved(resources, instance, goal)
    assert best_cost(answer) == pytest.approx(min(values(each)[0] for each in every if each.assessment.feasible))
    assert answer.summary.status == common.STATUS_OPTIMAL


@pytest.mark.parametrize(
    ("instance", "goal", "cost"),
    [
        # Two strips of 4 by 1, an aisle apart.
        (site({"A": 4, "B": 4}, [("A", "B", 3)], aisle_width=0.5), {}, 3 * 1.5),
        # Strips of width w cost 4 / w and a perimeter of 2 (w + 8 / w): least at w = 10 ** 0.5.
        (site({"A": 4, "B": 4}, [("A", "B", 1)]), {"perimeter_cost": 1}, 4 * 10**0.5),
        # Only turned does the machine fit between the blocks, 4.5 from the door.
        (
            site(
                {"A": {"width": 3, "height": 1, "may_turn": True}},
                [("A", "door", 1)],
                (6, 3),
                docks=[{"id": "door", "y": 1.5}],
                blocks=[{"id": "P", "width": 4, "height": 3}, {"id": "Q", "x": 5, "width": 1, "height": 3}],
            ),
            {},
            4.5,
        ),
        # The machine's nearest place at a wall has its centre 0.5 from it, and the door is 3 from it.
        (
            site(
                {"A": {"width": 1, "height": 1, "needs_wall": True}},
                [("A", "door", 2)],
                (10, 10),
                docks=[{"id": "door", "x": 5, "y": 7}],
            ),
            {},
            2 * 2.5,
        ),
    ],
    ids=["aisle", "perimeter", "turn", "wall"],
)
def test_an_optimum_by_hand_is_found_and_proven(resources, instance, goal, cost):
    answer = solved(resources, instance, goal)
    assert (best_cost(answer), answer.summary.status) == (pytest.approx(cost, rel=1e-5), common.STATUS_OPTIMAL)


def test_a_department_that_needs_a_wall_keeps_it_at_its_exact_area(resources):
    flexible = {"area": 4, "max_aspect_ratio": 4, "needs_wall": True}
    instance = site({"A": flexible}, [("A", "door", 1)], (20, 20), docks=[{"id": "door", "x": 9, "y": 10}])
    answer = solved(resources, instance, step_limit=20)
    assert (best_cost(answer), answer.solutions[0].report.departments[0].area) == pytest.approx((7, 4))


@pytest.mark.parametrize(
    ("instance", "goal", "rule", "ids"),
    [
        (site({"A": 4, "B": 4}, floor=(5, 2), aisle_width=2), {}, "floor_area", "AB"),
        (site(SQUARES, floor=(4, 4), pair_rules=[{"from_id": "B", "to_id": "D", "min_gap": 3}]), {}, "min_gap", "BD"),
        (
            site({"A": (2, 2)}, floor=(4, 4), blocks=[{"id": "P", "x": 1.5, "y": 1.5, "width": 1, "height": 1}]),
            {},
            "blocked",
            "AP",
        ),
        (
            site(SQUARES, current_rectangles=rectangles(A=(0, 0, 1, 1), B=(0, 0, 1, 1), C=(5, 0, 1, 1))),
            {"max_move_count": 0},
            "max_move_count",
            "AB",
        ),
        # Any two of the large ones fit, and so does the total area.
        (site({"A": (2, 2), "small": (0.5, 0.5), "B": (2, 2), "C": (2, 2)}, floor=(5, 3)), {}, "floor_space", "ABC"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_conflict_names_those_that_cause_it(resources, instance, goal, rule, ids):
    summary = solved(resources, instance, goal).summary
    assert summary.status == common.STATUS_INFEASIBLE
    assert [(row.rule, "".join(row.ids)) for row in summary.conflicts] == [(rule, ids)]


def test_without_a_proof_the_least_violating_layout_is_returned(resources):
    answer = solved(resources, site({str(at): (2, 2) for at in range(10)}, floor=(7, 7)), step_limit=10)
    assert answer.summary.status == common.STATUS_NOT_FOUND and answer.solutions[0].assessment.violations


def test_several_layouts_are_clearly_different(resources):
    request = EXAMPLES["hall"].request()
    request.goal.min_difference = 0.2
    solutions = solved(resources, request.instance, request.goal, step_limit=60, count=3).solutions
    read, costs = PROBLEM.read(request.instance, request.goal), [values(each)[0] for each in solutions]
    assert len(costs) == 3 and costs == sorted(costs) and all(each.assessment.feasible for each in solutions)
    assert all(difference(read, *pair) >= 0.2 for pair in itertools.combinations(solutions, 2))
    assert costs[-1] < solutions[0].report.current_travel_cost


def test_under_a_cap_few_move_and_travel_still_falls(resources):
    request = EXAMPLES["hall"].request()
    request.goal.max_move_count = 2
    solution = solved(resources, request.instance, request.goal, step_limit=30).solutions[0]
    assert solution.assessment.feasible and len(solution.report.moves) <= 2 and solution.report.travel_saving > 0


def test_two_movers_take_each_others_places_though_neither_could_move_alone():
    today = rectangles(A=(0, 0, 1, 1), B=(1, 0, 1, 1), C=(2, 0, 1, 1))
    machines = {name: {"width": 1, "height": 1, "move_cost": 100} for name in "ABC"}
    instance = site(machines, [("A", "door", 1)], (3, 1), docks=[{"id": "door", "x": 3}], current_rectangles=today)
    read = PROBLEM.read(instance, api.Goal())
    assert relocated(read, np.array([0, 2]), None)[:3, 0].tolist() == [2.5, 1.5, 0.5]


@pytest.mark.parametrize("options", [{"fill": 1}, {"fixtures": True}], ids=["full", "fixtures"])
def test_a_large_site_is_feasible_at_once_and_then_much_improved(resources, options):
    answer = solved(resources, random_site(0, 80, **options), step_limit=40)
    assert best_cost(answer) < 0.8 * answer.summary.progress[0].value


@pytest.mark.parametrize("walls", [True, False])
def test_shelves_go_around_what_is_fixed(walls):
    instance = random_site(0, 300, fixtures=True)
    instance.pair_rules.add(from_id="3", to_id="4", min_gap=30)
    if not walls:
        instance.ClearField("floor")
        instance.blocks.add(id="lake", x=-1e5, y=20, width=2e5, height=1e5)
        for row in instance.departments:
            row.needs_wall = False
    read = PROBLEM.read(instance, api.Goal())
    assert PROBLEM.check(read, plan_of(read, shelved(read))).assessment.feasible
