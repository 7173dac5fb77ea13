"""The best set of processes by CP-SAT: a p-median problem in the radius formulation (Elloumi, 2010)."""

from itertools import pairwise
from typing import NamedTuple

from ortools.sat.python import cp_model

from plantopt_kernels.exact import cp_sat
from plantopt_kernels.runtime.worker_process import Link

_UNITS = 10**12


class Task(NamedTuple):
    # For each query, its processes and their scores, best first.
    rankings: list[list[tuple[int, float]]]
    cap: int
    hint: tuple[int, ...]
    seed: int


def search(link: Link, task: Task) -> None:
    """Sends each better set of processes as a tuple, each bound on the mean score as a float, and then the Verdict."""
    model, count = cp_model.CpModel(), len(task.rankings)
    used = {process: model.new_bool_var("") for process in sorted({p for ranking in task.rankings for p, _ in ranking})}
    model.add(sum(used.values()) <= task.cap)
    for process, variable in used.items():
        model.add_hint(variable, process in task.hint)
    # A process must earn more than the rounding of the scores can explain.
    price = 2 * count
    variables, costs = list(used.values()), [price] * len(used)
    for ranking in task.rankings:
        model.add_bool_or([used[process] for process, _ in ranking])
        # One of these holds where the query has a process among its best so far.
        served: list[cp_model.LiteralT] = []
        hinted = False
        for (process, score), (_, lower) in pairwise(ranking):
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
    upper_bound = sum(ranking[0][1] for ranking in task.rankings)

    def send_set(solution: cp_model.CpSolverSolutionCallback) -> None:
        link.send(tuple(process for process, variable in used.items() if solution.value(variable)))

    def send_bound(cost: float) -> None:
        link.send((upper_bound - max(cost - price * task.cap - count, 0) / _UNITS) / count)

    effort = cp_sat.Effort(work_limit=float("inf"), seed=task.seed, linearization_level=2)
    link.send(cp_sat.solve(link, model, effort, send_set, send_bound))
