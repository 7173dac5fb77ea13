"""How every method begins: plans and bounds from plain NumPy, before anything is compiled."""

import numpy as np

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt_kernels.problems.bulk_port import construct
from plantopt_kernels.problems.bulk_port.arrays import arrays_of, plan_of
from plantopt_kernels.problems.bulk_port.exact import bounds, conflicts
from plantopt_kernels.problems.bulk_port.instance.port import Port
from plantopt_kernels.problems.bulk_port.slots import NEVER
from plantopt_kernels.problems.bulk_port.solve.context import Context
from plantopt_kernels.runtime.run import Run


def first_come(port: Port, start: api.Plan | None, run: Run) -> None:
    if context := first_plans(port, start, run):
        context.offer(now=True)


def first_plans(port: Port, start: api.Plan | None, run: Run) -> Context | None:
    """Starts with first come, first served and the caller's plan. Returns None if no search could change the answer."""
    if unfit := conflicts.without_berth(port):
        run.pool.add_conflicts(unfit)
        return None
    arrays = arrays_of(port)
    if not len(arrays.number):
        solution = run.offer(plan_of(port, arrays, np.zeros(0, np.int64)))
        for rank, objective in enumerate(solution.assessment.objectives):
            run.pool.add_bound(objective.value, rank)
        run.pool.complete_front()
        return None
    context = Context(port, arrays, run)
    context.add_options(construct.first_come(arrays))
    least_makespan = bounds.least_makespan(arrays)
    if not context.has_feasible and (evident := conflicts.evident(port, arrays, least_makespan)):
        context.prove_infeasible(evident)
        return None
    context.bound_makespan(least_makespan)
    context.settle(NEVER, bounds.least_cost(arrays))
    if start is not None:
        context.add_options(construct.from_plan(port, arrays, start))
    return context


def other_rules(context: Context) -> None:
    """Adds the current plan, the order of the fluid schedule, and the order of the vessels' limits."""
    port, arrays = context.port, context.arrays
    if port.current:
        context.add_options(construct.from_current(port, arrays))
    context.add_options(construct.in_order_of(arrays, bounds.fluid_starts(arrays)))
    if not context.has_feasible and not context.run.stopped:
        context.add_options(construct.in_order_of(arrays, arrays.most_by_vessel(arrays.latest_starts())))
