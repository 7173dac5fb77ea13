"""distributed-layout: the thesis's plant, the methods, and large plants."""

import csv
import json

from benchmarks import harness, tables
from benchmarks.harness import header, row, timed, warm_client
from plantopt.api.common.v1.common_pb2 import Status
from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt.problems import PROBLEMS
from plantopt.problems.distributed_layout.synthetic import synthetic_plant
from plantopt.problems.distributed_layout.thesis import thesis_layout
from tests.problems.distributed_layout.thesis_data import GOALS, stored_plan, thesis_request

PROBLEM = PROBLEMS["distributed-layout"]
DATA = harness.DATA / PROBLEM.name


def total(result):
    return round(result.objectives["total_cost"], 2) if result.feasible else "infeasible"


def exact_values():
    """Evaluate against the reference files"""
    header("What", "Expected", "Ours", "Production", "Seconds")
    with warm_client() as client:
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
            result, took = timed(client.evaluate, PROBLEM, thesis_request(3, 1800, balance), thesis_layout("DL5"))
            proof = Status.Name(result.solutions[0].report.production_status).removeprefix("STATUS_")
            row(f"Case 3, DL5, capacity 1,800, balance {balance}", optimum, total(result), proof, took)


def _thesis(seconds, rows, **goal):
    cases = {f"Case {case}": (thesis_request(case, **goal), *known) for case, *known in rows}
    tables.targets(PROBLEM, seconds, ("Thesis", "Target"), cases)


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
    """Each method in 10 s: a layout for each period, no subcontracting"""
    requests = {"Case 4": thesis_request(4, forbid_subcontracting=True)}
    tables.methods(PROBLEM, 10, ("milp", "lpsa", "lpga", "psa", "hybrid"), requests)


def limits():
    """Free layouts under a synthetic capacity, in 10 s, beside Evaluate's production for the layout DL5"""
    header("Case", "Capacity", "Balance", "Subcontracting", "DL5", "Ours")
    with warm_client() as client:
        for case, capacity, balance, buys in ((3, 1800, 0.8, True), (1, 1800, 0.8, True), (2, 4000, 0, False)):
            request = thesis_request(case, capacity, balance, forbid_subcontracting=not buys)
            fixed, free = client.evaluate(PROBLEM, request, thesis_layout("DL5")), client.solve(PROBLEM, request)
            row(case, capacity, balance, "yes" if buys else "no", total(fixed), total(free))


def large():
    """Ten times the thesis's size, synthetic: 220 machines, 250 products, 4 periods"""
    requests = {
        name: api.SolveRequest(instance=synthetic_plant(220, 250, copies=copies), goal={"forbid_subcontracting": True})
        for name, copies in (("2 machines a capability", 2), ("11 machines a capability", 11), ("with capacity", 4))
    }
    for machine in requests["with capacity"].instance.machines:
        machine.capacity = 6000
    tables.large(PROBLEM, requests)


if __name__ == "__main__":
    harness.run_groups(__doc__, exact_values, static, dynamic, subcontracting, methods, limits, large)
