"""facility-layout: the public instances inside their walls and on an open site, each method, the hall, and size."""

import time

from benchmarks import harness
from benchmarks.harness import cold_server, header, objectives, row
from plantopt import Client
from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt.problems import PROBLEMS
from tests.problems.facility_layout.public import public_instance
from tests.problems.facility_layout.sites import random_site
from tests.servers import Server

PROBLEM = PROBLEMS["facility-layout"]


def public_request(name, walls):
    return api.SolveRequest(instance=public_instance(harness.DATA, name, walls=walls))


def small():
    """O7, O8 and O9 from a cold start, for up to 30 s; the stream is left once it reaches the target"""
    header("Instance", "Site", "Paper", "Target", "Ours", "Seconds")
    rows = [("O7", 131.654, 89.25), ("O8", 243.071, 185.0), ("O9", 236.139, 185.0)]
    for name, walls, target in [
        (name, walls, targets[not walls]) for walls in (True, False) for name, *targets in rows
    ]:
        with cold_server("--warm-up", "off") as server, Client(server.address) as client:
            for result in client.stream(PROBLEM, public_request(name, walls), time_limit=30):
                if result.feasible and result.objectives["travel_cost"] <= target + 1e-6:
                    break
        ours = round(result.objectives["travel_cost"], 4) if result.feasible else "infeasible"
        row(name, "walls" if walls else "open", "" if walls else target, target, ours, round(result.seconds, 1))


def open_site():
    """SC30 and SC35 on an open site, 60 s from a cold start"""
    header("Instance", "Paper", "Best known", "Ours", "Seconds to the paper's value")
    for name, paper, record in (("SC30", 3441.57, 3209.52), ("SC35", 3347.94, 3265.76)):
        with cold_server("--warm-up", "off") as server:
            flags = ("--server", server.address, "--time-limit", 60)
            answer = harness.solve(PROBLEM.name, public_request(name, walls=False), *flags)
        met = [each["elapsed_seconds"] for each in answer["summary"]["progress"] if each["value"] <= paper]
        row(name, paper, record, round(objectives(answer)["travel_cost"], 2), round(met[0], 1) if met else "never")


def methods():
    """Each method in 10 s on an open site"""
    names = ["zone", "zone-lp", "annealing", "hybrid"]
    header("Instance", *names)
    for name in ("SC30", "SC35"):
        answers = (harness.solve(PROBLEM.name, public_request(name, False), "--method", method) for method in names)
        row(name, *(round(objectives(answer)["travel_cost"], 2) for answer in answers))


def hall():
    """The example `hall` in 10 s"""
    header("Goal", "Travel today", "Travel", "Moves", "Their cost")
    goals = {"Least travel": "goal.objective=travel_cost", "Least total": "goal.objective=total_cost"}
    for name, setting in (goals | {"At most 3 moves": "goal.max_move_count=3"}).items():
        report = harness.solve(PROBLEM.name, PROBLEM.examples["hall"].request(), "--set", setting)["solutions"][0][
            "report"
        ]
        row(
            name,
            round(report["current_travel_cost"]),
            round(report["travel_cost"]),
            len(report["moves"]),
            report["move_cost"],
        )


def large():
    """Synthetic sites of 300 departments, by the client's clock; first 1 s on a cold server, then 10 s on a warm one"""
    header("Site", "Time limit", "Reply after", "Feasible", "First plan", "Ours", "Peak MB, server and workers")
    sites = {"85% full": {}, "100% full": {"fill": 1}, "Machines, aisles, pillars and docks": {"fixtures": True}}

    def measure(server, name, limit):
        request = api.SolveRequest(instance=random_site(0, 300, **sites[name]))
        with Client(server.address) as client, harness.PeakMemory(server) as peak:
            began = time.monotonic()
            result = client.solve(PROBLEM, request, time_limit=limit)
            took = round(time.monotonic() - began, 2)
        costs = [round(result.summary.progress[at].value) if result.feasible else "" for at in (0, -1)]
        row(name, limit, took, "yes" if result.feasible else "NO", *costs, peak.megabytes)

    for name in sites:
        with cold_server("--warm-up", "off") as server:
            measure(server, name, 1)
    with Server("--warm-up", "off") as server:
        with Client(server.address) as client:
            client.solve(PROBLEM, PROBLEM.examples["example6"].request(), step_limit=12, time_limit=200)
        for name in sites:
            measure(server, name, 10)


if __name__ == "__main__":
    harness.run_groups(__doc__, small, open_site, methods, hall, large)
