"""distributed-scheduling: the thesis's shop, each method, and large shops."""

from benchmarks import harness, tables
from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt.problems import PROBLEMS
from plantopt.problems.distributed_scheduling.fjs import read_fjs
from plantopt.problems.distributed_scheduling.synthetic import synthetic_shop
from plantopt.problems.distributed_scheduling.thesis import thesis_instance

PROBLEM = PROBLEMS["distributed-scheduling"]
FJSP = harness.DATA / "distributed-scheduling" / "fjsp"


def public_request(name):
    return api.SolveRequest(instance=read_fjs((FJSP / f"{name}.fjs").read_text()))


def makespans():
    """The thesis's shop, layout DL4: least makespan in 10 s"""
    known = [(1, False, 2140), (2, False, 2140), (3, False, 2750), (4, False, 2750)]
    known += [(1, True, 2510), (3, True, 2930), (4, True, 2980)]
    cases = {}
    for case, setups, target in known:
        request = api.SolveRequest(instance=thesis_instance(case, setups=setups))
        cases[f"Case {case}" + ", synthetic set-ups" * setups] = request, target
    tables.targets(PROBLEM, 10, ("Target",), cases)


def front_points():
    """Points of the front: least handling under a makespan limit, then least makespan, in 20 s"""
    points = [(1, 2140, 166370), (1, 2190, 121080), (1, 2400, 87500), (1, 2800, 75610), (1, 3200, 68040)]
    points += [(2, 2140, 492580), (2, 3440, 240800), (3, 2750, 1036430), (3, 2840, 994310), (4, 2750, 1158630)]
    cases = {}
    for case, makespan, handling in points:
        is_cheap_end = (case, makespan) in [(1, 3200), (2, 3440), (3, 2840), (4, 2750)]
        goal = api.Goal(objective=api.OBJECTIVE_HANDLING, max_makespan=None if is_cheap_end else makespan)
        request = api.SolveRequest(instance=thesis_instance(case), goal=goal)
        cases[f"Case {case}, makespan {makespan:,}"] = request, handling
    tables.targets(PROBLEM, 20, ("Target handling",), cases)


def methods():
    """Each method in 3 s: makespan"""
    shops = {"Case 3, set-ups": PROBLEM.examples["case3-setups"].request(), "Mk06": public_request("Mk06")}
    tables.methods(PROBLEM, 3, ("dispatch", "milp", "ga", "island-ga", "hybrid"), shops)


def large():
    """Synthetic shops of 5,000 operations on 100 machines"""
    kinds = {"Makespan": {}, "With set-ups": {"setups": True}, "Weighted tardiness": {"due_dates": True}}
    shops = {name: api.SolveRequest(instance=synthetic_shop(5000, 100, seed=1, **kinds[name])) for name in kinds}
    tables.methods(PROBLEM, 10, ("dispatch",), shops)
    print()
    tables.large(PROBLEM, shops)


if __name__ == "__main__":
    harness.run_groups(__doc__, makespans, front_points, methods, large)
