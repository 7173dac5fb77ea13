"""Construction, which every method starts with: a legal layout with its production, evident conflicts and a bound."""

import numpy as np

from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt_kernels.problems.distributed_layout.check.rows import read_rows
from plantopt_kernels.problems.distributed_layout.exact import conflicts
from plantopt_kernels.problems.distributed_layout.exact.bounds import nearest_neighbour_bound
from plantopt_kernels.problems.distributed_layout.instance.plant import NOWHERE, Plant
from plantopt_kernels.problems.distributed_layout.production.candidate import candidate_of
from plantopt_kernels.problems.distributed_layout.production.cheapest import relaxed_candidate
from plantopt_kernels.problems.distributed_layout.production.greedy import greedy_candidates
from plantopt_kernels.problems.distributed_layout.production.layouts import is_legal, legal_layout, move_spend
from plantopt_kernels.problems.distributed_layout.solve.incumbents import Plans
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.search.quadratic.model import cheapest_places

_QUICK_REPAIR_LOTS = 2000


def first_plans(plant: Plant, start: api.Plan | None, run: Run) -> Plans | None:
    """None if it is evident that no plan exists; the solution pool then has the conflicts."""
    rows = None if start is None else read_rows(plant, start)
    if rows is not None and is_legal(plant, rows.layout):
        layout = rows.layout
    else:
        wish = np.full(plant.machine_count, NOWHERE) if rows is None else rows.layout[0]
        if (found := legal_layout(plant, np.where(wish == NOWHERE, plant.site.today, wish), run.random())) is None:
            thriftiest = cheapest_places(move_spend(plant), plant.site.allowed)
            cause = conflicts.crowded_site(plant) if thriftiest is None else conflicts.too_few_moves(plant, thriftiest)
            run.pool.add_conflicts([cause])
            return None
        layout = found
    if causes := conflicts.unbalanced_capabilities(plant):
        run.pool.add_conflicts(causes)
        return None
    relaxed = relaxed_candidate(plant, layout)
    plans, repairs = Plans(plant, run, relaxed), greedy_candidates(plant, layout) if relaxed.excess else iter(())
    # Compiles start with the caller's first plan, and would slow the repair. So a quick repair goes first.
    if relaxed.excess and plant.products.need.size <= _QUICK_REPAIR_LOTS:
        plans.add(next(repairs))
    plans.add(relaxed)
    if start and rows and rows.production and plant.has_limits and run.offer(start).assessment.feasible:
        plans.add(candidate_of(plant, rows.layout, rows.production))
    else:
        while not run.stopped and (repaired := next(repairs, None)):
            plans.add(repaired)
    plans.offer(now=True)
    run.pool.add_bound(nearest_neighbour_bound(plant))
    return plans
