"""The methods against brute force and the reference fronts."""

import itertools
from functools import cache

import numpy as np
import pytest

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.problems.autoclave.examples import batch
from plantopt_kernels.problems.autoclave.definition import PROBLEM
from tests.contract.messages import values
from tests.direct import solve_directly
from tests.problems.autoclave.cells import REFERENCE, F, cell, plan, random_cell

LOADS = api.OBJECTIVE_LOADS


def solved(resources, instance, method="hybrid", step_limit=2000, **goal):
    request = api.SolveRequest(instance=instance, goal=goal)
    return solve_directly(resources, PROBLEM, request, method, step_limit=step_limit)


def points(response):
    return np.array(sorted(values(each) for each in response.solutions))


def front_of(pairs):
    return [one for one in sorted(set(pairs)) if not any(other < one and other[1] <= one[1] for other in pairs)]


def every_feasible_plan(instance, load_count=1, **goal):
    """The objectives of each, as the checker judges it."""
    read, ids = PROBLEM.read(instance, api.Goal(**goal)), [part.id for part in instance.parts]
    places = list(itertools.product(range(1, len(instance.model.areas) + 1), range(1, load_count + 1)))
    for chosen in itertools.product(places, repeat=len(ids)):
        solution = PROBLEM.check(read, plan(*((part, *place) for part, place in zip(ids, chosen, strict=True))))
        if solution.assessment.feasible:
            yield tuple(round(value, 9) for value in values(solution))


TINY = {
    "plain": ({}, {}),
    "guarded": ({"decimals": 1}, {"guard": api.GUARD_FORBID, "max_spread_minutes": 25}),
    "squares": ({"squares": True, "decimals": 14}, {}),
}


@cache
def tiny(name):
    options, goal = TINY[name]
    instance = random_cell(4, 4, 2, 2, length=70, **options)
    return instance, goal, front_of(list(every_feasible_plan(instance, **goal)))


@pytest.fixture
def without_annealing(monkeypatch):
    """On small cases it would find everything, and leave the sweep untested."""
    monkeypatch.setattr("plantopt_kernels.problems.autoclave.solve._annealing_phases", lambda *_: [])
    monkeypatch.setattr("plantopt_kernels.search.portfolio._IDLE_SECONDS", 0)


@pytest.mark.parametrize(("name", "method"), [*((name, "hybrid") for name in TINY), ("guarded", "milp")])
def test_the_exact_methods_prove_the_front_and_both_its_ends(resources, without_annealing, name, method):
    instance, goal, front = tiny(name)
    wanted = {api.OBJECTIVE_FRONT: front, api.OBJECTIVE_HEAT_UP: front[:1], api.OBJECTIVE_SPREAD: [front[-1][::-1]]}
    assert len(front) > 1
    for objective, expected in wanted.items():
        response = solved(resources, instance, method, objective=objective, **goal)
        assert response.summary.status == common.STATUS_OPTIMAL
        np.testing.assert_allclose(points(response), expected, atol=1e-6)


@pytest.mark.parametrize("method", ["annealing", "nsga2", "nsga2-repair", "nsga2-penalty-fastest"])
def test_the_heuristics_find_a_tiny_front_and_claim_no_proof(resources, method):
    instance, goal, front = tiny("plain")
    response = solved(resources, instance, method, step_limit=3, **goal)
    assert response.summary.status == common.STATUS_FEASIBLE
    np.testing.assert_allclose(points(response), front, atol=1e-6)


@pytest.mark.parametrize("statistic", [api.STATISTIC_EXPECTED, api.STATISTIC_P90])
def test_sampled_figures_are_optimised(resources, statistic):
    instance = tiny("plain")[0]
    front = front_of(list(every_feasible_plan(instance, statistic=statistic)))
    np.testing.assert_allclose(points(solved(resources, instance, step_limit=4, statistic=statistic)), front, atol=1e-6)


def test_a_reference_front_is_proven(resources, without_annealing):
    response = solved(resources, batch(3).instance, guard=api.GUARD_WARN)
    assert response.summary.status == common.STATUS_OPTIMAL
    expected = [(point["t_lag"], point["spread"]) for point in REFERENCE["fronts"]["batch3"]]
    np.testing.assert_allclose(points(response), expected, atol=0.02)


def test_the_knee_is_recommended_or_the_least_heat_up_within_a_spread(resources, without_annealing):
    # A takes 70, 104 or 120 min, and B 100 or 120.
    instance = cell({"A": (1, 1, 1), "B": (2, 1, 1)}, (70, 100, 98, 104, 120, 120), max_pieces_per_area=1, columns=3)
    instance.parts[0].allowed_areas.extend([1, 4, 5])
    instance.parts[1].allowed_areas.extend([2, 6])
    assert points(response := solved(resources, instance)).tolist() == [[100, 30], [104, 4], [120, 0]]
    assert values(response.solutions[0]) == [104, 4]
    assert values(solved(resources, instance, max_spread_minutes=30).solutions[0]) == [100, 30]
    assert points(solved(resources, instance, front_step_minutes=5)).tolist() == [[104, 4], [120, 0]]


@pytest.mark.parametrize("due", [False, True])
def test_several_loads_against_brute_force(resources, due):
    instance = random_cell(3, 4, 2, 1, max_piece_count=3)
    instance.recipes.add(id="hot", hold_minutes=60)
    for number, part in enumerate(instance.parts if due else ()):
        part.due_minutes = 450 - 110 * number
    goal = {"objective": LOADS, "max_spread_minutes": 12}
    best = min(every_feasible_plan(instance, 3, **goal))
    assert values(solved(resources, instance, step_limit=8, **goal).solutions[0]) == pytest.approx(best)


def test_loads_that_fall_due_together_go_together(resources):
    # Each load takes 100 min and holds two, so only due order across the recipes leaves nothing late.
    instance = cell(dict.fromkeys("ABCDEFGH", (1, 1, 1)), max_piece_count=2)
    for part, recipe, due in zip(instance.parts, "xxxxyyyy", (1, 4, 1, 4, 3, 2, 2, 3), strict=True):
        part.recipe_id, part.due_minutes = recipe, 100 * due
    assert values(solved(resources, instance, "annealing", step_limit=2).solutions[0]) == [0, 4, 400]


def test_recipes_stay_apart_and_the_urgent_one_goes_first(resources):
    instance = cell(dict.fromkeys("ABC", (1, 1, 1)), terms=[(1, 20, F)])
    for part, recipe, due in zip(instance.parts, "xxy", (900, 900, 100), strict=True):
        part.recipe_id, part.due_minutes = recipe, due
    response = solved(resources, instance)
    assert response.summary.status == common.STATUS_OPTIMAL and values(response.solutions[0]) == [0, 2, 200]
    assert {row.part_id: row.load for row in response.solutions[0].plan.placements} == {"A": 2, "B": 2, "C": 1}


def conflicts(response):
    assert response.summary.status == common.STATUS_INFEASIBLE
    return {(each.rule, *each.ids) for each in response.summary.conflicts}


@pytest.mark.parametrize("objective", [api.OBJECTIVE_FRONT, LOADS])
def test_each_part_that_fits_nowhere_is_named_with_its_reason(resources, objective):
    sizes = {"wide": (1, 1, 101), "long": (1, 101, 1), "heavy": (90, 1, 1)}
    instance = cell(sizes | dict.fromkeys(("shut out", "slow", "fine"), (1, 1, 1)), blocked_areas=[2])
    instance.parts[3].allowed_areas.append(2)
    instance.parts[4].allowed_areas.append(4)
    for area in instance.model.areas:
        area.most.weight = 50
    response = solved(resources, instance, objective=objective, guard=api.GUARD_FORBID, max_heat_up_minutes=125)
    rules = ("width", "length", "extrapolation", "blocked_area", "max_heat_up")
    assert conflicts(response) == set(zip(rules, [part.id for part in instance.parts], strict=False))


@pytest.mark.parametrize("method", ["hybrid", "milp"])
def test_a_conflict_names_only_the_rules_that_cause_it(resources, without_annealing, method):
    instance = cell(dict.fromkeys("ABC", (1, 1, 1)), blocked_areas=[3])
    instance.pins.add(part_id="A", area=1)
    instance.parts[1].allowed_areas.extend([3, 4])
    instance.parts[2].allowed_areas.extend([1, 2])
    limits = {"max_spread_minutes": 15, "max_heat_up_minutes": 200}
    response = solved(resources, instance, method, objective=api.OBJECTIVE_FRONT, **limits)
    found = conflicts(response)
    assert {("allowed_areas", "B"), ("max_spread",)} <= found
    assert found - {("allowed_areas", "B"), ("max_spread",)} in (
        {("pin", "A")},
        {("allowed_areas", "C"), ("blocked_area",)},
    )


def test_too_many_pieces_for_one_load_and_clashing_pins(resources):
    instance = cell(dict.fromkeys("ABC", (1, 1, 60)), max_piece_count=2)
    assert conflicts(solved(resources, instance, objective=api.OBJECTIVE_FRONT)) == {("max_piece_count", "A", "B", "C")}
    instance.pins.add(part_id="A", area=1, load=2)
    instance.pins.add(part_id="B", area=3, load=2)
    assert conflicts(solved(resources, instance)) == {("width", "A", "B")}
