"""facility-layout: the public instances inside their walls and on an open site, each method, the hall, and size."""

from benchmarks import harness, tables
from benchmarks.harness import header, row, warm_client
from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt.problems import PROBLEMS
from tests.problems.facility_layout.public import public_instance
from tests.problems.facility_layout.sites import random_site

PROBLEM = PROBLEMS["facility-layout"]


def public_request(name, walls):
    return api.SolveRequest(instance=public_instance(harness.DATA, name, walls=walls))


def small():
    """O7, O8 and O9 in 30 s: travel cost"""
    known = {"O7": (131.6531, 89.25), "O8": (243.0707, 185), "O9": (236.1385, 185)}
    cases = {f"{name}, walls": (public_request(name, walls=True), best) for name, (best, _) in known.items()}
    cases |= {f"{name}, open": (public_request(name, walls=False), best) for name, (_, best) in known.items()}
    tables.targets(PROBLEM, 30, ("Best known",), cases)


def open_site():
    """SC30 and SC35 on an open site, in 60 s"""
    known = {"SC30": (3441.57, 3209.52), "SC35": (3347.94, 3265.76)}
    cases = {name: (public_request(name, walls=False), *values) for name, values in known.items()}
    tables.targets(PROBLEM, 60, ("Paper", "Best known"), cases)


def methods():
    """Each method in 10 s on an open site"""
    requests = {name: public_request(name, walls=False) for name in ("SC30", "SC35")}
    tables.methods(PROBLEM, 10, ("zone", "zone-lp", "annealing", "hybrid"), requests)


def hall():
    """The example `hall` in 10 s"""
    header("Goal", "Travel today", "Travel", "Moves", "Their cost")
    goals = {
        "Least travel": api.Goal(objective=api.OBJECTIVE_TRAVEL_COST),
        "Least total": api.Goal(objective=api.OBJECTIVE_TOTAL_COST),
        "At most 3 moves": api.Goal(max_move_count=3),
    }
    with warm_client() as client:
        for name, goal in goals.items():
            request = PROBLEM.examples["hall"].request()
            request.goal.MergeFrom(goal)
            report = client.solve(PROBLEM, request).solutions[0].report
            row(name, round(report.current_travel_cost), round(report.travel_cost), len(report.moves), report.move_cost)


def large():
    """Synthetic sites of 300 departments"""
    sites = {"85% full": {}, "100% full": {"fill": 1}, "Machines, aisles, pillars and docks": {"fixtures": True}}
    tables.large(PROBLEM, {name: api.SolveRequest(instance=random_site(0, 300, **sites[name])) for name in sites})


if __name__ == "__main__":
    harness.run_groups(__doc__, small, open_site, methods, hall, large)
