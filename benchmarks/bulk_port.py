"""bulk-port: the paper's port, the public DBAP files, the paper's swarm, lateness and size."""

import statistics
import time
from functools import partial

from benchmarks import harness
from benchmarks.harness import cold_server, header, objectives, row, status
from plantopt import Client
from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt.problems.bulk_port import PROBLEM
from plantopt.problems.bulk_port.dbap import read_dbap
from plantopt.problems.bulk_port.paper import paper_instance
from plantopt.problems.bulk_port.synthetic import synthetic_terminal
from tests.servers import Server

DBAP = harness.DATA / "bulk-port" / "dbap"
COLUMNS = ("First come", "Target", "Ours", "Bound", "Gap", "Status", "Seconds")
solve = partial(harness.solve, PROBLEM.name)


def request_for(instance, objective="total_service"):
    return api.SolveRequest(instance=instance, goal={"objective": f"OBJECTIVE_{objective.upper()}"})


def public_request(name, vessel_count=None, berth_count=None):
    whole = read_dbap((DBAP / f"{name}.txt").read_text())
    part = api.Instance(vessels=whole.vessels[:vessel_count], berths=whole.berths[:berth_count])
    vessels, berths = ({each.id for each in rows} for rows in (part.vessels, part.berths))
    part.handling_times.extend(
        each for each in whole.handling_times if each.vessel_id in vessels and each.berth_id in berths
    )
    return request_for(part)


def figures(server, request, target, seconds):
    first_come = solve(request, "--server", server.address, "--method", "first-come")
    answer = solve(request, "--server", server.address, "--time-limit", seconds)
    (name, ours), summary = next(iter(objectives(answer).items())), answer["summary"]
    if name == "makespan":
        ours = f"{ours:,.0f}; {objectives(answer)['total_service']:,.0f}"
    found = (ours, summary["bound"], f"{summary['gap']:.2%}", status(answer), round(harness.seconds(answer), 2))
    return objectives(first_come)[name], target, *found


def paper():
    """The paper's 14 vessels, in 1 s on a new server with an empty compile cache"""
    header("Objective", "Paper", *COLUMNS)
    rows = [("total_service", 13_747, 13_704), ("weighted_service", 77_471.4, 77_241.8)]
    rows += [("weighted_waiting", 23_924.3, 23_924.3), ("makespan", "2,664; 15,178", "2,664; 13,747")]
    with cold_server() as server:
        for objective, published, target in rows:
            row(objective, published, *figures(server, request_for(paper_instance(), objective), target, 1))
        front = solve(request_for(paper_instance(), "front"), "--server", server.address, "--time-limit", 1)
    points = (objectives(front, number) for number in range(len(front["solutions"])))
    ours = ", ".join("({total_service:,.0f}; {makespan:,.0f})".format(**point) for point in points)
    row(
        "front",
        "",
        "",
        "(13,704; 3,031), (13,747; 2,664)",
        ours,
        "",
        "",
        status(front),
        round(harness.seconds(front), 2),
    )


def middling():
    """24 to 60 vessels, in 60 s"""
    header("Instance", *COLUMNS)
    targets = {"total_service": 33_608, "weighted_service": 185_553.1, "weighted_waiting": 98_308.3}
    with Server() as server:
        for objective, target in targets.items():
            request = request_for(paper_instance(extended=True), objective)
            row(f"Synthetic 24 x 6, {objective}", *figures(server.ready(), request, target, 60))
        for name, vessels, berths, target in [("f200x15-03", 40, 5, 1339), ("f250x20-01", 60, 7, 2520)]:
            row(
                f"{name}, first {vessels} x {berths}",
                *figures(server, public_request(name, vessels, berths), target, 60),
            )


def swarm():
    """MPPSO on the paper's 14 vessels, total service, seeds 0 to 9"""
    header("Paper", "Best", "Median", "Worst", "Seeds at the optimum", "Median seconds")
    request = request_for(paper_instance())
    request.goal.method = api.METHOD_MPPSO
    with Server() as server, Client(server.ready().address) as client:
        results = [client.solve(PROBLEM, request, seed=seed, time_limit=60) for seed in range(10)]
    found = [result.objectives["total_service"] for result in results]
    seconds = round(statistics.median(result.seconds for result in results), 2)
    row(13_747, min(found), statistics.median(found), max(found), found.count(13_704), seconds)


def large():
    """Seconds to the reply by the client's clock: 1 s on a new server with an empty compile cache, then 10 s"""
    header("Instance", "Time limit", "Seconds", "First come", "Ours", "Bound", "Peak MB, server and workers")
    ports = {
        "f250x20-01": public_request("f250x20-01"),
        "Synthetic tidal terminal, 250 x 20": request_for(synthetic_terminal(250, 20)),
        "The same without tides, 2,000 x 100": request_for(synthetic_terminal(2000, 100)),
    }
    largest = ports["The same without tides, 2,000 x 100"].instance
    del largest.tides[:]
    for berth in largest.berths:
        berth.ClearField("approach_depth_m")

    def measure(server, name, limit):
        with Client(server.address) as client, harness.PeakMemory(server) as peak:
            began = time.monotonic()
            result = client.solve(PROBLEM, ports[name], time_limit=limit)
            took = round(time.monotonic() - began, 2)
        ours = result.objectives["total_service"] if result.feasible else "NONE"
        first = result.summary.progress[0].value if result.feasible else ""
        bound = result.summary.bound if result.summary.HasField("bound") else "none yet"
        row(name, limit, took, first, ours, bound, peak.megabytes)

    for name in ports:
        with cold_server() as server:
            measure(server, name, 1)
    with Server() as server:
        for name in ports:
            measure(server.ready(), name, 10)


if __name__ == "__main__":
    harness.run_groups(__doc__, paper, middling, swarm, large)
