"""The thirteen instances of Anderson (2017). thesis.json holds them."""

import json
from importlib.resources import files

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as pb

# The thesis gives no sheet area. With this one, these shares of the demand fill about 260 sheets, as its schedules do.
_SHEET_AREA_M2 = 4.5
_DEMAND_SCALES = {"n30-p1": 0.08, "n30-p2": 0.09, "n50-p1": 0.04}
_GEOMETRIES = {"ring": pb.GEOMETRY_RING, "line": pb.GEOMETRY_LINE, "grid": pb.GEOMETRY_GRID}


def thesis_instance(name: str, geometry: str = "ring", sheets: bool = False) -> pb.Instance:
    """`name` is "set1" to "set10", "n30-p1", "n30-p2" or "n50-p1". `sheets` adds nest simulation to a large one."""
    known = json.loads(files(__package__).joinpath("thesis.json").read_text(encoding="utf-8"))["instances"]
    if name not in known:
        raise ValueError(f"name must be one of {', '.join(known)}, not {name!r}")
    if geometry not in _GEOMETRIES:
        raise ValueError(f"geometry must be ring, line or grid, not {geometry!r}")
    if sheets and name not in _DEMAND_SCALES:
        raise ValueError(f"{name} has no part areas, so its sheets cannot be simulated")

    size = known[name]["tool_count"]
    instance = pb.Instance(
        name=f"Anderson (2017), {name}",
        turret=pb.Turret(geometry=_GEOMETRIES[geometry], station_count=size),
        tools=[pb.Tool(id=str(tool)) for tool in range(1, size + 1)],
    )
    if geometry == "ring":
        instance.turret.speed_rpm = 30
    elif geometry == "grid":
        instance.turret.grid_column_count = 3
    for number, (demand, tools, *area) in enumerate(known[name]["parts"], 1):
        instance.parts.add(id=str(number), demand=demand, tool_ids=map(str, tools), area_m2=area[0] if area else None)
    if sheets:
        instance.simulation.sheet_area_m2, instance.simulation.demand_scale = _SHEET_AREA_M2, _DEMAND_SCALES[name]
    return instance
