import numpy as np

from plantopt.api.inventory.v1 import inventory_pb2 as api
from plantopt.problems.inventory.families import synthetic_family
from tests.contract.cases import Cases
from tests.problems.inventory.families import one_product, random_family


def pinned():
    instance = one_product()
    instance.pins.add(product_id="p", shipment_count=2)
    return api.SolveRequest(instance=instance, goal={"min_cycle_days": 30, "max_cycle_days": 30})


def typical(variant):
    instance = random_family(variant, 4 + variant)
    instance.common.storage_capacity = 30_000
    if variant in (0, 2):
        for field in ("hold_buyer", "shipment_cost", "truck_capacity", "buyer_storage_capacity"):
            instance.products[2].ClearField(field)
    instance.pins.add(product_id="P2", shipment_count=6)
    goal = {"per_product_shipments": True, "resequence": True, "max_shipment_count": 8, "defect_variance": variant == 1}
    return api.SolveRequest(instance=instance, goal=goal | {"cycle_step_days": 1 if variant == 5 else None})


def genomes(request, random, rows):
    count = len(request.instance.products)
    cycles, counts = random.uniform(40, 220, rows), random.uniform(1, 8.6, (rows, count))
    cycles[::2], counts[::2] = cycles[::2].round(), 6
    return np.column_stack([cycles / 365, counts, random.random((rows, count))])


def others():
    by_rates = one_product(hold=0, unit_cost=10, carrying_rate=0.2, defect_max=0, defect_rate=0.1)
    by_rates.common.MergeFrom(api.CommonPart(production_rate=10_000, rework_rate=5000, defect_rate=0.05, unit_cost=5))
    by_rates.carrying_rate = 0.1
    start = {"cycle_days": 30, "shipment_count": 2}
    return [api.SolveRequest(instance=each, initial_plan=start) for each in (one_product(), by_rates)]


RULES = """
shortage capacity min_cycle max_cycle cycle_step storage truck buyer_storage shelf_life max_shipment_count pin
same_shipments order
"""
CASES = Cases(
    smallest=lambda: api.SolveRequest(instance=one_product()),
    pinned=pinned,
    infeasible=lambda: api.SolveRequest(instance=one_product(setup_days=30, shelf_life_days=50)),
    typical=typical,
    oversize=lambda: (api.SolveRequest(instance=synthetic_family(1001)), "instance.products"),
    genomes=genomes,
    rules=RULES.split(),
    others=others,
)
