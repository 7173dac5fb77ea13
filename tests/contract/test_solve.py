"""What Solve and Evaluate promise, for every problem, over a real channel."""

import math
import random

import pytest

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.problems import PROBLEMS
from plantopt_kernels.registry import all_problems
from tests.contract.cases import cases_of
from tests.contract.messages import cost, methods_of, renamed, shuffled, tables, values

EXAMPLES = [(name, example) for name, problem in PROBLEMS.items() for example in problem.examples]
METHODS = [(name, method) for name, problem in PROBLEMS.items() for method in methods_of(problem)]
# A step limit ends these runs; the time limit only has to outlast a cold compile.
STEPS = {"step_limit": 8, "time_limit": 200}


def assert_checked(client, problem, request, solved):
    """Evaluate gives each plan the same verdict, and the terms add up."""
    judged = client.evaluate(problem, request, *(solution.plan for solution in solved.solutions))
    for solution, verdict in zip(solved.solutions, judged.solutions, strict=True):
        assert verdict.assessment.feasible == solution.assessment.feasible
        assert values(verdict) == pytest.approx(values(solution), rel=1e-9)
        assert all(map(math.isfinite, values(solution)))
        for objective in solution.assessment.objectives:
            terms = [term.value for term in solution.assessment.terms if term.objective == objective.name]
            assert not terms or sum(terms) == pytest.approx(objective.value, rel=1e-9)
    if solved.summary.HasField("bound"):
        sign = -1 if solved.solutions[0].assessment.objectives[0].sense == common.SENSE_MAXIMIZE else 1
        assert sign * solved.summary.bound <= cost(solved.solutions[0])


def test_the_client_and_the_server_know_the_same_problems_and_methods():
    served = {problem.name: problem for problem in all_problems()}
    assert served.keys() == PROBLEMS.keys()
    for name, problem in PROBLEMS.items():
        named = {method.removeprefix("METHOD_").lower().replace("_", "-") for method in methods_of(problem)}
        assert named == served[name].methods.keys()


@pytest.mark.parametrize(("name", "example"), EXAMPLES)
def test_an_example_solves_and_evaluate_agrees(client, name, example):
    problem = PROBLEMS[name]
    request = problem.examples[example].request()
    solved = client.solve(problem, request, **STEPS)
    assert solved.feasible and solved.summary.status in (common.STATUS_FEASIBLE, common.STATUS_OPTIMAL)
    assert solved.summary.device.split()[0] in ("cpu", "gpu")
    # Remarks on the data stand with each plan too; there is none on the run.
    assert set(solved.summary.warnings) <= set(solved.solutions[0].assessment.warnings)
    assert solved.solutions[0].assessment.terms
    assert_checked(client, problem, request, solved)


@pytest.mark.parametrize(("name", "method"), METHODS)
def test_a_seed_and_a_step_limit_repeat(client, name, method):
    problem, request = PROBLEMS[name], cases_of(name).typical(0)
    request.goal.method = methods_of(problem)[method]
    first, second = (client.solve(problem, request, seed=7, **STEPS) for _ in range(2))
    assert first.summary.stop_reason not in (common.STOP_REASON_TIME_LIMIT, common.STOP_REASON_FAULT)
    assert first.solutions and list(first.solutions) == list(second.solutions)
    assert (first.summary.seed, first.summary.evaluation_count) == (7, second.summary.evaluation_count)
    assert first.summary.method == method.removeprefix("METHOD_").lower().replace("_", "-")
    assert not any("failed" in warning for warning in first.summary.warnings)
    assert_checked(client, problem, request, first)


def test_a_stream_improves_and_ends_with_the_answer_of_solve(client, problem, cases):
    *updates, final = client.stream(problem, cases.typical(0), **STEPS)
    assert final.summary.stop_reason and not any(update.summary.stop_reason for update in updates)
    costs = [cost(result.solutions[0]) for result in (*updates, final) if result.feasible]
    assert costs == sorted(costs, reverse=True)
    assert final.solutions[0] == client.solve(problem, cases.typical(0), **STEPS).solutions[0]


def test_a_feasible_start_is_never_made_worse(client, problem, cases):
    request = cases.typical(1)
    good = client.solve(problem, request, step_limit=30, time_limit=200).solutions[0]
    assert good.assessment.feasible
    for method in methods_of(problem).values():
        request.goal.method = method
        answer = client.solve(problem, request, start=good.plan, seed=1, step_limit=1, time_limit=200)
        assert answer.feasible and cost(answer.solutions[0]) <= cost(good) + 1e-9 * abs(cost(good))


def test_a_partial_and_stale_start_is_completed(client, problem, cases):
    request = cases.typical(1)
    plan = client.solve(problem, request, **STEPS).plan
    for (_, rows), (_, strangers) in zip(tables(plan), tables(renamed(plan)), strict=True):
        del rows[::2]
        rows.append(strangers[0])
    answer = client.solve(problem, request, start=plan, **STEPS)
    assert answer.feasible and answer.summary.warnings


def test_shuffled_rows_and_renamed_ids_keep_a_plans_value(client, problem, cases):
    request = cases.typical(2)
    solution = client.solve(problem, request, **STEPS).solutions[0]
    other = renamed(request)
    other.instance.CopyFrom(shuffled(other.instance, random.Random(1)))
    assert other.instance != request.instance
    verdict = client.evaluate(problem, other, shuffled(renamed(solution.plan), random.Random(2))).solutions[0]
    assert verdict.assessment.feasible
    assert values(verdict) == pytest.approx(values(solution), rel=1e-9)


@pytest.mark.parametrize("case", ["smallest", "pinned"])
def test_with_nothing_to_search_the_answer_does_not_wait_for_the_clock(client, problem, cases, case):
    request = getattr(cases, case)()
    solved = client.solve(problem, request, time_limit=200)
    assert solved.feasible
    assert solved.summary.stop_reason in (common.STOP_REASON_PROVEN, common.STOP_REASON_COMPLETED)
    assert_checked(client, problem, request, solved)


@pytest.mark.parametrize("case", ["smallest", "pinned", "infeasible"])
def test_no_method_fails_or_hangs_on_an_edge_case(client, problem, cases, case):
    request = getattr(cases, case)()
    for method in methods_of(problem).values():
        request.goal.method = method
        solved = client.solve(problem, request, step_limit=2, time_limit=200)
        assert solved.summary.stop_reason not in (common.STOP_REASON_TIME_LIMIT, common.STOP_REASON_FAULT)
        assert solved.feasible == (case != "infeasible")


def test_an_infeasible_instance_names_its_conflict(client, problem, cases):
    summary = client.solve(problem, cases.infeasible(), time_limit=200).summary
    assert (summary.status, summary.stop_reason) == (common.STATUS_INFEASIBLE, common.STOP_REASON_PROVEN)
    assert summary.conflicts and all(conflict.rule and conflict.message for conflict in summary.conflicts)


def test_validation_alone_gives_no_plan(client, problem, cases):
    solved = client.solve(problem, cases.typical(0), validate_only=True)
    assert not solved.solutions and solved.summary.stop_reason == common.STOP_REASON_VALIDATED
