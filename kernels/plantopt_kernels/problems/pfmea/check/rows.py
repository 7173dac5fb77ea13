"""Reads a plan's rows."""

import numpy as np

from plantopt.api.pfmea.v1 import pfmea_pb2 as api
from plantopt.notices import Notice
from plantopt_kernels.arrays import Bools
from plantopt_kernels.initial_plans import left_out
from plantopt_kernels.problems.pfmea.instance.read import MAX_ROWS
from plantopt_kernels.problems.pfmea.instance.worksheet import Worksheet
from plantopt_kernels.validation import Faults


def read_choice(sheet: Worksheet, plan: api.Plan) -> Bools:
    faults, seen, chosen = Faults(), set[str](), np.zeros(len(sheet.actions), bool)
    faults.size("actions", plan.actions, MAX_ROWS["actions"])
    faults.raise_any()
    for at, row in enumerate(plan.actions):
        faults.unique(f"actions[{at}]", row.action_id, seen, "action")
        if (action := faults.reference(f"actions[{at}]", row, "action_id", sheet.actions.number, "action")) is not None:
            chosen[action] = True
    faults.raise_any()
    return chosen


def adopt(sheet: Worksheet, plan: api.Plan) -> tuple[api.Plan, list[Notice]]:
    named = {row.action_id for row in plan.actions}
    unknown = sorted(named - sheet.actions.number.keys())
    notices = left_out(len(unknown), unknown)
    return sheet.plan_of(np.array([name in named for name in sheet.actions.ids], bool)), notices
