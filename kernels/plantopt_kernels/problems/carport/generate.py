"""The Generate RPC: a concept and a site, checked, to a model that Solve accepts."""

from itertools import pairwise
from typing import Any

from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt_kernels.problems.carport.instance.frame import Frame
from plantopt_kernels.problems.carport.instance.read import MOST_ROWS, read
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.validation import MAX_ID_LENGTH, Fault, Faults, InvalidInput

_CONCEPT_RANGES = {
    "bay_count": (1, 100),
    "bay_length_m": (0.5, 30),
    "span_m": (0.5, 50),
    "height_m": (1, 30),
    "slope": (0, 1),
    "purlin_count": (2, 50),
    "roof_mass_kg_per_m2": (0, 1000),
}
_SITE_RANGES = {
    **dict.fromkeys(("snow_pa", "uplift_pa", "downforce_pa", "side_wind_pa"), (0, 1e5)),
    "exposed_width_m": (0, 10),
    "impact_n": (0, 1e7),
    "max_sag_m": (1e-4, 10),
    "max_sway_m": (1e-4, 10),
    "purlin_span_ratio": (1, 1e6),
}
_MOST_COLUMNS = 8
_NEAREST_COLUMNS = 0.1
# The generator copies these from the request.
_GIVEN = ("instance.materials", "instance.sections", "instance.limits")


def generate(request: api.GenerateRequest, _run: Run) -> api.GenerateResponse:
    faults, goal = Faults(), api.Goal(report_modes=True)
    check_concept("concept", request.concept, faults)
    check_site(request, faults)
    faults.raise_any()
    instance, _ = modelled("concept", request, goal)
    return api.GenerateResponse(instance=instance, goal=goal)


def built(request: api.GenerateRequest) -> api.Instance:
    # The client's examples use it too; importing its package at start-up would slow every server.
    from plantopt.problems.carport import generator

    return generator.generate(request)


def modelled(path: str, request: api.GenerateRequest, goal: api.Goal) -> tuple[api.Instance, Frame]:
    """For a request that has been checked. A fault in a generated table is put down to the concept at `path`."""

    def moved(fault: Fault) -> Fault:
        if fault.path.startswith((*_GIVEN, "goal")):
            return Fault(fault.path.removeprefix("instance."), fault.message)
        if fault.path.startswith("instance.groups"):
            return Fault("sections", fault.message)
        return Fault(path, f"in its model, {fault.path.removeprefix('instance.')}: {fault.message}")

    instance = built(request)
    try:
        return instance, read(instance, goal)
    except InvalidInput as error:
        raise InvalidInput(map(moved, error.faults), error.capped) from None


def check_concept(path: str, concept: api.Concept, faults: Faults) -> None:
    _check_ranges(path, concept, _CONCEPT_RANGES, faults)
    if len(concept.id) > MAX_ID_LENGTH:
        faults.id(f"{path}.id", concept.id)
    path, positions = f"{path}.column_positions_m", concept.column_positions_m
    if len(positions) > _MOST_COLUMNS:
        faults.add(path, f"has {len(positions):,} columns; the limit is {_MOST_COLUMNS}")
    elif outside := [position for position in positions if not 0 <= position <= concept.span_m]:
        faults.add(path, f"must be from 0 to the span, not {outside[0]:g}")
    elif any(high - low < _NEAREST_COLUMNS for low, high in pairwise(sorted(positions))):
        faults.add(path, f"columns must be at least {_NEAREST_COLUMNS} m apart")


def check_site(request: api.GenerateRequest | api.RankRequest, faults: Faults) -> None:
    """And the sizes of the tables beside it."""
    _check_ranges("site", request.site, _SITE_RANGES, faults)
    faults.size("materials", request.materials, 1)
    faults.size("sections", request.sections, MOST_ROWS["sections"])


def _check_ranges(path: str, row: Any, ranges: dict[str, Any], faults: Faults) -> None:
    for field, (least, most) in ranges.items():
        if not row.DESCRIPTOR.fields_by_name[field].has_presence or row.HasField(field):
            faults.number(path, row, field, least=least, most=most)
