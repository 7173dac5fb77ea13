"""The process selection's figures, over gRPC: the reference values, reply times, and large synthetic case bases."""

import random
import statistics

import numpy as np

from benchmarks import harness
from benchmarks.harness import cold_client, header, row, status_of, timed, warm_client
from plantopt import Client
from plantopt.api.process_selection.v1 import process_selection_pb2 as api
from plantopt.problem import request_for
from plantopt.problems.process_selection import PROBLEM
from plantopt.problems.process_selection.examples import paper_instance, synthetic_instance
from tests.contract.messages import shuffled
from tests.problems.process_selection.shops import REFERENCE, brute_force, made_dense, plain_rankings, random_shop

RULES = ("midpoint", "interval", "one_sided")


def request_of(instance, **goal):
    return api.SolveRequest(instance=instance, goal=goal)


def what_if(client, request):
    return client.call(PROBLEM, "VaryWeights", request_for(PROBLEM.rpc("VaryWeights"), request))


def reference():
    """The paper's cases, the synthetic rankings and the process sets, each beside its reference"""
    with Client() as client:

        def candidates(instance, **goal):
            return client.solve(PROBLEM, request_of(instance, **goal)).solutions[0].report.candidates

        header("Query", "Unmet", "Reference", *RULES, "Largest error")
        found = [candidates(paper_instance(), rule=f"RULE_{rule.upper()}") for rule in RULES]
        for known, *ours in zip(REFERENCE["published_cases"], *found, strict=True):
            error = max(abs(each.score - known[rule]) for each, rule in zip(ours, RULES, strict=True))
            unmet = (", ".join(names) or "none" for names in (ours[0].unmet, known["unmet"]))
            row(known["query"], *unmet, *(f"{each.score:.6f}" for each in ours), f"{error:.0e}")
        same = 0
        for seed in range(20):
            listed = candidates(shuffled(synthetic_instance(), random.Random(seed)), top_case_count=120)
            for known in REFERENCE["synthetic_rankings"]:
                same += [each.case_id for each in listed if each.query_id == known["query"]] == known["order"]
        print(f"\nFull orders equal to the reference, over 20 shuffles of the input: {same} of 240\n")
        header("Cap", "Status", "Mean score", "Reference", "Processes")
        for known in REFERENCE["synthetic_process_sets"]:
            result = client.solve(PROBLEM, request_of(synthetic_instance(), max_process_count=known["max_processes"]))
            scores = (result.feasible and result.objectives["score"], known["mean_score"])
            used = ", ".join(each.process for each in result.solutions[0].report.processes) * result.feasible
            row(
                known["max_processes"], status_of(result), *(f"{each:.6f}" if each else "none" for each in scores), used
            )
        agree = 0
        for seed in range(100):
            instance, cap = random_shop(1000 + seed, 36, 6, 7, coarse=seed % 2), 1 + seed % 5
            result = client.solve(PROBLEM, request_of(instance, max_process_count=cap))
            if best := brute_force(plain_rankings(instance), cap):
                agree += status_of(result) == "OPTIMAL" and np.allclose(
                    [*result.objectives.values()], best[:3], 0, 1e-10
                )
            else:
                agree += status_of(result) == "INFEASIBLE"
        print(f"\nRandom small instances that agree with brute force: {agree} of 100")


def replies():
    """Milliseconds to the reply by the client's clock; a warm figure is over 20 different requests"""
    header("Example", "Cold server", "Warm, median", "Warm, slowest", "1,000 draws, warm")
    with cold_client() as client:
        requests = {name: example.request() for name, example in PROBLEM.examples.items()}
        cold = [timed(client.solve, PROBLEM, request, time_limit=1)[1] for request in requests.values()]
        client.server.ready()
        for (name, request), first in zip(requests.items(), cold, strict=True):
            times = []
            for number in range(20):
                request.instance.name = str(number)
                result, took = timed(client.solve, PROBLEM, request)
                assert status_of(result) == "OPTIMAL"
                times.append(took)
            figures = first, statistics.median(times), max(times), timed(what_if, client, request)[1]
            row(name, *(round(1000 * each) for each in figures))


def large():
    """Synthetic case bases under a 10 s limit"""
    header("Cases", "Queries", "Processes", "Cap", "Reply, s", "Status", "Gap", "What-if, s", "Draws", "Peak MB")
    sizes = [(1200, 120, 9, 3, 60), (100_000, 12, 9, 3, 1), (100_000, 200, 20, 5, 80), (20_000, 200, 60, 8, 200)]
    with warm_client() as client:
        for cases, queries, processes, cap, kinds in sizes:
            instance = random_shop(1, cases, queries, processes, kinds=kinds, attribute_count=10)
            request = request_of(instance, max_process_count=cap)
            result, took, solve_peak = client.measured(client.solve, PROBLEM, request)
            wins, varied, what_if_peak = client.measured(what_if, client, request)
            solved = round(took, 2), status_of(result), f"{result.summary.gap:.3%}"
            peak = max(solve_peak, what_if_peak)
            row(cases, queries, processes, cap, *solved, round(varied, 2), wins.draw_count, peak)
            if kinds == 1:
                dense = request_of(made_dense(instance), max_process_count=cap)
                result, took = timed(client.solve, PROBLEM, dense, time_limit=1)
                solved = round(took, 2), status_of(result)
                row("The same as a matrix, 1 s limit", queries, processes, cap, *solved, *[""] * 4)


if __name__ == "__main__":
    harness.run_groups(__doc__, reference, replies, large)
