"""autoclave: exact and heuristic fronts, the thesis's methods, Fit, and long queues."""

import numpy as np

from benchmarks import harness, tables
from benchmarks.harness import header, row, status_of, warm_client
from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt.problems.autoclave import PROBLEM
from plantopt.problems.autoclave.examples import batch
from plantopt.problems.autoclave.thesis import part_ids, synthetic_history, thesis_instance
from plantopt_kernels.search.hypervolume import hypervolume
from tests.problems.autoclave.cells import REFERENCE

BATCHES = range(1, 6)
# The thesis's figures are for its own five batches, which it does not publish.
THESIS_SECONDS = (13_320, 13_210, 11_189, 5_587, 1_924)
THESIS_RATIOS = (0.83, 0.51, 0.91, 0.77, 0.44)
THESIS_VARIANTS = {
    "nsga2": 0.84,
    "nsga2-repair": 0.70,
    "nsga2-repair-fastest": 0.48,
    "nsga2-penalty": 0.17,
    "nsga2-penalty-slowest": 0.76,
    "nsga2-penalty-fastest": 0.36,
}


def solved(client, request, method="hybrid", **options):
    return client.solve(PROBLEM, tables.with_method(request, method), **options)


def front(result):
    return np.array(sorted([each.value for each in solution.assessment.objectives] for solution in result.solutions))


def exact_front(number):
    return np.array([(point["t_lag"], point["spread"]) for point in REFERENCE["fronts"][f"batch{number}"]])


def hypervolume_ratio(points, exact):
    """The thesis's: both scaled by their joint range, up to (1.001, 1.001)."""
    both = np.vstack([points, exact])
    ours, best = (hypervolume((each - both.min(0)) / np.ptp(both, 0), np.full(2, 1.001)) for each in (points, exact))
    return ours / best


def distance(points, exact):
    """The thesis's: the mean Chebyshev distance to the nearest exact point, in minutes."""
    return np.abs(points[:, None] - exact).max(axis=2).min(axis=1).mean()


def fronts():
    """The five batches: the default method with 60 s, then annealing alone for 5 s"""
    exact_columns = ("Target points", "Points", "Furthest from the reference", "Status", "Seconds", "Thesis, seconds")
    header("Batch", *exact_columns, "Annealing: ratio", "Distance", "Thesis, NSGA-II")
    with warm_client() as client:
        for number, seconds, ratio in zip(BATCHES, THESIS_SECONDS, THESIS_RATIOS, strict=True):
            exact, result = exact_front(number), solved(client, batch(number), time_limit=60)
            ours, quick = front(result), front(solved(client, batch(number), "annealing", time_limit=5))
            apart = f"{np.abs(ours - exact).max():.4f}" if len(ours) == len(exact) else "other points"
            heuristic = f"{hypervolume_ratio(quick, exact):.3f}", f"{distance(quick, exact):.2f}"
            row(
                number,
                len(exact),
                len(ours),
                apart,
                status_of(result),
                round(result.seconds, 1),
                seconds,
                *heuristic,
                ratio,
            )


def nsga():
    """The thesis's NSGA-II on the five batches: 100 generations of 100"""
    header("Method", "Mean ratio", "Least", "Most", "Mean distance", "Mean seconds", "Thesis, on one batch")
    with warm_client() as client:
        for method, published in THESIS_VARIANTS.items():
            results = [
                (solved(client, batch(number), method, time_limit=60), exact_front(number)) for number in BATCHES
            ]
            ratios = [hypervolume_ratio(front(result), exact) for result, exact in results]
            apart = np.mean([distance(front(result), exact) for result, exact in results])
            figures = (np.mean(ratios), min(ratios), max(ratios), apart, np.mean([each.seconds for each, _ in results]))
            row(method, *(f"{figure:.2f}" for figure in figures), published)


def milp():
    """The thesis's big-M model on batch 1, for 30 s"""
    header("Points", "Hypervolume ratio", "Status", "Seconds")
    with warm_client() as client:
        result = solved(client, batch(1), "milp", time_limit=30)
    ratio = hypervolume_ratio(front(result), exact_front(1))
    row(len(result.solutions), f"{ratio:.3f}", status_of(result), round(result.seconds, 1))


def fit():
    """Fit on the synthetic history: RMSE in minutes; the default's target on held-out runs is 8.1"""
    header("Method", "In sample", "Held out", "Reference, held out", "Returned")
    references = {api.FIT_METHOD_RIDGE: 8.02, api.FIT_METHOD_STEPWISE: 8.54, api.FIT_METHOD_AREA_MEAN: 13.72}
    with warm_client() as client:
        response = client.call(PROBLEM, "Fit", synthetic_history())
    for each in response.methods:
        errors = (f"{error:.2f}" for error in (each.rmse_minutes, each.held_out_rmse_minutes))
        row(api.FitMethod.Name(each.method), *errors, references[each.method], "yes" * (each.method == response.method))


def long_queue(count):
    pieces = np.random.default_rng(count).choice(part_ids(), count).tolist()
    return api.SolveRequest(
        instance=thesis_instance(pieces, "Synthetic"), goal=api.Goal(max_spread_minutes=15, guard=api.GUARD_WARN)
    )


def large():
    """Synthetic queues with a spread of at most 15 min: loads; heat-up in all"""
    tables.large(PROBLEM, {f"{count:,} pieces": long_queue(count) for count in (200, 1000)})


if __name__ == "__main__":
    harness.run_groups(__doc__, fronts, nsga, milp, fit, large)
