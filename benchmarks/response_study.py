"""What the response studies' benchmarks share, and the engine's own: large studies, a cold start, and the kernel."""

import os
import statistics

import moocore
import numpy as np

from benchmarks import harness
from benchmarks.harness import cold_server, header, row, timed
from plantopt import Client
from plantopt.api.machining.v1 import machining_pb2 as api
from plantopt.problems import PROBLEMS
from plantopt.response_study.synthetic import fill_synthetic
from tests.response_study.studies import fit, goal_of, random_genomes
from tests.servers import Server

MACHINING = PROBLEMS["machining"]
SEEDS = range(1, 12)


def volume(request, objectives, frame=None):
    """The hypervolume, worked out here and not taken from the reply."""
    ideal, nadir = frame or np.array([(aim.ideal, aim.nadir) for aim in request.goal.objectives]).T
    scaled = (np.array(objectives) - ideal) / (nadir - ideal)
    return moocore.hypervolume(scaled, ref=[1.1] * len(ideal)) / 1.1 ** len(ideal)


def front_of(result):
    return [[row.value for row in each.assessment.objectives] for each in result.solutions if each.assessment.feasible]


def by_command(problem, example):
    """The feasible points of `plantopt solve` in 10 s, and how long it searched."""
    answer = harness.solve(problem.name, problem.examples[example].request())
    return [list(harness.objectives(answer, at).values()) for at in range(len(answer["solutions"]))], harness.seconds(
        answer
    )


def without_frame(client, problem, example):
    """The hypervolume when the solver is not told the ideal and the nadir."""
    request = problem.examples[example].request()
    for aim in request.goal.objectives:
        aim.ClearField("ideal")
        aim.ClearField("nadir")
    return volume(problem.examples[example].request(), front_of(client.solve(problem, request)))


def by_method(client, problem, example, method):
    """The median hypervolume over the seeds, and the median generation in which the front was full."""
    request = problem.examples[example].request()
    request.goal.method = method
    runs = [client.solve(problem, request, seed=seed, time_limit=60) for seed in SEEDS]
    filled = statistics.median(run.solutions[0].report.front_generation for run in runs)
    return statistics.median(volume(request, front_of(run)) for run in runs), filled


def by_pymoo(client, problem, request, size, termination, seed):
    """The feasible front of pymoo's NSGA-II with its default operators. Score gives it the same models."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    signs = np.array([1 if aim.sense == 1 else -1 for aim in request.goal.objectives])
    low, high = np.array([(factor.low, factor.high) for factor in request.instance.factors]).T

    class Scored(Problem):
        def _evaluate(self, genomes, out, *_, **__):
            scores = client.score(problem, request, genomes)
            out["F"], out["G"] = scores.objectives * signs, scores.violations

    scored = Scored(n_var=len(low), n_obj=len(signs), n_ieq_constr=1, xl=low, xu=high)
    return minimize(scored, NSGA2(pop_size=size), termination, seed=seed).F * signs


def pymoo_median(client, problem, example, size):
    request = problem.examples[example].request()
    return statistics.median(
        volume(request, by_pymoo(client, problem, request, size, ("n_gen", 100), seed)) for seed in SEEDS
    )


def synthetic(factors, responses, runs, objectives, seed=1):
    """The last response has a limit."""
    goal = goal_of((f"y{responses}", None, 50), **{f"y{number + 1}": "min" for number in range(objectives)})
    goal.allow_extrapolation = True
    request = api.SolveRequest(goal=goal)
    fill_synthetic(request.instance, factors, responses, runs, seed)
    return request


def large():
    """Synthetic studies with a limit, fitted by auto and solved in 10 s"""
    header("Factors", "Runs", "Responses", "Objectives", "Reply, seconds", "Points", "Fit alone, seconds", "Peak MB")
    with Server() as server, Client(server.ready().address) as client:
        for factors, responses, runs, objectives in ((10, 4, 500, 1), (10, 4, 500, 3), (16, 12, 2000, 6)):
            request = synthetic(factors, responses, runs, objectives)
            request.goal.allow_extrapolation = False
            with harness.PeakMemory(server) as peak:
                result, took = timed(client.solve, MACHINING, request)
                _, fitting = timed(fit, client, request.instance)
            row(factors, runs, responses, objectives, took, len(front_of(result)), fitting, peak.megabytes)


def peer():
    """Hypervolume of 50 points on synthetic studies with a limit, 10 s each; scaled to the span of both fronts"""
    header("Factors", "Objectives", "plantopt", "pymoo's NSGA-II", "Ratio")
    with Server() as server, Client(server.ready().address) as client:
        for factors, objectives in ((6, 2), (10, 3)):
            request = synthetic(factors, objectives + 1, 200, objectives, seed=2)
            stored = api.SolveRequest(goal=request.goal)
            fill_synthetic(stored.instance, factors, objectives + 1, 0)
            stored.instance.models.CopyFrom(fit(client, request.instance).models)
            fronts = front_of(client.solve(MACHINING, stored)), by_pymoo(client, MACHINING, stored, 50, ("time", 10), 1)
            both = np.vstack(fronts)
            ours, theirs = (volume(request, front, (both.min(axis=0), both.max(axis=0))) for front in fronts)
            row(factors, objectives, f"{ours:.4f}", f"{theirs:.4f}", f"{ours / theirs:.3f}")


def cold():
    """The first call to a new server with an empty compile cache, under a 1 s limit"""
    header("Study", "Reply, seconds", "Feasible points")
    requests = {"edm": MACHINING.examples["edm"].request(), "10 factors, 500 runs": synthetic(10, 4, 500, 3)}
    for name, request in requests.items():
        with (
            cold_server() as server,
            Client(server.address) as client,
        ):
            result, took = timed(client.solve, MACHINING, request, time_limit=1)
        row(name, took, len(front_of(result)))


def kernel():
    """Settings scored in a second, through gRPC"""
    header("Study", "Score", "Evaluate", "Ratio")
    with Server() as server, Client(server.ready().address) as client:
        request = MACHINING.examples["pam"].request()
        genomes = random_genomes(request, np.random.default_rng(0), 2**20)
        client.score(MACHINING, request, genomes)
        scoring = len(genomes) / timed(client.score, MACHINING, request, genomes)[1]
        checking = 1000 / timed(client.evaluate, MACHINING, request, population=genomes[:1000])[1]
        row("pam", int(round(scoring, -4)), int(round(checking, -2)), round(scoring / checking))


if __name__ == "__main__":
    os.environ.setdefault("PLANTOPT_PROBLEMS", MACHINING.name)
    harness.run_groups(__doc__, large, peer, cold, kernel)
