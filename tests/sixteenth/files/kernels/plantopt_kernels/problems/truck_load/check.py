"""The checker."""

from collections.abc import Iterator

import numpy as np
from plantopt.api.truck_load.v1 import truck_load_pb2 as api
from plantopt_kernels.problems.truck_load.instance import Dock

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.notices import Notice
from plantopt_kernels.arrays import Bools
from plantopt_kernels.assessment import assess, excess, figure, violation
from plantopt_kernels.plan_rows import PlanTable, dropped_rows
from plantopt_kernels.validation import Faults, quote

OBJECTIVE = "value_left"


def _choices(dock: Dock, plan: api.Plan) -> PlanTable[api.Choice]:
    return PlanTable(plan, "choices", {"crate_id": dock.number})


def check(dock: Dock, plan: api.Plan) -> api.Solution:
    faults, loaded = Faults(), np.zeros(len(dock.mass), bool)
    for row in _choices(dock, plan).read(faults):
        loaded[row.numbers] = True
    faults.raise_any()
    left = {name: dock.value[at] for name, at in dock.number.items() if not loaded[at]}
    objective = common.Objective(name=OBJECTIVE, value=sum(left.values()), sense=common.SENSE_MINIMIZE)
    terms = [common.Term(objective=OBJECTIVE, name="crate", ids=[name], value=value) for name, value in left.items()]
    assessment = assess([objective], terms, violations(dock, loaded))
    report = api.Report(mass_kg=dock.mass[loaded].sum())
    return api.Solution(plan=dock.plan_of(loaded), assessment=assessment, report=report)


def violations(dock: Dock, loaded: Bools) -> Iterator[common.Violation]:
    if over := excess(dock.mass[loaded].sum(), dock.capacity):
        yield violation("capacity", [], over, f"The load is {figure(over)} kg too heavy.")
    for name, at in dock.number.items():
        if dock.pinned[at] and not loaded[at]:
            yield violation("pin", [name], 1, f"Crate {quote(name)} must be loaded.")


def adopt(dock: Dock, plan: api.Plan) -> tuple[api.Plan, list[Notice]]:
    kept = _choices(dock, plan).keep()
    return api.Plan(choices=kept.rows), dropped_rows(kept)
