"""turret-punch: the thesis's instances, savings on nests, flows on grids, lateness and size."""

import json

from benchmarks import harness
from benchmarks.harness import cold_server, header, row, timed
from plantopt import Client
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt.problems import PROBLEMS
from plantopt.problems.turret_punch.synthetic import synthetic_press
from plantopt.problems.turret_punch.thesis import thesis_instance
from tests.servers import Server

PROBLEM = PROBLEMS["turret-punch"]
# Seconds, the thesis's best steps, the target, and the target saving on nests.
LARGE = {
    "n30-p1": (30, 154_281, 144_267, 0.080),
    "n30-p2": (30, 155_994, 140_481, 0.064),
    "n50-p1": (60, 617_905, 561_000, 0.057),
}


def data(name):
    return json.loads((harness.DATA / "turret-punch" / f"{name}.json").read_text())


def reached(summary, target):
    """The seconds until the run first had that value."""
    return next((round(each.elapsed_seconds, 2) for each in summary.progress if each.value <= target), "never")


def small():
    """The ten small sets on three geometries, in 2 s each"""
    header("Geometry", "At the published optimum", "Proven", "Longest, seconds")
    published = data("published")["table_4_4"]
    with Server("--problems", PROBLEM.name) as server, Client(server.ready().address) as client:
        for geometry in ("line", "grid", "ring"):
            optima = {each["instance"]: each["exact"] for each in published if each["geometry"] == geometry}
            requests = [api.SolveRequest(instance=thesis_instance(name, geometry)) for name in optima]
            results = [client.solve(PROBLEM, request, time_limit=2) for request in requests]
            hits = sum(each.objectives["steps"] == best for each, best in zip(results, optima.values(), strict=True))
            proofs = sum(each.summary.status == common.STATUS_OPTIMAL for each in results)
            row(geometry, f"{hits} of {len(optima)}", proofs, round(max(each.seconds for each in results), 2))


def large():
    """The three large sets: steps over the parts"""
    header("Instance", "Seconds", "Thesis", "Target", "Ours", "Gain", "Target reached after, seconds")
    with Client() as client:
        for name, (seconds, thesis, target, _) in LARGE.items():
            result = client.solve(PROBLEM, api.SolveRequest(instance=thesis_instance(name)), time_limit=seconds)
            ours = result.objectives["steps"]
            row(name, seconds, thesis, target, ours, f"{1 - ours / thesis:.1%}", reached(result.summary, target))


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


def grids():
    """QAPLIB flows on their grids; listening ends at the best known value, or after 30 s"""
    header("Flows", "Best known", "Ours", "Seconds")
    with Client() as client:
        for known in (each for each in data("benchmarks")["instances"] if each.get("qap")):
            grid, tools = known["qap"], [{"id": str(tool + 1)} for tool in range(known["tools"])]
            turret = {"station_count": grid.get("stations", len(tools)), "grid_column_count": grid["grid_columns"]}
            instance = api.Instance(tools=tools, turret=turret | {"geometry": api.GEOMETRY_GRID})
            for first, second, count in known["flows"]:
                # QAPLIB counts each pair twice.
                instance.flows.add(from_id=str(first), to_id=str(second), count=2 * count)
            for result in client.stream(PROBLEM, api.SolveRequest(instance=instance), time_limit=30):
                if result.objectives["steps"] <= grid["value"]:
                    break
            row(known["id"], grid["value"], result.objectives["steps"], round(result.seconds, 1))


def methods():
    """Each heuristic in at most 10 s: steps over the parts"""
    names = ["lsh", "mns", "hga", "hybrid"]
    header("Instance", *names)
    with Client() as client:
        for name in ("n30-p1", "n50-p1"):
            goals = [api.Goal(method=f"METHOD_{method.upper()}") for method in names]
            requests = [api.SolveRequest(instance=thesis_instance(name), goal=goal) for goal in goals]
            row(name, *(client.solve(PROBLEM, request).objectives["steps"] for request in requests))


def tenfold_request(tool_count=50, sheets=False, stages=False):
    instance = synthetic_press(tool_count, 1000, most_tools=10, seed=1)
    if sheets:
        instance.simulation.sheet_area_m2 = 4.5
    if stages:
        for tool, stage in zip(instance.tools, (1, 1, 1, 2), strict=False):
            tool.stage = stage
    return api.SolveRequest(instance=instance)


def tenfold():
    """Synthetic presses with 1,000 parts, in 10 s"""
    header("Press", "Reply after, seconds", "Feasible", "Saving against random", "Peak MB, server and workers")
    requests = {
        "50 tools": tenfold_request(),
        "200 tools": tenfold_request(200),
        "50 tools, simulated sheets": tenfold_request(sheets=True),
        "The same with three stages": tenfold_request(sheets=True, stages=True),
    }
    with Server("--problems", PROBLEM.name) as server, Client(server.ready().address) as client:
        for name, request in requests.items():
            with harness.PeakMemory(server) as peak:
                result, took = timed(client.solve, PROBLEM, request, time_limit=10)
            saving = result.solutions[0].report.comparisons[-1].saving_against_random
            row(name, took, "yes" if result.feasible else "NO", f"{saving:.1%}", peak.megabytes)


def lateness():
    """Seconds to the reply under a 1 s limit; each row on a new server with an empty compile cache"""
    header("Instance", "First call", "Second call", "Feasible", "Gain of the first call on its first layout")
    requests = {name: example.request() for name, example in PROBLEM.examples.items()}
    for name, request in (requests | {"1,000 parts": tenfold_request()}).items():
        with cold_server() as server, Client(server.address) as client:
            results, took = zip(*(timed(client.solve, PROBLEM, request, time_limit=1) for _ in range(2)), strict=True)
        gain = 1 - results[0].objectives["steps"] / results[0].summary.progress[0].value
        row(name, *took, "yes" if all(result.feasible for result in results) else "NO", f"{gain:.1%}")


if __name__ == "__main__":
    harness.run_groups(__doc__, small, large, nests, grids, methods, tenfold, lateness)
