"""Reads a plan's rows."""

import numpy as np

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt.notices import Notice
from plantopt_kernels.arrays import Ints
from plantopt_kernels.initial_plans import added, left_out
from plantopt_kernels.problems.turret_punch.instance.press import NOWHERE, Press
from plantopt_kernels.validation import Faults

_MAX_PLAN_ROWS = 5000


def read_stations(press: Press, plan: api.Plan) -> tuple[Ints, list[int]]:
    """The station of each tool or NOWHERE, and the tools with more than one row."""
    faults = _sized(plan)
    stations, repeated = np.full(len(press.tools.ids), NOWHERE), []
    for at, row in enumerate(plan.placements):
        tool = faults.reference(f"placements[{at}]", row, "tool_id", press.tools.number, "tool")
        station = faults.reference(f"placements[{at}]", row, "station_id", press.turret.number, "station")
        if tool is not None and station is not None:
            if stations[tool] == NOWHERE:
                stations[tool] = station
            else:
                repeated.append(tool)
    faults.raise_any()
    return stations, list(dict.fromkeys(repeated))


def adopt(press: Press, plan: api.Plan) -> tuple[api.Plan, list[Notice]]:
    _sized(plan)
    kept: dict[str, api.Placement] = {}
    for row in plan.placements:
        if row.tool_id in press.tools.number and row.station_id in press.turret.number:
            kept.setdefault(row.tool_id, row)
    dropped, missing = len(plan.placements) - len(kept), len(press.tools.ids) - len(kept)
    return api.Plan(placements=kept.values()), left_out(dropped) + added("tools", missing)


def _sized(plan: api.Plan) -> Faults:
    faults = Faults()
    faults.size("placements", plan.placements, _MAX_PLAN_ROWS)
    faults.raise_any()
    return faults
