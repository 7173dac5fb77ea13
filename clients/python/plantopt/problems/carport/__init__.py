"""Frames and trusses in three dimensions: analysis, sizing from stock, and the ranking of alternatives."""

from plantopt.api.carport.v1 import carport_pb2 as pb
from plantopt.problem import Problem, Rpc
from plantopt.problems.carport import description, examples
from plantopt.problems.carport.forms import FORMS

PROBLEM = Problem(
    name="carport",
    purpose="Choose the lightest stock sections for a frame or truss that must carry its loads",
    service=pb.DESCRIPTOR.services_by_name["CarportService"],
    solve_request=pb.SolveRequest,
    solve_response=pb.SolveResponse,
    evaluate_response=pb.EvaluateResponse,
    examples=examples.SOLVE,
    picture=f"{__name__}.picture",
    describe=description.describe,
    listings=description.LISTINGS,
    forms=FORMS,
    rpcs={
        "Generate": Rpc(
            purpose="Build a carport's frame and loads from its bays, span and height",
            examples=examples.GENERATE,
            describe=description.describe_model,
            listings=description.MODEL_LISTINGS,
            picture=f"{__name__}.model_picture",
            builds_request=True,
        ),
        "Rank": Rpc(
            purpose="Compare alternatives by the performance index, and recommend one that passes",
            examples=examples.RANK,
            describe=description.describe_ranking,
            feasible=lambda response: bool(response.recommended_id) or not response.standings,
            listings=description.RANK_LISTINGS,
            picture=f"{__name__}.rank_picture",
        ),
    },
)
