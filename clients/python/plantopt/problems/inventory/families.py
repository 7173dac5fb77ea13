"""The product families of Chiu et al. (2016), and synthetic ones."""

import random
from collections.abc import Mapping, Sequence

from plantopt.api.inventory.v1 import inventory_pb2 as pb

# Each column for the products P1 to P5.
Columns = Mapping[str, Sequence[float]]

_SHARED: Columns = {
    "demand": (3000, 3200, 3400, 3600, 3800),
    "hold": (10, 15, 20, 25, 30),
    "hold_rework": (30, 35, 40, 45, 50),
    "hold_buyer": (70, 75, 80, 85, 90),
    "shipment_cost": (1800, 1900, 2000, 2100, 2200),
    "unit_shipping_cost": (0.1, 0.2, 0.3, 0.4, 0.5),
}
_SECOND_STAGE: Columns = {
    "production_rate": (112_258, 116_066, 120_000, 124_068, 128_276),
    "rework_rate": (89_806, 92_852, 96_000, 99_254, 102_621),
    "defect_max": (0.01, 0.06, 0.11, 0.16, 0.21),
    "hold_safety": _SHARED["hold"],
}


def _family(name: str, columns: Columns, setup_cost: float, unit_cost: float, rework_cost: float) -> pb.Instance:
    """The costs are those of P1. They rise by the same steps in every case."""
    instance = pb.Instance(name=name)
    for at in range(5):
        product = instance.products.add(id=f"P{at + 1}", setup_cost=setup_cost + 500 * at)
        product.unit_cost, product.rework_cost = unit_cost + 10 * at, rework_cost + 5 * at
        for field, values in {**_SHARED, **columns}.items():
            setattr(product, field, values[at])
    return instance


def _with_common(instance: pb.Instance, **costs: float) -> pb.Instance:
    common = pb.CommonPart(production_rate=120_000, rework_rate=96_000, defect_max=0.04, hold_safety=costs["hold"])
    for field, cost in costs.items():
        setattr(common, field, cost)
    instance.common.CopyFrom(common)
    return instance


def case1() -> pb.Instance:
    """Section 4.1: the common part has half the work and half the value."""
    instance = _family("Five products, Case 1 (Chiu et al.)", _SECOND_STAGE, 8500, 40, 25)
    return _with_common(instance, setup_cost=8500, unit_cost=40, rework_cost=25, hold=5, hold_rework=15)


def case2() -> pb.Instance:
    """Section 4.2, rounded as printed: its value is the cube root of a half."""
    instance = _family("Five products, Case 2 (Chiu et al.)", _SECOND_STAGE, 3507, 17, 10)
    return _with_common(instance, setup_cost=13_493, unit_cost=63, rework_cost=40, hold=8, hold_rework=24)


def single_stage() -> pb.Instance:
    """Reconstructed: the published cost comes out only without safety stock."""
    columns = {
        "production_rate": (58_000, 59_000, 60_000, 61_000, 62_000),
        "rework_rate": (46_400, 47_200, 48_000, 48_800, 49_600),
        "defect_max": (0.05, 0.1, 0.15, 0.2, 0.25),
    }
    return _family("Five products, single stage (after Chiu et al.)", columns, 17_000, 80, 50)


def synthetic_setups() -> pb.Instance:
    """Case 1 with made-up set-up times, so long that capacity binds, and shipment costs that differ widely."""
    instance = case1()
    instance.name, instance.common.setup_days = "Five products with long set-ups (synthetic)", 29.2
    changes = zip((40.15, 10.95, 32.85, 18.25, 25.55), (400, 6000, 2000, 900, 2200), strict=True)
    for product, (days, cost) in zip(instance.products, changes, strict=True):
        product.setup_days, product.shipment_cost = days, cost
    instance.products[2].hold_buyer = 15
    return instance


def synthetic_family(count: int, seed: int = 0) -> pb.Instance:
    """Any number of products that together load the machine to about a third, with set-ups and trucks."""
    draw, instance = random.Random(seed), case1()
    instance.name = f"Synthetic family of {count:,} products"
    instance.common.production_rate, instance.common.rework_rate = 24_000 * count, 19_000 * count
    instance.common.setup_days = 2
    del instance.products[:]
    for at in range(count):
        rate, hold = draw.randint(12_000, 40_000) * count, draw.randint(8, 30)
        instance.products.add(
            id=f"P{at + 1}",
            demand=draw.randint(500, 6000),
            production_rate=rate,
            rework_rate=0.8 * rate,
            defect_max=draw.randint(1, 20) / 100,
            setup_cost=100 * draw.randint(30, 110),
            unit_cost=draw.randint(20, 80),
            rework_cost=draw.randint(10, 45),
            hold=hold,
            hold_rework=hold + 20,
            hold_safety=hold,
            hold_buyer=draw.randint(15, 90),
            shipment_cost=100 * draw.randint(3, 50),
            unit_shipping_cost=draw.randint(1, 5) / 10,
            setup_days=draw.randint(5, 100) / count,
            truck_capacity=100 * draw.randint(3, 12),
        )
    return instance
