"""The block layout of a hall: a rectangle for every department, so that material travels least."""

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as pb
from plantopt.problem import Format, Problem
from plantopt.problems.facility_layout.description import LISTINGS, describe
from plantopt.problems.facility_layout.dxf import dxf_of
from plantopt.problems.facility_layout.examples import EXAMPLES
from plantopt.problems.facility_layout.forms import FORMS

PROBLEM = Problem(
    name="facility-layout",
    purpose="Give every department a place and a shape on the floor, so that material travels least",
    service=pb.DESCRIPTOR.services_by_name["FacilityLayoutService"],
    solve_request=pb.SolveRequest,
    solve_response=pb.SolveResponse,
    evaluate_response=pb.EvaluateResponse,
    examples=EXAMPLES,
    picture=f"{__name__}.picture",
    describe=describe,
    listings=LISTINGS,
    forms=FORMS,
    plan_feeds={"rectangles": "instance.current_rectangles"},
    formats={".dxf": Format("a DXF drawing", dxf_of, needs="ezdxf")},
)
