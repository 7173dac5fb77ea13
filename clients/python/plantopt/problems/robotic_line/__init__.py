"""A mixed-model spot-welding line whose tips are changed only in breaks."""

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as pb
from plantopt.problem import Problem, Rpc
from plantopt.problems.robotic_line import calendar_words, description, examples
from plantopt.problems.robotic_line.forms import FORMS
from plantopt.problems.robotic_line.salbp import read_alb, read_in2

PROBLEM = Problem(
    name="robotic-line",
    purpose="Design or rebalance a spot-welding line for the most profit, with tips changed only in breaks",
    service=pb.DESCRIPTOR.services_by_name["RoboticLineService"],
    solve_request=pb.SolveRequest,
    solve_response=pb.SolveResponse,
    evaluate_response=pb.EvaluateResponse,
    examples=examples.DESIGNS,
    picture=f"{__name__}.picture",
    describe=description.describe,
    listings=description.LISTINGS,
    forms=FORMS,
    plan_feeds={"assignments": "instance.current_assignments"},
    instance_readers={".alb": read_alb, ".in2": read_in2},
    rpcs={
        "ToolCalendar": Rpc(
            purpose="Say which tips of a running line to change in each coming break",
            examples=examples.CALENDARS,
            describe=calendar_words.describe,
            feasible=calendar_words.is_feasible,
            listings=calendar_words.LISTINGS,
            picture=f"{__name__}.calendar_picture",
        ),
        "Generate": Rpc(
            purpose="Draw a synthetic line by the design of the thesis's experiments",
            examples=examples.GENERATED,
            describe=description.describe_generated,
            listings=description.GENERATED_LISTINGS,
            builds_request=True,
        ),
    },
)
