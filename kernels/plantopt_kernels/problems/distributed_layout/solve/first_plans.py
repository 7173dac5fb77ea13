"""What every method starts with: a legal layout with a production plan, the evident conflicts and a bound."""

import numpy as np

from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt_kernels.problems.distributed_layout.check.rows import read_rows
from plantopt_kernels.problems.distributed_layout.exact import conflicts
from plantopt_kernels.problems.distributed_layout.exact.bounds import nearest_neighbour_bound
from plantopt_kernels.problems.distributed_layout.instance.plant import NOWHERE, Plant
from plantopt_kernels.problems.distributed_layout.production.cheapest import cheapest_production
from plantopt_kernels.problems.distributed_layout.production.draft import draft_of
from plantopt_kernels.problems.distributed_layout.production.greedy import greedy_drafts
from plantopt_kernels.problems.distributed_layout.production.layouts import is_legal, legal_layout, move_spend
from plantopt_kernels.problems.distributed_layout.solve.findings import Findings
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.search.quadratic.model import cheapest_places

_QUICK_REPAIR_LOTS = 2000


def first_findings(plant: Plant, start: api.Plan | None, run: Run) -> Findings | None:
    """None if it is evident that no plan exists; the solution pool then has the conflicts."""
    rows = None if start is None else read_rows(plant, start)
    if rows is not None and is_legal(plant, rows.layout):
        layout = rows.layout
    else:
        wish = np.full(plant.machine_count, NOWHERE) if rows is None else rows.layout[0]
        if (found := legal_layout(plant, np.where(wish == NOWHERE, plant.floor.today, wish), run.random())) is None:
            thriftiest = cheapest_places(move_spend(plant), plant.floor.allowed)
            cause = conflicts.crowded_floor(plant) if thriftiest is None else conflicts.too_few_moves(plant, thriftiest)
            run.pool.add_conflicts([cause])
            return None
        layout = found
    if causes := conflicts.unbalanced_capabilities(plant):
        run.pool.add_conflicts(causes)
        return None
    findings = Findings(plant, run, draft_of(plant, layout, cheapest_production(plant, layout)))
    # Compiles wait for a caller without a plan, so one that breaks a limit is held back if a repair is quick.
    if not findings.best.excess or plant.products.need.size > _QUICK_REPAIR_LOTS:
        findings.offer(now=True)
    if start and rows and rows.production and plant.has_limits and run.offer(start).assessment.feasible:
        findings.add(draft_of(plant, rows.layout, rows.production))
    if findings.best.excess:
        for draft in greedy_drafts(plant, layout):
            findings.add(draft)
            if run.stopped:
                break
    findings.offer(now=True)
    run.pool.add_bound(nearest_neighbour_bound(plant))
    return findings
