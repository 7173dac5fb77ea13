"""pfmea against its reference values, through gRPC."""

import statistics

from benchmarks import harness
from benchmarks.harness import header, row, status_of, timed
from plantopt import Client
from plantopt.api.pfmea.v1 import pfmea_pb2 as api
from plantopt.problems.pfmea import PROBLEM
from plantopt.problems.pfmea.worksheets import stored_worksheet, synthetic_worksheet
from tests.servers import Server

# Worksheet, whether each action costs 1, and for each budget: the optimum, highest RPN first, and greedy.
TOTALS = [
    ("case", True, {1: (2511, 2960, 2511), 3: (2151,) * 3, 5: (1862,) * 3, 8: (1551, 1606, 1551), 14: (1198,) * 3}),
    ("case", False, {5000: (2016, 2713, 2016), 10_000: (1789, 1862, 1812), 20_000: (1448, 1508, 1448)}),
    ("synthetic-small", False, {12_000: (486, 692, 533)}),
    ("synthetic-200", False, {60_000: (18_218, 19_399, 18_333)}),
]
HEURISTICS = (api.METHOD_HIGHEST_RPN_FIRST, api.METHOD_GREEDY)
OTHERS = [
    ("case", True, 5, "max_rpn", [144, 1862, 5]),
    ("case", True, 5, "flagged", [9, 1986, 5]),
    ("case", True, None, "cheapest_clear", [0, 14, 1198]),
    ("synthetic-small", False, 12_000, "flagged", [1, 486, 11_500]),
    ("synthetic-small", False, 12_000, "max_rpn", [98, 486, 11_500]),
    ("synthetic-200", False, 60_000, "flagged", [71, 19_093, 60_000]),
]


def targets():
    """Reference values, and seconds to the reply by the client's clock on a warm server"""
    with Server() as server, Client(server.ready().address) as client:
        example = PROBLEM.examples["case"].request()
        seconds = [timed(client.solve, PROBLEM, example)[1] for _ in range(21)]
        print(f"The example `case`: first {seconds[0]} s, median of the next 20 {statistics.median(seconds[1:])} s\n")
        header("Worksheet", "Budget", "Reference", "Exact", "Status", "Seconds", "RPN first (ref.)", "Greedy (ref.)")
        for name, unit_costs, budgets in TOTALS:
            for budget, (optimum, *references) in budgets.items():
                request = api.SolveRequest(
                    instance=stored_worksheet(name, unit_costs=unit_costs), goal={"budget": budget}
                )
                result, took = timed(client.solve, PROBLEM, request)
                others = []
                for method, reference in zip(HEURISTICS, references, strict=True):
                    request.goal.method = method
                    others.append(f"{client.solve(PROBLEM, request).objectives['total_rpn']:,.0f} ({reference:,})")
                row(name, budget, optimum, result.objectives["total_rpn"], status_of(result), took, *others)
        print()
        header("Worksheet", "Budget", "Objective", "Reference", "Exact", "Status", "Seconds")
        for name, unit_costs, budget, objective, reference in OTHERS:
            goal = {"budget": budget, "objective": f"OBJECTIVE_{objective.upper()}"}
            request = api.SolveRequest(instance=stored_worksheet(name, unit_costs=unit_costs), goal=goal)
            result, took = timed(client.solve, PROBLEM, request)
            row(name, budget, objective, reference, list(result.objectives.values()), status_of(result), took)


def large():
    """Long synthetic worksheets, with 0.6 actions and a budget of 300 for each row; and the what-ifs on 200 rows"""
    with Server() as server, Client(server.ready().address) as client:
        header("Rows", "Time limit", "Seconds", "Greedy", "Ours", "Bound", "Status", "Peak MB, server and workers")
        for rows, limit in ((2000, 10), (2000, 1), (5000, 1)):
            request = api.SolveRequest(instance=synthetic_worksheet(rows, 3 * rows // 5), goal={"budget": 300 * rows})
            with harness.PeakMemory(server) as peak:
                result, took = timed(client.solve, PROBLEM, request, time_limit=limit)
            totals = result.summary.progress[0].value, result.objectives["total_rpn"]
            row(rows, limit, took, *totals, result.summary.bound or "", status_of(result), peak.megabytes)
        print()
        header("RPC", "Seconds", "Answer")
        for rpc in ("Curve", "Stability"):
            asked = PROBLEM.examples_of(rpc)["synthetic-200"].request()
            answer, took = timed(client.call, PROBLEM, rpc, asked)
            row(rpc, took, " ".join(PROBLEM.rpcs[rpc].describe(asked, answer)))


if __name__ == "__main__":
    harness.run_groups(__doc__, targets, large)
