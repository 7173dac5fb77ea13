"""What follows from speed, feed and depth: removal rate, power, spindle speed, and the time and cost of a part."""

import math

from plantopt.api.turning.v1 import turning_pb2 as api
from plantopt_kernels.response_study.factors import Factor, same_unit
from plantopt_kernels.response_study.study import Derived, Extension, Kind, Known, Limit, Passes, Product, Quantity
from plantopt_kernels.validation import Faults

SPEED, FEED, DEPTH = (Quantity(Kind.FACTOR, name) for name in ("speed", "feed", "depth"))
FORCE, LIFE, PASSES = Quantity(Kind.RESPONSE, "Fc"), Quantity(Kind.RESPONSE, "T"), Quantity(Kind.PASSES)
_UNITS = {
    SPEED: ("m/min",),
    FEED: ("mm/rev", "mm/r", "mm/U", "mm"),
    DEPTH: ("mm",),
    FORCE: ("N",),
    LIFE: ("min", "minutes"),
}
# A model may predict a negative tool life, and that must never count as cheap.
_LEAST_LIFE_MINUTES = 0.01
_LEAST_SIZE = 1e-6


def _at_hand(known: Known) -> set[Quantity]:
    """Those of the formulas' quantities that the study has, in the right unit and above 0."""
    units = {Quantity(Kind.RESPONSE, name): unit for name, unit in known.units.items()}
    units |= {Quantity(Kind.FACTOR, each.id): each.unit for each in known.factors if each.low >= _LEAST_SIZE}
    return {each for each, spellings in _UNITS.items() if each in units and same_unit(units[each], *spellings)}


def ceilings(instance: api.Instance, factors: tuple[Factor, ...], faults: Faults) -> dict[str, float]:
    """The cutting speed at the spindle's limit."""
    diameter = faults.optional("instance.part", instance.part, "diameter_mm", 0, positive=True)
    rpm = faults.optional("instance.lathe", instance.lathe, "max_spindle_speed_rpm", 0, positive=True)
    has_speed = any(each.id == SPEED.id and same_unit(each.unit, *_UNITS[SPEED]) for each in factors)
    return {SPEED.id: math.pi * diameter * rpm / 1000} if diameter and rpm and has_speed else {}


def extend(instance: api.Instance, known: Known, faults: Faults) -> Extension:
    at_hand, part, lathe = _at_hand(known), instance.part, instance.lathe

    def read(owner: str, field: str, *needs: Quantity, after: str = "") -> float:
        """0 if it is not given. `after` is a field of the part without which it would mean nothing."""
        row, path = getattr(instance, owner), f"instance.{owner}"
        if row.DESCRIPTOR.fields_by_name[field].has_presence:
            value = faults.optional(path, row, field, 0, least=_LEAST_SIZE, positive=True)
        else:
            value = faults.number(path, row, field)
        for need in (need for need in needs if value and need not in at_hand):
            kind = "a factor, with bounds above 0," if need.kind is Kind.FACTOR else "a response"
            faults.add(f"{path}.{field}", f"needs {kind} '{need.id}' in {_UNITS[need][0]}")
        if value and after and not getattr(part, after):
            faults.add(f"{path}.{field}", f"needs part.{after}")
        return value

    diameter, length = read("part", "diameter_mm", SPEED), read("part", "length_mm", FEED, after="diameter_mm")
    stock, handling = read("part", "stock_mm", DEPTH), read("part", "handling_minutes", after="length_mm")
    change, edge = (read("lathe", field, LIFE, after="length_mm") for field in ("tool_change_minutes", "edge_cost"))
    rate = read("lathe", "cost_per_hour", after="length_mm") / 60
    limits = [Limit("tool_life", LIFE.id, low=_LEAST_LIFE_MINUTES)] * bool(change or edge)
    if read("lathe", "max_power_kw", SPEED, FORCE):
        limits.append(Limit("power", "power", high=lathe.max_power_kw))
    if read("lathe", "max_spindle_speed_rpm", after="diameter_mm"):
        limits.append(Limit("spindle_speed", "spindle_speed", high=lathe.max_spindle_speed_rpm))
    faults.raise_any()

    def cutting(weight: float, *below: Quantity) -> tuple[Product, ...]:
        """The minutes in the cut, times a weight, and over these."""
        product = Product(weight * math.pi * diameter * length / 1000, (PASSES,) * bool(stock), (SPEED, FEED, *below))
        return (product,) if weight else ()

    # Each minute in the cut wears out 1 / T of an edge.
    time = Product(handling), *cutting(1), *cutting(change, LIFE)
    cost = Product(rate * handling), *cutting(rate), *cutting(rate * change + edge, LIFE)
    offered = [
        ({SPEED, FEED, DEPTH} <= at_hand, Derived("MRR", "cm3/min", (Product(1, (SPEED, FEED, DEPTH)),))),
        ({SPEED, FORCE} <= at_hand, Derived("power", "kW", (Product(1 / 60_000, (FORCE, SPEED)),))),
        (diameter, Derived("spindle_speed", "rpm", (Product(1000 / math.pi / (diameter or 1), (SPEED,)),))),
        (stock, Derived("pass_count", "", (Product(1, (PASSES,)),))),
        (length, Derived("cutting_time", "min", cutting(1))),
        (length, Derived("time_per_part", "min", time)),
        (rate or edge, Derived("cost_per_part", "", cost)),
    ]
    passes = Passes([factor.id for factor in known.factors].index(DEPTH.id), stock) if stock else None
    return Extension(tuple(derived for applies, derived in offered if applies), tuple(limits), passes)
