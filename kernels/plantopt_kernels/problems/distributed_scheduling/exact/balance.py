"""The machine choices alone, with each machine's load in place of its sequence.

It is quick to solve, bounds makespan and handling, and its choices are a good start for sequencing.
"""

import numpy as np
from ortools.sat.python import cp_model

from plantopt_kernels.exact import cp_sat
from plantopt_kernels.problems.distributed_scheduling.exact.bounds import least_setups, reach
from plantopt_kernels.problems.distributed_scheduling.exact.objective import Choices, pursue
from plantopt_kernels.problems.distributed_scheduling.scalar_objective import ScalarObjective
from plantopt_kernels.problems.distributed_scheduling.ticks import Ticks
from plantopt_kernels.runtime.worker_process import Link


def balance(link: Link, ticks: Ticks, objective: ScalarObjective, effort: cp_sat.Effort) -> None:
    """Runs in a worker. Sends the options of each incumbent, then the Outcome."""
    model = cp_model.CpModel()
    choices = Choices(model, ticks, [ticks.options(operation) for operation in range(len(ticks.job))])
    head, duration, tail = reach(ticks)
    setups = least_setups(ticks)
    makespan = model.new_int_var(int((head + duration + tail).max()), ticks.horizon, "")
    operation_of = np.repeat(np.arange(len(ticks.job)), np.diff(ticks.first_option))
    for machine in np.unique(ticks.machine).tolist():
        options = np.flatnonzero(ticks.machine == machine)
        operations = operation_of[options]
        here = [choices.literals[operation][option] for operation, option in zip(operations, options, strict=True)]
        used = model.new_bool_var("")
        model.add(sum(here) <= len(here) * used)
        outside = max(head[operations].min(), ticks.release[machine]) + tail[operations].min()
        load = cp_model.LinearExpr.weighted_sum(here, (ticks.duration[options] + setups[operations]).tolist())
        # The first run has no changeover.
        model.add(makespan >= load + int(outside - setups[operations].max()) * used)
    cost = pursue(choices, objective, makespan, (head + duration).tolist(), ticks.horizon)
    verdict = cp_sat.solve(link, model, effort, lambda solution: link.send(choices.chosen(solution)))
    link.send(cost.outcome(verdict)._replace(finished=False))
