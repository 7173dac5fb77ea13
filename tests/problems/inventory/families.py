"""Small families, and the specification's cost formula by brute force."""

import itertools
import math
import random

from plantopt.api.inventory.v1 import inventory_pb2 as api
from plantopt.problems.inventory.families import synthetic_family


def one_product(**fields):
    """A period of 100 days. In a cycle of 50 days it makes 500 in 10 days, and reworks 50 in 5."""
    product = {"id": "p", "demand": 1000, "production_rate": 5000, "rework_rate": 1000, "defect_max": 0.2}
    costs = {"setup_cost": 300, "shipment_cost": 40, "hold": 2, "hold_buyer": 10}
    return api.Instance(products=[product | costs | fields], period_days=100)


def plan(cycle_days, count=None, **counts):
    lots = [{"product_id": name, "shipment_count": own} for name, own in counts.items()]
    return api.Plan(cycle_days=cycle_days, shipment_count=count, lots=lots)


def random_family(seed, count):
    draw, instance = random.Random(seed), synthetic_family(count, seed)
    instance.common.hold = draw.choice([5, 60])
    for product in instance.products:
        product.truck_capacity *= 2
        product.setup_days *= draw.choice([0.02, 1])
        product.defect_min = product.defect_max / 3
        product.buyer_storage_capacity = product.demand * draw.uniform(0.17, 0.5)
        product.storage_capacity = product.demand * draw.uniform(0.4, 1.2)
        product.shelf_life_days = draw.uniform(150, 500)
    return instance


def cheapest(instance, goal):
    """Every order and every number of shipments; None if no plan keeps the rules."""
    products, most = list(instance.products), range(1, goal.max_shipment_count + 1)
    counts = itertools.product(most, repeat=len(products)) if goal.per_product_shipments else ([n] * 9 for n in most)
    orders = list(itertools.permutations(range(len(products)))) if goal.resequence else [range(len(products))]
    found = (_best(instance, goal, [(products[at], own[at]) for at in order]) for own in counts for order in orders)
    return min((cost for cost in found if cost is not None), default=None)


def _best(instance, goal, lots):
    c, total = instance.common, sum(p.demand for p, _ in lots)
    x0 = (c.defect_min + c.defect_max) / 2
    v, s, left = total * (c.unit_cost + c.rework_cost * x0), c.setup_cost, total
    b = total**2 / 2 * (c.hold / c.production_rate + (c.hold * x0 * (2 - x0) + c.hold_rework * x0**2) / c.rework_rate)
    b += c.hold_safety * total * x0
    load, setups, longest = total * (1 / c.production_rate + x0 / c.rework_rate), c.setup_days / 365, 100
    for p, n in lots:
        x, rate, rework, left = (p.defect_min + p.defect_max) / 2, p.production_rate, p.rework_rate, left - p.demand
        d, u = p.demand, 1 / rate + x / rework
        v += d * (p.unit_cost + p.rework_cost * x + p.unit_shipping_cost) + c.hold * p.setup_days / 365 * (left + d)
        s += p.setup_cost + n * p.shipment_cost
        own = p.hold * (1 / d + 1 / rate + x * (1 - x) / rework) + p.hold_rework * x**2 / rework + p.hold_buyer * u
        b += (
            d**2 / 2 * (own + (p.hold_buyer - p.hold) * (1 / d - u) / n) + p.hold_safety * d * x + c.hold * d * u * left
        )
        load, setups = load + d * u, setups + p.setup_days / 365
        peak = d * (1 - (1 - d * u) * (n - 1) / n)
        longest = min(
            longest, n * p.truck_capacity / d, p.storage_capacity / d / (1 + x), p.buyer_storage_capacity / peak
        )
        longest = min(longest, p.shelf_life_days / 365 / (1 + d * u))
    shortest = setups / (1 - load)
    cycles = [min(max(math.sqrt(s / b), shortest), longest)]
    if step := goal.cycle_step_days / 365:
        cycles = [step * multiple for multiple in range(1, int(longest / step) + 1)]
    return min((v + s / t + b * t for t in cycles if shortest <= t <= longest), default=None)
