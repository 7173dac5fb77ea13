"""Composite parts in an autoclave: which go together, and where each stands."""

from plantopt.api.autoclave.v1 import autoclave_pb2 as pb
from plantopt.problem import Format, Problem, Rpc, Scene
from plantopt.problems.autoclave import description
from plantopt.problems.autoclave.examples import EXAMPLES, FIT_EXAMPLES
from plantopt.problems.autoclave.forms import FORMS


def _loading_sheet(scene: Scene[pb.Instance, pb.Solution]) -> bytes:
    from plantopt.problems.autoclave.loading_sheet import pdf_of

    return pdf_of(scene)


PROBLEM = Problem(
    name="autoclave",
    purpose="Group composite parts into loads, and place them so that they heat up soon and together",
    service=pb.DESCRIPTOR.services_by_name["AutoclaveService"],
    solve_request=pb.SolveRequest,
    solve_response=pb.SolveResponse,
    evaluate_response=pb.EvaluateResponse,
    examples=EXAMPLES,
    picture=f"{__name__}.picture",
    describe=description.describe,
    listings=description.LISTINGS,
    forms=FORMS,
    formats={".pdf": Format("a loading sheet", _loading_sheet, needs="matplotlib")},
    rpcs={
        "Fit": Rpc(
            purpose="Learn heat-up times from thermocouple history",
            examples=FIT_EXAMPLES,
            describe=description.describe_fit,
            listings=description.FIT_LISTINGS,
            picture=f"{__name__}.fit_picture",
            feeds={"model": "instance.model"},
        )
    },
)
