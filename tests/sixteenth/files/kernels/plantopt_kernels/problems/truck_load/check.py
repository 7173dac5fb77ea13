"""The judge."""

from collections.abc import Iterator

from plantopt.api.truck_load.v1 import truck_load_pb2 as api
from plantopt_kernels.problems.truck_load.instance import Dock, read_choices

from plantopt.api.common.v1 import common_pb2 as common
from plantopt_kernels.arrays import Bools
from plantopt_kernels.assessment import assess, excess, figure, violation
from plantopt_kernels.initial_plans import left_out
from plantopt_kernels.validation import quote

OBJECTIVE = "value_left"


def check(dock: Dock, plan: api.Plan) -> api.Solution:
    loaded = read_choices("choices", plan.choices, dock.number)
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


def adopt(dock: Dock, plan: api.Plan) -> tuple[api.Plan, list[str]]:
    kept = [row for row in plan.choices if row.crate_id in dock.number]
    return api.Plan(choices=kept), left_out(len(plan.choices) - len(kept))
