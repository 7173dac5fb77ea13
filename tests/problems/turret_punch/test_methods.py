"""The methods against brute force and the thesis's values."""

import time
from functools import partial

import numpy as np
import pytest

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt.problems.turret_punch.synthetic import synthetic_press
from plantopt.problems.turret_punch.thesis import thesis_instance
from plantopt_kernels.problems.turret_punch.construct import first_layouts
from plantopt_kernels.problems.turret_punch.definition import PROBLEM
from plantopt_kernels.problems.turret_punch.descent import Descent
from plantopt_kernels.problems.turret_punch.paper.genetic import entropy
from plantopt_kernels.problems.turret_punch.solve import Hybrid
from plantopt_kernels.runtime.executor import Caller
from plantopt_kernels.runtime.run import Limits, Run
from plantopt_kernels.runtime.solution_pool import SolutionPool
from tests.contract.messages import values
from tests.direct import solve_directly
from tests.problems.turret_punch.presses import brute_force, legal_layouts, placements, press, random_press

SHAPES = ["ring", "uneven", "hidden", "line", "grid", "matrix"]
OPTIMA = {
    "line": [868, 560, 408, 875, 219, 542, 855, 930, 1502, 422],
    "grid": [768, 560, 408, 772, 198, 504, 738, 785, 1160, 377],
    "ring": [868, 560, 408, 875, 219, 542, 852, 930, 1381, 422],
}


def solved(resources, instance, method="hybrid", step_limit=400, **goal):
    request = api.SolveRequest(instance=instance, goal=goal)
    return solve_directly(resources, PROBLEM, request, method, step_limit=step_limit)


def everything(instance):
    """(value, moves) of each legal layout, the best first."""
    value = brute_force(instance)
    return sorted((round(value(at), 8), moves) for at, moves in legal_layouts(instance))


def begun(resources, instance, **goal):
    read = PROBLEM.read(instance, api.Goal(**goal))
    pool, limits = SolutionPool(PROBLEM.ranking(read)), Limits(time.monotonic() + 200, step_limit=10**6)
    return first_layouts(read, None, Run(resources, Caller("test"), pool, partial(PROBLEM.check, read), limits, seed=0))


@pytest.mark.parametrize("shape", SHAPES)
def test_the_optimum_and_the_whole_front_are_proven(resources, shape):
    instance = random_press(1, 7, 7, 4, shape)
    points = everything(instance)
    for cap in (None, 0, 3):
        answer = solved(resources, instance, max_move_count=cap)
        best = next(point for point in points if cap is None or point[1] <= cap)
        assert (values(answer.solutions[0]), answer.summary.status) == (pytest.approx(best), common.STATUS_OPTIMAL)
    front = [point for at, point in enumerate(points) if all(point[1] < moves for _, moves in points[:at])]
    answer = solved(resources, instance, move_front=True)
    np.testing.assert_allclose([values(each) for each in answer.solutions], front)
    assert answer.summary.status == common.STATUS_OPTIMAL


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("cap", [3, 6])
def test_annealing_alone_finds_the_optimum(resources, shape, cap):
    instance = random_press(2, 7, 7, 4, shape)
    incumbents = begun(resources, instance, max_move_count=cap)
    list(Hybrid(incumbents).anneal(incumbents.best.layout, cap, 5000, 1.0, np.random.default_rng(0)))
    assert incumbents.best.value == pytest.approx(next(value for value, moves in everything(instance) if moves <= cap))


def test_annealing_on_samples_of_many_ruled_routes_finds_the_proven_optimum(resources):
    instance = random_press(6, 8, 8, 200, "grid")
    proven = solved(resources, instance)
    incumbents = begun(resources, instance)
    list(Hybrid(incumbents).anneal(incumbents.best.layout, 7, 3000, 1.0, np.random.default_rng(0)))
    assert (incumbents.best.value, proven.summary.status) == (values(proven.solutions[0])[0], common.STATUS_OPTIMAL)


def test_the_descent_before_any_compile_improves_a_layout_within_the_rules(resources):
    incumbents, random = begun(resources, random_press(2, 7, 7, 4), max_move_count=2), np.random.default_rng(0)
    today, descent = incumbents.best.value, Descent(incumbents)
    while not descent.is_done:
        next(descent.step(random))
    assert incumbents.best.value < today and incumbents.best.move_count <= 2


@pytest.mark.parametrize("geometry", OPTIMA)
def test_the_small_sets_have_their_published_optima(resources, geometry):
    answers = [solved(resources, thesis_instance(f"set{number}", geometry)) for number in range(1, 11)]
    assert [values(answer.solutions[0])[0] for answer in answers] == OPTIMA[geometry]
    assert {answer.summary.status for answer in answers} == {common.STATUS_OPTIMAL}


def test_the_worked_example_has_the_optimum_16(resources):
    instance = thesis_instance("set1")
    for part in instance.parts:
        part.demand = 1
    assert values(solved(resources, instance).solutions[0]) == [16]


def test_the_default_reaches_the_best_known_layout_of_n30_p1(resources):
    answer = solved(resources, thesis_instance("n30-p1"), step_limit=100)
    assert (values(answer.solutions[0]), answer.summary.status) == ([144_267], common.STATUS_FEASIBLE)


def test_the_thesis_heuristics_come_near_its_results(resources):
    found = {
        method: values(solved(resources, thesis_instance("set9"), method, 2000).solutions[0])[0]
        for method in ("lsh", "mns", "hga")
    }
    # One local search may stop anywhere; Table 4-4 has the start by strength within a few percent.
    assert found["hga"] == 1381 <= found["mns"] <= 1.1 * 1381 and found["lsh"] >= 1381
    assert values(solved(resources, thesis_instance("n30-p1"), "mns").solutions[0])[0] <= 1.01 * 154_281


@pytest.mark.parametrize("shape", ["ring", "matrix"])
def test_enumeration_proves_the_optimum(resources, shape):
    instance = random_press(4, 6, 6, 0, shape)
    answer = solved(resources, instance, "enumeration", 5000, max_move_count=3)
    best = next(value for value, moves in everything(instance) if moves <= 3)
    assert values(answer.solutions[0])[0] == answer.summary.bound == best


@pytest.mark.parametrize("inner", [api.INNER_SOLVER_TABU, api.INNER_SOLVER_BRANCH_AND_BOUND])
def test_with_fixed_orders_one_round_of_local_search_is_exact(resources, inner):
    instance = random_press(5, 6, 6, 6, "matrix", ruled=False)
    for part in instance.parts:
        part.fixed_order = True
    answer = solved(resources, instance, "lsh", paper={"inner_solver": inner, "round_count": 2})
    assert values(answer.solutions[0])[0] == everything(instance)[0][0]


def test_entropy_runs_from_one_layout_to_all_different():
    assert entropy(np.array([[0, 1, 2]] * 3), 3) == 0
    assert entropy(np.array([[0, 1, 2], [1, 2, 0], [2, 0, 1]]), 3) == pytest.approx(1)


def test_training_on_sheets_saves_more_on_fresh_ones_than_the_parts_do(resources):
    instance = synthetic_press(20, 30, seed=1)
    instance.simulation.MergeFrom(api.Simulation(sheet_area_m2=3, training_schedule_count=8, schedule_count=8))
    by_parts = solved(resources, instance, step_limit=10, objective=api.OBJECTIVE_PARTS).solutions[0].report
    by_sheets = solved(resources, instance, step_limit=20).solutions[0].report
    assert by_sheets.basis == api.BASIS_TRAINING_SCHEDULES
    assert by_sheets.robustness.saving > by_parts.robustness.saving > 0


def test_held_out_nests_do_not_steer_the_search(resources):
    nests = [{"id": word, "tool_ids": list(word)} for word in ("ab", "bc", "cd")]
    instance = press(8, {"abcd": 1}, nests=[*nests, {"id": "x", "tool_ids": ["a", "d"], "count": 99, "held_out": True}])
    report = solved(resources, instance).solutions[0].report
    assert (report.steps, report.comparisons[-1].value) == (3, 3 * 99)


def test_a_first_layout_is_there_before_any_comparison_and_gets_them_later(resources):
    read, seen = PROBLEM.read(press(5, {"ab": 1}), api.Goal()), api.SolveResponse()
    pool = SolutionPool(PROBLEM.ranking(read), on_change=lambda: pool.write(seen, final=True))
    run = Run(resources, Caller("test"), pool, partial(PROBLEM.check, read), Limits(), seed=0)
    first_layouts(read, None, run)
    first, last = seen.solutions[0], seen.solutions[-1]
    assert first.assessment.feasible and first.assessment.warnings and not first.report.comparisons
    assert last == PROBLEM.check(read, first.plan)


def test_a_conflict_names_only_the_tools_that_cause_it(resources):
    tools = [{"id": tool, "needs_auto_index": tool in "ab"} for tool in "abcd"]
    stations = [{"id": str(at), "auto_index": at <= 2} for at in range(1, 7)]
    summary = solved(resources, press(6, {"abcd": 1}, tools, stations=stations, pins=placements("c...d"))).summary
    named = {row.rule: list(row.ids) for row in summary.conflicts}
    assert summary.status == common.STATUS_INFEASIBLE
    assert named == {"stations": ["a", "b", "c", "1", "2"], "auto_index": ["a", "b"], "pin": ["c"]}


def test_a_cap_below_the_forced_moves_is_the_conflict(resources):
    instance = press(3, {"abc": 1}, current_placements=placements("abc"), pins=placements("b"))
    conflicts = solved(resources, instance, max_move_count=1).summary.conflicts
    assert [(row.rule, list(row.ids), row.amount) for row in conflicts] == [("max_move_count", ["a", "b"], 1)]
