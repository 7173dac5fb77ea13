"""Klancnik and others' study: the fits and the fronts."""

import numpy as np

from benchmarks import harness
from benchmarks import response_study as shared
from benchmarks.harness import header, row
from plantopt import Client
from plantopt.api.response_study.v1 import response_study_pb2 as pb
from plantopt.problems.turning import PROBLEM
from tests.response_study.studies import fit
from tests.servers import Server


def fits():
    """Mean percentage error on all 20 runs"""
    header("Coefficients", "Fc", "Ra", "T", "Seconds")
    row("The paper's, fitted to 15 runs", "3.57", "4.02", "4.50", "")
    instance = PROBLEM.examples["paper"].request().instance
    with Server() as server, Client(server.ready().address) as client:
        for method, seeds in (("LEAST_SQUARES", [0]), ("GSA", [1, 2, 3]), ("LEAST_MAPE", [0])):
            answers, took = zip(
                *(harness.timed(fit, client, instance, method, seed=seed) for seed in seeds), strict=True
            )
            errors = np.median([[each.all_runs.mean_percent for each in answer.fits] for answer in answers], axis=0)
            name = f"`{method.lower()}`" + ", median of 3 seeds" * (len(seeds) > 1)
            row(name, *(f"{error:.4f}" for error in errors), float(np.median(took)))


def fronts():
    """Hypervolume of 53 points; the searches of 53 x 100 as medians of 11 seeds"""
    header("Example", "pymoo", "nsga2", "hybrid", "Seconds", "Points", "No ideal given", "Best first objective")
    ours = {name: shared.by_command(PROBLEM, name) for name in ("paper", "productivity")}
    with Server() as server, Client(server.ready().address) as client:
        for name, (front, took) in ours.items():
            request = PROBLEM.examples[name].request()
            peers = (
                shared.pymoo_median(client, PROBLEM, name, 53),
                shared.by_method(client, PROBLEM, name, pb.METHOD_NSGA2)[0],
            )
            volumes = (f"{each:.5f}" for each in (*peers, shared.volume(request, front)))
            blind = shared.without_frame(client, PROBLEM, name)
            on_front = (min if name == "paper" else max)(point[0] for point in front)
            del request.goal.objectives[1:]
            (alone,) = client.solve(PROBLEM, request).objectives.values()
            row(
                name,
                *volumes,
                round(took, 1),
                len(front),
                f"{blind:.5f}",
                f"{on_front:.4f} on the front, {alone:.4f} alone",
            )


if __name__ == "__main__":
    harness.run_groups(__doc__, fits, fronts)
