"""Reads a plan's rows."""

import numpy as np

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt.notices import Notice
from plantopt_kernels.arrays import Ints
from plantopt_kernels.initial_plans import added
from plantopt_kernels.plan_rows import PlanTable, dropped_rows
from plantopt_kernels.problems.turret_punch.instance.press import NOWHERE, Press
from plantopt_kernels.validation import Faults


def _placements(press: Press, plan: api.Plan) -> PlanTable[api.Placement]:
    return PlanTable(plan, "placements", {"tool_id": press.tools.number, "station_id": press.turret.number})


def read_stations(press: Press, plan: api.Plan) -> tuple[Ints, list[int]]:
    """The station of each tool or NOWHERE, and the tools with more than one row."""
    faults, stations, repeated = Faults(), np.full(len(press.tools.ids), NOWHERE), []
    for row in _placements(press, plan).read(faults):
        tool, station = row.numbers
        if row.is_repeat:
            repeated.append(tool)
        else:
            stations[tool] = station
    faults.raise_any()
    return stations, list(dict.fromkeys(repeated))


def adopt(press: Press, plan: api.Plan) -> tuple[api.Plan, list[Notice]]:
    kept = _placements(press, plan).keep()
    return api.Plan(placements=kept.rows), dropped_rows(kept) + added("tools", len(press.tools.ids) - len(kept.rows))
