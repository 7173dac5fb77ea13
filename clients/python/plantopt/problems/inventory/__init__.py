"""The cycle and the shipments of a product family with a common part and rework."""

from plantopt.api.inventory.v1 import inventory_pb2 as pb
from plantopt.problem import Problem, Rpc
from plantopt.problems.inventory import description
from plantopt.problems.inventory.examples import EXAMPLES, SPLIT_EXAMPLES, SWEEP_EXAMPLES
from plantopt.problems.inventory.forms import FORMS

PROBLEM = Problem(
    name="inventory",
    purpose="Choose the production cycle and the shipments of a product family with a common part",
    service=pb.DESCRIPTOR.services_by_name["InventoryService"],
    solve_request=pb.SolveRequest,
    solve_response=pb.SolveResponse,
    evaluate_response=pb.EvaluateResponse,
    examples=EXAMPLES,
    picture=f"{__name__}.picture",
    describe=description.describe,
    listings=description.LISTINGS,
    forms=FORMS,
    rpcs={
        "Sweep": Rpc(
            purpose="Price other cycles, numbers of shipments, and shares of the work in a common part",
            examples=SWEEP_EXAMPLES,
            describe=description.describe_sweep,
            feasible=lambda response: not response.conflicts,
            listings=description.SWEEP_LISTINGS,
            picture=f"{__name__}.sweep_picture",
        ),
        "Sensitivity": Rpc(
            purpose="Rank the inputs by how much they move the cost",
            describe=description.describe_sensitivity,
            feasible=lambda response: not response.conflicts,
            listings=description.SENSITIVITY_LISTINGS,
            picture=f"{__name__}.sensitivity_picture",
        ),
        "Split": Rpc(
            purpose="Estimate two-stage data from single-stage data, by the paper's recipe",
            examples=SPLIT_EXAMPLES,
            describe=description.describe_split,
            builds_request=True,
        ),
    },
)
