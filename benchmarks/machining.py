"""Rao and others' three studies: fronts, the paper's method, and single objectives."""

from benchmarks import harness
from benchmarks import response_study as shared
from benchmarks.harness import header, row, status_of, warm_client
from plantopt.api.response_study.v1 import response_study_pb2 as pb
from plantopt.problems.machining import PROBLEM
from tests.response_study.studies import goal_of

# The hypervolume of the paper's table, and the iteration in which its front was full.
PAPER = {"pam": (0.7628, 8), "edm": (0.7976, 20), "micro-edm": (0.6815, 11)}
PAPER_OPTIMA = {
    "pam": {"MRR": 1.0769, "DFR": 0.0004},
    "edm": {"MRR": 31.0207, "TWR": 0.0965, "taper": 0.0811, "DF": 1.0749},
    "micro-edm": {"MRR": 32.1458, "TWR": 0.3307},
}


def fronts():
    """Hypervolume of 50 points; the searches of 50 x 100 as medians of 11 seeds"""
    header("Study", "Paper", "nsga2", "mo-jaya", "Front full at (paper)", "hybrid", "Seconds", "No ideal given")
    with warm_client() as client:
        for case, (published, full) in PAPER.items():
            nsga2, _ = shared.by_method(client, PROBLEM, case, "nsga2")
            mo_jaya, filled = shared.by_method(client, PROBLEM, case, "mo-jaya")
            hybrid = shared.hybrid_front(client, PROBLEM, case)
            row(case, published, f"{nsga2:.4f}", f"{mo_jaya:.4f}", f"{filled} ({full})", *hybrid)


def optima():
    """One objective at a time"""
    header("Study", "Objective", "Paper", "jaya", "hybrid", "Status", "Within the trials")
    goals = ({"method": pb.METHOD_JAYA, "allow_extrapolation": True}, {"allow_extrapolation": True}, {})
    with warm_client() as client:
        for case, published in PAPER_OPTIMA.items():
            for name, value in published.items():
                request, results = PROBLEM.examples[case].request(), []
                for goal in goals:
                    request.goal.CopyFrom(goal_of(**{name: "max" if name == "MRR" else "min"}))
                    request.goal.MergeFrom(pb.Goal(**goal))
                    results.append(client.solve(PROBLEM, request, time_limit=30))
                jaya, hybrid, trusted = (f"{result.objectives[name]:.7g}" for result in results)
                row(case, name, value, jaya, hybrid, status_of(results[1]), trusted)


if __name__ == "__main__":
    harness.run_groups(__doc__, fronts, optima)
