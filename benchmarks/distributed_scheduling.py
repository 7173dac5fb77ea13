"""distributed-scheduling: the thesis's shop, each method, lateness and size."""

import time
from functools import partial

from benchmarks import harness
from benchmarks.harness import cold_server, header, objectives, row, status
from plantopt import Client
from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt.problems import PROBLEMS
from plantopt.problems.distributed_scheduling.fjs import read_fjs
from plantopt.problems.distributed_scheduling.synthetic import synthetic_shop
from plantopt.problems.distributed_scheduling.thesis import thesis_instance
from tests.servers import Server

PROBLEM = PROBLEMS["distributed-scheduling"]
FJSP = harness.DATA / "distributed-scheduling" / "fjsp"
solve = partial(harness.solve, PROBLEM.name)


def public_request(name):
    return api.SolveRequest(instance=read_fjs((FJSP / f"{name}.fjs").read_text()))


def makespans():
    """The thesis's shop, layout DL4: least makespan in 10 s"""
    header("Case", "Set-ups", "Target", "Ours", "Bound", "Status", "Seconds")
    targets = [(1, False, 2140), (2, False, 2140), (3, False, 2750), (4, False, 2750)]
    for case, setups, target in [*targets, (1, True, 2510), (3, True, 2930), (4, True, 2980)]:
        answer = solve(api.SolveRequest(instance=thesis_instance(case, setups=setups)))
        ours, took = objectives(answer)["makespan"], round(harness.seconds(answer), 1)
        row(case, "synthetic" if setups else "none", target, ours, answer["summary"]["bound"], status(answer), took)


def front_points():
    """Points of the front: least handling under a makespan limit, then least makespan, in 20 s"""
    header("Case", "Makespan limit", "Target", "Ours", "Bound on handling", "Status", "Seconds")
    points = [(1, 2140, 166370), (1, 2190, 121080), (1, 2400, 87500), (1, 2800, 75610), (1, 3200, 68040)]
    points += [(2, 2140, 492580), (2, 3440, 240800), (3, 2750, 1036430), (3, 2840, 994310), (4, 2750, 1158630)]
    for case, makespan, handling in points:
        is_cheap_end = (case, makespan) in [(1, 3200), (2, 3440), (3, 2840), (4, 2750)]
        goal = api.Goal(objective=api.OBJECTIVE_HANDLING, max_makespan=None if is_cheap_end else makespan)
        answer = solve(api.SolveRequest(instance=thesis_instance(case), goal=goal), "--time-limit", 20)
        ours = "{makespan:,.0f}; {handling:,.0f}".format(**objectives(answer))
        figures = (answer["summary"]["bound"], status(answer), round(harness.seconds(answer), 1))
        row(case, "none" if is_cheap_end else makespan, f"{makespan:,}; {handling:,}", ours, *figures)


def lateness():
    """Seconds to the reply by the client's clock; each row on a new server with an empty compile cache"""
    header("Instance", "Time limit", "Allowed", "First call", "Second call", "Feasible")
    shops = {
        "Mk10": public_request("Mk10"),
        "job-shop": PROBLEM.examples["job-shop"].request(),
        "5,000 operations": api.SolveRequest(instance=synthetic_shop(5000, 100, seed=1)),
    }
    for name, limit in [*((name, 1) for name in shops), ("Mk10", 6)]:
        with cold_server() as server, Client(server.address) as client:
            took, feasible = [], True
            for _ in range(2):
                began = time.monotonic()
                feasible &= client.solve(PROBLEM, shops[name], time_limit=limit).feasible
                took.append(round(time.monotonic() - began, 2))
        row(name, limit, limit + max(0.25, 0.05 * limit), *took, "yes" if feasible else "NO")


def large():
    """Synthetic shops of 5,000 operations on 100 machines, in 10 s"""
    header("Shop", "Objective", "Best dispatch rule", "Ours", "Bound", "Peak MB, server and workers")
    with Server() as server:
        server.ready()
        for name, options in [("plain", {}), ("set-ups", {"setups": True}), ("due dates", {"due_dates": True})]:
            request = api.SolveRequest(instance=synthetic_shop(5000, 100, seed=1, **options))
            with harness.PeakMemory(server) as peak:
                rule = solve(request, "--server", server.address, "--method", "dispatch")
                answer = solve(request, "--server", server.address)
            objective, ours = next(iter(objectives(answer).items()))
            row(name, objective, objectives(rule)[objective], ours, answer["summary"]["bound"], peak.megabytes)


def methods():
    """Each method in 3 s: makespan"""
    names = ["dispatch", "milp", "ga", "island-ga", "hybrid"]
    header("Instance", *names)
    shops = {"Case 3, set-ups": PROBLEM.examples["case3-setups"].request(), "Mk06": public_request("Mk06")}
    with Server() as server:
        flags = ["--server", server.ready().address, "--time-limit", 3, "--method"]
        for name, request in shops.items():
            row(name, *(objectives(solve(request, *flags, method))["makespan"] for method in names))


if __name__ == "__main__":
    harness.run_groups(__doc__, makespans, front_points, lateness, large, methods)
