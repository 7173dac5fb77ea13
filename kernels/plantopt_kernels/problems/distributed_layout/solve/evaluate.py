"""Evaluate, which plans the production of a bare layout where capacity or balance binds."""

import contextlib

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt.notices import add_notices, critical
from plantopt_kernels.problems.distributed_layout.check.checker import check
from plantopt_kernels.problems.distributed_layout.check.rows import read_rows
from plantopt_kernels.problems.distributed_layout.exact import conflicts
from plantopt_kernels.problems.distributed_layout.instance.plant import NOWHERE, Layout, Plant
from plantopt_kernels.problems.distributed_layout.production.candidate import Candidate, plan_of
from plantopt_kernels.problems.distributed_layout.production.cheapest import relaxed_candidate
from plantopt_kernels.problems.distributed_layout.production.greedy import greedy_candidates
from plantopt_kernels.problems.distributed_layout.solve.replanning import Replanning
from plantopt_kernels.runtime.run import Run, SearchTask, Stopped

# It gives up after this many calls of the solver in a row that gain nothing.
_PATIENCE = 3


def evaluate(plant: Plant, plan: api.Plan, run: Run) -> api.Solution:
    solution = check(plant, plan)
    if plan.sublots or plan.purchases or solution.report.production_status != common.STATUS_NOT_FOUND:
        return solution
    rows = read_rows(plant, plan)
    if rows.repeated or (rows.layout == NOWHERE).any():
        return solution
    replanning = Replanning(plant, run, _quick_candidate(plant, rows.layout, run))
    replanning.conflicts = conflicts.unbalanced_capabilities(plant)
    with contextlib.suppress(Stopped):
        for _ in _settle(replanning, run):
            pass
    solution = check(plant, plan_of(plant, rows.layout, replanning.best.production))
    if solution.report.production_status == common.STATUS_FEASIBLE and replanning.proven:
        solution.report.production_status = common.STATUS_OPTIMAL
    elif solution.report.production_status == common.STATUS_NOT_FOUND and replanning.conflicts:
        solution.report.production_status = common.STATUS_INFEASIBLE
        causes = (critical("no_production_plan", each.message, each.ids) for each in replanning.conflicts)
        add_notices(solution.assessment, causes)
    return solution


def _quick_candidate(plant: Plant, layout: Layout, run: Run) -> Candidate:
    best, greedy = relaxed_candidate(plant, layout), greedy_candidates(plant, layout)
    while not run.stopped and (candidate := next(greedy, None)):
        best = candidate if candidate.beats(best) else best
    return best


def _settle(replanning: Replanning, run: Run) -> SearchTask:
    random, idle = run.random(), 0
    while idle < _PATIENCE and not (replanning.proven or replanning.conflicts or run.stopped):
        idle = 0 if (yield from replanning.improve(random)) else idle + 1
        if replanning.best.excess and replanning.level == 1:
            yield from replanning.diagnose(random)
