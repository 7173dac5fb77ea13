"""The best set of processes by CP-SAT: facility location, with each query's loss as a ladder of clauses."""

from itertools import pairwise
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from plantopt_kernels.exact import cp_sat
from plantopt_kernels.runtime.worker_process import Link

_UNITS = 10**12


class Task(NamedTuple):
    # For each query, its processes and their scores, best first.
    ladders: list[list[tuple[int, float]]]
    cap: int
    hint: tuple[int, ...]
    seed: int


def search(link: Link, task: Task) -> None:
    """Sends ("set", processes) and ("bound", mean score), and at the end perhaps ("optimal" or "infeasible", None)."""
    model, count = cp_model.CpModel(), len(task.ladders)
    used = {process: model.new_bool_var("") for process in sorted({p for ladder in task.ladders for p, _ in ladder})}
    model.add(sum(used.values()) <= task.cap)
    for process, variable in used.items():
        model.add_hint(variable, process in task.hint)
    # A process must earn more than the rounding of the scores can explain.
    price = 2 * count
    variables, costs = list(used.values()), [price] * len(used)
    for ladder in task.ladders:
        model.add_bool_or([used[process] for process, _ in ladder])
        # One of these holds where the query has a process on the rungs so far.
        served: list[Any] = []
        hinted = False
        for (process, score), (_, lower) in pairwise(ladder):
            served.append(used[process])
            hinted |= process in task.hint
            if (loss := round(score * _UNITS) - round(lower * _UNITS)) > 0:
                falls = model.new_bool_var("")
                model.add_bool_or([*served, falls])
                model.add_hint(falls, not hinted)
                variables.append(falls)
                costs.append(loss)
                served = [~falls]
    model.minimize(cp_model.LinearExpr.weighted_sum(variables, costs))
    ceiling = sum(ladder[0][1] for ladder in task.ladders)

    def send_set(solution: Any) -> None:
        link.send(("set", tuple(process for process, variable in used.items() if solution.value(variable))))

    def send_bound(cost: float) -> None:
        link.send(("bound", (ceiling - max(cost - price * task.cap - count, 0) / _UNITS) / count))

    effort = cp_sat.Effort(work_limit=float("inf"), seed=task.seed, linearization_level=2)
    verdict = cp_sat.solve(link, model, effort, send_set, send_bound)
    if verdict.optimal or verdict.infeasible:
        link.send(("optimal" if verdict.optimal else "infeasible", None))
