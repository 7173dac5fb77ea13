"""Readings that are worked out from weighings and diameters."""

import math
from collections.abc import Iterator, Mapping

from plantopt.api.machining.v1 import machining_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.columns import value
from plantopt_kernels.response_study.factors import same_unit
from plantopt_kernels.response_study.study import DerivedReading
from plantopt_kernels.validation import Faults

_PLASMA_UNITS = {"MRR": ("g/s",), "DFR": ("g/s",)}
_EDM_UNITS = {"MRR": ("mg/min",), "TWR": ("mg/min",), "taper": ("degree", "degrees", "deg", "°"), "DF": ("1", "-")}
# The last field of each serves two responses. A row that has any of the others needs them all.
_EDM_FIELDS = {
    "MRR": ("work_before_g", "work_after_g", "machining_minutes"),
    "TWR": ("tool_before_g", "tool_after_g", "machining_minutes"),
    "taper": ("bottom_diameter_mm", "thickness_mm", "top_diameter_mm"),
    "DF": ("heat_affected_diameter_mm", "top_diameter_mm"),
}


def readings(
    instance: api.Instance, runs: Mapping[str, int], settings: Mapping[str, Floats], faults: Faults
) -> Iterator[DerivedReading]:
    for table, units in (("plasma_cuts", _PLASMA_UNITS), ("edm_holes", _EDM_UNITS)):
        if getattr(instance, table):
            _require_responses(instance, table, units, faults)
    speed = next((factor for factor in instance.factors if factor.id == "speed" and not factor.categories), None)
    if instance.plasma_cuts and not (speed and same_unit(speed.unit, "mm/min")):
        faults.add("instance.plasma_cuts", "needs a factor 'speed' in mm/min")
    faults.raise_any()
    for number, cut in enumerate(instance.plasma_cuts):
        path, run = f"instance.plasma_cuts[{number}]", runs[cut.run_id]
        yield from (DerivedReading(path, run, *pair) for pair in _of_cut(path, cut, settings["speed"][run], faults))
    for number, hole in enumerate(instance.edm_holes):
        path, run = f"instance.edm_holes[{number}]", runs[hole.run_id]
        yield from (DerivedReading(path, run, *pair) for pair in _of_hole(path, hole, faults))


def _require_responses(
    instance: api.Instance, table: str, units: Mapping[str, tuple[str, ...]], faults: Faults
) -> None:
    if not any(response.id in units for response in instance.responses):
        faults.add(f"instance.{table}", f"needs one of the responses {', '.join(units)}")
    for number, response in enumerate(instance.responses):
        if response.id in units and not same_unit(response.unit, *units[response.id]):
            faults.add(f"instance.responses[{number}].unit", f"must be {units[response.id][0]}, which {table} gives")


def _loss(path: str, row: api.PlasmaCut | api.EdmHole, before: str, after: str, faults: Faults) -> float:
    first, second = value(row, before), value(row, after)
    if second > first:
        faults.add(f"{path}.{after}", f"must be at most {before}, which is {first:g}, not {second:g}")
    return first - second


def _of_cut(path: str, cut: api.PlasmaCut, speed: float, faults: Faults) -> Iterator[tuple[str, float]]:
    if speed <= 0:
        faults.add(f"{path}.run_id", "the speed of this run must be above 0")
    per_second = float(speed) / 60 / cut.length_mm
    yield "MRR", _loss(path, cut, "before_g", "with_dross_g", faults) * per_second
    if cut.HasField("cleaned_g"):
        yield "DFR", _loss(path, cut, "with_dross_g", "cleaned_g", faults) * per_second


def _of_hole(path: str, hole: api.EdmHole, faults: Faults) -> Iterator[tuple[str, float]]:
    given = {field.name: figure for field, figure in hole.ListFields()}
    for name, fields in _EDM_FIELDS.items():
        if not any(field in given for field in fields[:-1]):
            continue
        if missing := [field for field in fields if field not in given]:
            faults.add(f"{path}.{missing[0]}", f"is required to work out {name}")
        elif name == "taper":
            bottom, thickness, top = (given[field] for field in fields)
            yield name, math.degrees(math.atan((top - bottom) / (2 * thickness)))
        elif name == "DF":
            yield name, given[fields[0]] / given[fields[1]]
        else:
            yield name, 1000 * _loss(path, hole, fields[0], fields[1], faults) / given[fields[2]]
