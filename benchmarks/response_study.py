"""What the response studies' benchmarks share, and the engine's own: large studies and the kernel."""

import statistics

import moocore
import numpy as np

from benchmarks import harness, tables
from benchmarks.harness import header, row, timed, warm_client
from plantopt.api.machining.v1 import machining_pb2 as api
from plantopt.problems import PROBLEMS
from plantopt.response_study.synthetic import fill_synthetic
from tests.response_study.studies import fit, goal_of, random_genomes

MACHINING = PROBLEMS["machining"]
SEEDS = range(1, 12)


def volume(request, objectives):
    """The hypervolume, worked out here and not taken from the reply."""
    ideal, nadir = np.array([(aim.ideal, aim.nadir) for aim in request.goal.objectives]).T
    scaled = (np.array(objectives) - ideal) / (nadir - ideal)
    return moocore.hypervolume(scaled, ref=[1.1] * len(ideal)) / 1.1 ** len(ideal)


def front_of(result):
    return [[row.value for row in each.assessment.objectives] for each in result.solutions if each.assessment.feasible]


def hybrid_front(client, problem, example):
    """The default method's hypervolume and seconds, and its hypervolume when it is not told the ideal and nadir."""
    request, blind = (problem.examples[example].request() for _ in range(2))
    for aim in blind.goal.objectives:
        aim.ClearField("ideal")
        aim.ClearField("nadir")
    result, took = timed(client.solve, problem, request)
    told, untold = (volume(request, front_of(each)) for each in (result, client.solve(problem, blind)))
    return f"{told:.5f}", round(took, 1), f"{untold:.5f}"


def by_method(client, problem, example, method):
    """The median hypervolume over the seeds, and the median generation in which the front was full."""
    request = tables.with_method(problem.examples[example].request(), method)
    runs = [client.solve(problem, request, seed=seed, time_limit=60) for seed in SEEDS]
    filled = statistics.median(run.solutions[0].report.front_generation for run in runs)
    return statistics.median(volume(request, front_of(run)) for run in runs), filled


def synthetic(factors, responses, runs, objectives, seed=1):
    """The last response has a limit."""
    goal = goal_of((f"y{responses}", None, 50), **{f"y{number + 1}": "min" for number in range(objectives)})
    goal.allow_extrapolation = True
    request = api.SolveRequest(goal=goal)
    fill_synthetic(request.instance, factors, responses, runs, seed)
    return request


def _large_studies():
    studies = {}
    for factors, responses, runs, objectives in ((10, 4, 500, 1), (10, 4, 500, 3), (16, 12, 2000, 6)):
        request = synthetic(factors, responses, runs, objectives)
        request.goal.allow_extrapolation = False
        studies[f"{factors} factors, {runs:,} runs, {responses} responses, {objectives} objectives"] = request
    return studies


def large():
    """Synthetic studies with a limit, fitted by auto"""
    tables.large(MACHINING, _large_studies())


def fits():
    """Fit alone, on the same studies"""
    header("Study", "Seconds")
    with warm_client() as client:
        for name, request in _large_studies().items():
            row(name, timed(fit, client, request.instance)[1])


def kernel():
    """Settings scored in a second, through gRPC"""
    header("Study", "Score", "Evaluate", "Ratio")
    with warm_client() as client:
        request = MACHINING.examples["pam"].request()
        genomes = random_genomes(request, np.random.default_rng(0), 2**20)
        client.score(MACHINING, request, genomes)
        scoring = len(genomes) / timed(client.score, MACHINING, request, genomes)[1]
        checking = 1000 / timed(client.evaluate, MACHINING, request, population=genomes[:1000])[1]
        row("pam", int(round(scoring, -4)), int(round(checking, -2)), round(scoring / checking))


if __name__ == "__main__":
    harness.run_groups(__doc__, large, fits, kernel, problem=MACHINING.name)
