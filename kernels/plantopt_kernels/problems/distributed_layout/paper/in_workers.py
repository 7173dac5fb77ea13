"""Runs the thesis's three methods that call a solver. The first plan is only a fallback for the reply."""

from collections.abc import Callable
from functools import partial

import numpy as np

from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt_kernels.problems.distributed_layout.exact import conflicts
from plantopt_kernels.problems.distributed_layout.exact.lots import rules_of
from plantopt_kernels.problems.distributed_layout.instance.plant import Plant
from plantopt_kernels.problems.distributed_layout.paper import big_m, lpga, lpsa
from plantopt_kernels.problems.distributed_layout.paper.embedded import Scored
from plantopt_kernels.problems.distributed_layout.production.candidate import Candidate
from plantopt_kernels.problems.distributed_layout.solve.construct import first_plans
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.search.exact_steps import seed_from
from plantopt_kernels.validation import refuse

MAX_ROWS = 500_000
# At the latest, the layouts of the periods are freed after this share of the run.
STATIC_SHARE = 0.5
_FIRST_NODES, _NODES_PER_STEP = 10, 10


def milp(plant: Plant, start: api.Plan | None, run: Run) -> None:
    if (rows := big_m.row_count(plant)) > MAX_ROWS:
        refuse("goal.method", f"milp is for small plants: this one needs {rows:,} rows; the limit is {MAX_ROWS:,}")
    if (plans := first_plans(plant, start, run)) is None:
        return

    def rounds(random: np.random.Generator) -> SearchTask:
        """Under a step limit, a round has four times the nodes of the last. Under the clock there is one."""
        nodes, finished = _FIRST_NODES if run.repeatable else 2**40, False
        while not finished:
            finished = True
            for message in run.in_worker(big_m.search, plant, nodes, int(random.integers(2**30))):
                if isinstance(message, Candidate):
                    plans.add(message)
                    plans.offer(now=True)
                elif message.bound < np.inf:
                    finished = message.finished
                    run.pool.add_bound(message.bound)
                else:
                    run.pool.add_conflicts(conflicts.described(plant, rules_of(plant)))
            yield from [None] * (0 if finished else nodes // _NODES_PER_STEP)
            nodes *= 4

    with plans:
        run.drive([rounds(run.random(0))])


def _with_sizes_by_lp(advance: Callable[..., None], plant: Plant, start: api.Plan | None, run: Run) -> None:
    if (plans := first_plans(plant, start, run)) is None:
        return
    layout = None if start is None else plans.best.layout

    def rounds(random: np.random.Generator) -> SearchTask:
        state = None
        while state is None or not state.is_finished:
            before, is_late = state, run.progress >= STATIC_SHARE
            for message in run.in_worker(advance, plant, state, layout, is_late, seed_from(random)):
                if isinstance(message, Scored):
                    run.evaluation_count += message.genome_count
                    plans.add(message.best or plans.best)
                    yield
                else:
                    state = message
            if state is before:
                return

    with plans:
        run.drive([rounds(run.random(0))])


annealing = partial(_with_sizes_by_lp, lpsa.advance)
genetic = partial(_with_sizes_by_lp, lpga.advance)
