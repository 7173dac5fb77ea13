"""One cycle as it runs: the timetable, and each cost from the area under a stock curve."""

from collections import defaultdict
from typing import NamedTuple

from plantopt_kernels.problems.inventory.instance import CyclePlan, Family, Inputs

# Two-point Gauss-Legendre quadrature gives the exact mean of a quadratic cost over a uniform range of defects.
_GAUSS_POINT = 12**-0.5


class Lot(NamedTuple):
    product: int | None  # None for the common part
    item: Inputs
    size: float
    defects: float
    # 0 for the common part, and for a product with no buyer.
    shipment_count: int
    setup_start: float
    start: float
    rework_start: float
    end: float
    # From the end of the rework to the next cycle's run.
    delivery_time: float

    @property
    def peak(self) -> float:
        """At the end of the run. Safety stock, where it is kept, is as large as the lot's defects."""
        safety = self.defects if self.item.hold_safety else 0
        return self.size - self.drawn_rate * (self.rework_start - self.start) + safety

    @property
    def drawn_rate(self) -> float:
        """How fast demand draws on the vendor's stock. A buyer or the next stage waits for the whole lot."""
        return self.item.demand if self.product is not None and not self.shipment_count else 0

    @property
    def buyer_peak(self) -> float:
        """Just after the last shipment."""
        used: float = self.item.demand * self.delivery_time * (self.shipment_count - 1) / self.shipment_count
        return self.size - used


def timetable(family: Family, choice: CyclePlan, off_middle: float = 0) -> list[Lot]:
    """The lots in the order of making. `off_middle` moves each defect share by that part of its range."""
    common, *products = (Inputs(*values) for values in zip(*(each.tolist() for each in family.inputs), strict=True))
    items: list[tuple[int | None, Inputs, int]] = [
        (product, products[product], int(choice.counts[product] * products[product].has_buyer))
        for product in choice.order.tolist()
    ]
    if family.two_stage:
        items.insert(0, (None, common._replace(demand=sum(item.demand for item in products)), 0))
    lots, clock = [], 0.0
    for product, item, count in items:
        size = item.demand * choice.cycle
        defects = size * (item.defect_min + (0.5 + off_middle) * (item.defect_max - item.defect_min))
        start = clock + item.setup_days / family.period_days
        rework_start = start + size / item.production_rate
        end = rework_start + defects / item.rework_rate
        lots.append(
            Lot(product, item, size, defects, count, clock, start, rework_start, end, choice.cycle - end + start)
        )
        clock = end
    return lots


def costs(family: Family, choice: CyclePlan) -> dict[str, float]:
    """Per period, by name."""
    shares = (-_GAUSS_POINT, _GAUSS_POINT) if family.defect_variance else (0,)
    total = defaultdict[str, float](float)
    for off_middle in shares:
        lots = timetable(family, choice, off_middle)
        for lot in lots:
            for name, cost in _lot_costs(lot, lots[0] if family.two_stage else None, choice.cycle).items():
                total[name] += cost / choice.cycle / len(shares)
    return total


def _lot_costs(lot: Lot, common: Lot | None, cycle: float) -> dict[str, float]:
    item, size, defects, count = lot.item, lot.size, lot.defects, lot.shipment_count
    run_time, rework_time = size / item.production_rate, defects / item.rework_rate
    # Stock climbs from 0 to the lot during the run; during rework the good part climbs to the lot again.
    making = size * run_time / 2 + (2 * size - defects) * rework_time / 2
    paid = {
        "setup": item.setup_cost,
        "production": item.unit_cost * size,
        "rework": item.rework_cost * defects,
        "rework_holding": item.hold_rework * defects * rework_time / 2,
        "safety_stock": item.hold_safety * defects * cycle,
    }
    if lot.product is None:
        return paid | {"common_part_holding": item.hold * making}
    if common is not None:
        # Its common parts wait for the run, and are then used up at the product's own holding cost.
        paid["common_part_holding"] = common.item.hold * size * (lot.start - common.end)
        making += size * run_time / 2
    if not count:
        # Demand draws on the stock during run and rework too, and what is left then falls steadily to 0.
        drawn = item.demand * (run_time + rework_time)
        return paid | {
            "unit_shipping": item.unit_shipping_cost * size,
            "production_holding": item.hold * (making - drawn * (run_time + rework_time) / 2),
            "finished_holding": item.hold * (size - drawn) * lot.delivery_time / 2,
        }
    # Shipment k, from 0, leaves k intervals after the rework. The buyer's curve is the plain sawtooth less that wait.
    waiting = size / count * lot.delivery_time / count * count * (count - 1) / 2
    return paid | {
        "fixed_shipping": item.shipment_cost * count,
        "unit_shipping": item.unit_shipping_cost * size,
        "production_holding": item.hold * making,
        "finished_holding": item.hold * waiting,
        "buyer_holding": item.hold_buyer * (size * cycle / 2 - waiting),
    }
