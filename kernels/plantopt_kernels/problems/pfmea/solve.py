"""The methods: complete enumeration, lexicographic optimisation with CP-SAT, and two greedy rules."""

import contextlib
import math
from collections.abc import Callable, Iterator
from functools import partial, wraps

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.pfmea.v1 import pfmea_pb2 as api
from plantopt_kernels.arrays import Bools
from plantopt_kernels.problems.pfmea.check.checker import check_briefly
from plantopt_kernels.problems.pfmea.check.rows import read_choice
from plantopt_kernels.problems.pfmea.check.rules import conflicts, forced
from plantopt_kernels.problems.pfmea.construct import by_highest_rpn, construct
from plantopt_kernels.problems.pfmea.enumeration import best_first, feasible_sets, subsets
from plantopt_kernels.problems.pfmea.exact import Bound, prove
from plantopt_kernels.problems.pfmea.fitness import encode
from plantopt_kernels.problems.pfmea.instance.worksheet import Worksheet
from plantopt_kernels.runtime.run import Run, SearchTask, Stopped
from plantopt_kernels.runtime.solution_pool import Ranking, SolutionPool
from plantopt_kernels.search.incumbents import Incumbents

Method = Callable[[Worksheet, api.Plan | None, Run], None]

# CP-SAT's deterministic time in a run that a step limit ends.
_WORK_OF_A_STEP = 2.0
_SETS_IN_A_STEP = 2**14


def ranking(sheet: Worksheet) -> Ranking:
    return Ranking(proof_depth=len(sheet.levels), resolution=0)


def _unless_infeasible(method: Method) -> Method:
    @wraps(method)
    def guarded(sheet: Worksheet, start: api.Plan | None, run: Run) -> None:
        if found := conflicts(sheet):
            run.pool.add_conflicts(found)
        else:
            method(sheet, start, run)

    return guarded


def _add_bounds(sheet: Worksheet, solution: api.Solution, run: Run) -> None:
    """For the best of all sets."""
    for level in range(len(sheet.levels)):
        run.pool.add_bound(solution.assessment.objectives[level].value, level)


@_unless_infeasible
def exact(sheet: Worksheet, start: api.Plan | None, run: Run) -> None:
    if (feasible := feasible_sets(sheet)) is not None:
        best = feasible.sets[best_first(feasible.values)[: run.pool.wanted_count]]
        solutions = [run.offer(sheet.plan_of(chosen)) for chosen in best]
        run.evaluation_count += len(feasible.sets)
        _add_bounds(sheet, solutions[0], run)
        return
    known = [run.offer(sheet.plan_of(construct(sheet, stopped=lambda: run.stopped)))]
    if start is not None and (given := check_briefly(sheet, start)).assessment.feasible:
        known.append(given)
    hint = min(known, key=lambda solution: [objective.value for objective in solution.assessment.objectives])
    _prove(sheet, read_choice(sheet, hint.plan), run)


def _prove(sheet: Worksheet, hint: Bools, run: Run) -> None:
    work = _WORK_OF_A_STEP * run.step_limit or math.inf
    # The solver sends ever better sets, so the latest is the best.
    incumbents = Incumbents[Bools](run, sheet.plan_of, lambda _kept, latest: [latest])
    with incumbents, contextlib.suppress(Stopped):
        for message in run.in_worker(prove, sheet, hint, work, run.seed):
            if isinstance(message, Bound):
                run.pool.add_bound(message.value / sheet.parts_of(sheet.levels[message.level]), message.level)
                incumbents.offer()
            else:
                incumbents.add(message)
    if run.repeatable and not run.stopped:
        run.stop(common.STOP_REASON_STEP_LIMIT)


@_unless_infeasible
def highest_rpn_first(sheet: Worksheet, _start: api.Plan | None, run: Run) -> None:
    run.offer(sheet.plan_of(construct(sheet, by_highest_rpn, lambda: run.stopped)))


@_unless_infeasible
def greedy(sheet: Worksheet, _start: api.Plan | None, run: Run) -> None:
    run.offer(sheet.plan_of(construct(sheet, stopped=lambda: run.stopped)))


def every_set(count: int) -> Iterator[Bools]:
    """In batches for the device."""
    for first in range(0, 1 << count, _SETS_IN_A_STEP):
        yield subsets(count, first, min(first + _SETS_IN_A_STEP, 1 << count))


@_unless_infeasible
def enumeration(sheet: Worksheet, _start: api.Plan | None, run: Run) -> None:
    def search() -> SearchTask:
        score, best, record = run.scorer(encode(sheet)), first, [math.inf]
        for sets in every_set(len(sheet.actions)):
            yield
            values, violations = score(sets.view(np.uint8))
            sets, values = sets[violations == 0], values[violations == 0]
            if len(sets) and values[row := best_first(values)[0]].tolist() < record:
                best, record = run.offer(sheet.plan_of(sets[row])), values[row].tolist()
        _add_bounds(sheet, best, run)

    first = run.offer(sheet.plan_of(forced(sheet)))
    if len(sheet.actions):
        run.drive([search()])
    else:
        _add_bounds(sheet, first, run)


def best_set(sheet: Worksheet, start: Bools, run: Run, share: float) -> tuple[api.Solution, bool]:
    """For a what-if: the exact method's brief solution in a share of the time left, and whether it is proven."""
    pool, response = SolutionPool(ranking(sheet)), api.SolveResponse()
    part = run.part(pool, partial(check_briefly, sheet), share)
    part.offer(plan := sheet.plan_of(start))
    if not part.stopped:
        exact(sheet, plan, part)
    pool.write(response, final=True)
    return response.solutions[0], pool.optimal


METHODS = {"exact": exact, "highest-rpn-first": highest_rpn_first, "greedy": greedy, "enumeration": enumeration}
