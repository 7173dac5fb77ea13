"""First layouts, by a greedy construction and bipartite matching. They need no compile."""

import numpy as np

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt.notices import add_notices, warning
from plantopt_kernels.arrays import Ints
from plantopt_kernels.problems.turret_punch.check.checker import check, check_quickly
from plantopt_kernels.problems.turret_punch.exact.conflicts import crowding, too_many_moves
from plantopt_kernels.problems.turret_punch.incumbents import BestLayouts
from plantopt_kernels.problems.turret_punch.instance.press import NOWHERE, Press
from plantopt_kernels.problems.turret_punch.layouts import canonical, layout_of, plan_of
from plantopt_kernels.problems.turret_punch.workload import Workload
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.search.quadratic.matching import match
from plantopt_kernels.search.quadratic.model import cheapest_places

# As a share of the objective.
_MOVE_PRICE = 1e-12
# How much of a placed holder's attraction is left one station further on.
_DECAY = 0.7


def first_layouts(press: Press, start: api.Plan | None, run: Run) -> BestLayouts | None:
    """Offers the first layouts and the plain bounds. If no layout is legal, reports the conflict and returns None."""
    tools, incumbents = press.tools, BestLayouts(press, run)
    first, crowded = match(tools.allowed, tools.home if tools.has_homes or start else _greedy(incumbents.workload))
    if first is None:
        run.pool.add_conflicts(list(crowding(press, crowded)))
        return None
    if tools.move_count(first):
        first = cheapest_places(tools.move_costs, tools.allowed)
        assert first is not None
        if tools.move_count(first) > press.goal.max_moves:
            run.pool.add_conflicts([too_many_moves(press, first)])
            return None
    _offer_early(press, plan_of(press, canonical(press, first)), run)
    incumbents.move_price = _MOVE_PRICE * incumbents.add_layout(first).value
    if start is not None:
        wanted = layout_of(press, start)
        given, _ = match(tools.allowed, np.where(wanted == NOWHERE, tools.home, wanted))
        if given is not None and tools.move_count(given) <= press.goal.max_moves:
            incumbents.add_layout(given)
    if tools.has_homes:
        run.pool.add_bound(tools.move_count(first), rank=1)
    return incumbents


def _offer_early(press: Press, plan: api.Plan, run: Run) -> None:
    """The pool gets the plan before its comparisons, which a short call may have no time for, and then in full."""
    solution, _ = check_quickly(press, plan)
    said = "The time ran out before the layout was compared with others."
    add_notices(solution.assessment, [warning("not_compared", said)])
    run.pool.add(solution)
    solution.CopyFrom(check(press, plan))
    run.pool.add_bound(solution.report.floor)


def _greedy(workload: Workload) -> Ints:
    """Each station in turn gets the holder that shares the most work with those just placed."""
    strengths = workload.strengths()
    layout, attraction = np.full(len(strengths), NOWHERE), 1e-9 * strengths.sum(axis=0)
    for station, allowed in enumerate(workload.press.tools.allowed.T):
        if (waiting := allowed & (layout == NOWHERE)).any():
            holder = np.where(waiting, attraction, -1).argmax()
            layout[holder], attraction = station, _DECAY * attraction + strengths[holder]
    return layout
