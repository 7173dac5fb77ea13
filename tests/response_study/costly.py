"""Large and costly synthetic studies, for any of the three services."""

import itertools

import numpy as np

from plantopt.api.response_study.v1 import response_study_pb2 as pb
from plantopt.response_study.building import add_runs, settings
from plantopt.response_study.synthetic import fill_synthetic
from tests.response_study.studies import goal_of, of_formulas


def _front_goal(objective_count):
    goal = goal_of(**{f"y{number + 1}": "min" for number in range(objective_count)})
    for objective in goal.objectives:
        objective.ideal, objective.nadir = 0, 100
    return goal


def scaled(api, factor):
    """200 runs times the factor. Factors and responses cannot grow tenfold."""
    request = api.SolveRequest(goal=_front_goal(2))
    fill_synthetic(request.instance, 6, 4, 200 * factor)
    return request


def largest_fit(api):
    """Each response lacks another reading, so no two share a factorisation. Categories raise the terms to 283."""
    random, instance = np.random.default_rng(0), api.Instance()
    instance.factors.extend(pb.Factor(id=f"x{number + 1}", low=1, high=3) for number in range(15))
    instance.factors.add(id="grade", categories=list("ABCDEFGHIJ"))
    numeric = [factor.id for factor in instance.factors[:15]]
    instance.responses.extend(pb.Response(id=f"y{number + 1}", rises_with_ids=numeric) for number in range(12))
    levels, grades = random.uniform(1, 3, (2000, 15)), random.choice(list("ABCDEFGHIJ"), 2000)
    readings = 50 + (levels - 2) ** 2 @ random.normal(size=(15, 12)) + levels @ random.normal(size=(15, 12)) / 4
    rows = zip(levels.tolist(), grades.tolist(), random.normal(readings, 0.1).tolist(), strict=True)
    add_runs(instance, ([*own, grade, *values] for own, grade, values in rows))
    for number, run in enumerate(instance.runs):
        run.block = str(number % 100)
    for number in reversed(range(12)):
        del instance.readings[13 * number]
    return instance


def largest_models(api):
    """Twelve stored models of 300 terms, each with its covariance."""
    random, names = np.random.default_rng(0), [f"x{number + 1}" for number in range(16)]
    terms = [" ".join(term) for degree in range(4) for term in itertools.combinations_with_replacement(names, degree)]
    formulas = {f"y{number + 1}": dict(zip(terms, random.normal(size=300), strict=False)) for number in range(12)}
    instance = of_formulas(dict.fromkeys(names, (-1, 1)), formulas, api)
    for formula in instance.models.formulas:
        formula.MergeFrom(pb.Formula(s=1, degrees_of_freedom=100, max_leverage=50))
    for number, row in enumerate(instance.models.coefficients):
        row.covariance_root.extend(random.normal(0, 0.01, 1 + number % 300))
    return instance


def with_warnings(api, length):
    """Each of 200 solutions repeats the stored warnings, which have this many characters in all."""
    instance = of_formulas({"x": (0, 1)}, {"y1": {"x": 1}, "y2": {"x": -1}}, api)
    for number, start in enumerate(range(0, length, 5000)):
        instance.models.formulas[number % 2].warnings.append(chr(65 + number) * min(5000, length - start))
    return api.SolveRequest(instance=instance, goal=_front_goal(2), options={"max_solution_count": 200})


def _plans_on_a_front(api):
    """A thousand plans, none dominated in six objectives, whose hypervolume is asked for."""
    names = [f"x{number + 1}" for number in range(6)]
    instance = of_formulas(dict.fromkeys(names, (0, 100)), {f"y{name[1:]}": {name: 1} for name in names}, api)
    points = 100 * np.random.default_rng(0).dirichlet(np.ones(6), 1000)
    plans = [api.Plan(levels=settings(**dict(zip(names, point, strict=True)))) for point in points.tolist()]
    return api.EvaluateRequest(instance=instance, goal=_front_goal(6), plans=plans)


def _design(api, center_run_count):
    factors = [{"id": f"x{number + 1}", "levels": range(1, 65)} for number in range(16)]
    design = {"fraction": 7, "center_run_count": center_run_count, "replicate_count": 3 + center_run_count // 100}
    return api.DesignRequest(instance={"factors": factors}, design=design)


def costliest(api):
    most = {"max_solution_count": 200}
    plans = [api.Plan(levels=settings(**{f"x{number + 1}": 0.5 for number in range(16)}))] * 1000
    small_swarm = {"body_count": 32, "iteration_count": 100_000}
    return {
        "Solve/twelve fits": lambda: api.SolveRequest(instance=largest_fit(api), goal=_front_goal(6), options=most),
        "Solve/stored models": lambda: api.SolveRequest(
            instance=largest_models(api), goal=_front_goal(6), options=most
        ),
        "Solve/stored warnings": lambda: with_warnings(api, 150_000),
        "Evaluate/stored models": lambda: api.EvaluateRequest(instance=largest_models(api), plans=plans),
        "Evaluate/hypervolume": lambda: _plans_on_a_front(api),
        "Fit/gravitational search": lambda: api.FitRequest(
            instance=largest_fit(api), method=pb.FIT_METHOD_GSA, gravity=small_swarm
        ),
        "Design/16 factors of 64 levels": lambda: _design(api, 99),
    }


def past_limits(api):
    def changed(change, runs=20):
        request = api.SolveRequest(goal=_front_goal(1))
        fill_synthetic(request.instance, 2, 1, runs)
        change(request.instance)
        return request

    def replicates(instance):
        instance.readings.extend([pb.Reading(run_id="1", response_id="y1", value=50)] * 1981)

    def blocks(instance):
        for run in instance.runs:
            run.block = run.id

    def terms():
        instance = largest_fit(api)
        instance.factors[-1].categories.extend("KLMNOP")
        for response in instance.responses:
            response.form = pb.FORM_QUADRATIC
        return api.SolveRequest(instance=instance, goal=_front_goal(1))

    return {
        "Solve/runs with replicates": lambda: changed(replicates),
        "Solve/blocks": lambda: changed(blocks, runs=101),
        "Solve/terms": terms,
        "Solve/stored warnings": lambda: with_warnings(api, 150_001),
        "Design/runs": lambda: _design(api, 100),
    }
