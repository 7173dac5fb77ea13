"""The methods and the what-if, against the reference values and brute force."""

import random
from collections import Counter

import numpy as np
import pytest

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.process_selection.v1 import process_selection_pb2 as api
from plantopt.problems.process_selection.examples import paper_instance, synthetic_instance
from plantopt_kernels.problems.process_selection.definition import PROBLEM
from plantopt_kernels.problems.process_selection.solve import methods
from plantopt_kernels.problems.process_selection.what_if import weights
from tests.contract.messages import shuffled, values
from tests.direct import bare_run, solve_directly
from tests.problems.process_selection.shops import REFERENCE, brute_force, plain_rankings, random_shop, shop

RULES = ("one_sided", "interval", "midpoint")


@pytest.fixture
def solve(resources):
    def solved(instance, method="exact", **goal):
        request = api.SolveRequest(instance=instance, goal=goal)
        return solve_directly(resources, PROBLEM, request, method, step_limit=10_000)

    return solved


def vary(resources, instance, cap=None, limits=None, **fields):
    request = api.VaryWeightsRequest(instance=instance, goal={"max_process_count": cap}, **fields)
    return weights.vary_weights(request, bare_run(resources, **(limits or {})))


@pytest.mark.parametrize("rule", RULES)
def test_the_papers_winners_against_their_queries(solve, rule):
    found = solve(paper_instance(), "retrieval", rule=f"RULE_{rule.upper()}").solutions[0].report.candidates
    for row, known in zip(found, REFERENCE["published_cases"], strict=True):
        assert (row.case_id, row.unmet, row.outside) == (known["case"], known["unmet"], known["outside"])
        assert row.score == pytest.approx(known[rule], abs=1e-6)


def test_the_full_order_whatever_the_order_of_the_input(solve):
    scores = set()
    for seed in range(3):
        listed = (
            solve(shuffled(synthetic_instance(), random.Random(seed)), top_case_count=99).solutions[0].report.candidates
        )
        scores.add(frozenset((row.query_id, row.case_id, row.score, row.margin) for row in listed))
        for known in REFERENCE["synthetic_rankings"]:
            assert [row.case_id for row in listed if row.query_id == known["query"]] == known["order"]
    assert len(scores) == 1


@pytest.mark.parametrize("method", ["exact", "enumeration"])
@pytest.mark.parametrize(
    "known", REFERENCE["synthetic_process_sets"][1:], ids=lambda known: str(known["max_processes"])
)
def test_the_reference_sets(solve, method, known):
    answer = solve(synthetic_instance(), method, max_process_count=known["max_processes"])
    best = answer.solutions[0]
    assert answer.summary.status == common.STATUS_OPTIMAL
    assert values(best)[0] == pytest.approx(known["mean_score"], abs=1e-12)
    assert [row.process for row in best.report.processes] == known["processes"]
    assert [row.case_id for row in best.plan.choices] == known["cases"]


def test_one_process_cannot_serve_the_queries_that_are_named(solve):
    answer = solve(synthetic_instance(), max_process_count=1)
    (conflict,), rankings = answer.summary.conflicts, plain_rankings(synthetic_instance())
    assert answer.summary.status == common.STATUS_INFEASIBLE and "These 2 serve all: 'X5', 'X6'" in conflict.message
    assert brute_force({query: rankings[query] for query in conflict.ids}, 1) is None
    assert brute_force({query: rankings[query] for query in conflict.ids[1:]}, 1)
    assert [row.rule for row in answer.solutions[0].assessment.violations] == ["max_process_count"]


def test_the_paper_example_needs_neither_a_worker_nor_the_device(solve, resources, monkeypatch):
    monkeypatch.setattr(resources.workers, "take", None)
    monkeypatch.setattr(resources.device, "submit", None)
    assert solve(paper_instance()).summary.status == common.STATUS_OPTIMAL
    assert solve(synthetic_instance(), max_process_count=9).summary.status == common.STATUS_OPTIMAL


@pytest.mark.parametrize("way", ["exact", "enumeration", "cp-sat"])
def test_small_instances_agree_with_brute_force(solve, monkeypatch, way):
    if way == "cp-sat":
        monkeypatch.setattr(methods, "_MOST_ENUMERATED", 0)
        monkeypatch.setattr(methods, "STEP_WORK", 0)
    statuses = Counter()
    for seed in range(24):
        instance, rule, cap = random_shop(seed, 30, 5, 7, coarse=seed % 2), RULES[seed % 3], 1 + seed // 6
        instance.requirements[1].hard = seed % 4 == 0
        instance.owned_processes.extend(f"P{number}" for number in range(6 * (seed % 5 == 0)))
        rankings = plain_rankings(instance, rule)
        goal = {"rule": f"RULE_{rule.upper()}", "max_process_count": cap, "top_case_count": 99}
        answer, best = solve(instance, way.replace("cp-sat", "exact"), **goal), brute_force(rankings, cap)
        statuses[answer.summary.status] += 1
        assert answer.summary.status == (common.STATUS_OPTIMAL if best else common.STATUS_INFEASIBLE)
        if best:
            depth = 2 if way == "cp-sat" else 3
            assert values(answer.solutions[0])[:depth] == pytest.approx(best[:depth], abs=1e-10)
            listed = [row.case_id for row in answer.solutions[0].report.candidates]
            assert listed == [row[2] for rows in rankings.values() for row in rows]
    assert min(statuses[common.STATUS_OPTIMAL], statuses[common.STATUS_INFEASIBLE]) >= 3


def test_win_shares_by_hand(resources):
    """a wins where w_x > 2 w_y. The log2 of their ratio is triangular on -2 to 2, so that is an eighth of the draws."""
    cases = {"a X": {"x": 0, "y": 4}, "b Y": {"x": 2, "y": 0}, "c Z": {"x": 3, "y": 5}}
    answer = vary(resources, shop(cases, {"x": {"high": 0}, "y": {"high": 0}}), draw_count=20_000)
    assert [(row.process, row.case_id, row.wins_as_given) for row in answer.wins] == [
        ("Y", "b", True),
        ("X", "a", False),
    ]
    assert [row.share for row in answer.wins] == pytest.approx([7 / 8, 1 / 8], abs=0.01)


@pytest.mark.parametrize(("cap", "coarse"), [(None, False), (None, True), (2, False), (3, True)])
def test_each_draw_is_what_brute_force_gives_for_its_weights(resources, cap, coarse):
    instance, expected = random_shop(3, 40, 4, 5, coarse=coarse), Counter()
    for draw in 5 ** bare_run(resources).random().uniform(-1, 1, (25, 4)):
        rankings = plain_rankings(instance, factors={f"a{at}": factor for at, factor in enumerate(draw)})
        picks = brute_force(rankings, cap)[3] if cap else [rows[0] for rows in rankings.values()]
        expected.update((query, pick[3]) for query, pick in zip(rankings, picks, strict=True))
    answer = vary(resources, instance, cap, weight_factor=5, draw_count=25)
    assert {(row.query_id, row.process): round(25 * row.share) for row in answer.wins if row.share} == expected
    assert len(expected) > 4 and not answer.warnings


def test_the_what_if_says_what_it_could_not_do(resources, monkeypatch):
    instance = synthetic_instance()
    assert "can serve every query" in vary(resources, instance, 1).warnings[0]
    assert "ran out after 0 of" in vary(resources, instance, limits={"deadline": 0}).warnings[0]
    monkeypatch.setattr(weights, "_MOST_LISTED", 0)
    instance.queries[0].material = "unobtainium"
    answer = vary(resources, instance, 5, weight_factor=1, draw_count=3)
    assert answer.unserved_query_ids == ["q01"] and "within one swap" in answer.warnings[0]
    assert np.array_equal([row.share for row in answer.wins], [1] * 11)
