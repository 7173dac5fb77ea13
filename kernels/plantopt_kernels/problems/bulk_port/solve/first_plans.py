"""How every method begins: plans and bounds from plain NumPy, before anything is compiled."""

import numpy as np

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt_kernels.problems.bulk_port.exact import bounds, conflicts
from plantopt_kernels.problems.bulk_port.instance.port import Port
from plantopt_kernels.problems.bulk_port.quay import plan_of, quay_of
from plantopt_kernels.problems.bulk_port.slots import NEVER
from plantopt_kernels.problems.bulk_port.solve import dispatch
from plantopt_kernels.problems.bulk_port.solve.findings import Findings
from plantopt_kernels.runtime.run import Run


def first_come(port: Port, start: api.Plan | None, run: Run) -> None:
    if findings := opened(port, start, run):
        findings.offer(now=True)


def opened(port: Port, start: api.Plan | None, run: Run) -> Findings | None:
    """With first come, first served and the caller's start. None if no search could change the answer."""
    if unfit := conflicts.homeless(port):
        run.pool.add_conflicts(unfit)
        return None
    quay = quay_of(port)
    if not len(quay.number):
        solution = run.offer(plan_of(port, quay, np.zeros(0, np.int64)))
        for rank, objective in enumerate(solution.assessment.objectives):
            run.pool.add_bound(objective.value, rank)
        run.pool.complete_front()
        return None
    findings = Findings(port, quay, run)
    findings.add(dispatch.first_come(quay))
    least_makespan = bounds.least_makespan(quay)
    if not findings.has_feasible and (evident := conflicts.evident(port, quay, least_makespan)):
        findings.prove_infeasible(evident)
        return None
    findings.bound_makespan(least_makespan)
    findings.settle(NEVER, bounds.least_cost(quay))
    if start is not None:
        findings.add(dispatch.from_plan(port, quay, start))
    return findings


def other_rules(findings: Findings) -> None:
    """The current plan, the order of the fluid schedule, and the order of the vessels' limits."""
    port, quay = findings.port, findings.quay
    if port.current:
        findings.add(dispatch.from_current(port, quay))
    findings.add(dispatch.in_order_of(quay, bounds.fluid_starts(quay)))
    if not findings.has_feasible and not findings.run.stopped:
        findings.add(dispatch.in_order_of(quay, quay.most_by_vessel(quay.latest_starts())))
