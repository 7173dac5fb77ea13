"""The calls to the production planner, for the default method and for Evaluate."""

from collections.abc import Callable, Generator

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt.notices import add_notices, critical
from plantopt_kernels.problems.distributed_layout.check.judge import check
from plantopt_kernels.problems.distributed_layout.check.rows import read_rows
from plantopt_kernels.problems.distributed_layout.exact import conflicts, production
from plantopt_kernels.problems.distributed_layout.instance.plant import NOWHERE, Layout, Plant
from plantopt_kernels.problems.distributed_layout.production.cheapest import cheapest_production
from plantopt_kernels.problems.distributed_layout.production.draft import Draft, draft_of, plan_of
from plantopt_kernels.problems.distributed_layout.production.greedy import greedy_drafts
from plantopt_kernels.problems.distributed_layout.solve.reroute import REROUTE, rerouted
from plantopt_kernels.runtime.run import Run, SearchTask, Stopped

# Evaluate gives up after this many calls in a row that gain nothing.
_PATIENCE = 3
# A call of the worker takes about as long as this many steps of annealing.
_STEPS_PER_CALL = 20
_HEAT = (0.6, 1)


class Replanning:
    """Ever better production for one layout. `report` gets each improvement."""

    def __init__(
        self, plant: Plant, run: Run, start: Draft, report: Callable[[Draft], object] = lambda _: None
    ) -> None:
        self._plant, self._run, self._report = plant, run, report
        self.best, self.level, self.proven = start, 0, False
        # They hold for every layout.
        self.conflicts: list[common.Violation] = []

    def improve(self, random: np.random.Generator) -> Generator[None, None, bool]:
        """One call, with more work than the last. Returns whether it gained."""
        before, level = self.best, self.level
        self.level += 1
        plant, proposed = self._plant, None
        # The relaxation's routes are good under capacity alone, but cannot be rounded to balanced ones.
        is_annealed = not production.has_few_routes(plant) and (level or plant.balance_factor)
        if is_annealed and (level > 1 or self._run.is_compiled(REROUTE)):
            proposed = yield from rerouted(plant, self._run, before, random.uniform(*_HEAT), random)
        yield from self._call(production.improve, proposed, level, int(random.integers(2**31)))
        return self.best is not before

    def diagnose(self, random: np.random.Generator) -> SearchTask:
        yield from self._call(production.diagnose, int(random.integers(2**31)))

    def _call(self, function: Callable[..., None], *arguments: object) -> SearchTask:
        for message in self._run.in_worker(function, self._plant, self.best, *arguments):
            if isinstance(message, Draft):
                self.best = message if message.beats(self.best) else self.best
                self._report(message)
            elif isinstance(message, production.Outcome):
                self.proven = message.proven
            else:
                self.conflicts = conflicts.described(self._plant, message)
                self._run.pool.add_conflicts(self.conflicts)
        yield from [None] * _STEPS_PER_CALL


def evaluate(plant: Plant, plan: api.Plan, run: Run) -> api.Solution:
    """As `check`; but where capacity or balance binds, a bare layout gets the best production found in the time."""
    solution = check(plant, plan)
    if plan.sublots or plan.purchases or solution.report.production_status != common.STATUS_NOT_FOUND:
        return solution
    rows = read_rows(plant, plan)
    if rows.repeated or (rows.layout == NOWHERE).any():
        return solution
    replanning = Replanning(plant, run, _quick_draft(plant, rows.layout, run))
    replanning.conflicts = conflicts.unbalanced_capabilities(plant)
    try:
        for _ in _settle(replanning, run):
            pass
    except Stopped:
        pass
    solution = check(plant, plan_of(plant, rows.layout, replanning.best.production))
    if solution.report.production_status == common.STATUS_FEASIBLE and replanning.proven:
        solution.report.production_status = common.STATUS_OPTIMAL
    elif solution.report.production_status == common.STATUS_NOT_FOUND and replanning.conflicts:
        solution.report.production_status = common.STATUS_INFEASIBLE
        causes = (critical("no_production_plan", each.message, each.ids) for each in replanning.conflicts)
        add_notices(solution.assessment, causes)
    return solution


def _quick_draft(plant: Plant, layout: Layout, run: Run) -> Draft:
    best, greedy = draft_of(plant, layout, cheapest_production(plant, layout)), greedy_drafts(plant, layout)
    while not run.stopped and (draft := next(greedy, None)):
        best = draft if draft.beats(best) else best
    return best


def _settle(replanning: Replanning, run: Run) -> SearchTask:
    random, idle = run.random(), 0
    while idle < _PATIENCE and not (replanning.proven or replanning.conflicts or run.stopped):
        idle = 0 if (yield from replanning.improve(random)) else idle + 1
        if replanning.best.excess and replanning.level == 1:
            yield from replanning.diagnose(random)
