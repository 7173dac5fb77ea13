"""The machine choices alone: the best balance of load bounds the makespan, and is a good start for sequencing."""

import math
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from plantopt_kernels.exact import cp_sat
from plantopt_kernels.problems.distributed_scheduling.exact.bounds import least_setups, reach
from plantopt_kernels.problems.distributed_scheduling.exact.objective import Choices
from plantopt_kernels.problems.distributed_scheduling.ticks import Ticks
from plantopt_kernels.runtime.worker_process import Link


def balance(link: Link, ticks: Ticks, effort: cp_sat.Effort) -> None:
    """Runs in a worker. Sends (a bound on the makespan, the options or None)."""
    model = cp_model.CpModel()
    choices = Choices(model, ticks, [ticks.options(operation) for operation in range(len(ticks.job))])
    head, _, tail = reach(ticks)
    setups = least_setups(ticks)
    makespan = model.new_int_var(0, ticks.horizon, "")
    operation_of = np.repeat(np.arange(len(ticks.job)), np.diff(ticks.first_option))
    for machine in np.unique(ticks.machine).tolist():
        options = np.flatnonzero(ticks.machine == machine)
        operations = operation_of[options]
        here = [choices.literals[operation][option] for operation, option in zip(operations, options, strict=True)]
        used = model.new_bool_var("")
        model.add(sum(here) <= len(here) * used)
        # The first run has no changeover.
        outside = (
            max(head[operations].min(), ticks.release[machine]) + tail[operations].min() - setups[operations].max()
        )
        load = cp_model.LinearExpr.weighted_sum(here, (ticks.duration[options] + setups[operations]).tolist())
        model.add(makespan >= load + int(outside) * used)
    model.minimize(makespan)
    best: list[Any] = [None]
    verdict = cp_sat.solve(link, model, effort, lambda solution: best.append(choices.chosen(solution)))
    link.send((math.ceil(verdict.bound - 1e-6), best[-1]))
