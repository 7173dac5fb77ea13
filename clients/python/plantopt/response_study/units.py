"""The unit of a row's numbers, which is that of the factor or response that the row is about."""

from typing import Any

# Of the responses that turning's and hydroforming's formulas give.
_OF_FORMULAS = {
    "MRR": "cm3/min",
    "power": "kW",
    "spindle_speed": "rpm",
    "cutting_time": "min",
    "time_per_part": "min",
    "clamping_force": "kN",
}


def of_own_row(_instance: Any, row: Any, _field: str) -> str:
    return str(row.unit)


def of_factor(instance: Any, name: str) -> str:
    """A plan that is read on its own has no instance, and so no units."""
    return next((each.unit for each in getattr(instance, "factors", ()) if each.id == name), "")


def of_response(instance: Any, name: str) -> str:
    units = _OF_FORMULAS | {each.id: each.unit for each in getattr(instance, "responses", ())}
    return units.get(name, units.get("pressure", "") if name == "set_point" else "")


def of_named_factor(instance: Any, row: Any, _field: str) -> str:
    return of_factor(instance, row.factor_id)


def of_named_response(instance: Any, row: Any, _field: str) -> str:
    return of_response(instance, row.response_id)
