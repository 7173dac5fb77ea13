"""The thesis's mixed-integer model: binaries put each operation in a numbered run of a machine, with big-M timing.

Equations 7.7 and 7.8 have a row for every pair of runs. Here one end and one set-up variable for each operation
carry the same information, which leaves the model's solutions as they are.
"""

from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from plantopt_kernels.exact import cp_sat
from plantopt_kernels.problems.distributed_scheduling.exact.objective import Choices, found, pursue
from plantopt_kernels.problems.distributed_scheduling.scalar_objective import ScalarObjective
from plantopt_kernels.problems.distributed_scheduling.ticks import Schedule, Ticks
from plantopt_kernels.runtime.worker_process import Link


def term_count(ticks: Ticks) -> int:
    """About how many coefficients the model has."""
    able = np.bincount(ticks.machine).astype(float)
    options = np.diff(ticks.first_option)
    return int((10 * able**2 + (able**3 if ticks.setup.any() else 0)).sum() + 3 * (options[1:] * options[:-1]).sum())


def search(link: Link, ticks: Ticks, objective: ScalarObjective, hint: Schedule, effort: cp_sat.Effort) -> None:
    """Runs in a worker. Sends a Found for each incumbent, then the Outcome."""
    model, count, horizon = cp_model.CpModel(), len(ticks.job), ticks.horizon
    omega = 2 * horizon + 1
    choices = Choices(model, ticks, [ticks.options(operation) for operation in range(count)])
    ends = [model.new_int_var(0, horizon, "") for _ in range(count)]
    setups = [model.new_int_var(0, int(ticks.setup.max()), "") for _ in range(count)]
    starts = [end - choices.duration(operation) for operation, end in enumerate(ends)]
    makespan = model.new_int_var(0, horizon, "")
    operation_of = np.repeat(np.arange(count), np.diff(ticks.first_option))
    run_numbers: list[Any] = [0] * count

    for machine in np.unique(ticks.machine).tolist():
        able = {int(operation_of[option]): int(option) for option in np.flatnonzero(ticks.machine == machine)}
        hinted = [operation for operation in hint.order.tolist() if able.get(operation) == hint.option[operation]]
        runs = [{operation: model.new_bool_var("") for operation in able} for _ in able]
        for operation, option in able.items():
            model.add(sum(run[operation] for run in runs) == choices.literals[operation][option])  # 7.9, 7.10
            run_numbers[operation] += sum(number * run[operation] for number, run in enumerate(runs))
        free: Any = ticks.release.item(machine)
        for number, run in enumerate(runs):
            model.add(sum(run.values()) <= (sum(runs[number - 1].values()) if number else 1))  # 7.11, 7.12
            run_end = model.new_int_var(0, horizon, "")
            for operation, here in run.items():
                model.add_hint(here, hinted[number : number + 1] == [operation])
                model.add(run_end >= ends[operation] - omega * (1 - here))  # 7.3
                model.add(run_end <= ends[operation] + omega * (1 - here))  # 7.4
                model.add(starts[operation] - setups[operation] >= free - omega * (1 - here))  # 7.5, 7.6
                if ticks.setup.shape[2] > 1:
                    befores = runs[number - 1].items() if number else [(-1, 1)]
                    needed = sum(ticks.setup_time(machine, before, operation) * was for before, was in befores)
                    model.add(setups[operation] >= needed - omega * (1 - here))
            free = run_end

    for operation, previous in enumerate(ticks.previous.tolist()):
        arrival = (ends[previous] if previous >= 0 else 0) + ticks.lag.item(operation) + choices.travel(operation)
        model.add(starts[operation] >= arrival + ticks.attached.item(operation) * setups[operation])  # 7.7, 7.8
        model.add(makespan >= ends[operation])  # 7.2
        if ticks.pin[operation] >= 0:
            model.add(starts[operation] == ticks.pin.item(operation))
    cost = pursue(choices, objective, makespan, ends, horizon)

    def on_solution(solution: cp_sat.Incumbent) -> None:
        link.send(found(choices, solution, starts, np.array([solution.value(number) for number in run_numbers])))

    link.send(cost.outcome(cp_sat.solve(link, model, effort, on_solution)))
