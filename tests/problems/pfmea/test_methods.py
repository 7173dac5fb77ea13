"""The methods against brute force and the reference values."""

import pytest

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.pfmea.v1 import pfmea_pb2 as api
from plantopt.problems.pfmea.worksheets import stored_worksheet
from plantopt_kernels.problems.pfmea import solve
from plantopt_kernels.problems.pfmea.definition import PROBLEM
from tests.contract.messages import values
from tests.direct import solve_directly
from tests.problems.pfmea.sheets import allowed_sets, figures, random_sheet, sheet

LEVELS = {
    "TOTAL_RPN": ["total_rpn", "cost"],
    "FLAGGED": ["flagged_rows", "total_rpn", "cost"],
    "MAX_RPN": ["max_rpn", "total_rpn", "cost"],
    "CHEAPEST_CLEAR": ["flagged_rows", "cost", "total_rpn"],
    "PRIORITY": ["high_priority_rows", "medium_priority_rows", "total_rpn", "cost"],
    "EXPECTED_LOSS": ["expected_loss", "total_rpn", "cost"],
}


def solved(resources, instance, method="exact", **goal):
    return solve_directly(resources, PROBLEM, api.SolveRequest(instance=instance, goal=goal), method, step_limit=50)


@pytest.mark.parametrize("seed", range(12))
def test_every_exact_way_agrees_with_brute_force(resources, monkeypatch, seed):
    instance, objective, severe = random_sheet(seed, 7, 9), list(LEVELS)[seed % 6], seed >= 6
    goal = {"objective": f"OBJECTIVE_{objective}", "budget": 22, "high_severity_first": severe}
    names = ["untreated_severe_rows", "severe_rpn"] * severe + LEVELS[objective]
    every = [figures(instance, chosen) for chosen in allowed_sets(instance, 22)]
    best = min([round(each[name], 7) for name in names] for each in every)

    answers = [solved(resources, instance, method, **goal) for method in ("exact", "enumeration")]
    monkeypatch.setattr(solve, "feasible_sets", lambda _: None)
    for answer in [*answers, solved(resources, instance, **goal)]:
        assert answer.summary.status == common.STATUS_OPTIMAL
        assert answer.summary.notices == answer.solutions[0].assessment.notices
        assert [row.name for row in answer.solutions[0].assessment.objectives] == names
        assert values(answer.solutions[0]) == pytest.approx(best, rel=1e-8)
    for method in ("greedy", "highest-rpn-first"):
        assert solved(resources, instance, method, **goal).summary.status == common.STATUS_FEASIBLE

    report = answers[0].solutions[0].report
    within = [point.total_rpn for point in report.frontier if point.cost <= 22]
    assert report.frontier_proven and within[-1] == min(each["total_rpn"] for each in every)


@pytest.mark.parametrize("objective", ["TOTAL_RPN", "EXPECTED_LOSS"])
@pytest.mark.parametrize("unit", [1e-7, 1 / 3, 1e5])
def test_no_answer_depends_on_the_unit_of_money_or_of_a_budget(resources, objective, unit):
    instance, goal = random_sheet(3, 7, 9), {"objective": f"OBJECTIVE_{objective}", "budget": 22}
    best = min(allowed_sets(instance, 22), key=lambda names: [figures(instance, names)[x] for x in LEVELS[objective]])
    for table, field in (("actions", "cost"), ("modes", "escape_cost"), ("usages", "amount"), ("budgets", "limit")):
        for row in getattr(instance, table):
            setattr(row, field, getattr(row, field) * unit)
    answer = solved(resources, instance, **goal | {"budget": 22 * unit})
    assert answer.summary.status == common.STATUS_OPTIMAL
    assert {row.action_id for row in answer.solutions[0].plan.actions} == best


@pytest.mark.parametrize(
    ("name", "unit_costs", "budget", "optimum", "by_rpn"),
    [
        ("case", True, 1, 2511, 2960),
        ("case", True, 3, 2151, 2151),
        ("case", True, 5, 1862, 1862),
        ("case", True, 8, 1551, 1606),
        ("case", True, 14, 1198, 1198),
        ("case", False, 5000, 2016, 2713),
        ("case", False, 10_000, 1789, 1862),
        ("case", False, 20_000, 1448, 1508),
        ("synthetic-small", False, 12_000, 486, 692),
        ("synthetic-200", False, 60_000, 18_218, 19_399),
    ],
)
def test_the_reference_values(resources, name, unit_costs, budget, optimum, by_rpn):
    instance = stored_worksheet(name, unit_costs=unit_costs)
    answer = solved(resources, instance, budget=budget)
    assert (answer.summary.status, answer.summary.bound) == (common.STATUS_OPTIMAL, optimum)
    assert values(solved(resources, instance, "highest-rpn-first", budget=budget).solutions[0])[0] == by_rpn


def test_a_small_worksheet_needs_no_worker_and_no_device(resources, monkeypatch):
    monkeypatch.setattr(resources, "workers", None)
    monkeypatch.setattr(resources.device, "submit", None)
    answer = solved(resources, stored_worksheet("case", unit_costs=True), budget=5, objective="OBJECTIVE_FLAGGED")
    assert values(answer.solutions[0]) == [9, 1986, 5]


def test_greedy_brings_prerequisites_along_but_no_pair_that_excludes_itself(resources):
    # b is worthless alone, and opens a. c would gain most, but excludes the d that it requires.
    actions = {"a": (1, {"m": (None, 2, None)}), "b": (1, {}), "c": (1, {"m": (1, 1, 1)}), "d": (0, {})}
    instance = sheet({"m": (5, 8, 5)}, actions)
    instance.actions[0].required_ids.append("b")
    instance.actions[2].required_ids.append("d")
    instance.actions[2].excluded_ids.append("d")
    assert values(solved(resources, instance, "greedy", budget=2).solutions[0]) == [50, 2]
