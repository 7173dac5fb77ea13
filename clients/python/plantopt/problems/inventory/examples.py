"""The requests that `plantopt example inventory` offers."""

from plantopt.api.inventory.v1 import inventory_pb2 as pb
from plantopt.problem import Example
from plantopt.problems.inventory.families import case1, case2, single_stage, synthetic_setups


def _setups() -> pb.SolveRequest:
    return pb.SolveRequest(instance=synthetic_setups(), goal=pb.Goal(per_product_shipments=True, resequence=True))


EXAMPLES = {
    "case1": Example(
        "Case 1 of Chiu et al.: five products, one number of shipments, the given order",
        lambda: pb.SolveRequest(instance=case1()),
    ),
    "case2": Example("Their Case 2, with a dearer common part", lambda: pb.SolveRequest(instance=case2())),
    "setups": Example("Synthetic set-up times that fill the machine; shipments and order are free", _setups),
}
SWEEP_EXAMPLES = {
    "case1": Example("Cost over cycles and shipments in Case 1", lambda: pb.SweepRequest(instance=case1())),
    "single-stage": Example(
        "The single-stage family, and common parts with 10% to 90% of its work",
        lambda: pb.SweepRequest(instance=single_stage(), recipe=pb.Recipe(value_exponent=1)),
    ),
}
SPLIT_EXAMPLES = {
    "single-stage": Example(
        "The single-stage family, split in half as in Case 1",
        lambda: pb.SplitRequest(instance=single_stage(), completion_rate=0.5),
    )
}
