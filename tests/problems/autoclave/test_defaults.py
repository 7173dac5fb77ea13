"""What holds by default: the guard, the number of loads, due dates, and verdicts that no unit changes."""

import copy

import pytest

from plantopt import InvalidInputError, read_request, write_request
from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.problems.autoclave import PROBLEM
from plantopt_kernels.problems.autoclave.definition import PROBLEM as SERVED
from tests.contract.messages import values
from tests.direct import solve_directly
from tests.problems.autoclave.cells import cell, plan, random_cell
from tests.problems.autoclave.test_methods import conflicts, points, solved
from tests.problems.autoclave.test_rules import broken
from tests.response_study.commands import command_on

SMALL = (10, 10, 10)


def ranged(parts, least=(), most=(), **limits):
    instance = cell(parts, **limits)
    for area in instance.model.areas:
        area.least.MergeFrom(api.Factors(**dict(least)))
        area.most.MergeFrom(api.Factors(**dict(most)))
    return instance


def areas_of(response):
    return {row.part_id: row.area for row in response.solutions[0].plan.placements}


def verdict(response):
    return response.summary.status, response.summary.notices[0].code


def test_a_part_keeps_out_of_a_faster_area_whose_equation_does_not_cover_it(resources):
    instance = cell({"A": (50, 10, 10)})
    instance.model.areas[0].most.weight = 40
    assert areas_of(solved(resources, instance)) == {"A": 2}
    assert areas_of(solved(resources, instance, guard=api.GUARD_WARN)) == {"A": 1}


@pytest.mark.parametrize("method", ["hybrid", "milp"])
def test_a_part_that_no_equation_covers_is_left_out(resources, method):
    instance = ranged({"A": SMALL, "heavy": (90, 10, 10), "B": SMALL}, most={"weight": 50})
    instance.parts[1].quantity = 2
    response = solved(resources, instance, method, step_limit=4)
    assert verdict(response) == (common.STATUS_PARTIAL, "left_out") and areas_of(response) == {"A": 1, "B": 1}
    assert response.solutions[0].assessment.left_out_ids == ["heavy"]
    assert "its weight is 90 kg, and the model holds up to 50" in response.summary.warnings[0]
    assert conflicts(solved(resources, instance, method, guard=api.GUARD_FORBID)) == {("extrapolation", "heavy")}


def test_too_few_parts_of_a_recipe_wait_for_a_load_as_heavy_as_those_of_the_history(resources):
    instance = ranged(dict.fromkeys("ABCD", SMALL), least={"load_weight": 25})
    for part, recipe in zip(instance.parts, "xyxx", strict=True):
        part.recipe_id = recipe
    response = solved(resources, instance)
    assert verdict(response) == (common.STATUS_PARTIAL, "left_out") and set(areas_of(response)) == set("ACD")
    del instance.parts[2:]
    response = solved(resources, instance)
    assert verdict(response) == (common.STATUS_NOT_FOUND, "left_out") and not response.solutions


@pytest.mark.parametrize(
    "instance",
    [
        ranged(dict.fromkeys("ABC", SMALL), most={"load_weight": 25}),
        cell(dict.fromkeys("ABC", (10, 10, 90))),
        cell(dict.fromkeys("ABC", (10, 90, 10)), max_pieces_per_area=1),
    ],
    ids=["heavy", "wide", "long"],
)
def test_what_plainly_overfills_one_load_gets_two(resources, instance):
    solution = solved(resources, instance, step_limit=4).solutions[0]
    assert solution.assessment.feasible and len(solution.report.loads) == 2


def test_a_queue_has_a_first_plan_whose_last_load_is_not_too_light(resources, monkeypatch):
    monkeypatch.setattr("plantopt_kernels.problems.autoclave.solve.play", lambda *_: None)
    instance = ranged(dict.fromkeys("ABCDEF", SMALL), least={"load_weight": 25}, max_piece_count=5)
    solution = solved(resources, instance).solutions[0]
    assert solution.assessment.feasible and [load.weight for load in solution.report.loads] == [30, 30]


def test_what_only_a_default_rules_out_is_not_infeasible(resources):
    def held_back(response):
        assert response.summary.status == common.STATUS_NOT_FOUND
        return {notice.code: notice.message for notice in response.summary.notices}["no_plan_by_default"]

    front = {"objective": api.OBJECTIVE_FRONT}
    # One of three pieces must stand behind another.
    instance = ranged(dict.fromkeys("ABC", SMALL), most={"front_weight": 0}, max_pieces_per_area=1)
    assert "goal.guard" in held_back(solved(resources, instance, **front))
    assert ("extrapolation",) in conflicts(solved(resources, instance, guard=api.GUARD_FORBID, **front))
    assert ("extrapolation",) not in conflicts(solved(resources, instance, max_spread_minutes=5, **front))
    two = solved(resources, cell(dict.fromkeys("AB", SMALL), max_pieces_per_area=1), max_spread_minutes=5)
    assert "objective loads" in held_back(two)


def test_a_limit_that_real_times_would_pass_is_warned_of(resources):
    instance = cell(dict.fromkeys("AB", SMALL))
    for area in instance.model.areas:
        area.residual_minutes = 5
    # Two pieces that each scatter by 5 min differ by 5.64 min on average.
    for limit, codes in ((5, ["scatter_passes_limit"]), (6.5, [])):
        assert [each.code for each in solved(resources, instance, max_spread_minutes=limit).summary.notices] == codes


def test_a_due_date_is_the_end_of_its_day_and_a_left_out_part_fails_the_command(server, capsys, tmp_path):
    run = command_on(server, capsys)
    instance = ranged({"A": SMALL}, most={"weight": 50})
    instance.time_origin.FromJsonString("2027-01-11T06:00:00Z")
    write_request(PROBLEM, tmp_path / "in", api.SolveRequest(instance=instance))
    parts = "Part,Weight,Length,Width,Due date\nA,10,10,10,2027-01-11\nB,10,10,10,2027-01-10\n"
    (tmp_path / "in" / "parts.csv").write_text(parts)
    pieces = run("solve", "autoclave", tmp_path / "in", "--step-limit", 4, "--json")["solutions"][0]["report"]["pieces"]
    # The load ends at 07:40.
    assert {row["part_id"]: row["lateness_minutes"] for row in pieces} == {"A": 0, "B": 460}
    (tmp_path / "in" / "parts.csv").write_text(parts + "C,60,10,10,2027-01-12\n")
    picture = tmp_path / "load.svg"
    assert "Partial" in run("solve", "autoclave", tmp_path / "in", "--step-limit", 4, "--picture", picture, status=1)
    assert "for want of a valid load: C" in picture.read_text()
    (tmp_path / "in" / "parts.csv").write_text(parts.replace("Due date", "Out time"))
    assert "as its due time" in run("solve", "autoclave", tmp_path / "in", status=2)


def in_units(instance, weight, length):
    instance, sizes = copy.deepcopy(instance), {"weight": weight, "length": length, "width": length}
    sizes |= {"load_weight": weight, "front_weight": weight}
    ranges = (each for area in instance.model.areas for each in (area.mean, area.least, area.most))
    for row in (instance.autoclave, *instance.parts, *ranges):
        for field, value in row.ListFields():
            if field.name in sizes:
                setattr(row, field.name, value * sizes[field.name])
    for term in instance.model.terms:
        term.coefficient /= [1, *sizes.values()][term.factor] * [1, *sizes.values()][term.second_factor]
    return instance


def test_a_front_is_the_same_in_tonnes_and_metres_or_in_grams_and_micrometres(resources):
    instance = random_cell(1, 4, 2, 2, length=70, decimals=1)
    plain = solved(resources, instance)
    for units in ((1e-3, 1e-2), (1e3, 1e4)):
        response = solved(resources, in_units(instance, *units))
        assert response.summary.status == plain.summary.status == common.STATUS_OPTIMAL
        assert points(response) == pytest.approx(points(plain))
        assert values(response.solutions[0]) == pytest.approx(values(plain.solutions[0]))


def test_a_size_that_passes_its_limit_does_so_in_any_unit():
    instance = ranged({"A": (50.01, 100.01, 100.01)}, most={"weight": 50})
    for unit in (1e-9, 1, 1e4):
        rules = [rule for rule, *_ in broken(in_units(instance, unit, unit), plan(("A", 1)))]
        assert rules == ["extrapolation", "width", "length"]


@pytest.mark.parametrize("searches", [False, True])
def test_a_piece_that_no_valid_load_can_take_waits(resources, monkeypatch, searches):
    if not searches:
        monkeypatch.setattr("plantopt_kernels.problems.autoclave.solve.play", lambda *_: None)
    # A load needs three pieces to be heavy enough, and holds four.
    instance = ranged({"A": SMALL}, least={"load_weight": 25}, max_piece_count=4)
    instance.parts[0].quantity = 5
    response = solved(resources, instance, step_limit=4)
    assert verdict(response) == (common.STATUS_PARTIAL, "left_waiting") and "1 of 'A'" in response.summary.warnings[0]
    assert [load.piece_count for load in response.solutions[0].report.loads] == [4]
    assert solved(resources, instance, step_limit=4, guard=api.GUARD_FORBID).summary.status == common.STATUS_NOT_FOUND


def test_a_whole_plan_replaces_a_partial_start_that_has_fewer_loads(resources):
    instance = ranged(dict.fromkeys("ABCDEF", SMALL), least={"load_weight": 25}, max_piece_count=5)
    request = api.SolveRequest(instance=instance, initial_plan=plan(("A", 1), ("B", 1), ("C", 1)))
    solution = solve_directly(resources, SERVED, request, "hybrid", step_limit=4).solutions[0]
    assert len(solution.plan.placements) == 6 and not solution.assessment.left_out_ids


def test_a_cure_spec_keeps_parts_apart_and_a_tools_weight_is_not_lost(tmp_path):
    write_request(PROBLEM, tmp_path / "in", api.SolveRequest(instance=cell({"A": SMALL})))
    (parts := tmp_path / "in" / "parts.csv").write_text("Part,Weight,Length,Width,Cure spec\nA,1,1,1,X\nB,1,1,1,Y\n")
    assert [part.recipe_id for part in read_request(PROBLEM, tmp_path / "in").message.instance.parts] == ["X", "Y"]
    parts.write_text("Part,Weight,Length,Width,Tool weight\nA,1,1,1,30\n")
    with pytest.raises(InvalidInputError, match="with its mould"):
        read_request(PROBLEM, tmp_path / "in")
