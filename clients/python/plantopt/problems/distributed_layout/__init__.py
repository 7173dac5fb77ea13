"""Machines on fixed floor positions over several periods, with the production plan."""

from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as pb
from plantopt.problem import Problem
from plantopt.problems.distributed_layout.description import LISTINGS, describe
from plantopt.problems.distributed_layout.examples import EXAMPLES
from plantopt.problems.distributed_layout.forms import FORMS
from plantopt.problems.distributed_layout.qaplib import read_dat, read_sln

PROBLEM = Problem(
    name="distributed-layout",
    purpose="Choose where each machine stands in each period, and what to make, stock and buy",
    service=pb.DESCRIPTOR.services_by_name["DistributedLayoutService"],
    solve_request=pb.SolveRequest,
    solve_response=pb.SolveResponse,
    evaluate_response=pb.EvaluateResponse,
    examples=EXAMPLES,
    picture=f"{__name__}.picture",
    describe=describe,
    listings=LISTINGS,
    forms=FORMS,
    instance_readers={".dat": read_dat},
    plan_readers={".sln": read_sln},
)
