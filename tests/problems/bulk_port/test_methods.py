"""The methods, the bounds and the kernel, against brute force and the specification's values."""

import functools
import itertools
import math
import threading
from types import SimpleNamespace

import numpy as np
import pytest

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.problems.bulk_port.dbap import read_dbap
from plantopt.problems.bulk_port.paper import paper_instance
from plantopt_kernels.device.program import Shape, Work
from plantopt_kernels.exact.cp_sat import Effort
from plantopt_kernels.problems.bulk_port.arrays import arrays_of, line_up
from plantopt_kernels.problems.bulk_port.definition import PROBLEM
from plantopt_kernels.problems.bulk_port.exact import bounds, flow, intervals, labels, network
from plantopt_kernels.problems.bulk_port.solve import proofs
from plantopt_kernels.problems.bulk_port.solve.context import Context
from plantopt_kernels.problems.bulk_port.solve.local import annealing
from plantopt_kernels.problems.bulk_port.solve.relaxation import Relaxation
from plantopt_kernels.problems.bulk_port.solve.splicing import Splicing
from plantopt_kernels.problems.bulk_port.what_if import delays
from tests.contract.messages import values
from tests.direct import bare_run, solve_directly
from tests.problems.bulk_port.ports import plan, port, random_port

GOALS = [
    {"objective": api.OBJECTIVE_TOTAL_SERVICE},
    {"objective": api.OBJECTIVE_WEIGHTED_SERVICE, "max_move_count": 1},
    {"objective": api.OBJECTIVE_WEIGHTED_WAITING, "move_cost": 20, "delay_cost": 1.5},
    {"objective": api.OBJECTIVE_NET_DEMURRAGE, "max_wait_minutes": 150},
    {"objective": api.OBJECTIVE_MAKESPAN},
    {"objective": api.OBJECTIVE_FRONT},
]
SUMS = range(4)


def solved(resources, instance, method="hybrid", steps=2000, seed=0, **goal):
    request = api.SolveRequest(instance=instance, goal=goal)
    return solve_directly(resources, PROBLEM, request, method, step_limit=steps, seed=seed)


@functools.cache
def tiny(case):
    """A port with five vessels to plan on two berths, and the checker's values of all its feasible plans."""
    instance = random_port(case, 6, 2, plain=case >= 2 * len(GOALS))
    read, found = PROBLEM.read(instance, api.Goal(**GOALS[case % len(GOALS)])), []
    for order in itertools.permutations(["|", *(vessel.id for vessel in instance.vessels[1:])]):
        visits = [(name, f"B{int(at > order.index('|'))}") for at, name in enumerate(order) if name != "|"]
        if (solution := PROBLEM.check(read, plan(("V0", "B0"), *visits))).assessment.feasible:
            found.append(values(solution))
    return instance, read, found


@pytest.mark.parametrize("case", range(3 * len(GOALS)))
def test_the_default_proves_what_brute_force_finds(resources, case):
    (instance, _, found), goal = tiny(case), GOALS[case % len(GOALS)]
    response = solved(resources, instance, **goal)
    assert response.summary.status == (common.STATUS_OPTIMAL if found else common.STATUS_INFEASIBLE)
    if goal["objective"] == api.OBJECTIVE_FRONT:
        points = {(each[0], each[1]) for each in found}
        front = [a for a in points if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in points)]
        assert sorted(tuple(values(each)[:2]) for each in response.solutions) == sorted(front)
    elif found:
        depth = 1 + (goal["objective"] == api.OBJECTIVE_MAKESPAN)
        assert values(response.solutions[0])[:depth] == pytest.approx(min(found)[:depth])


@pytest.mark.parametrize("case", [base + goal for base in (0, 6, 12) for goal in SUMS])
@pytest.mark.parametrize("most_arcs", [10**6, 300])
def test_each_part_keeps_to_the_optimum_from_its_own_side(resources, monkeypatch, case, most_arcs):
    """Bounds stay below it, on a coarse grid too; annealing and the guided programme reach it."""
    monkeypatch.setattr(network, "MAX_ARCS", most_arcs)
    _, read, found = tiny(case)
    arrays, run, random = arrays_of(read), bare_run(resources, step_limit=10**6), np.random.default_rng(case)
    optimum, proven = min(found, default=[math.inf])[0] - arrays.sunk_cost, []
    context = Context(read, arrays, run)
    monkeypatch.setattr(context, "offer", lambda: None)
    monkeypatch.setattr(context, "settle", lambda _, bound: proven.append(bound))
    start = context.add_options(arrays.first_option[:-1])
    relaxation = Relaxation(context, context.deadline)
    for _ in range(5):
        list(relaxation.ascend())
    narrow = labels.search(arrays, math.inf, 2, None, lambda _: False)
    assert max(*proven, narrow.bound, bounds.least_cost(arrays)) <= optimum + 1e-6
    guided = labels.search(arrays, optimum + 1e-3, 10**4, relaxation.snapshot.lagrangian, lambda _: False)
    assert guided.bound == pytest.approx(optimum)
    sent, whole = [], network.build(arrays, arrays.arrival + 200)
    flow.solve(SimpleNamespace(send=sent.append), whole, arrays.max_moves, 1000, 200)
    is_exact = whole.grid == 1 and not context.has_cleaning
    assert sent[0].bound == pytest.approx(optimum) if is_exact else sent[0].bound <= optimum + 1e-6
    list(annealing(context, arrays, start, 1, 8, random, by_makespan=False))
    assert (context.best.cost if context.has_feasible else math.inf) == pytest.approx(optimum)


def test_splicing_takes_the_better_stretches_of_two_plans(resources, monkeypatch):
    """Twelve pairs arrive far apart. The short one first costs 1 + 11; the long one first, 10 + 11."""
    times = {str(number): {"a": 10 if number % 2 else 1} for number in range(24)}
    instance = port(times, {name: {"arrival_minutes": 100 * (int(name) // 2)} for name in times})
    read = PROBLEM.read(instance, api.Goal(objective=api.OBJECTIVE_TOTAL_SERVICE))
    context, right = Context(read, arrays_of(read), bare_run(resources, step_limit=10**6)), np.arange(24)
    monkeypatch.setattr(context, "offer", lambda: None)
    in_the_middle = (right >= 8) & (right < 16)
    assert context.add_options(right ^ in_the_middle).cost == 8 * 12 + 4 * 21
    other = line_up(context.arrays, right ^ ~in_the_middle)
    list(Splicing(context).take_from(other, np.random.default_rng(0)))
    assert (other.cost, context.best.cost) == (4 * 12 + 8 * 21, 12 * 12)


@pytest.mark.parametrize("case", [3, 4, 9, 10, 16])
def test_cp_sat_finds_the_least_makespan_of_brute_force(case):
    _, read, found = tiny(case)
    arrays, sent, column = arrays_of(read), [], read.objective_names.index("makespan")
    least, optimum = bounds.least_makespan(arrays), min((each[column] for each in found), default=math.inf)
    intervals.search(SimpleNamespace(send=sent.append, stop=threading.Event()), arrays, range(5), least, Effort(10, 0))
    assert least <= optimum == sent[-1].least_makespan
    if found:
        line = line_up(arrays, sent[-2].options[np.argsort(sent[-2].starts)])
        assert (line.makespan, line.excess) == (optimum, 0)


@pytest.mark.parametrize(
    ("objective", "first_come", "optimum"),
    [(1, 14_972, [13_704]), (2, 87_477.7, [77_241.8]), (3, 39_200.8, [23_924.3]), (4, 3021, [2664, 13_747])],
)
def test_the_papers_port(resources, objective, first_come, optimum):
    by_rule = solved(resources, paper_instance(), "first-come", objective=objective)
    assert values(by_rule.solutions[0])[0] == pytest.approx(first_come) and 0 < by_rule.summary.bound <= optimum[0]
    best = solved(resources, paper_instance(), steps=6, objective=objective)
    assert best.summary.status == common.STATUS_OPTIMAL
    assert values(best.solutions[0])[: len(optimum)] == pytest.approx(optimum)


def test_the_papers_front_has_two_points(resources):
    front = solved(resources, paper_instance(), objective=api.OBJECTIVE_FRONT)
    assert front.summary.status == common.STATUS_OPTIMAL
    assert sorted(values(each)[:2] for each in front.solutions) == [[13_704, 3031], [13_747, 2664]]


def test_the_swarm_ends_after_its_iterations_near_the_papers_result(resources):
    response = solved(resources, paper_instance(), "mppso", objective=api.OBJECTIVE_TOTAL_SERVICE)
    assert 13_704 <= values(response.solutions[0])[0] <= 1.01 * 13_747
    assert 30 * 500 <= response.summary.device_evaluation_count < 30 * 500 * 8


def test_a_public_instance_has_its_optimum_closely_between_plan_and_bound(resources, data_folder):
    whole = read_dbap((data_folder / "bulk-port" / "dbap" / "f200x15-03.txt").read_text())
    times = [row for row in whole.handling_times if int(row.vessel_id) <= 40 and int(row.berth_id) <= 5]
    part = api.Instance(vessels=whole.vessels[:40], berths=whole.berths[:5], handling_times=times)
    assert values(solved(resources, whole, "first-come").solutions[0])[0] == 18_115
    response = solved(resources, part, steps=40)
    assert 0.98 * 1339 <= response.summary.bound <= 1339 <= values(response.solutions[0])[0] <= 1.01 * 1339


def test_highs_closes_what_the_relaxation_leaves_open(resources, monkeypatch):
    """It must agree with the programme, which is then set aside."""
    instance, calls, solve = random_port(8, 14, 3, plain=True), [], proofs.Flow.solve
    expected = solved(resources, instance).summary
    monkeypatch.setattr(labels, "MAX_VESSELS", 0)
    monkeypatch.setattr(proofs.Flow, "solve", lambda *given: calls.append(1) or solve(*given))
    summary = solved(resources, instance).summary
    assert calls and (summary.status, summary.bound) == (common.STATUS_OPTIMAL, expected.bound)


def test_the_scenarios_lower_for_cuda_with_no_host_callback(resources):
    data = PROBLEM.encode(tiny(0)[1]).data
    replayed = delays.ReplayedPlan(data.arrival, data.arrival, data.priority.astype(np.float32))
    work = Work(delays.Scenarios(64), (data, replayed), (np.zeros(2, np.uint32), np.int32(9)), 0, 0, 0)
    text = Shape.of(work).trace(1).lower(lowering_platforms=("cuda",)).as_text()
    assert "stablehlo" in text and "callback" not in text


def conflicts(resources, instance, **goal):
    response = solved(resources, instance, **goal)
    assert response.summary.status == common.STATUS_INFEASIBLE
    return response.summary.conflicts


def test_a_vessel_that_fits_no_berth_is_told_why_for_each(resources):
    instance = paper_instance()
    instance.vessels[1].draft_m = 14.5
    (conflict,) = conflicts(resources, instance)
    assert (conflict.rule, conflict.ids) == ("no_berth", ["2"])
    assert "At '1' it carries 'bean'" in conflict.message
    assert "At '6' it needs 14.5 m of water, and the berth has 14 m" in conflict.message


@pytest.mark.parametrize("programme_size", [labels.MAX_VESSELS, 0])
def test_limits_that_clash_are_narrowed_to_their_vessels(resources, monkeypatch, programme_size):
    """Whether the programme or CP-SAT finds that they do."""
    monkeypatch.setattr(labels, "MAX_VESSELS", programme_size)
    times = {"A": {"N": 30}, "B": {"N": 30}, **{name: {"N": 5, "S": 5} for name in "CDE"}}
    vessels = {"A": {"latest_departure_minutes": 50}, "B": {"max_wait_minutes": 10}}
    found = conflicts(resources, port(times, vessels), max_wait_minutes=200)
    assert [(each.rule, each.ids[0]) for each in found] == [("late_departure", "A"), ("max_wait", "B")]


@pytest.mark.parametrize(
    ("instance", "goal", "rule"),
    [
        (port({"A": {"N": 30}}, berths={"N": {"free_from_minutes": 20}}), {"max_wait_minutes": 10}, "max_wait"),
        (port({"A": {"N": 30}, "B": {"N": 30}}), {"max_makespan_minutes": 59}, "max_makespan"),
        (port({"A": {"N": 30}}, berths={"S": {}}, pins=[{"vessel_id": "A", "berth_id": "S"}]), {}, "pin"),
        (
            port({"A": {"N": 30}}, berths={"S": {}}, current_visits=[{"vessel_id": "A", "berth_id": "S"}]),
            {"max_move_count": 0},
            "max_move_count",
        ),
        (
            port(
                {"A": {"N": 30}},
                {"A": {"draft_m": 11, "arrival_minutes": 30}},
                {"N": {"approach_depth_m": 10}},
                tides=[{"start_minutes": 0, "end_minutes": 20, "height_m": 2}],
            ),
            {},
            "tide",
        ),
    ],
)
def test_an_evident_conflict_is_named(resources, instance, goal, rule):
    assert [each.rule for each in conflicts(resources, instance, **goal)] == [rule]


def test_limits_that_force_too_much_into_a_period_are_named_with_it(resources):
    # Each of the three must lie at a berth from 10 to 30, and there are two berths.
    capacity, *limits = conflicts(resources, port({name: {"N": 30, "S": 35} for name in "ABC"}), max_wait_minutes=10)
    assert (capacity.rule, capacity.ids, capacity.amount) == ("capacity", ["A", "B", "C"], 3 * 30 - 2 * 40)
    assert [each.rule for each in limits] == ["max_wait"] * 3


@pytest.mark.parametrize("objective", [api.OBJECTIVE_MAKESPAN, api.OBJECTIVE_FRONT])
def test_when_every_vessel_has_started_the_plan_is_the_facts(resources, objective):
    instance = port({"A": {"N": 30}}, pins=[{"vessel_id": "A", "berth_id": "N", "start_minutes": 4}], now_minutes=9)
    response = solved(resources, instance, objective=objective)
    assert (response.summary.status, values(response.solutions[0])[:2]) == (common.STATUS_OPTIMAL, [34, 34])
