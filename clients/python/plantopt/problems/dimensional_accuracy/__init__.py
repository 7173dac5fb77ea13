"""Measured parts against their drawing, and the compensation for the next build."""

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as pb
from plantopt.problem import Problem, Rpc
from plantopt.problems.dimensional_accuracy import description, examples
from plantopt.problems.dimensional_accuracy.forms import FORMS

PROBLEM = Problem(
    name="dimensional-accuracy",
    purpose="Judge measured parts, and find the scale, wall offset and treatment to build with next",
    service=pb.DESCRIPTOR.services_by_name["DimensionalAccuracyService"],
    solve_request=pb.SolveRequest,
    solve_response=pb.SolveResponse,
    evaluate_response=pb.EvaluateResponse,
    examples=examples.SOLVE,
    picture=f"{__name__}.picture",
    describe=description.describe,
    listings=description.LISTINGS,
    forms=FORMS,
    plan_feeds={"compensations": "instance.current_compensations", "corrections": "instance.current_corrections"},
    rpcs={
        "Bootstrap": Rpc(
            purpose="Confidence intervals on Ppk, and how often each treatment is the best in resampled parts",
            examples=examples.BOOTSTRAP,
            describe=description.describe_bootstrap,
            feasible=lambda response: bool(response.treatment_id) or not response.replicate_count,
            listings=description.BOOTSTRAP_LISTINGS,
            picture=f"{__name__}.bootstrap_picture",
        )
    },
)
