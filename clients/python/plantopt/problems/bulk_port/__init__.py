"""Berth allocation at a bulk terminal, with tides, closures, cleaning, demurrage and re-planning."""

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as pb
from plantopt.problem import Problem, Rpc
from plantopt.problems.bulk_port import description
from plantopt.problems.bulk_port.dbap import read_dbap
from plantopt.problems.bulk_port.examples import EXAMPLES, SIMULATE_EXAMPLES
from plantopt.problems.bulk_port.forms import FORMS

PROBLEM = Problem(
    name="bulk-port",
    purpose="Choose a berth and a start time for every vessel at a bulk terminal",
    service=pb.DESCRIPTOR.services_by_name["BulkPortService"],
    solve_request=pb.SolveRequest,
    solve_response=pb.SolveResponse,
    evaluate_response=pb.EvaluateResponse,
    examples=EXAMPLES,
    picture=f"{__name__}.picture",
    describe=description.describe,
    listings=description.LISTINGS,
    forms=FORMS,
    plan_feeds={"visits": "instance.current_visits"},
    instance_readers={".txt": read_dbap},
    rpcs={
        "Compare": Rpc(
            purpose="Plan for each objective, and set the plans side by side",
            describe=description.describe_comparison,
            feasible=description.has_plans,
            listings=description.COMPARISON_LISTINGS,
        ),
        "Simulate": Rpc(
            purpose="Replay a plan under random arrival delays",
            examples=SIMULATE_EXAMPLES,
            describe=description.describe_simulation,
            listings=description.SIMULATION_LISTINGS,
        ),
    },
)
