"""pfmea: the reference values, long worksheets, and the what-ifs."""

from benchmarks import harness, tables
from benchmarks.harness import header, row, timed, warm_client
from plantopt.api.pfmea.v1 import pfmea_pb2 as api
from plantopt.problems.pfmea import PROBLEM
from plantopt.problems.pfmea.worksheets import stored_worksheet, synthetic_worksheet

# Worksheet, whether each action costs 1, and for each budget: the optimum, highest RPN first, and greedy.
TOTALS = [
    ("case", True, {1: (2511, 2960, 2511), 3: (2151,) * 3, 5: (1862,) * 3, 8: (1551, 1606, 1551), 14: (1198,) * 3}),
    ("case", False, {5000: (2016, 2713, 2016), 10_000: (1789, 1862, 1812), 20_000: (1448, 1508, 1448)}),
    ("synthetic-small", False, {12_000: (486, 692, 533)}),
    ("synthetic-200", False, {60_000: (18_218, 19_399, 18_333)}),
]
OTHERS = [
    ("case", True, 5, "max_rpn", [144, 1862, 5]),
    ("case", True, 5, "flagged", [9, 1986, 5]),
    ("case", True, None, "cheapest_clear", [0, 14, 1198]),
    ("synthetic-small", False, 12_000, "flagged", [1, 486, 11_500]),
    ("synthetic-small", False, 12_000, "max_rpn", [98, 486, 11_500]),
    ("synthetic-200", False, 60_000, "flagged", [71, 19_093, 60_000]),
]


def totals():
    """Least total RPN: the reference values, and then ours by each method"""
    cases = {}
    for name, unit_costs, budgets in TOTALS:
        for budget, references in budgets.items():
            request = api.SolveRequest(instance=stored_worksheet(name, unit_costs=unit_costs), goal={"budget": budget})
            cases[f"{name}, budget {budget:,}"] = request, *references
    tables.targets(PROBLEM, 10, ("Optimum", "Highest RPN first", "Greedy"), cases)
    print()
    tables.methods(PROBLEM, 10, ("highest-rpn-first", "greedy"), {name: case[0] for name, case in cases.items()})


def other_objectives():
    """The other objectives beside their reference values"""
    cases = {}
    for name, unit_costs, budget, objective, reference in OTHERS:
        goal = {"budget": budget, "objective": f"OBJECTIVE_{objective.upper()}"}
        request = api.SolveRequest(instance=stored_worksheet(name, unit_costs=unit_costs), goal=goal)
        cases[f"{name}, {objective}"] = request, reference
    tables.targets(PROBLEM, 10, ("Reference",), cases)


def large():
    """Long synthetic worksheets, with 0.6 actions and a budget of 300 for each row"""
    worksheets = {}
    for rows in (2000, 5000):
        instance = synthetic_worksheet(rows, 3 * rows // 5)
        worksheets[f"{rows:,} rows"] = api.SolveRequest(instance=instance, goal={"budget": 300 * rows})
    tables.large(PROBLEM, worksheets)


def what_ifs():
    """The what-ifs on 200 rows"""
    header("RPC", "Seconds", "Answer")
    with warm_client() as client:
        for rpc in ("Curve", "Stability"):
            asked = PROBLEM.examples_of(rpc)["synthetic-200"].request()
            answer, took = timed(client.call, PROBLEM, rpc, asked)
            row(rpc, took, " ".join(PROBLEM.rpcs[rpc].describe(asked, answer)))


if __name__ == "__main__":
    harness.run_groups(__doc__, totals, other_objectives, large, what_ifs)
