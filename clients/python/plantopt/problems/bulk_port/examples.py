"""The requests that `plantopt example bulk-port` offers."""

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as pb
from plantopt.problem import Example
from plantopt.problems.bulk_port.paper import paper_instance
from plantopt.problems.bulk_port.synthetic import synthetic_terminal

# The paper's plan for total service, Table 10.
_PUBLISHED_PLAN = {1: [1, 4, 12], 2: [13, 10, 9], 3: [3], 4: [5], 5: [7, 11, 6, 8], 6: [14, 2]}


def _terminal() -> pb.SolveRequest:
    goal = pb.Goal(objective=pb.OBJECTIVE_NET_DEMURRAGE, max_wait_minutes=3 * 1440)
    return pb.SolveRequest(instance=synthetic_terminal(), goal=goal)


def _delays() -> pb.SimulateRequest:
    request = pb.SimulateRequest(instance=paper_instance(), mean_delay_minutes=120)
    request.goal.objective = pb.OBJECTIVE_TOTAL_SERVICE
    for berth, vessels in _PUBLISHED_PLAN.items():
        request.plan.visits.extend(pb.Visit(vessel_id=str(vessel), berth_id=str(berth)) for vessel in vessels)
    return request


EXAMPLES = {
    "paper": Example(
        "The 14 vessels and 6 berths of Tang et al.; least total service",
        lambda: pb.SolveRequest(instance=paper_instance(), goal=pb.Goal(objective=pb.OBJECTIVE_TOTAL_SERVICE)),
    ),
    "terminal": Example(
        "A synthetic week of 28 vessels, with tides, cleaning and a closure; least demurrage", _terminal
    ),
}
SIMULATE_EXAMPLES = {"paper": Example("The paper's plan, with synthetic delays of two hours on average", _delays)}
