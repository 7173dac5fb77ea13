"""The crates to send on one truck."""

from plantopt.api.truck_load.v1 import truck_load_pb2 as pb

from plantopt.problem import Example, Problem


def _three_crates() -> pb.SolveRequest:
    crates = [("pump", 600, 900), ("shaft", 500, 700), ("valve", 500, 650)]
    rows = [pb.Crate(id=name, mass_kg=mass, value=value) for name, mass, value in crates]
    return pb.SolveRequest(instance=pb.Instance(crates=rows, capacity_kg=1000))


PROBLEM = Problem(
    name="truck-load",
    purpose="Choose the crates to send on one truck",
    service=pb.DESCRIPTOR.services_by_name["TruckLoadService"],
    solve_request=pb.SolveRequest,
    solve_response=pb.SolveResponse,
    evaluate_response=pb.EvaluateResponse,
    examples={"three-crates": Example("Synthetic: the best crate is not in the best load", _three_crates)},
    picture=f"{__name__}.picture",
)
