"""Klancnik and others' study: the fits and the fronts."""

import numpy as np

from benchmarks import harness
from benchmarks import response_study as shared
from benchmarks.harness import header, row, warm_client
from plantopt.problems.turning import PROBLEM
from tests.response_study.studies import fit


def fits():
    """Mean percentage error on all 20 runs"""
    header("Coefficients", "Fc", "Ra", "T", "Seconds")
    row("The paper's, fitted to 15 runs", "3.57", "4.02", "4.50", "")
    instance = PROBLEM.examples["paper"].request().instance
    with warm_client() as client:
        for method, seeds in (("LEAST_SQUARES", [0]), ("GSA", [1, 2, 3]), ("LEAST_MAPE", [0])):
            answers, took = zip(
                *(harness.timed(fit, client, instance, method, seed=seed) for seed in seeds), strict=True
            )
            errors = np.median([[each.all_runs.mean_percent for each in answer.fits] for answer in answers], axis=0)
            name = f"`{method.lower()}`" + ", median of 3 seeds" * (len(seeds) > 1)
            row(name, *(f"{error:.4f}" for error in errors), float(np.median(took)))


def fronts():
    """Hypervolume of 53 points; NSGA-II at 53 x 100 as the median of 11 seeds"""
    header("Example", "nsga2", "hybrid", "Seconds", "No ideal given", "First objective on the front", "Alone")
    with warm_client() as client:
        for name, best in (("paper", min), ("productivity", max)):
            nsga2, _ = shared.by_method(client, PROBLEM, name, "nsga2")
            request = PROBLEM.examples[name].request()
            on_front = best(point[0] for point in shared.front_of(client.solve(PROBLEM, request)))
            del request.goal.objectives[1:]
            (alone,) = client.solve(PROBLEM, request).objectives.values()
            row(name, f"{nsga2:.5f}", *shared.hybrid_front(client, PROBLEM, name), f"{on_front:.4f}", f"{alone:.4f}")


if __name__ == "__main__":
    harness.run_groups(__doc__, fits, fronts)
