"""The methods against brute force and the specification's values."""

import itertools

import jax
import numpy as np
import pytest

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt.problems.distributed_scheduling.thesis import thesis_instance
from plantopt_kernels.problems.distributed_scheduling import breeding
from plantopt_kernels.problems.distributed_scheduling.definition import PROBLEM
from tests.contract.messages import values
from tests.direct import solve_directly
from tests.problems.distributed_scheduling.shops import plan, random_genomes, random_shop, shop

STEPS = 400


def every_feasible_plan(instance, goal):
    """Each dispatch order with each choice of machines, as the checker judges it."""
    read = PROBLEM.read(instance, goal)
    steps = [(row.job_id, row.id) for row in instance.operations]
    able = [[row.machine_id for row in instance.alternatives if (row.job_id, row.operation_id) == s] for s in steps]
    orders = [
        order
        for order in itertools.permutations(range(len(steps)))
        if all(order.index(n) < order.index(n + 1) for n in range(len(steps) - 1) if steps[n][0] == steps[n + 1][0])
    ]
    for machines, order in itertools.product(itertools.product(*able), orders):
        solution = PROBLEM.check(read, plan(*((*steps[n], machines[n]) for n in order)))
        if solution.assessment.feasible:
            yield solution


def tiny_shop(seed, **options):
    instance = random_shop(seed, 3, 2, 3, **options)
    del instance.operations[-1], instance.alternatives[-2:]
    return instance


def solved(resources, instance, goal, method="hybrid", step_limit=STEPS):
    request = api.SolveRequest(instance=instance, goal=goal)
    return solve_directly(resources, PROBLEM, request, method, step_limit=step_limit)


GOALS = {
    "makespan": api.Goal(objective=api.OBJECTIVE_MAKESPAN),
    "handling": api.Goal(objective=api.OBJECTIVE_HANDLING),
    "tardiness": api.Goal(objective=api.OBJECTIVE_WEIGHTED_TARDINESS),
    "sum": api.Goal(makespan_weight=0.75),
}


@pytest.mark.parametrize(("seed", "options"), [(0, {}), (1, {"shortest": 0}), (2, {"scale": 0.35})])
@pytest.mark.parametrize("goal", GOALS.values(), ids=GOALS)
def test_the_exact_methods_prove_the_optimum_and_the_others_never_beat_it(resources, seed, options, goal):
    instance = tiny_shop(seed, **options)
    best = min(values(solution)[0] for solution in every_feasible_plan(instance, goal))
    for method in ("hybrid", "milp"):
        answer = solved(resources, instance, goal, method)
        assert values(answer.solutions[0])[0] == pytest.approx(best), method
        assert answer.summary.status == common.STATUS_OPTIMAL, method
    for method in ("ga", "island-ga"):
        assert values(solved(resources, instance, goal, method, 4).solutions[0])[0] == pytest.approx(best), method
    ruled = solved(resources, instance, goal, "dispatch")
    assert ruled.summary.bound <= best + 1e-9 <= values(ruled.solutions[0])[0] + 2e-9


@pytest.mark.parametrize("seed", [3, 4])
def test_the_front_is_whole(resources, seed):
    instance, goal = tiny_shop(seed), api.Goal(objective=api.OBJECTIVE_FRONT)
    points = {tuple(values(solution)[:2]) for solution in every_feasible_plan(instance, goal)}
    front = {a for a in points if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in points)}
    answer = solved(resources, instance, goal)
    assert {tuple(values(solution)[:2]) for solution in answer.solutions} == front
    assert answer.summary.status == common.STATUS_OPTIMAL


def test_a_pinned_start_and_a_limit_are_kept(resources):
    instance, second = tiny_shop(5), 2
    pinned = instance.alternatives[second]
    instance.pins.add(job_id=pinned.job_id, operation_id=pinned.operation_id, machine_id=pinned.machine_id, start=50)
    everything = [solution.report for solution in every_feasible_plan(instance, GOALS["makespan"])]
    limit = min(report.handling for report in everything)
    answer = solved(resources, instance, api.Goal(objective=api.OBJECTIVE_MAKESPAN, max_handling=limit))
    assert answer.solutions[0].report.makespan == min(each.makespan for each in everything if each.handling <= limit)


def test_times_with_no_common_unit_give_a_true_bound(resources):
    instance = shop({"A": [{"M": 2**0.5}, {"N": 3**0.5}], "B": [{"M": 5**0.5}, {"N": 7**0.5}]})
    answer = solved(resources, instance, GOALS["makespan"], step_limit=30)
    # By Johnson's rule A goes first, and B's second step waits for its first.
    best = 2**0.5 + 5**0.5 + 7**0.5
    assert answer.solutions[0].report.makespan == pytest.approx(best)
    # With rounded times only the simple bounds hold, here the first step of A and then the load of N.
    assert answer.summary.bound == pytest.approx(2**0.5 + 3**0.5 + 7**0.5)
    assert answer.summary.status == common.STATUS_FEASIBLE


def test_a_conflict_names_only_the_pins_that_cause_it(resources):
    starts = {"A": 0, "B": 10, "C": 12, "D": 20}
    pins = [{"job_id": job, "operation_id": "1", "machine_id": "M", "start": at} for job, at in starts.items()]
    summary = solved(resources, shop({job: [{"M": 3}] for job in starts}, pins=pins), api.Goal()).summary
    assert summary.status == common.STATUS_INFEASIBLE
    assert {name for conflict in summary.conflicts for name in conflict.ids} & set(starts) == {"B", "C"}


def test_a_limit_that_no_schedule_meets_is_the_conflict(resources):
    instance = shop({"A": [{"M": 3}, {"N": 3}], "B": [{"M": 3}, {"N": 3}]})
    summary = solved(resources, instance, api.Goal(max_makespan=8)).summary
    assert (summary.status, [row.rule for row in summary.conflicts]) == (common.STATUS_INFEASIBLE, ["max_makespan"])


@pytest.mark.parametrize(("case", "makespan"), [(1, 2140), (2, 2140), (3, 2750), (4, 2750)])
def test_the_thesis_shop_has_its_proven_makespan(resources, case, makespan):
    answer = solved(resources, thesis_instance(case), api.Goal())
    assert (answer.solutions[0].report.makespan, answer.summary.status) == (makespan, common.STATUS_OPTIMAL)


@pytest.mark.parametrize(
    ("case", "layout", "handling"),
    [(1, "DL4", 68_040), (4, "DL4", 1_158_630), (2, "functional", 1_313_920), (1, "optimised", 56_280)],
)
def test_the_thesis_shop_has_its_least_handling(resources, case, layout, handling):
    answer = solved(resources, thesis_instance(case, layout), GOALS["handling"], step_limit=1)
    assert answer.solutions[0].report.handling == answer.summary.bound == handling


@pytest.mark.parametrize("breed", [breeding.thesis_breed, breeding.recombine])
def test_children_are_valid_genomes_and_differ_from_their_parents(resources, breed):
    request = api.SolveRequest(instance=random_shop(0, 5, 3, 4))
    encoding = PROBLEM.encode(PROBLEM.read(request.instance, request.goal))
    parents = [random_genomes(request, np.random.default_rng(seed), 64) for seed in (0, 1)]
    padded = [encoding.pad(each, 64) for each in parents]
    children = encoding.unpad(np.asarray(jax.jit(breed)(jax.random.key(0), encoding.data, *padded)))
    encoding.check_range(children)
    assert (np.sort(children[:, :15]) == np.repeat(range(5), 3)).all()
    for half in (slice(0, 15), slice(15, 30)):
        assert all((children[:, half] != each[:, half]).any(axis=1).mean() > 0.5 for each in parents)


def test_a_conflict_that_takes_a_solver_is_narrowed_to_the_rules_in_it(resources):
    """With A fixed from 2 to 5, B fits only after it and ends at 8. The pin of C plays no part."""
    pins = [api.Pin(job_id=job, operation_id="1", machine_id=machine, start=2) for job, machine in ("AM", "CN")]
    instance = shop({"A": [{"M": 3}], "B": [{"M": 3}], "C": [{"N": 1}]}, pins=pins)
    summary = solved(resources, instance, api.Goal(max_makespan=7)).summary
    assert summary.status == common.STATUS_INFEASIBLE
    assert sorted((each.rule, *each.ids[:1]) for each in summary.conflicts) == [("max_makespan",), ("pin", "A")]
