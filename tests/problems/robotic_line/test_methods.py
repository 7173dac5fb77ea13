"""The methods, against brute force and the specification's values."""

import csv
import json
import random
from itertools import product

import numpy as np
import pytest

from plantopt import InvalidInputError, read_request
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt.problems.robotic_line import PROBLEM
from plantopt.problems.robotic_line.thesis import thesis_line
from plantopt_kernels.problems.robotic_line.blocks import Blocks
from plantopt_kernels.problems.robotic_line.definition import PROBLEM as SERVED
from plantopt_kernels.problems.robotic_line.exact.bounds import ProfitBounds
from tests.problems.robotic_line.brute_force import best_profit
from tests.problems.robotic_line.lines import group, line, placed, random_request, stored_line

ENOUGH = {"step_limit": 3000, "time_limit": 200}


def solve(client, request, method="hybrid", **options):
    request = request if isinstance(request, api.SolveRequest) else api.SolveRequest(instance=request)
    request.goal.method = api.Method.Value(f"METHOD_{method.upper()}")
    return client.solve(PROBLEM, request, **ENOUGH | options)


def figures(solved):
    return solved.objectives["profit"], solved.objectives.get("moves", 0), solved.objectives["stations"]


def in_other_money(request, factor):
    instance, request.goal.move_cost = request.instance, factor * request.goal.move_cost
    for rows, fields in ((instance.stations, ("cost", "tip_cost")), (instance.models, ("profit", "excess_profit"))):
        for row, field in product(rows, fields):
            setattr(row, field, factor * getattr(row, field))
    return request


@pytest.mark.parametrize("seed", [0, 1, 5, 6, 8, 12])
def test_among_equal_profits_the_fewest_moves_win_and_then_the_fewest_stations(client, seed):
    request = random_request(seed)
    for row in request.instance.stations:
        row.cost = row.tip_cost = 0
    for row in request.instance.models:
        row.target_cycle_seconds, row.excess_profit = 16, 0
    solved = solve(client, request)
    assert solved.summary.status == common.STATUS_OPTIMAL
    assert figures(solved) == pytest.approx(best_profit(request), abs=1e-3)


@pytest.mark.parametrize("seed", [0, 1, 2, 5])
def test_the_design_does_not_depend_on_the_unit_of_money(client, seed):
    profit, *ties = best_profit(random_request(seed))
    solved = solve(client, in_other_money(random_request(seed), 1e-12))
    assert solved.summary.status == common.STATUS_OPTIMAL
    assert figures(solved) == pytest.approx((1e-12 * profit, *ties), rel=1e-6, abs=0)


@pytest.mark.parametrize("seed", range(14))
def test_the_default_proves_what_brute_force_finds(client, seed):
    best = best_profit(request := random_request(seed))
    solved = solve(client, request)
    assert {notice.code for notice in solved.summary.notices} <= {"years_differ"}
    if best is None:
        assert solved.summary.status == common.STATUS_INFEASIBLE and solved.summary.conflicts
        return
    assert solved.summary.status == common.STATUS_OPTIMAL
    assert figures(solved) == pytest.approx(best, abs=1e-3)
    instance = SERVED.read(request.instance, request.goal)
    assert ProfitBounds(instance, Blocks.from_line(instance)).profit.max() >= best[0] - 1e-6


@pytest.mark.parametrize(
    ("method", "seed"), [("mip", 0), ("mip_warm", 1), ("nlmip", 2), ("nlmip", 157), ("nlmip_warm", 5)]
)
def test_the_thesis_models_agree_with_brute_force(client, method, seed):
    """On the lines 2 and 157, SCIP calls a worse plan optimal in the nonlinear model."""
    request = random_request(seed)
    request.instance.break_count = 2
    del request.instance.precedences[:]
    for before_id, after_id in ("01", "12", "23"):
        request.instance.precedences.add(model_id="x", before_operation_id=before_id, after_operation_id=after_id)
    solved = solve(client, request, method)
    assert solved.objectives["profit"] == solved.summary.bound == pytest.approx(best_profit(request)[0], abs=1e-3)


@pytest.mark.parametrize(
    ("example", "min_cycle", "greedy", "optimum"),
    [
        (1, None, 1_350_400, 1_420_812.50),
        (2, None, 1_697_782.61, 1_804_538.46),
        (3, None, 1_792_000, 1_794_700),
        (3, 65, 1_640_026.03, 1_735_082.61),
    ],
)
def test_the_examples_of_the_thesis(client, example, min_cycle, greedy, optimum):
    instance = thesis_line(example, min_cycle)
    assert solve(client, instance, "algorithm1").objectives["profit"] == pytest.approx(greedy, abs=0.01)
    solved = solve(client, instance)
    assert solved.objectives["profit"] == pytest.approx(optimum, abs=0.01)
    assert solved.summary.status == common.STATUS_OPTIMAL


def test_the_surrogate_finds_the_published_plan(client):
    request = api.SolveRequest(instance=thesis_line(3, 65))
    assert solve(client, request, "algorithm2").objectives["profit"] == pytest.approx(1_735_082.61, abs=0.01)
    request.goal.max_station_count = 3
    assert [row.cycle_seconds for row in solve(client, request, "surrogate").solutions[0].report.models] == [69, 69]


def test_algorithm_1_on_the_twenty_synthetic_lines(client, data_folder):
    known = json.loads((data_folder / "robotic-line" / "solutions.json").read_text())["instances"].values()
    for entry in known:
        solved = solve(client, stored_line(data_folder / "robotic-line" / entry["file"]), "algorithm1")
        assert solved.objectives["profit"] == pytest.approx(entry["algorithm1"]["profit"], abs=0.01)


def test_the_first_six_salbp_optima(client, data_folder):
    folder = data_folder / "robotic-line" / "salbp"
    for known in list(csv.DictReader((folder / "optima.csv").read_text().splitlines()))[:6]:
        optimum = -int(known["optimal_stations"])
        for result in client.stream(PROBLEM, read_request(PROBLEM, folder / known["file"]), **ENOUGH):
            if result.objectives["profit"] >= optimum:
                break
        assert result.feasible and result.objectives["profit"] == optimum <= result.summary.bound


@pytest.mark.parametrize("seed", range(4))
def test_the_fewest_stations_of_a_small_graph_whatever_they_cost(client, seed):
    draw = random.Random(seed)
    times = [draw.randint(2, 7) for _ in range(7)]
    pairs = [(before, after) for after in range(7) for before in range(after) if draw.random() < 0.35]
    places = np.array(list(product(range(6), repeat=7)), np.int8)
    fits = np.all(
        [(places == at) @ times <= 10 for at in range(6)] + [places[:, a] <= places[:, b] for a, b in pairs], axis=0
    )
    order = [("abcdefg"[before], "abcdefg"[after]) for before, after in pairs]
    solved = solve(client, line(times, 7, order=order, station={"cost": 1}))
    assert -solved.objectives["profit"] == -solved.summary.bound == places[fits].max(axis=1).min() + 1
    free = solve(client, line(times, 7, order=order))
    assert (free.summary.status, free.objectives["stations"]) == (common.STATUS_OPTIMAL, -solved.objectives["profit"])


def test_a_line_is_paced_between_whole_seconds_to_save_tips(client):
    """At 8,000 / 950 s a tip lasts two periods: that loses 6.25 of revenue and saves 3 changes of 5."""
    model = {"min_cycle_seconds": 5, "profit": 4, "excess_profit": 1}
    solved = solve(client, line([8], 1, station={"tip_life_spots": 1900, "tip_cost": 5}, model=model))
    assert solved.plan.cycles[0].cycle_seconds == pytest.approx(8000 / 950)
    assert solved.objectives["profit"] == pytest.approx(400 + 18.75 - 15)


def test_the_crew_gets_a_calendar_that_changing_at_the_last_moment_would_miss(client):
    """Tips of 2 and 3 periods, a crew of one, and nobody in break 4. The first must not wait until break 2."""
    crew = {"crew": {"tip_seconds": 60, "break_seconds": 60}, "break_times": [{"break_number": 4}], "break_count": 4}
    instance = line([10, 6], station={"tip_life_spots": 2000, "tip_cost": 1}, pins=placed("12"), **crew)
    assert not client.evaluate(
        PROBLEM, api.SolveRequest(instance=instance), api.Plan(assignments=placed("12"))
    ).feasible
    solved = solve(client, instance)
    assert [(row.station_id, *row.break_numbers) for row in solved.plan.tip_changes] == [("1", 1, 3), ("2", 2)]
    assert solved.summary.status == common.STATUS_OPTIMAL


def test_with_a_crew_and_whole_parts_the_default_agrees_with_the_thesis_model(client):
    request = random_request(12)
    crew = {"crew": {"tip_seconds": 1, "break_seconds": 2}, "break_times": [{"break_number": 2, "crew_seconds": 1}]}
    request.instance.MergeFrom(api.Instance(break_count=3, whole_parts=True, **crew))
    theirs, ours = solve(client, request, "mip"), solve(client, request)
    assert ours.summary.status == common.STATUS_OPTIMAL
    assert ours.objectives["profit"] == pytest.approx(theirs.summary.bound) == theirs.objectives["profit"]


def reaching(instance, **stations):
    for operation in instance.operations:
        operation.allowed_station_ids.extend(stations.get(operation.id, ""))
    return instance


TIRED = {"station": {"tip_life_spots": 1000}, "crew": {"tip_seconds": 60, "break_seconds": 60}}


@pytest.mark.parametrize(
    ("instance", "goal", "conflicts"),
    [
        (line([1, 1, 1, 1], order=["ab", "bc", "cd", "db"]), {}, {"precedence_cycle": {"m", "b", "c", "d"}}),
        (line([3, 11]), {}, {"max_cycle": {"m", "b"}}),
        (line([6, 6, 6]), {}, {"max_cycle": {"m"}}),
        (line([3, 8, 3], order=["ab", "bc"]), {}, {"max_cycle": {"m"}}),
        (reaching(line([1], pins=placed("1")), a="2"), {}, {"pin": {"m", "a"}}),
        (reaching(line([1, 1, 1], order=["ab", "bc"]), a="2", c="1"), {}, {"precedence": {"m", "a", "c"}}),
        (line([1, 1, 1], order=["ab", "bc"], together=group("ac"), apart=group("ab")), {}, {"apart": {*"mabc"}}),
        (line([9], station={"tip_life_spots": 800}), {}, {"tip_life": {"m", "a"}}),
        (
            line([1], pins=placed("2"), current_assignments=placed("1")),
            {"max_move_count": 0},
            {"max_move_count": {*"ma"}},
        ),
        (
            line([6, 6, 1], current_assignments=placed("11"), pins=placed("  2")),
            {"max_move_count": 0},
            {"max_cycle": {"m"}, "max_move_count": set()},
        ),
        (line([9, 9], **TIRED), {}, {"tip_life": {"1", "2"}, "max_cycle": {"m"}, "crew": set()}),
    ],
)
def test_a_conflict_names_just_its_rules_and_items(client, instance, goal, conflicts):
    summary = solve(client, api.SolveRequest(instance=instance, goal=goal)).summary
    found = {}
    for each in summary.conflicts:
        found.setdefault(each.rule, set()).update(each.ids)
    assert (summary.status, found) == (common.STATUS_INFEASIBLE, conflicts)


def test_the_thesis_model_refuses_a_line_too_large_for_it(client):
    with pytest.raises(InvalidInputError, match=r"goal\.method.*at most 50,000"):
        solve(client, line([1] * 10, 10, break_count=1000), "mip")


def test_a_generated_line_follows_the_design_of_the_experiments(client):
    request = api.GenerateRequest(model_level=api.LEVEL_HIGH, profit_level=api.LEVEL_HIGH, seed=4)
    instance = client.call(PROBLEM, "generate", request).instance
    assert instance == client.call(PROBLEM, "generate", request).instance
    assert [model.demand for model in instance.models] == [100_000, 50_000, 50_000, 25_000]
    assert len(instance.stations) == 6 and all(3200 <= row.tip_life_spots <= 4000 for row in instance.stations)
    for model in instance.models:
        spots = [row.spot_count for row in instance.operations if row.model_id == model.id]
        mean = 1 + 2 * np.mean(spots)
        assert 8 <= len(spots) <= 15 and 6 <= min(spots) <= max(spots) <= 15
        assert (model.min_cycle_seconds, model.max_cycle_seconds) == pytest.approx((3 * mean, 4 * mean), abs=0.5)
        assert model.target_cycle_seconds == pytest.approx(3.45 * mean, abs=0.15 * mean + 0.5)
        assert (model.profit, model.excess_profit) in [(9, 6), (10, 7), (11, 8)]
        assert sum(row.model_id == model.id for row in instance.precedences) == 3 * (len(spots) - 3)


def test_a_line_of_600_operations_has_a_feasible_plan_and_a_bound_at_once(client):
    instance = client.call(PROBLEM, "generate", PROBLEM.examples_of("generate")["large"].request()).instance
    solved = solve(client, instance, step_limit=4)
    assert len(solved.plan.assignments) == 600 and solved.feasible and solved.summary.gap < 0.3


@pytest.mark.parametrize(("field", "value"), [("scale", 51), ("operation_count", 0), ("seed", -1), ("model_level", 9)])
def test_the_generator_refuses_what_is_out_of_range(client, field, value):
    with pytest.raises(InvalidInputError) as refusal:
        client.call(PROBLEM, "generate", api.GenerateRequest(**{field: value}))
    assert [error.path for error in refusal.value.errors] == [field]
