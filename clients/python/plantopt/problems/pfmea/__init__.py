"""A process FMEA: its ranked worklist, and the corrective actions to fund."""

from plantopt.api.pfmea.v1 import pfmea_pb2 as pb
from plantopt.problem import Problem, Rpc
from plantopt.problems.pfmea import description
from plantopt.problems.pfmea.examples import COMPARE_EXAMPLES, EXAMPLES
from plantopt.problems.pfmea.forms import FORMS

PROBLEM = Problem(
    name="pfmea",
    purpose="Rank a process FMEA, and choose the corrective actions to fund",
    service=pb.DESCRIPTOR.services_by_name["PfmeaService"],
    solve_request=pb.SolveRequest,
    solve_response=pb.SolveResponse,
    evaluate_response=pb.EvaluateResponse,
    examples=EXAMPLES,
    picture=f"{__name__}.picture",
    describe=description.describe,
    listings=description.LISTINGS,
    forms=FORMS,
    rpcs={
        "Curve": Rpc(
            purpose="Find the best set of actions for each of several budgets",
            describe=description.describe_curve,
            feasible=lambda response: not response.conflicts,
            listings=description.CURVE_LISTINGS,
            picture=f"{__name__}.curve_picture",
        ),
        "Stability": Rpc(
            purpose="Test a set of actions against others when ratings are off by one",
            describe=description.describe_stability,
            feasible=lambda response: not response.conflicts,
            listings=description.STABILITY_LISTINGS,
        ),
        "Compare": Rpc(
            purpose="Compare two revisions of a worksheet",
            examples=COMPARE_EXAMPLES,
            describe=description.describe_comparison,
            listings=description.COMPARISON_LISTINGS,
        ),
    },
)
