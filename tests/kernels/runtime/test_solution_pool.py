"""Which plans are kept, and what is claimed of them."""

import math

import pytest

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.runtime.executor import Caller
from plantopt_kernels.runtime.run import Limits, Run
from plantopt_kernels.runtime.solution_pool import Ranking, SolutionPool
from tests.contract.messages import values


def solution(*objectives, violation=0, sense=common.SENSE_MINIMIZE):
    assessment = {
        "feasible": not violation,
        "objectives": [{"value": value, "sense": sense} for value in objectives],
        "violations": [{"amount": violation}] if violation else [],
    }
    return api.Solution(assessment=assessment)


def filled(*solutions, ranking=Ranking(), count=0):  # noqa: B008
    pool = SolutionPool(ranking, count)
    for each in solutions:
        pool.add(each)
    return pool


def reply(pool):
    pool.write(response := api.SolveResponse(), final=True)
    return response.summary, [list(values(each)) for each in response.solutions]


def test_a_feasible_plan_beats_any_other_and_nan_never_wins():
    pool = filled(solution(math.nan), solution(1, violation=1), solution(9), solution(-math.inf), solution(8), count=5)
    assert reply(pool)[1] == [[8], [9]]


def test_without_a_feasible_plan_the_least_violating_is_kept():
    summary, kept = reply(filled(solution(1, violation=3), solution(2, violation=1), solution(3, violation=2)))
    assert (summary.status, kept) == (common.STATUS_NOT_FOUND, [[2]])


def test_a_bound_gives_a_gap_and_then_a_proof():
    pool = filled(solution(10))
    pool.add_bound(8)
    assert (reply(pool)[0].gap, reply(pool)[0].status) == (0.2, common.STATUS_FEASIBLE)
    pool.add(solution(8))
    assert (reply(pool)[0].gap, reply(pool)[0].status) == (0, common.STATUS_OPTIMAL)


def test_a_proven_bound_is_the_objective_to_the_last_digit():
    pool = filled(solution(2 / 3))
    pool.add_bound(2 / 3)
    assert reply(pool)[0].bound == 2 / 3


def test_a_maximised_objective_has_an_upper_bound():
    pool = filled(*(solution(value, sense=common.SENSE_MAXIMIZE) for value in (6, 8, 7)))
    pool.add_bound(-10)
    summary, kept = reply(pool)
    assert (kept, summary.bound, summary.gap) == ([[8]], 10, 0.2)


@pytest.mark.false_bound
def test_a_checked_plan_overrules_a_bound_and_a_verdict():
    pool = filled()
    pool.add_bound(8)
    pool.add_conflicts([common.Violation(rule="any")])
    assert reply(pool)[0].status == common.STATUS_INFEASIBLE
    pool.add(solution(7))
    summary, _ = reply(pool)
    assert (summary.status, summary.HasField("bound"), len(summary.conflicts)) == (common.STATUS_FEASIBLE, False, 0)


@pytest.mark.false_bound
@pytest.mark.parametrize("order", [(12, 9, None), (9, 12, None), (None, 12, 9), (12, None, 9)])
def test_a_false_bound_is_counted_and_logged_and_hides_no_true_one(order, caplog):
    pool, counted = filled(), []
    pool.on_disproof = lambda: counted.append(1)
    for bound in order:
        pool.add(solution(10)) if bound is None else pool.add_bound(bound)
    assert (reply(pool)[0].bound, len(counted)) == (9, 1)
    assert "disproved the bound 12 on objective 1, with 10.0" in caplog.text


def test_a_later_objectives_bound_is_not_disproved_by_a_plan_that_is_worse_in_the_first():
    pool = filled(solution(2, 1), ranking=Ranking(proof_depth=2))
    pool.add_bound(1)
    pool.add_bound(5, rank=1)
    pool.add(solution(1, 5))
    assert pool.optimal


def test_large_solutions_are_held_only_as_far_as_they_fit_in_a_reply():
    pool = filled(count=200)
    pool.make_room_for(50 * 2**20)
    for value in (4, 3, 2, 1):
        pool.add(solution(value))
    summary, kept = reply(pool)
    assert (kept, [notice.code for notice in summary.notices]) == ([[1], [2]], ["solutions_cut"])


def test_a_proof_needs_each_ranked_objective():
    pool = filled(solution(1, 5), ranking=Ranking(proof_depth=2))
    pool.add_bound(1)
    assert not pool.optimal
    pool.add_bound(5, rank=1)
    assert pool.optimal


def test_a_front_drops_what_is_dominated_and_recommends_the_compromise():
    points = [solution(*point) for point in [(0, 10), (10, 0), (5, 5), (3, 3), (3, 4), (8, 1)]]
    ranking = Ranking(front_weights=(0.5, 0.5), default_count=9)
    assert reply(filled(*points, ranking=ranking))[1] == [[3, 3], [0, 10], [8, 1], [10, 0]]
    assert reply(filled(*points, ranking=ranking, count=3))[1] == [[3, 3], [0, 10], [10, 0]]


# The second objective stands for a plan's looks.
VARIED = Ranking(alike=lambda one, other: abs(values(one)[1] - values(other)[1]) < 10)


def test_of_plans_that_are_alike_only_the_better_is_kept():
    plans = [solution(1, 99, violation=1), *(solution(*point) for point in [(5, 0), (6, 3), (7, 15), (9, 40), (8, 41)])]
    assert reply(filled(*plans, ranking=VARIED, count=5))[1] == [[5, 0], [7, 15], [8, 41]]
    assert reply(filled(*plans, ranking=VARIED, count=2))[1] == [[5, 0], [7, 15]]
    assert reply(filled(*plans, ranking=VARIED))[1] == [[5, 0]]


def test_a_plan_that_ousts_two_leaves_the_reply_full():
    plans = [solution(*point) for point in [(5, 0), (7, 15), (8, 41), (4, 8)]]
    assert reply(filled(*plans, ranking=VARIED, count=2))[1] == [[4, 8], [8, 41]]


def test_a_proof_ends_the_search_only_once_there_are_enough_alternatives(resources):
    pool = filled(solution(5, 0), ranking=VARIED, count=2)
    pool.add_bound(5)
    run = Run(resources, Caller("test"), pool, None, Limits(target_gap=0.1), seed=0)
    assert pool.optimal and not run.stopped
    pool.add(solution(7, 15))
    assert run.stop_reason == common.STOP_REASON_PROVEN


def test_a_front_keeps_its_step_from_the_far_end_but_never_loses_the_start():
    points = [(10, 9), (10.5, 8), (11, 7), (11.4, 6), (12, 5)]
    pool = filled(*(solution(*each) for each in points), ranking=Ranking(front_weights=(1, 0), front_step=1), count=9)
    assert reply(pool)[1] == [[10, 9], [11, 7], [12, 5]]
    pool.add(solution(10.6, 8), is_start=True)
    assert reply(pool)[1] == [[10, 9], [10.5, 8], [11, 7], [12, 5]]


def test_a_methods_own_selection_keeps_its_order_and_never_costs_feasibility():
    pool = filled(solution(1), count=2)
    pool.select([solution(0, violation=1), solution(5), solution(3), solution(4)])
    pool.select([solution(0, violation=1)])
    assert reply(pool)[1] == [[5], [3]] and not pool.optimal
    pool.complete_front()
    assert pool.optimal
