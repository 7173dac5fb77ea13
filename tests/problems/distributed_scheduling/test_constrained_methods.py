"""The search and the kernel for shops with calendars and pools, against brute force, PyJobShop and the checker."""

import itertools
import random

import numpy as np
import pyjobshop
import pytest

from plantopt import InvalidInputError
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt.problems import PROBLEMS
from plantopt.problems.distributed_scheduling.job_shop import job_shop
from plantopt.saved_answers import use_answer
from plantopt_kernels.device.hardware import Hardware
from plantopt_kernels.device.program import Shape
from plantopt_kernels.device.scoring import Scorer
from plantopt_kernels.device.sizes import SIZES
from plantopt_kernels.problems.distributed_scheduling.constrained import local
from plantopt_kernels.problems.distributed_scheduling.constrained.arrays import model_of
from plantopt_kernels.problems.distributed_scheduling.constrained.context import ConstrainedContext
from plantopt_kernels.problems.distributed_scheduling.constrained.remainder import remainder_of
from plantopt_kernels.problems.distributed_scheduling.constrained.rules import usual_rules
from plantopt_kernels.problems.distributed_scheduling.definition import PROBLEM
from plantopt_kernels.validation import InvalidInput
from tests.contract.messages import values
from tests.direct import bare_run
from tests.problems.distributed_scheduling.constrained_shops import day_shop, operation, random_constrained_shop
from tests.problems.distributed_scheduling.shops import current, plan, shop
from tests.problems.distributed_scheduling.test_methods import GOALS, solved
from tests.problems.distributed_scheduling.test_rules import times

CALLED = PROBLEMS[PROBLEM.name]
WAITS = ("machine_wait", "pool_wait", "calendar_wait", "release_wait", "predecessor_wait", "other_wait")


def every_list(instance, goal):
    """The first objective of each order with each choice of machines, timed by the checker."""
    read = PROBLEM.read(instance, goal)
    steps = [each for each in read.constraints.planned if each not in read.constraints.frozen]
    able = [[read.machines.ids[machine] for machine in read.operations.durations[each]] for each in steps]
    names = list(map(read.names, steps))
    for order in itertools.permutations(range(len(steps))):
        if all(order.index(n) < order.index(n + 1) for n in range(len(steps) - 1) if names[n][0] == names[n + 1][0]):
            for machines in itertools.product(*able):
                solution = PROBLEM.check(read, plan(*((*names[n], machines[n]) for n in order)))
                if solution.assessment.feasible:
                    yield values(solution)[0]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("setters", [0, 1])
def test_small_shops_reach_the_best_of_all_dispatch_lists_and_prove_it(resources, seed, setters):
    """Lists hold an optimum, unless set-ups need a pool: one that is put off can then do better still."""
    replanning, goal = seed >= 4, list(GOALS.values())[seed % 4]
    instance = random_constrained_shop(seed, 3, 2, 3, replanning=replanning)
    instance.frozen_horizon = 0
    for need in instance.needs:
        need.setup_units *= setters
    best, answer = min(every_list(instance, goal)), solved(resources, instance, goal)
    assert answer.summary.status == common.STATUS_OPTIMAL and not any(
        "failed" in each for each in answer.summary.warnings
    )
    ours = values(answer.solutions[0])[0]
    assert ours == pytest.approx(best) or (setters and ours < best)


def test_a_set_up_that_is_best_put_off_is_found(resources):
    """Against every start of every set-up and run, in whole hours."""
    needs = [{"pool_id": "one", "machine_id": machine, "setup_units": 1, "run_units": 1} for machine in "MN"]
    jobs = [{"id": "A", "release_time": 3, "due_time": 4}, {"id": "B", "release_time": 2, "due_time": 3}]
    instance = shop({"A": [{"M": 1}], "B": [{"N": 1}]}, pools=[{"id": "one"}], needs=needs, jobs=jobs)
    instance.first_setups.add(family="red", setup_time=1)
    operation(instance, "A").setup_family = operation(instance, "B").setup_family = "red"
    read, best = PROBLEM.read(instance, api.Goal()), []
    for first, second, *setups in itertools.product(range(6), repeat=4):
        rows = plan(("A", "1", "M", first), ("B", "1", "N", second))
        rows.operations[0].setup_start, rows.operations[1].setup_start = setups
        solution = PROBLEM.check(read, rows)
        best += [values(solution)[:2]] * solution.assessment.feasible
    answer = solved(resources, instance, api.Goal())
    assert values(answer.solutions[0])[:2] == min(best) == [0, 4] and answer.summary.status == common.STATUS_OPTIMAL


@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_is_pyjobshops(resources, seed):
    """Machine choice, breaks with and without pauses, a pool, releases, an assembly and weighted tardiness."""
    draw, machines = random.Random(seed), "MNO"
    routes = {job: [{m: draw.randint(1, 6) for m in draw.sample(machines, 2)} for _ in range(2)] for job in "ABCD"}
    instance = shop(
        routes, pools=[{"id": "tools", "capacity": 3}], precedences=[{"before_job_id": "A", "after_job_id": "B"}]
    )
    peer = pyjobshop.Model()
    breaks = {machine: [(at := draw.randint(2, 9), at + draw.randint(1, 4))] for machine in machines}
    resources_of = {machine: peer.add_machine(breaks=breaks[machine]) for machine in machines}
    tools, tasks = peer.add_renewable(3), {}
    for machine in {row.id for row in instance.machines}:
        instance.calendar_exceptions.add(machine_id=machine, start=breaks[machine][0][0], end=breaks[machine][0][1])
    for job in instance.jobs:
        job.release_time, job.due_time, job.tardiness_weight = release, due, weight = [
            draw.randint(1, n) for n in (3, 9, 3)
        ]
        order = peer.add_job(weight=weight, release_date=release, due_date=due)
        for step, able in enumerate(routes[job.id], 1):
            row, units = operation(instance, job.id, str(step)), draw.randint(1, 2)
            row.uninterrupted = draw.random() < 0.5
            instance.needs.add(pool_id="tools", job_id=job.id, operation_id=row.id, run_units=units)
            task = tasks[job.id, step] = peer.add_task(order, allow_breaks=not row.uninterrupted)
            for machine, time in able.items():
                peer.add_mode(task, [resources_of[machine], tools], time, [0, units])
        peer.add_end_before_start(tasks[job.id, 1], tasks[job.id, 2])
    peer.add_end_before_start(tasks["A", 2], tasks["B", 1])
    peer.set_objective(weight_total_tardiness=1)
    theirs, ours = peer.solve(num_workers=1, display=False), solved(resources, instance, api.Goal())
    assert theirs.status == pyjobshop.SolveStatus.OPTIMAL and ours.summary.status == common.STATUS_OPTIMAL
    assert values(ours.solutions[0])[0] == theirs.objective


def genomes_of(request, rows):
    read = PROBLEM.read(request.instance, request.goal)
    steps = [each for each in read.constraints.planned if each not in read.constraints.frozen]
    _, jobs = np.unique(read.operations.job[steps], return_inverse=True)
    generator, most = np.random.default_rng(0), PROBLEM.encode(read).most[len(steps) :]
    return np.hstack(
        [generator.permuted(np.tile(jobs, (rows, 1)), axis=1), generator.integers(most + 1, size=(rows, len(steps)))]
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_kernel_agrees_with_the_checker_and_all_waits_add_up(client, seed):
    instance = random_constrained_shop(seed, 7, 4, 4, replanning=seed % 2, scale=0.5 if seed > 3 else 1)
    last = instance.alternatives[-1]
    if seed == 2:
        instance.pins.add(job_id=last.job_id, operation_id=last.operation_id, machine_id=last.machine_id, start=108)
    request = api.SolveRequest(instance=instance, goal=list(GOALS.values())[(seed + 1) % 4])
    genomes = genomes_of(request, 30)
    scores, solutions = (
        client.score(CALLED, request, genomes),
        client.evaluate(CALLED, request, population=genomes).solutions,
    )
    np.testing.assert_allclose(scores.objectives, [values(each) for each in solutions], rtol=1e-9)
    assert list(scores.violations == 0) == [each.assessment.feasible for each in solutions]
    assert scores.violations.min() == 0 and (scores.violations.max() > 0) == (seed == 2)
    for solution in solutions:
        for job in solution.report.jobs:
            waited = sum(getattr(job, name) for name in WAITS)
            assert waited == pytest.approx(
                sum(row.wait_time for row in solution.report.waits if row.job_id == job.job_id)
            )
            assert instance.now + job.work_time + waited == pytest.approx(job.completion_time)
            assert job.earliest_completion_time <= job.completion_time
    genomes[3, : genomes.shape[1] // 2] = 0
    with pytest.raises(InvalidInputError, match="names job 0"):
        client.score(CALLED, request, genomes)


@pytest.mark.parametrize("seed", range(3))
def test_the_first_plan_is_the_same_before_and_after_the_compile(resources, seed):
    read = PROBLEM.read(random_constrained_shop(seed, 6, 4, 3), api.Goal())
    context = ConstrainedContext(model_of(remainder_of(read)), bare_run(resources))
    local.TUNE.compile()
    for rule in usual_rules(context.model, context.urgency).values():
        assert context.plan(local.dispatched(context, rule)) == context.plan(context.planner.dispatched(rule))


def test_the_kernel_in_its_gpu_form_agrees_with_the_checker(client, resources):
    request = api.SolveRequest(instance=random_constrained_shop(1, 7, 4, 4, replanning=True))
    genomes = genomes_of(request, 16)
    work = Scorer(resources.device, PROBLEM.encode(PROBLEM.read(request.instance, request.goal))).work(genomes)
    scores = np.asarray(Shape.of(work).trace(1, for_gpu=True).lower().compile()(work.resident, work.sent)[1])
    expected = np.array([values(each) for each in client.evaluate(CALLED, request, population=genomes).solutions])
    np.testing.assert_allclose(scores[:, 1 : 1 + expected.shape[1]], expected, rtol=1e-9)


def test_the_kernel_lowers_for_cuda_alone_and_merged():
    encoding = PROBLEM.encode(PROBLEM.read(random_constrained_shop(0, 7, 4, 4), api.Goal()))
    work = PROBLEM.search_work(Hardware("gpu", None, SIZES["gpu"]), encoding)[1]
    for width in (1, 2):
        traced = Shape.of(work).trace(width, for_gpu=True)
        assert "callback" not in traced.lower(lowering_platforms=("cuda",)).as_text()


@pytest.mark.parametrize("method", ["hybrid", "dispatch", "island-ga"])
def test_a_replan_repeats_and_keeps_what_is_frozen(resources, method):
    instance = random_constrained_shop(1, 7, 4, 4, replanning=True)
    instance.frozen_horizon = 25
    first, second = (solved(resources, instance, api.Goal(), method, 12).solutions[0] for _ in range(2))
    assert first == second and first.assessment.feasible
    frozen = [row for row in first.report.operations if row.standing == api.STANDING_FROZEN]
    promised = {(row.job_id, row.operation_id): row for row in instance.current_operations}
    assert frozen and all(row.machine_id == promised[row.job_id, row.operation_id].machine_id for row in frozen)


def test_odd_times_and_shares_still_give_feasible_plans(resources):
    instance = random_constrained_shop(2, 7, 4, 4, scale=2**0.5 / 2)
    instance.needs[0].run_units = 0.371
    answer = solved(resources, instance, api.Goal(), step_limit=12)
    assert answer.summary.status == common.STATUS_FEASIBLE


def test_a_front_with_calendars(resources):
    answer = solved(resources, random_constrained_shop(3, 3, 2, 3), api.Goal(objective=api.OBJECTIVE_FRONT))
    points = sorted(values(solution) for solution in answer.solutions)
    assert points[0][0] == min(every_list(random_constrained_shop(3, 3, 2, 3), GOALS["makespan"]))
    assert points[-1][1] == min(every_list(random_constrained_shop(3, 3, 2, 3), GOALS["handling"]))


def test_the_search_beats_the_rules_on_a_shop_of_300_operations(resources):
    instance = job_shop(300)
    for job in instance.jobs:
        if job.HasField("due_time"):
            job.due_time -= 1440
    rule, ours = (
        values(solved(resources, instance, api.Goal(), method, 100).solutions[0])[0]
        for method in ("dispatch", "hybrid")
    )
    assert 0 < ours < 0.9 * rule


def test_with_all_work_done_or_frozen_there_is_nothing_to_search(resources):
    promised = current(("B", "1", "M", 12))
    instance = day_shop({"A": [{"M": 1}], "B": [{"M": 1}]}, now=10, frozen_horizon=5, current_operations=promised)
    instance.bookings.add(job_id="A", operation_id="1", end=9)
    answer = solved(resources, instance, api.Goal())
    assert answer.summary.status == common.STATUS_OPTIMAL and times(answer.solutions[0]) == {("B", "1"): (12, 13)}
    instance.bookings.add(job_id="B", operation_id="1", end=10)
    summary = solved(resources, instance, api.Goal()).summary
    assert (summary.status, summary.notices[0].code) == (common.STATUS_FEASIBLE, "nothing_to_plan")


def test_a_pin_in_closed_time_is_proven_infeasible(resources):
    instance = day_shop({"A": [{"M": 1}]}, pins=[{"job_id": "A", "operation_id": "1", "machine_id": "M", "start": 20}])
    summary = solved(resources, instance, api.Goal()).summary
    assert summary.status == common.STATUS_INFEASIBLE and [*summary.conflicts[-1].ids] == ["A", "1", "M"]


def test_a_saved_workbook_is_the_current_plan_of_the_next_call(client, tmp_path):
    request = CALLED.examples["replan"].request()
    first = client.solve(CALLED, request, step_limit=200, time_limit=200)
    assert first.solutions[0].report.moves
    first.write(tmp_path / "plan.xlsx")
    use_answer(CALLED, request, tmp_path / "plan.xlsx")
    promised, planned = (
        [(row.job_id, row.operation_id, row.machine_id, row.start, row.setup_start) for row in rows]
        for rows in (request.instance.current_operations, first.plan.operations)
    )
    assert promised == planned
    assert not client.solve(CALLED, request, step_limit=200, time_limit=200).solutions[0].report.moves


def test_of_the_thesis_methods_the_genetic_one_takes_calendars_and_the_model_does_not(resources):
    instance = day_shop({"A": [{"M": 6}], "B": [{"M": 6}]})
    # Eight hours on Monday, and the other four from 08:00 on Tuesday.
    assert values(solved(resources, instance, api.Goal(), "ga", step_limit=2).solutions[0])[0] == 36
    with pytest.raises(InvalidInput, match="has no calendars"):
        solved(resources, instance, api.Goal(), "milp")


@pytest.mark.parametrize("as_current_plan", [False, True])
def test_a_plan_from_before_the_origin_is_a_start_and_its_delays_are_priced(client, as_current_plan):
    rows, jobs = [("A", "1", "M", -100), ("B", "1", "M", -97)], [{"id": "B", "due_time": 1}]
    instance = shop({"A": [{"M": 3}], "B": [{"M": 1}]}, jobs=jobs, current_operations=current(*rows) * as_current_plan)
    request = api.SolveRequest(instance=instance, initial_plan=plan(*rows))
    result = client.solve(CALLED, request, step_limit=200, time_limit=200)
    assert times(result.solutions[0]) == {("B", "1"): (0, 1), ("A", "1"): (1, 4)}
    assert result.summary.status == common.STATUS_OPTIMAL
    assert values(result.solutions[0])[0] == pytest.approx(0.01 * (101 + 97) * as_current_plan)
