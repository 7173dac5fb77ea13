"""Runs a plain CP-SAT model with its default settings."""

import time

from ortools.sat.python import cp_model


class _Incumbents(cp_model.CpSolverSolutionCallback):
    def __init__(self, began, optimum):
        super().__init__()
        self._began, self._optimum, self.found = began, optimum, []

    def on_solution_callback(self):
        # A copy of the whole response is far quicker than asking for each value.
        self.found.append((time.monotonic() - self._began, self.response_proto))
        if self.objective_value == self._optimum:
            self.stop_search()


def trace_of(build, trial):
    """`build(model, request)` returns a function from `value(variable)` to a plan. A hint counts as a first plan."""
    began, model, solver = time.monotonic(), cp_model.CpModel(), cp_model.CpSolver()
    plan_of = build(model, trial.request)
    trace = []
    if model.proto.has_solution_hint():
        hint = dict(zip(model.proto.solution_hint.vars, model.proto.solution_hint.values, strict=True))
        trace.append((time.monotonic() - began, plan_of(lambda variable: hint[variable.index])))
    solver.parameters.num_workers, solver.parameters.random_seed = trial.cores, trial.seed
    solver.parameters.max_time_in_seconds = max(0.01, trial.marks[-1] - (time.monotonic() - began))
    if solver.solve(model, incumbents := _Incumbents(began, trial.optimum)) == cp_model.MODEL_INVALID:
        raise ValueError(model.validate())
    for mark in trial.marks:
        for seconds, response in [each for each in incumbents.found if each[0] <= mark][-1:]:
            values = list(response.solution)
            trace.append((seconds, plan_of(lambda variable, values=values: values[variable.index])))
    return trace
