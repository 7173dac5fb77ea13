"""Small studies for tests, for any of the three services."""

import copy

import numpy as np
import pytest
from google.protobuf.message_factory import GetMessageClass

from plantopt import InvalidInputError
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.machining.v1 import machining_pb2
from plantopt.api.response_study.v1 import response_study_pb2 as pb
from plantopt.problems import PROBLEMS
from plantopt.response_study.building import add_runs, settings
from tests.contract.cases import Cases

MIN, MAX = common.SENSE_MINIMIZE, common.SENSE_MAXIMIZE


def of_formulas(factors, formulas, api=machining_pb2, **fields):
    """An instance from {factor: (low, high) or its fields} and {response: {"x y": coefficient}}."""
    instance = api.Instance(**fields)
    for name, given in factors.items():
        instance.factors.add(id=name, **(given if isinstance(given, dict) else {"low": given[0], "high": given[1]}))
    for name, terms in formulas.items():
        instance.responses.add(id=name)
        instance.models.formulas.add(response_id=name)
        for term, value in terms.items():
            instance.models.coefficients.add(response_id=name, factor_ids=term.split(), value=value)
    return instance


def goal_of(*limits, **aims):
    """Limits are (response, low, high), and each aim is "min", "max" or a target."""
    goal = pb.Goal(limits=[{"response_id": name, "low": low, "high": high} for name, low, high in limits])
    for name, wish in aims.items():
        given = {"sense": {"min": MIN, "max": MAX}[wish]} if isinstance(wish, str) else {"target": wish}
        goal.objectives.add(response_id=name, **given)
    return goal


def levels_of(solution):
    return {row.factor_id: row.category or row.value for row in solution.plan.levels}


def predictions_of(solution):
    return {row.response_id: row.value for row in solution.report.predictions}


def untidy(api, variant, factors, responses):
    """Three numeric factors, one with steps, and a category; blocks, a blank, an excluded run and a stored formula.

    The arguments name the numeric factors and the two fitted responses. Variant 5 has a front and more terms.
    """
    random, (first, second, third) = np.random.default_rng(variant), factors
    instance = api.Instance(name="Synthetic", statistics={"significance": 0.05, "confidence": 0.9})
    instance.factors.add(id="grade", categories=["A", "B", "C"][: 3 if variant > 3 else 2])
    instance.factors.add(id=first, low=100, high=300)
    instance.factors.add(id=second, low=1, high=2, step=0.05)
    instance.factors.add(id=third, low=0.5, high=1.5, corner_low=0.6, corner_high=1.4)
    instance.responses.add(id=responses[0], form=pb.FORM_QUADRATIC, rises_with_ids=[first])
    instance.responses.add(id=responses[1], form=pb.FORM_TERMS, y_transform=pb.TRANSFORM_LOG)
    for term in ([first], [second], [third], [first, third]):
        instance.fit_terms.add(response_id=responses[1], factor_ids=term)

    def run():
        grade = int(random.integers(len(instance.factors[0].categories)))
        x, y, z = random.uniform([100, 1, 0.5], [300, 2, 1.5]).round(3).tolist()
        load = x / 4 + 30 * (y - 1.4) ** 2 + 20 * z + 3 * grade + random.normal(0, 0.5)
        return ["ABC"[grade], x, y, z, load, np.exp(4 - x / 200 + z / 3 - y / 5 + random.normal(0, 0.02))]

    add_runs(instance, (run() for _ in range(40 + variant)))
    del instance.readings[1]
    instance.runs[3].excluded = instance.runs[4].held_out = True
    for number, row in enumerate(instance.runs):
        row.block = f"day {number % 2}"
    instance.responses.add(id="output")
    instance.models.formulas.add(response_id="output")
    instance.models.coefficients.add(response_id="output", factor_ids=[first, third], value=0.5)
    instance.models.codings.add(response_id="output", factor_id=first, center=10, scale=2)
    instance.current_levels.extend(settings(**{first: 150}))
    if variant % 2 == 0:
        instance.pins.extend(settings(grade="B"))

    aims = {"output": "max", responses[1]: "max"} if variant > 3 else {"output": "max"}
    goal = goal_of((responses[0], None, 85), (responses[1], 10, None), **aims)
    goal.limits[0].on_interval, goal.trust_region, goal.allow_extrapolation = True, variant == 1, variant == 2
    return api.SolveRequest(instance=instance, goal=goal)


def random_genomes(request, random, rows):
    instance, ends = request.instance, []
    pins = {row.factor_id: row for row in instance.pins}
    for factor in instance.factors:
        if pin := pins.get(factor.id):
            ends.append([list(factor.categories).index(pin.category) if pin.category else pin.value] * 2)
        else:
            ends.append([0, len(factor.categories) - 1] if factor.categories else [factor.low, factor.high])
    return random.uniform(*np.transpose(ends), (rows, len(ends)))


def cases_for(api, typical, *own_rules, own_requests=list):
    def line(*limits, **fields):
        instance = of_formulas({"x": (1, 3)}, {"y": {"": 1, "x": 2}}, api, **fields)
        return api.SolveRequest(instance=instance, goal=goal_of(*limits, y="min"))

    def oversize():
        request = line()
        request.instance.runs.extend(pb.Run(id=str(number)) for number in range(2001))
        return request, "instance.runs"

    def others():
        stored = of_formulas({"x": (1, 3), "z": (1, 3)}, {"y": {"": 1, "x": -2}, "w": {"x": 1, "z z": 1}}, api)
        stored.factors.add(id="grade", categories=["A", "B", "C"])
        stored.models.coefficients.add(response_id="w", factor_ids=["grade"], categories=["B"], value=3)
        stored.models.codings.add(response_id="w", factor_id="x", center=1, scale=2)
        stored.models.formulas[0].MergeFrom(pb.Formula(s=1, degrees_of_freedom=5, max_leverage=1))
        stored.models.coefficients[0].covariance_root.append(0.5)
        stored.models.coefficients[1].covariance_root.extend([0.1, 0.2])
        stored.pins.extend(settings(z=2))
        stored.models.tried_ranges.add(response_id="y", factor_id="x", low=1, high=3.5)
        stored.models.tried_ranges.add(response_id="w", factor_id="grade", category="C")
        measured = api.Plan(levels=settings(x=2, grade="B"), measurements=[{"response_id": "y", "value": 1}])
        front = api.SolveRequest(instance=stored, goal=goal_of(y="min", w="min"), initial_plan=measured)
        front.goal.method, front.goal.generation_count = pb.METHOD_NSGA2, 3
        for aim in front.goal.objectives:
            aim.ideal, aim.nadir, aim.weight = -5, 12, 1
        ranked, aimed = (
            copy.deepcopy(front),
            api.SolveRequest(instance=stored, goal=goal_of(y=-2), initial_plan=measured),
        )
        for number, aim in enumerate(ranked.goal.objectives):
            aim.weight, aim.priority = 0, 1 + number
        coded = api.SolveRequest(instance={"statistics": {"holdout_count": 2}}, goal=goal_of(y="min"))
        for name in "xz":
            coded.instance.factors.add(id=name, low=1, high=3)
        coded.instance.responses.add(id="y", form=pb.FORM_LINEAR)
        add_runs(coded.instance, ([1 + at % 3, 1 + at // 3, at * at % 7] for at in range(9)))
        coded.instance.codes.extend(
            pb.Code(run_id=row.id, factor_id="x", value=at % 3 - 1) for at, row in enumerate(coded.instance.runs)
        )
        own = api.Instance(factors=coded.instance.factors)
        own.responses.extend(pb.Response(id=name, form=pb.FORM_TERMS) for name in "yw")
        own.fit_terms.extend(
            [pb.FitTerm(response_id="y", factor_ids=["x"]), pb.FitTerm(response_id="w", factor_ids=["z"])]
        )
        add_runs(own, ([1 + at % 3, 1 + at // 3, at * at % 7, at] for at in range(9)))
        swarm = {"body_count": 4, "iteration_count": 20, "first_gravity": 0.5, "decay": 1}
        four = {"factors": [{"id": name, "low": 0, "high": 1} for name in "abcd"]}
        return [
            *(*own_requests(), front, ranked, aimed, coded),
            api.FitRequest(instance=own, method=pb.FIT_METHOD_GSA, gravity=swarm),
            api.DesignRequest(instance=four, design={"kind": pb.DESIGN_KIND_FULL_FACTORIAL}),
            api.DesignRequest(instance=four),
        ]

    return Cases(
        smallest=line,
        pinned=lambda: line(pins=settings(x=2)),
        infeasible=lambda: line(("y", 8, None)),
        typical=typical,
        oversize=oversize,
        genomes=random_genomes,
        others=others,
        rules=("bounds", "step", "pin", "limit", "interval_limit", "trust_region", *own_rules),
    )


def plan_of(api=machining_pb2, **levels):
    return api.Plan(levels=settings(**levels))


def broken(solution):
    return {(row.rule, *row.ids): row.amount for row in solution.assessment.violations}


def rows_of(instance):
    """Each run's settings."""
    return [
        tuple(row.category or row.value for row in instance.levels if row.run_id == run.id) for run in instance.runs
    ]


def fit(client, instance, method="LEAST_SQUARES", **options):
    problem = PROBLEMS[instance.DESCRIPTOR.file.package.split(".")[2]]
    request = GetMessageClass(problem.rpc("Fit").input_type)
    options = {"time_limit": {"seconds": 200}, **options}
    return client.call(problem, "Fit", request(instance=instance, method=f"FIT_METHOD_{method}", options=options))


def refusal(call, *arguments, **options):
    """The message for each path."""
    with pytest.raises(InvalidInputError) as raised:
        call(*arguments, **options)
    return {error.path: error.message for error in raised.value.errors}


def use_formulas(instance, formulas):
    """Gives the instance a data file's models, whose terms are rows of exponents."""
    for name, formula in formulas.items():
        logs = {side: f"TRANSFORM_{formula[side].upper()}" for side in ("x_transform", "y_transform")}
        instance.models.formulas.add(response_id=name, **logs)
        for powers, value in zip(formula["terms"], formula["coefficients"], strict=True):
            ids = [factor.id for factor, power in zip(instance.factors, powers, strict=True) for _ in range(power)]
            instance.models.coefficients.add(response_id=name, factor_ids=ids, value=value)


def by_formula(formula, rows):
    """A data file's model at rows of settings."""
    rows = np.log(rows) if formula["x_transform"] == "log" else np.array(rows)
    values = (rows[:, None] ** np.array(formula["terms"])).prod(axis=2) @ formula["coefficients"]
    return np.exp(values) if formula["y_transform"] == "log" else values
