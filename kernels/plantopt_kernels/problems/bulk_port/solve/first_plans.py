"""How every method begins: plans and bounds from plain NumPy, before anything is compiled."""

import numpy as np

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt_kernels.problems.bulk_port.arrays import arrays_of, plan_of
from plantopt_kernels.problems.bulk_port.exact import bounds, conflicts
from plantopt_kernels.problems.bulk_port.instance.port import Port
from plantopt_kernels.problems.bulk_port.slots import NEVER
from plantopt_kernels.problems.bulk_port.solve import dispatch
from plantopt_kernels.problems.bulk_port.solve.findings import Findings
from plantopt_kernels.runtime.run import Run


def first_come(port: Port, start: api.Plan | None, run: Run) -> None:
    if findings := opened(port, start, run):
        findings.offer(now=True)


def opened(port: Port, start: api.Plan | None, run: Run) -> Findings | None:
    """With first come, first served and the caller's start. None if no search could change the answer."""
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
    findings = Findings(port, arrays, run)
    findings.add(dispatch.first_come(arrays))
    least_makespan = bounds.least_makespan(arrays)
    if not findings.has_feasible and (evident := conflicts.evident(port, arrays, least_makespan)):
        findings.prove_infeasible(evident)
        return None
    findings.bound_makespan(least_makespan)
    findings.settle(NEVER, bounds.least_cost(arrays))
    if start is not None:
        findings.add(dispatch.from_plan(port, arrays, start))
    return findings


def other_rules(findings: Findings) -> None:
    """The current plan, the order of the fluid schedule, and the order of the vessels' limits."""
    port, arrays = findings.port, findings.arrays
    if port.current:
        findings.add(dispatch.from_current(port, arrays))
    findings.add(dispatch.in_order_of(arrays, bounds.fluid_starts(arrays)))
    if not findings.has_feasible and not findings.run.stopped:
        findings.add(dispatch.in_order_of(arrays, arrays.most_by_vessel(arrays.latest_starts())))
