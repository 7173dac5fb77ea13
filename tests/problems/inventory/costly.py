"""Large and costly synthetic requests."""

from plantopt.api.inventory.v1 import inventory_pb2 as api
from plantopt.problems.inventory.families import synthetic_family

FREE = {"per_product_shipments": True, "resequence": True, "max_shipment_count": 1000}


def scaled(factor):
    return api.SolveRequest(instance=synthetic_family(100 * factor), goal=FREE)


def _most_breakpoints():
    """With cheap shipments, every number of them is the best for some cycle."""
    instance = synthetic_family(1000)
    for product in instance.products:
        product.shipment_cost, product.hold_buyer = 1, 200
    return instance


def _single_stage():
    instance = _most_breakpoints()
    instance.ClearField("common")
    return instance


def _sweep(shipment_count=1000):
    return api.SweepRequest(
        instance=_single_stage(),
        goal=FREE,
        recipe={"defect_max": 0},
        trial_cycle_days=range(1, 1001),
        trial_shipment_counts=range(shipment_count - 99, shipment_count + 1),
        completion_rates=[0.1 + number / 1000 for number in range(100)],
    )


def costliest():
    plans = [api.Plan(cycle_days=100 + number, shipment_count=3) for number in range(1000)]
    return {
        "Solve/exact": lambda: api.SolveRequest(instance=_most_breakpoints(), goal=FREE),
        "Solve/sweep": lambda: api.SolveRequest(instance=_most_breakpoints(), goal=FREE | {"method": api.METHOD_SWEEP}),
        "Evaluate/plans": lambda: api.EvaluateRequest(instance=_most_breakpoints(), goal=FREE, plans=plans),
        "Sweep/every trial": _sweep,
        "Sensitivity/every input": lambda: api.SensitivityRequest(instance=_most_breakpoints(), goal=FREE),
        "Split/products": lambda: api.SplitRequest(
            instance=_single_stage(), recipe={"defect_max": 0}, completion_rate=0.1
        ),
    }


def past_limits():
    return {
        "Solve/shipments": lambda: api.SolveRequest(instance=synthetic_family(10), goal={"max_shipment_count": 1001}),
        "Sweep/shipments": lambda: _sweep(shipment_count=1001),
    }
