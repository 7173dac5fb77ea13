"""Reads a plan's rows."""

import numpy as np

from plantopt.api.pfmea.v1 import pfmea_pb2 as api
from plantopt.notices import Notice
from plantopt_kernels.arrays import Bools
from plantopt_kernels.plan_rows import PlanTable, dropped_rows
from plantopt_kernels.problems.pfmea.instance.worksheet import Worksheet
from plantopt_kernels.validation import Faults


def _choices(sheet: Worksheet, plan: api.Plan) -> PlanTable[api.Choice]:
    return PlanTable(plan, "actions", {"action_id": sheet.actions.number})


def read_choice(sheet: Worksheet, plan: api.Plan) -> Bools:
    faults, chosen = Faults(), np.zeros(len(sheet.actions), bool)
    chosen[[row.numbers[0] for row in _choices(sheet, plan).read_unique(faults, blame_row=True)]] = True
    faults.raise_any()
    return chosen


def adopt(sheet: Worksheet, plan: api.Plan) -> tuple[api.Plan, list[Notice]]:
    kept = _choices(sheet, plan).keep()
    return api.Plan(actions=kept.rows), dropped_rows(kept)
