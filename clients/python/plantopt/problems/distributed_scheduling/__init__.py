"""A flexible job shop with set-ups, lags, due dates and the cost of hauling."""

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as pb
from plantopt.problem import Problem
from plantopt.problems.distributed_scheduling.description import LISTINGS, describe
from plantopt.problems.distributed_scheduling.examples import EXAMPLES
from plantopt.problems.distributed_scheduling.fjs import read_fjs
from plantopt.problems.distributed_scheduling.forms import FORMS
from plantopt.problems.distributed_scheduling.jsp import read_jsp, read_taillard

PROBLEM = Problem(
    name="distributed-scheduling",
    purpose="Choose a machine and a start time for every operation in a job shop",
    service=pb.DESCRIPTOR.services_by_name["DistributedSchedulingService"],
    solve_request=pb.SolveRequest,
    solve_response=pb.SolveResponse,
    evaluate_response=pb.EvaluateResponse,
    examples=EXAMPLES,
    picture=f"{__name__}.picture",
    describe=describe,
    listings=LISTINGS,
    forms=FORMS,
    plan_feeds={"operations": "instance.current_operations"},
    instance_readers={".fjs": read_fjs, ".jsp": read_jsp, ".tai": read_taillard},
)
