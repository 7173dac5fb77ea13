"""The choice of a machining process from past cases."""

from plantopt.api.process_selection.v1 import process_selection_pb2 as pb
from plantopt.problem import Problem, Rpc
from plantopt.problems.process_selection import description
from plantopt.problems.process_selection.examples import EXAMPLES
from plantopt.problems.process_selection.forms import FORMS

PROBLEM = Problem(
    name="process-selection",
    purpose="Choose a machining process and its settings from the closest jobs on record",
    service=pb.DESCRIPTOR.services_by_name["ProcessSelectionService"],
    solve_request=pb.SolveRequest,
    solve_response=pb.SolveResponse,
    evaluate_response=pb.EvaluateResponse,
    examples=EXAMPLES,
    picture=f"{__name__}.picture",
    describe=description.describe,
    listings=description.LISTINGS,
    forms=FORMS,
    rpcs={
        "VaryWeights": Rpc(
            purpose="Count how often each process wins when the weights are uncertain",
            describe=description.describe_wins,
            feasible=lambda response: bool(response.wins) and not response.unserved_query_ids,
            listings=description.WIN_LISTINGS,
            picture=f"{__name__}.wins_picture",
        )
    },
)
