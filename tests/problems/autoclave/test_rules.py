"""The checker against hand calculations and the reference values, and the kernel against the checker."""

import copy
import math

import numpy as np
import pytest

from plantopt import Client
from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt.problems.autoclave import PROBLEM as DECLARED
from plantopt.problems.autoclave.examples import batch
from plantopt.problems.autoclave.thesis import part_ids, thesis_instance, thesis_model
from plantopt_kernels.problems.autoclave.definition import PROBLEM
from plantopt_kernels.validation import InvalidInput
from tests.contract.messages import values
from tests.problems.autoclave.cases import others, typical
from tests.problems.autoclave.cells import REFERENCE, B, F, P, W, cell, plan, random_genomes

# Two rows: areas 1 and 3 are at the fan, 2 and 4 at the door.
PARTS = {"A": (10, 40, 30), "B": (20, 50, 40), "C": (30, 20, 20)}
SPREAD_OUT = plan(("A", 1), ("B", 2), ("C", 3))
LOADS = {"objective": api.OBJECTIVE_LOADS}

A_RECORD = {"run_id": "R", "area": 1, "weight": 1, "length": 1, "width": 1, "measured_minutes": 1}


def check(instance, layout=SPREAD_OUT, **goal):
    return PROBLEM.check(PROBLEM.read(instance, api.Goal(**goal)), layout)


def broken(instance, layout=SPREAD_OUT, **goal):
    violations = check(instance, layout, **goal).assessment.violations
    return [(each.rule, list(each.ids), pytest.approx(each.amount)) for each in violations]


def test_factors_are_centred_before_they_are_multiplied_and_only_weight_nearer_the_door_counts():
    instance = cell(PARTS | {"D": (5, 1, 1)}, terms=[(1, 0.1, W, F), (1, 0.5, B), (2, 1, F), (2, -0.01, P, P)])
    instance.model.areas[0].mean.CopyFrom(api.Factors(width=28, load_weight=55, front_weight=15))
    solution = check(instance, plan(("A", 1), ("B", 2), ("C", 2), ("D", 4)))
    # A: 100 + 0.1 (30 - 28) (50 - 15) + 0.5 (65 - 55). B and C share an area, so neither is in front of the other.
    times = {row.part_id: (row.predicted_minutes, row.front_weight, row.wait_minutes) for row in solution.report.pieces}
    assert times == {"A": (112, 50, 18), "B": (106, 0, 24), "C": (101, 0, 29), "D": (130, 0, 0)}
    (load,) = solution.report.loads
    assert (values(solution), load.weight, load.slowest_part_id, load.fastest_part_id) == ([130, 29], 65, "D", "C")


@pytest.mark.parametrize(
    ("limits", "layout", "expected"),
    [
        ({"width": 50, "length": 90, "max_piece_count": 3, "max_pieces_per_row": 2}, SPREAD_OUT, []),
        ({"width": 49}, SPREAD_OUT, [("width", ["A", "C"], 1)]),
        ({"length": 88}, SPREAD_OUT, [("length", ["A", "B"], 2)]),
        # Only the longest piece of an area counts.
        ({"length": 70}, plan(("A", 1), ("B", 1), ("C", 2)), []),
        ({"max_pieces_per_row": 1}, SPREAD_OUT, [("max_pieces_per_row", ["A", "C"], 1)]),
        ({}, plan(("A", 4), ("B", 4), ("C", 4)), [("max_pieces_per_area", ["A", "B", "C"], 1)]),
        ({"max_piece_count": 2}, SPREAD_OUT, [("max_piece_count", ["A", "B", "C"], 1)]),
        ({"max_piece_count": 4, "dead_channel_count": 2}, SPREAD_OUT, []),
        ({"max_piece_count": 4, "dead_channel_count": 3}, SPREAD_OUT, [("max_piece_count", ["A", "B", "C"], 1)]),
        ({"max_piece_count": 4, "dead_channel_count": 3, "channels_per_piece": 3}, SPREAD_OUT, []),
        ({"blocked_areas": [2, 4]}, SPREAD_OUT, [("blocked_area", ["B"], 1)]),
        ({}, plan(("A", 1), ("A", 2), ("C", 3)), [("repeated", ["A"], 1), ("missing", ["B"], 1)]),
        ({}, plan(("A", 1), ("B", 2), ("C", 3, 2)), [("one_load", [], 1)]),
    ],
)
def test_the_limits_of_the_bed(limits, layout, expected):
    assert broken(cell(PARTS, **limits), layout, objective=api.OBJECTIVE_FRONT) == expected


def test_pins_allowed_areas_recipes_and_missing_equations():
    instance = cell(PARTS)
    instance.pins.add(part_id="A", area=4, load=2)
    instance.parts[1].allowed_areas.append(1)
    instance.parts[2].recipe_id = "hot"
    del instance.model.areas[2]
    expected = [("pin", ["A"], 1)] * 2 + [("allowed_areas", ["B"], 1), ("no_equation", ["C"], 1)]
    assert broken(instance) == [*expected, ("one_recipe", ["A", "B", "C"], 1)]


def test_limits_on_times():
    assert not broken(cell(PARTS), max_spread_minutes=20, max_heat_up_minutes=120)
    expected = [("max_heat_up", ["C"], 2), ("max_spread", ["C", "A"], 5)]
    assert broken(cell(PARTS), max_spread_minutes=15, max_heat_up_minutes=118) == expected
    assert broken(cell(PARTS, terms=[(1, -5, F)])) == [("positive_time", ["A"], 1)]


def test_extrapolation_is_forbidden_unless_the_guard_is_to_warn():
    instance = cell(PARTS)
    instance.model.areas[0].most.front_weight = 15
    instance.model.areas[1].least.load_weight = 70
    instance.model.areas[2].most.weight = 30
    solution = check(instance, guard=api.GUARD_WARN)
    outside = [(row.part_id, row.factor, row.value, row.limit) for row in solution.report.extrapolations]
    assert outside == [("A", F, 20, 15), ("B", B, 60, 70)]
    assert solution.assessment.feasible and "2 of the 3 pieces" in solution.assessment.warnings[0]
    forbidden = [("extrapolation", ["A"], 5), ("extrapolation", ["B"], 10)]
    assert broken(instance) == broken(instance, guard=api.GUARD_FORBID) == forbidden


def test_loads_follow_each_other_and_lateness_counts_each_piece():
    instance = cell(PARTS)
    instance.recipes.add(id="r", changeover_minutes=10, hold_minutes=60, cooling_minutes=30)
    instance.parts[0].due_minutes, instance.parts[0].quantity, instance.parts[2].due_minutes = 400, 2, 220
    solution = check(instance, plan(("A", 1, 7), ("A", 1, 7), ("B", 2, 7), ("C", 3, 2)))
    assert [(row.load, row.start_minutes, row.end_minutes) for row in solution.report.loads] == [
        (2, 10, 220),
        (7, 230, 430),
    ]
    assert values(solution) == [2 * 30, 2, 120 + 110]


def test_the_scatter_of_two_like_pieces_has_its_closed_form():
    instance = cell({"A": (1, 1, 1), "B": (1, 1, 1)})
    instance.model.areas[0].residual_minutes = 5
    solution = check(instance, plan(("A", 1), ("B", 1)), statistic=api.STATISTIC_P90)
    (load,), piece = solution.report.loads, solution.report.pieces[0]
    # The difference is normal with deviation 5 sqrt 2; the greater is below z with chance Phi(z) squared.
    assert load.expected_heat_up_minutes == pytest.approx(100 + 5 / math.sqrt(math.pi), abs=0.2)
    assert load.expected_spread_minutes == pytest.approx(10 / math.sqrt(math.pi), abs=0.3)
    assert values(solution) == pytest.approx([100 + 5 * 1.6322, 5 * math.sqrt(2) * 1.6449], abs=0.7)
    assert (piece.low_minutes, piece.high_minutes) == pytest.approx((91.776, 108.224), abs=1e-3)


def test_measured_times_give_bias_and_rmse():
    layout = copy.deepcopy(SPREAD_OUT)
    layout.placements[0].measured_minutes, layout.placements[2].measured_minutes = 93, 121
    report = check(cell(PARTS), layout).report
    assert (report.bias_minutes, report.rmse_minutes, report.loads[0].measured_spread_minutes) == (3, 5, 28)


@pytest.mark.parametrize("number", range(1, 6))
def test_the_reference_fronts_evaluate_to_their_points(number):
    for point in REFERENCE["fronts"][f"batch{number}"]:
        layout = plan(*zip(part_ids(f"batch{number}"), point["areas"], strict=True))
        solution = check(batch(number).instance, layout, guard=api.GUARD_WARN)
        assert solution.assessment.feasible and solution.report.extrapolations
        assert values(solution) == pytest.approx([point["t_lag"], point["spread"]], abs=1e-3)


def test_the_reference_plan_of_the_queue():
    loads = enumerate(REFERENCE["queue45"], 1)
    layout = plan(*((*row, n) for n, load in loads for row in zip(load["parts"], load["areas"], strict=True)))
    solution = check(thesis_instance(part_ids("queue45"), ""), layout, max_spread_minutes=15, guard=api.GUARD_WARN)
    assert solution.assessment.feasible and solution.report.min_load_count == 3
    assert values(solution) == pytest.approx([3, 329.69], abs=0.005)


def test_the_centred_equations_equal_the_thesis_raw_ones():
    model = PROBLEM.read(batch(1).instance, api.Goal()).model
    times = [model[area - 1].minutes(np.array([[150, 50, 15, 1200, 100]]))[0] for area in (6, 7, 14, 17, 18)]
    assert times == pytest.approx([101.95, 89.89, 93.69, 98.41, 107.78], abs=0.05)
    assert sum(area.record_count for area in thesis_model().areas) == 705


@pytest.mark.parametrize(
    ("change", "path"),
    [
        (lambda request: request.instance.ClearField("model"), "instance.model.areas"),
        (lambda request: setattr(request.instance, "weight_unit", "lb"), "instance.weight_unit"),
        (lambda request: setattr(request.instance.autoclave, "row_count", 3), "instance.model.row_count"),
        (
            lambda request: request.instance.model.areas[0].ClearField("mean"),
            "instance.model.areas[0].mean.front_weight",
        ),
        (lambda request: request.instance.history.add(**A_RECORD), "instance.history"),
        (lambda request: request.instance.parts[0].allowed_areas.append(5), "instance.parts[0].allowed_areas"),
        (lambda request: request.instance.pins.add(part_id="A"), "instance.pins[0].area"),
        (lambda request: setattr(request.instance.parts[0], "quantity", 999), "instance.parts"),
        (lambda request: setattr(request.goal, "method", api.METHOD_MILP), "goal.method"),
        (lambda request: request.goal.MergeFrom(api.Goal(method=api.METHOD_NSGA2, **LOADS)), "goal.method"),
    ],
)
def test_what_cannot_be_meant_is_refused(change, path):
    request = api.SolveRequest(instance=cell(PARTS, terms=[(1, 0.01, F, F)]))
    change(request)
    with pytest.raises(InvalidInput) as refusal:
        PROBLEM.read(request.instance, request.goal)
    assert [fault.path for fault in refusal.value.faults] == [path]


def test_an_empty_model_beside_history_counts_as_none():
    request = others()[1]
    request.instance.model.SetInParent()
    assert sorted(PROBLEM.read(request.instance, request.goal).model) == [0, 1, 2, 3]


def test_nsga_refuses_a_large_load():
    with pytest.raises(InvalidInput, match="at most 72 pieces"):
        check(
            cell(dict.fromkeys(map(str, range(73)), (1, 1, 1))), objective=api.OBJECTIVE_FRONT, method=api.METHOD_NSGA2
        )


@pytest.mark.parametrize(("variant", "statistic"), [(2, api.STATISTIC_P90), (4, api.STATISTIC_EXPECTED)])
def test_the_kernel_samples_as_the_checker_does(server, variant, statistic):
    request = typical(variant)
    request.goal.statistic = statistic
    del request.instance.model.areas[5], request.instance.model.terms[40:48]
    genomes = random_genomes(request, np.random.default_rng(0), 16)
    with Client(server.address) as client:
        scores = client.score(DECLARED, request, genomes)
        solutions = client.evaluate(DECLARED, request, population=genomes).solutions
    np.testing.assert_allclose(scores.objectives, [values(each) for each in solutions], rtol=1e-9)
