"""inventory against the paper and its reference values, through gRPC."""

from benchmarks import harness
from benchmarks.harness import header, row, status_of, timed, warm_client
from plantopt.api.inventory.v1 import inventory_pb2 as api
from plantopt.problems.inventory import PROBLEM, families

FREE = {"per_product_shipments": True, "resequence": True}
# The paper's cost, cycle and shipments; the reference with one number of shipments; and with shipments and order free.
TARGETS = {
    families.case1: ("2,145,834; 0.4614; 3", 2_145_865.42, 2_145_845.92),
    families.case2: ("2,093,253; 0.4005; 3", 2_093_229.63, 2_093_202.57),
    families.single_stage: ("2,229,658; 0.6193", 2_229_658.29, 2_229_658.29),
    families.synthetic_setups: ("", 2_162_762.46, 2_131_784.48),
}


def targets():
    """Reference values, and seconds to the reply by the client's clock on a warm server"""
    with warm_client() as client:
        header("Family", "Free", "Paper", "Reference", "Ours", "Cycle", "Lots", "Status", "Seconds")
        for family, (paper, *references) in TARGETS.items():
            for goal, reference in zip(({}, FREE), references, strict=True):
                request = api.SolveRequest(instance=family(), goal=goal | {"max_shipment_count": 12})
                result, took = timed(client.solve, PROBLEM, request)
                lots = " ".join(f"{lot.product_id}:{lot.shipment_count}" for lot in result.plan.lots)
                ours = round(result.objectives["yearly_cost"], 2), round(result.plan.cycle, 5), lots, status_of(result)
                row(family.__name__, "yes" if goal else "no", "" if goal else paper, reference, *ours, took)


def large():
    """Synthetic families with shipments and order free, each call with a time limit of 1 s for Solve, else 10 s"""
    header("Products", "Solve s", "Status", "Sweep s", "Sensitivity s", "Inputs", "Peak MB, server and workers")
    with warm_client() as client:
        for count in (200, 1000):
            asked = {"instance": families.synthetic_family(count), "goal": FREE}
            (result, _, answer), (solving, sweeping, varying), peaks = zip(
                client.measured(client.solve, PROBLEM, api.SolveRequest(**asked), time_limit=1),
                client.measured(client.call, PROBLEM, "Sweep", api.SweepRequest(**asked)),
                client.measured(client.call, PROBLEM, "Sensitivity", api.SensitivityRequest(**asked)),
                strict=True,
            )
            inputs = len(answer.inputs) + len(answer.product_inputs)
            row(count, solving, status_of(result), sweeping, varying, inputs, max(peaks))


if __name__ == "__main__":
    harness.run_groups(__doc__, targets, large)
