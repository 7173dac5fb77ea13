"""The standing tool layout of a CNC turret punch press."""

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as pb
from plantopt.problem import Problem
from plantopt.problems.turret_punch.description import LISTINGS, describe
from plantopt.problems.turret_punch.examples import EXAMPLES
from plantopt.problems.turret_punch.forms import FORMS

PROBLEM = Problem(
    name="turret-punch",
    purpose="Choose a station for every tool of a turret punch press, so that the turret turns least",
    service=pb.DESCRIPTOR.services_by_name["TurretPunchService"],
    solve_request=pb.SolveRequest,
    solve_response=pb.SolveResponse,
    evaluate_response=pb.EvaluateResponse,
    examples=EXAMPLES,
    picture=f"{__name__}.picture",
    describe=describe,
    listings=LISTINGS,
    forms=FORMS,
    plan_feeds={"placements": "instance.current_placements"},
)
