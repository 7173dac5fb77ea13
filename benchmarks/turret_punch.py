"""turret-punch: the thesis's instances, savings on nests, each method, and size."""

import json

from benchmarks import harness, tables
from benchmarks.harness import header, row, warm_client
from plantopt import Client
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt.problems import PROBLEMS
from plantopt.problems.turret_punch.synthetic import synthetic_press
from plantopt.problems.turret_punch.thesis import thesis_instance

PROBLEM = PROBLEMS["turret-punch"]
# The thesis's best steps, the target, and the target saving on nests.
LARGE = {
    "n30-p1": (154_281, 144_267, 0.080),
    "n30-p2": (155_994, 140_481, 0.064),
    "n50-p1": (617_905, 561_000, 0.057),
}


def data(name):
    return json.loads((harness.DATA / "turret-punch" / f"{name}.json").read_text())


def small():
    """The ten small sets on three geometries, in 2 s each"""
    header("Geometry", "At the published optimum", "Proven", "Longest, seconds")
    published = data("published")["table_4_4"]
    with warm_client() as client:
        for geometry in ("line", "grid", "ring"):
            optima = {each["instance"]: each["exact"] for each in published if each["geometry"] == geometry}
            requests = [api.SolveRequest(instance=thesis_instance(name, geometry)) for name in optima]
            results = [client.solve(PROBLEM, request, time_limit=2) for request in requests]
            hits = sum(each.objectives["steps"] == best for each, best in zip(results, optima.values(), strict=True))
            proofs = sum(each.summary.status == common.STATUS_OPTIMAL for each in results)
            row(geometry, f"{hits} of {len(optima)}", proofs, round(max(each.seconds for each in results), 2))


def thesis():
    """The three large sets in 60 s: steps over the parts"""
    cases = {name: (api.SolveRequest(instance=thesis_instance(name)), *known[:2]) for name, known in LARGE.items()}
    tables.targets(PROBLEM, 60, ("Thesis", "Target"), cases)


def nests():
    """Trained on 30 simulated schedules for 10 s: the saving against random layouts on 30 fresh ones"""
    header("Instance", "Thesis layout", "Target", "Ours", "Thesis z, printed", "Thesis z, here", "Our z")
    with Client() as client:
        for name, (*_, target) in LARGE.items():
            request = api.SolveRequest(instance=thesis_instance(name, sheets=True))
            own = [each for each in data("published")["layouts"] if each["instance"] == name.replace("-", "_")]
            best = min(own, key=lambda each: each["cost"])
            rows = [{"tool_id": str(t), "station_id": str(s)} for t, s in enumerate(best["station_of_tool"], 1)]
            theirs = client.evaluate(PROBLEM, request, api.Plan(placements=rows)).solutions[0].report.robustness
            ours = client.solve(PROBLEM, request, time_limit=10).solutions[0].report.robustness
            savings = (f"{share:.1%}" for share in (theirs.saving, target, ours.saving))
            row(name, *savings, best["z"], round(theirs.z, 1), round(ours.z, 1))


def methods():
    """Each heuristic in at most 10 s: steps over the parts"""
    requests = {name: api.SolveRequest(instance=thesis_instance(name)) for name in ("n30-p1", "n50-p1")}
    tables.methods(PROBLEM, 10, ("lsh", "mns", "hga", "hybrid"), requests)


def large_press(tool_count=50, sheets=False, stages=False):
    instance = synthetic_press(tool_count, 1000, most_tools=10, seed=1)
    if sheets:
        instance.simulation.sheet_area_m2 = 4.5
    if stages:
        for tool, stage in zip(instance.tools, (1, 1, 1, 2), strict=False):
            tool.stage = stage
    return api.SolveRequest(instance=instance)


def large():
    """Synthetic presses with 1,000 parts, in 10 s"""
    header("Press", "Reply after, seconds", "Feasible", "Saving against random", "Peak MB, server and workers")
    requests = {
        "50 tools": large_press(),
        "200 tools": large_press(200),
        "50 tools, simulated sheets": large_press(sheets=True),
        "The same with three stages": large_press(sheets=True, stages=True),
    }
    with warm_client() as client:
        for name, request in requests.items():
            result, took, peak = client.measured(client.solve, PROBLEM, request, time_limit=10)
            saving = result.solutions[0].report.comparisons[-1].saving_against_random
            row(name, took, "yes" if result.feasible else "NO", f"{saving:.1%}", peak)


if __name__ == "__main__":
    harness.run_groups(__doc__, small, thesis, nests, methods, large)
