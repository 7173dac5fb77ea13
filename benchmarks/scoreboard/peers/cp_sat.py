"""Runs a plain CP-SAT model with its default settings."""

import time

from ortools.sat.python import cp_model


class _Incumbents(cp_model.CpSolverSolutionCallback):
    def __init__(self, began):
        super().__init__()
        self._began, self.found = began, []

    def on_solution_callback(self):
        # A copy of the whole response is far quicker than asking for each value.
        self.found.append((time.monotonic() - self._began, self.response_proto))


def trace_of(build, trial):
    """`build(model, request)` returns a function from `value(variable)` to a plan."""
    began, model, solver = time.monotonic(), cp_model.CpModel(), cp_model.CpSolver()
    plan_of = build(model, trial.request)
    solver.parameters.num_workers, solver.parameters.random_seed = trial.cores, trial.seed
    solver.parameters.max_time_in_seconds = max(0.01, trial.marks[-1] - (time.monotonic() - began))
    if solver.solve(model, incumbents := _Incumbents(began)) == cp_model.MODEL_INVALID:
        raise ValueError(model.validate())
    trace = []
    for mark in trial.marks:
        for seconds, response in [each for each in incumbents.found if each[0] <= mark][-1:]:
            values = list(response.solution)
            trace.append((seconds, plan_of(lambda variable, values=values: values[variable.index])))
    return trace
