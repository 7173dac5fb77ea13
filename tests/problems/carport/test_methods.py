"""The methods against brute force through the checker, and on the reference models."""

from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pytest

from plantopt import InvalidInputError
from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.problems.carport import PROBLEM as CLIENT
from plantopt_kernels.problems.carport.definition import PROBLEM
from plantopt_kernels.problems.carport.solve import enumeration
from plantopt_kernels.problems.carport.solve.space import Space
from tests.problems.carport import cases, reference, verification
from tests.problems.carport.frames import long_carport, random_frame, sway_frame


def solved(client, request, method="hybrid", **options):
    request.goal.method = api.Method.Value(f"METHOD_{method.upper()}")
    return client.solve(CLIENT, request, **{"time_limit": 200, "step_limit": 2000} | options)


def first_value(solution):
    return solution.assessment.objectives[0].value


def passing_values(request):
    frame, model = PROBLEM.read(request.instance, request.goal), request.instance
    designs = product(*([(group.id, row.id) for row in model.sections] for group in model.groups))
    verdicts = (PROBLEM.check(frame, reference.plan_of(dict(design))) for design in designs)
    return sorted(first_value(each) for each in verdicts if each.assessment.feasible)


@pytest.mark.parametrize(("seed", "goal"), [(0, {}), (1, {"objective": api.OBJECTIVE_COST, "max_section_count": 2})])
def test_the_methods_find_what_brute_force_does(client, seed, goal):
    request = random_frame(seed, node_count=5, group_count=3, section_count=5)
    request.instance.displacement_limits[0].max_displacement_m = 0.002
    request.goal.CopyFrom(api.Goal(**goal))
    values = passing_values(request)
    assert 3 < len(values) < 100
    for method in ("hybrid", "exact"):
        answer = solved(client, request, method)
        assert answer.summary.status == common.STATUS_OPTIMAL
        assert [first_value(answer.solutions[0]), answer.summary.bound] == pytest.approx([values[0]] * 2)
    evolved = solved(client, request, "differential_evolution", step_limit=4)
    assert first_value(evolved.solutions[0]) == pytest.approx(values[0])
    several = solved(client, request, max_solution_count=3)
    assert several.summary.status == common.STATUS_OPTIMAL
    assert list(map(first_value, several.solutions)) == pytest.approx(values[:3])


@pytest.mark.parametrize("seed", range(6))
def test_a_frame_that_only_just_passes_does_so_in_another_analysis_and_in_the_kernel(client, seed):
    request, plan = verification.at_the_limit(seed)
    solution = client.evaluate(CLIENT, request, plan).solutions[0]
    theirs, ours = verification.ratios(request.instance, plan, divisions=8), reference.utilizations(solution.report)
    assert solution.assessment.feasible and max(theirs.values()) <= 1 + 1e-6
    assert [ours["stress"], ours["deflection"]] == pytest.approx([theirs["stress"], theirs["deflection"]], rel=1e-5)
    assert 1 / (solution.report.buckling_factor or 10) == pytest.approx(max(theirs["buckling_factor"], 0.1), rel=1e-3)
    if seed % 2:
        genome = verification.genome_of(request.instance, plan)
        scores = [client.score(CLIENT, verification.scaled(request, share), genome) for share in (1, 1.00001)]
        assert [each.violations[0] > 0 for each in scores] == [False, True]


@pytest.mark.parametrize("method", ["hybrid", "exact", "differential_evolution", "resize"])
def test_no_method_returns_a_frame_that_buckles(client, method):
    request = sway_frame(1)
    answer = solved(client, request, method, step_limit=10)
    assert answer.feasible and max(verification.ratios(request.instance, answer.plan, divisions=8).values()) <= 1
    if method == "exact":
        assert answer.summary.status == common.STATUS_OPTIMAL
        assert answer.objectives["mass"] == pytest.approx(passing_values(request)[0])
        request.instance.limits.min_buckling_factor = 0
        assert passing_values(request)[0] < answer.objectives["mass"]


def finished(steps):
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


@pytest.mark.parametrize(("most", "cap", "price"), [(1000, 5, None), (12, 5, None), (1000, 2, None), (1000, 5, 0)])
def test_the_enumeration_lists_every_design_under_its_bound_once(monkeypatch, most, cap, price):
    monkeypatch.setattr(enumeration, "_MOST_CHOICES", most)
    request = random_frame(2, group_count=5, section_count=5)
    request.goal.objective, request.goal.max_section_count = api.OBJECTIVE_COST, cap
    for row in request.instance.sections if price is not None else ():
        row.price_per_m = price
    space = Space(PROBLEM.read(request.instance, request.goal))
    every = np.array([design for design in product(range(5), repeat=5) if len(set(design)) <= cap])
    listing, listed = finished(enumeration.build(space)), []
    while not listing.is_exhausted:
        listed += [tuple(design) for tile in listing.band(np.inf, 40, 16) for design in tile]
        assert set(map(tuple, every[space.value(every) < listing.lower_bound - 1e-9])) <= set(listed)
    assert len(listed) == len(set(listed)) > 0
    assert (listing.lower_bound == np.inf) == (most > 125)


@pytest.mark.parametrize(("name", "mass"), [("portal", 359.261), ("inset", 273.400), ("tee", 363.774)])
def test_a_reference_carport_is_proven(client, data_folder, name, mass):
    answer = solved(client, api.SolveRequest(instance=reference.named_instance(data_folder, f"carport_{name}")))
    assert answer.summary.status == common.STATUS_OPTIMAL
    assert answer.objectives["mass"] == pytest.approx(mass, abs=5e-4)


def test_evolution_reaches_the_best_known_tower(client):
    answer = solved(client, CLIENT.examples["truss72"].request(), "differential_evolution", step_limit=60)
    assert answer.summary.status == common.STATUS_FEASIBLE and answer.objectives["mass"] <= 174.88


def test_a_cap_of_one_is_proven_for_any_number_of_groups(client):
    request = CLIENT.examples["truss72"].request()
    request.goal.max_section_count = 1
    uniform = [
        reference.plan_of({row.id: section.id for row in request.instance.groups})
        for section in request.instance.sections
    ]
    lightest = next(each for each in client.evaluate(CLIENT, request, *uniform).solutions if each.assessment.feasible)
    answer = solved(client, request)
    assert (answer.summary.status, answer.plan) == (common.STATUS_OPTIMAL, lightest.plan)


def test_when_nothing_passes_the_least_overloaded_design_comes_with_the_rule_at_fault(client):
    request = random_frame(0, node_count=5, group_count=2, section_count=4)
    request.instance.displacement_limits[0].max_displacement_m = 1e-4
    every = client.evaluate(CLIENT, request, population=np.array(list(product(range(4), repeat=2)))).solutions
    nearest = min(every, key=lambda each: sum(row.amount for row in each.assessment.violations))
    answer = solved(client, request)
    assert (answer.summary.status, answer.plan) == (common.STATUS_INFEASIBLE, nearest.plan)
    assert [row.rule for row in answer.summary.conflicts] == ["displacement"]


def test_pins_that_exceed_the_cap_are_the_conflict(client):
    request = cases.typical(0)
    request.goal.max_section_count = 1
    request.instance.pins.add(group_id="g2", section_id=request.instance.sections[-1].id)
    summary = solved(client, request).summary
    assert summary.status == common.STATUS_INFEASIBLE
    assert [row.rule for row in summary.conflicts[:3]] == ["max_section_count", "pin", "pin"]


@pytest.mark.parametrize(
    ("field", "limit"), [("frequency_hz", "min_frequency_hz"), ("buckling_factor", "min_buckling_factor")]
)
def test_the_kernel_draws_a_limit_on_a_mode_where_the_checker_does(client, field, limit):
    request = random_frame(5, node_count=8)
    request.instance.limits.min_frequency_hz = request.instance.limits.min_buckling_factor = 0.001
    genome = np.array([[5, 4, 3, 5]], np.int32)
    value = getattr(client.evaluate(CLIENT, request, population=genome).solutions[0].report, field)
    violations = []
    for share in (0.9999, 1.0001):
        setattr(request.instance.limits, limit, share * value)
        violations.append(client.score(CLIENT, request, genome).violations[0])
    assert violations[1] - violations[0] == pytest.approx(1)


def test_many_solves_on_all_cores_at_once_do_not_deadlock(client):
    """256 matrices of 48 x 48 in one batched factorisation would."""
    request, genomes = CLIENT.examples["truss72"].request(), np.random.default_rng(0).integers(32, size=(256, 16))
    alone = client.score(CLIENT, request, genomes).objectives
    with ThreadPoolExecutor(8) as callers:
        for scores in callers.map(lambda _: client.score(CLIENT, request, genomes), range(32)):
            np.testing.assert_allclose(scores.objectives, alone, rtol=1e-12)
    judged = client.evaluate(CLIENT, request, population=genomes[:5]).solutions
    np.testing.assert_allclose(alone[:5, 1], [each.report.utilization for each in judged], rtol=1e-9)


def test_resizing_meets_a_limit_on_the_frequency_without_waste(client):
    request = CLIENT.examples["portal"].request()
    request.instance.limits.min_frequency_hz = 6
    answer = solved(client, request, "resize")
    assert answer.feasible and 6 <= answer.solutions[0].report.frequency_hz < 7.5


def test_more_reports_than_a_reply_can_hold_are_refused_after_the_first(client):
    with pytest.raises(InvalidInputError, match="a reply holds"):
        client.evaluate(CLIENT, long_carport(8, by_frame=False), population=np.zeros((1000, 3), np.int32))
