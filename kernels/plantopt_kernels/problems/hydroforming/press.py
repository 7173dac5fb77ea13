"""The set-point and the press's limits, and the sheets in stock."""

import math
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from plantopt.api.hydroforming.v1 import hydroforming_pb2 as api
from plantopt.notices import warning
from plantopt_kernels.columns import value
from plantopt_kernels.response_study.factors import Factor, same_unit
from plantopt_kernels.response_study.study import (
    Derived,
    Extension,
    Kind,
    Limit,
    ProcessInputs,
    Product,
    Quantity,
    Stock,
)
from plantopt_kernels.validation import Faults, refuse

MAX_SHEETS = 1000
_PRESSURE, _STOCKED = "pressure", ("yield_strength", "thickness")
_NEWTONS_PER_MM2 = {"bar": 0.1, "MPa": 1.0, "N/mm2": 1.0, "psi": 0.006894757293168}
_PATH = "instance.press"


def extend(instance: api.Instance, known: ProcessInputs, faults: Faults) -> Extension:
    press, model = instance.press, known.models.get(_PRESSURE)
    if model is None:
        if press.ListFields():
            faults.add(_PATH, f"needs a response '{_PRESSURE}'")
        return Extension(plan_limits=partial(_applied, math.inf, math.inf))
    unit, uplift = known.units[_PRESSURE], 1 + press.margin
    if press.margin > 1:
        faults.add(f"{_PATH}.margin", f"is a fraction of at most 1; write {press.margin:g}% or {press.margin / 100:g}")
    pump, clamp = value(press, "pump_limit", math.inf), value(press, "max_clamping_force_kn", math.inf)
    upper = (Quantity(Kind.UPPER, _PRESSURE),)
    derived, limits = [Derived("set_point", unit, (Product(uplift, upper),))], []
    if pump < math.inf:
        limits.append(Limit("pump_limit", "set_point", high=pump))
    most_held = math.inf
    if area := press.projected_area_mm2:
        if not (sizes := [size for name, size in _NEWTONS_PER_MM2.items() if same_unit(unit, name)]):
            refuse(f"{_PATH}.projected_area_mm2", f"needs the pressure in {', '.join(_NEWTONS_PER_MM2)}")
        kilonewtons = sizes[0] * area / 1000
        derived.append(Derived("clamping_force", "kN", (Product(uplift * kilonewtons, upper),)))
        most_held = clamp / kilonewtons
    if clamp < math.inf:
        limits.append(Limit("clamping_force", "clamping_force", high=clamp))
        if not area:
            faults.add(f"{_PATH}.max_clamping_force_kn", "needs projected_area_mm2")
    bare = bool(limits) and not model.has_interval and not press.margin
    text = "The set-point has no reserve: the model has no prediction interval, and the press no margin."
    notices = (warning("no_reserve", text, [_PRESSURE]),) * bare
    return Extension(tuple(derived), tuple(limits), None, partial(_applied, pump, most_held), notices)


def _applied(
    pump: float, most_held: float, plan: api.Plan, values: Mapping[str, float]
) -> Iterator[tuple[Limit, float]]:
    if not plan.HasField("applied_pressure"):
        return
    if _PRESSURE not in values:
        refuse("applied_pressure", f"needs a response '{_PRESSURE}'")
    faults = Faults()
    applied = faults.number("", plan, "applied_pressure")
    faults.raise_any()
    yield Limit("set_point", "applied_pressure", low=values["set_point"]), applied
    for rule, most in (("pump_limit", pump), ("clamping_force", most_held)):
        if most < math.inf:
            yield Limit(rule, "applied_pressure", high=most), applied


def read_stock(instance: api.Instance, factors: tuple[Factor, ...]) -> Stock | None:
    if not instance.stock:
        return None
    if (count := sum(len(material.thicknesses) for material in instance.stock)) > MAX_SHEETS:
        refuse("instance.stock", f"has {count:,} sheets; the limit is {MAX_SHEETS:,}")
    numeric = {factor.id: number for number, factor in enumerate(factors) if not factor.categories}
    if not all(name in numeric for name in _STOCKED):
        refuse("instance.stock", f"needs the numeric factors {' and '.join(_STOCKED)}")
    sheets: dict[tuple[float, float], dict[str, None]] = {}
    for material in instance.stock:
        for gauge in material.thicknesses:
            # To the model, two materials of one strength are the same.
            sheets.setdefault((material.yield_strength, gauge), {})[material.id] = None
    return Stock(tuple(map(" or ".join, sheets.values())), [numeric[name] for name in _STOCKED], np.array(list(sheets)))
