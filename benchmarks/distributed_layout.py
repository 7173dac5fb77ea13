"""distributed-layout: the thesis's plant, the methods, lateness and size.

ONLY=1,4 keeps the rows of those cases.
"""

import csv
import json
import os
import time

from benchmarks import harness
from benchmarks.harness import cold_server, header, row
from plantopt import Client, read_request
from plantopt.api.common.v1.common_pb2 import Status
from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt.problems import PROBLEMS
from plantopt.problems.distributed_layout.synthetic import synthetic_plant
from plantopt.problems.distributed_layout.thesis import thesis_layout
from tests.problems.distributed_layout.thesis_data import GOALS, stored_plan, thesis_request
from tests.servers import Server

PROBLEM = PROBLEMS["distributed-layout"]
DATA = harness.DATA / PROBLEM.name
ONLY = os.environ.get("ONLY", "")


def wanted(name):
    return not ONLY or str(name) in ONLY.split(",")


def total(result):
    return round(result.objectives["total_cost"], 2) if result.feasible else "infeasible"


def found_after(result):
    rows = result.summary.progress
    return round(next(each.elapsed_seconds for each in rows if each.value <= rows[-1].value + 1e-6), 1)


def exact_values():
    """Evaluate against the reference files"""
    header("What", "Expected", "Ours", "Production", "Seconds")
    with Server() as server, Client(server.ready().address) as client:
        agree = [
            total(client.evaluate(PROBLEM, thesis_request(known["case"], **goal), thesis_layout(known["layout"])))
            == int(known[column])
            for known in csv.DictReader((DATA / "fixed_layout_optima.csv").read_text().splitlines())
            for column, goal in GOALS.items()
        ]
        row("Fixed-layout optima", len(agree), sum(agree), "", "")
        stored = [json.loads(path.read_text()) for path in DATA.glob("solutions/*.json")]
        agree = [total(client.evaluate(PROBLEM, *stored_plan(each))) == round(each["total"], 2) for each in stored]
        row("Totals of stored plans", len(agree), sum(agree), "", "")
        for balance, optimum in ((0, 350_266.67), (0.8, 369_401)):
            began = time.monotonic()
            result = client.evaluate(PROBLEM, thesis_request(3, 1800, balance), thesis_layout("DL5"))
            proof = Status.Name(result.solutions[0].report.production_status).removeprefix("STATUS_")
            took = round(time.monotonic() - began, 1)
            row(f"Case 3, DL5, capacity 1,800, balance {balance}", optimum, total(result), proof, took)


def _thesis(seconds, rows, **goal):
    header("Case", "Thesis", "Target", "Ours", "Found after (s)")
    with Server() as server, Client(server.ready().address) as client:
        for case, published, target in (each for each in rows if wanted(each[0])):
            result = client.solve(PROBLEM, thesis_request(case, **goal), time_limit=seconds)
            row(case, published, target, total(result), found_after(result))


def static():
    """One layout for all periods, no subcontracting, in 30 s"""
    rows = [(1, 254_135, 187_585), (2, 305_605, 189_610), (3, 412_680, 367_135), (4, 495_315, 440_515)]
    _thesis(30, rows, static_layout=True, forbid_subcontracting=True)


def dynamic():
    """A layout for each period, no subcontracting, in 60 s"""
    rows = [(1, 239_582, 187_585), (2, 290_827, 189_610), (3, 313_988, 298_845), (4, 335_991, 337_260)]
    _thesis(60, rows, forbid_subcontracting=True)


def subcontracting():
    """A layout for each period, with subcontracting, in 60 s"""
    _thesis(60, [(4, "", 260_100)])


def methods():
    """Each method in 10 s: case 4, a layout for each period, no subcontracting"""
    header("Method", "Total cost", "Plans scored")
    with Server() as server, Client(server.ready().address) as client:
        for method in ("milp", "lpsa", "lpga", "psa", "hybrid"):
            request = thesis_request(4, forbid_subcontracting=True, method=f"METHOD_{method.upper()}")
            result = client.solve(PROBLEM, request)
            row(method, total(result), result.summary.evaluation_count)


def limits():
    """Free layouts under a synthetic capacity, in 10 s, beside Evaluate's production for the layout DL5"""
    header("Case", "Capacity", "Balance", "Subcontracting", "DL5", "Ours")
    with Server() as server, Client(server.ready().address) as client:
        for case, capacity, balance, buys in ((3, 1800, 0.8, True), (1, 1800, 0.8, True), (2, 4000, 0, False)):
            request = thesis_request(case, capacity, balance, forbid_subcontracting=not buys)
            fixed, free = client.evaluate(PROBLEM, request, thesis_layout("DL5")), client.solve(PROBLEM, request)
            row(case, capacity, balance, "yes" if buys else "no", total(fixed), total(free))


def _large_requests():
    requests = {
        name: api.SolveRequest(instance=synthetic_plant(220, 250, copies=copies), goal={"forbid_subcontracting": True})
        for name, copies in (("2 machines a capability", 2), ("11 machines a capability", 11), ("with capacity", 4))
    }
    for machine in requests["with capacity"].instance.machines:
        machine.capacity = 6000
    return requests


def large():
    """Ten times the thesis's size, synthetic: 220 machines, 250 products, 4 periods, in 10 s"""
    header("Plant", "First feasible plan", "Ours", "Seconds to the reply", "Peak MB, server and workers")
    with Server() as server, Client(server.ready().address) as client:
        for name, request in _large_requests().items():
            with harness.PeakMemory(server) as peak:
                began, result = time.monotonic(), client.solve(PROBLEM, request)
                took = round(time.monotonic() - began, 2)
            first = result.summary.progress[0].value if result.feasible else ""
            row(name, first, total(result), took, peak.megabytes)


def lateness():
    """Seconds to the reply under a limit of 1 s; each row on a new server with an empty compile cache"""
    header("Instance", "First call", "Second call", "Total cost")
    requests = {"case4-dynamic": PROBLEM.examples["case4-dynamic"].request(), **_large_requests()}
    for name, request in {"sko100a": read_request(PROBLEM, DATA / "qaplib/sko100a.dat"), **requests}.items():
        with cold_server() as server, Client(server.address) as client:
            took, totals = [], []
            for _ in range(2):
                began = time.monotonic()
                totals.append(total(client.solve(PROBLEM, request, time_limit=1)))
                took.append(round(time.monotonic() - began, 2))
        row(name, *took, totals[0])


if __name__ == "__main__":
    harness.run_groups(__doc__, exact_values, static, dynamic, subcontracting, methods, limits, large, lateness)
