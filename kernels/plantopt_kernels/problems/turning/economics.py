"""What follows from speed, feed and depth: removal rate, power, spindle speed, and the time and cost of a part."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from plantopt.api.turning.v1 import turning_pb2 as api
from plantopt.units import ratio
from plantopt_kernels.response_study.factors import Factor
from plantopt_kernels.response_study.study import (
    Derived,
    Extension,
    Kind,
    Limit,
    Passes,
    ProcessInputs,
    Product,
    Quantity,
)
from plantopt_kernels.validation import Faults

SPEED, FEED, DEPTH = (Quantity(Kind.FACTOR, name) for name in ("speed", "feed", "depth"))
FORCE, LIFE, PASSES = Quantity(Kind.RESPONSE, "Fc"), Quantity(Kind.RESPONSE, "T"), Quantity(Kind.PASSES)
# The unit that the formulas work in, and the names that a study may use instead of the usual one.
_UNITS = {SPEED: "m/min", FEED: "mm/rev", DEPTH: "mm", FORCE: "N", LIFE: "min"}
_OTHER_NAMES = {
    SPEED: ("cuttingspeed", "vc", "v"),
    FEED: ("feedrate", "fn", "f"),
    DEPTH: ("depthofcut", "ap", "doc"),
    FORCE: ("cuttingforce",),
    LIFE: ("toollife",),
}
_SPELLINGS = {"sfm": "ft/min", "ipr": "in/rev", "mm/r": "mm/rev", "mm/u": "mm/rev", "in/r": "in/rev"}
# A model may predict a negative tool life, and that must never count as cheap.
_LEAST_LIFE_MINUTES = 0.01
_LEAST_SIZE = 1e-6


class _Found(NamedTuple):
    """A study's own quantity, and the size of its unit in the formulas' unit."""

    quantity: Quantity
    size: float


def _available(factors: Sequence[Factor], response_units: Mapping[str, str]) -> dict[Quantity, _Found]:
    """Those of the formulas' quantities that the study has. One under another name must state its unit."""
    units = {Quantity(Kind.RESPONSE, name): unit for name, unit in response_units.items()}
    units |= {Quantity(Kind.FACTOR, each.id): each.unit for each in factors}
    found: dict[Quantity, _Found] = {}
    for usual, other_names in _OTHER_NAMES.items():
        names = (_plain_name(usual.id), *other_names)
        others = [own for name in names for own in units if own.kind is usual.kind and _plain_name(own.id) == name]
        for own in [usual] if usual in units else others:
            if (units[own] or _plain_name(own.id) == names[0]) and (size := _size(units[own], usual)):
                found.setdefault(usual, _Found(own, size))
    return found


def _plain_name(name: str) -> str:
    """Without case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def _size(unit: str, usual: Quantity) -> float | None:
    unit = _SPELLINGS.get(unit.replace(" ", "").lower(), unit) or _UNITS[usual]
    return ratio(unit, _UNITS[usual]) or (ratio(unit, "mm") if usual is FEED else None)


def _in_own_units(product: Product, available: Mapping[Quantity, _Found]) -> Product:
    above, below = ([available.get(each, _Found(each, 1)) for each in side] for side in product[1:])
    size = math.prod(each.size for each in above) / math.prod(each.size for each in below)
    return Product(product.coefficient * size, *(tuple(each.quantity for each in side) for side in (above, below)))


def ceilings(instance: api.Instance, factors: tuple[Factor, ...]) -> dict[str, float]:
    """The cutting speed at the spindle's limit."""
    diameter, rpm = instance.part.diameter_mm, instance.lathe.max_spindle_speed_rpm
    speed = _available(factors, {}).get(SPEED)
    return {speed.quantity.id: math.pi * diameter * rpm / 1000 / speed.size} if diameter and rpm and speed else {}


def extend(instance: api.Instance, known: ProcessInputs, faults: Faults) -> Extension:
    available = _available([each for each in known.factors if each.low >= _LEAST_SIZE], known.units)
    part, lathe = instance.part, instance.lathe

    def read(owner: str, field: str, *needs: Quantity, after: str = "") -> float:
        """0 if it is not given. `after` is a field of the part without which it would mean nothing."""
        row, path = getattr(instance, owner), f"instance.{owner}"
        value: float = getattr(row, field)
        for need in (need for need in needs if value and need not in available):
            kind = "a factor, with bounds above 0," if need.kind is Kind.FACTOR else "a response"
            faults.add(f"{path}.{field}", f"needs {kind} '{need.id}' in {_UNITS[need]}")
        if value and after and not getattr(part, after):
            faults.add(f"{path}.{field}", f"needs part.{after}")
        return value

    diameter, length = read("part", "diameter_mm", SPEED), read("part", "length_mm", FEED, after="diameter_mm")
    stock, handling = read("part", "stock_mm", DEPTH), read("part", "handling_minutes", after="length_mm")
    change, edge = (read("lathe", field, LIFE, after="length_mm") for field in ("tool_change_minutes", "edge_cost"))
    rate = read("lathe", "cost_per_hour", after="length_mm") / 60
    limits = []
    if diameter and 2 * stock >= diameter:
        faults.add(
            "instance.part.stock_mm", f"comes off the radius, so it must be below {diameter / 2:g}, not {stock:g}"
        )
    if read("lathe", "max_power_kw", SPEED, FORCE):
        limits.append(Limit("power", "power", high=lathe.max_power_kw))
    if read("lathe", "max_spindle_speed_rpm", after="diameter_mm"):
        limits.append(Limit("spindle_speed", "spindle_speed", high=lathe.max_spindle_speed_rpm))
    faults.raise_any()
    if change or edge:
        limits.insert(
            0, Limit("tool_life", available[LIFE].quantity.id, low=_LEAST_LIFE_MINUTES / available[LIFE].size)
        )
    passes, could_cut_too_deep = None, False
    if stock:
        depth = [factor.id for factor in known.factors].index(available[DEPTH].quantity.id)
        passes = Passes(depth, stock / available[DEPTH].size)
        if could_cut_too_deep := known.factors[depth].high > passes.amount:
            limits.append(Limit("stock", "pass_depth", high=stock))

    def cutting(weight: float, *below: Quantity) -> tuple[Product, ...]:
        """The minutes in the cut, times a weight, and over these."""
        product = Product(weight * math.pi * diameter * length / 1000, (PASSES,) * bool(stock), (SPEED, FEED, *below))
        return (product,) if weight else ()

    # Each minute in the cut wears out 1 / T of an edge.
    time = Product(handling), *cutting(1), *cutting(change, LIFE)
    cost = Product(rate * handling), *cutting(rate), *cutting(rate * change + edge, LIFE)
    offered = [
        ({SPEED, FEED, DEPTH} <= available.keys(), Derived("MRR", "cm3/min", (Product(1, (SPEED, FEED, DEPTH)),))),
        ({SPEED, FORCE} <= available.keys(), Derived("power", "kW", (Product(1 / 60_000, (FORCE, SPEED)),))),
        (diameter, Derived("spindle_speed", "rpm", (Product(1000 / math.pi / (diameter or 1), (SPEED,)),))),
        (stock, Derived("pass_count", "", (Product(1, (PASSES,)),))),
        (could_cut_too_deep, Derived("pass_depth", "mm", (Product(1, (DEPTH,)),))),
        (length, Derived("cutting_time", "min", cutting(1))),
        (length, Derived("time_per_part", "min", time)),
        (rate or edge, Derived("cost_per_part", "", cost)),
    ]
    derived = tuple(
        each._replace(products=tuple(_in_own_units(product, available) for product in each.products))
        for applies, each in offered
        if applies
    )
    return Extension(derived, tuple(limits), passes)
