"""The best calendar: each tool on its own if the crew can keep up, and else by a solver."""

import contextlib
from typing import NamedTuple

import numpy as np

from plantopt_kernels.exact.cp_sat import Effort
from plantopt_kernels.problems.robotic_line.calendar.tips import Changes, Tips
from plantopt_kernels.problems.robotic_line.exact import changes as model
from plantopt_kernels.runtime.run import Run, Stopped


class Calendar(NamedTuple):
    changes: Changes
    # No calendar has fewer faults; and none with that few costs less.
    least_fault: int
    least_cost: float


def unshared(tips: Tips) -> Calendar:
    """As if each tool had the crew to itself, which gives the bounds."""
    usable = np.flatnonzero(tips.room)
    changes = [tips.latest(tool, usable) for tool in range(len(tips.life))]
    fault, cost = tips.score(changes)
    return Calendar(changes, fault, cost)


def best_calendar(run: Run, tips: Tips, work_limit: float, seed: int, *, faults_allowed: bool = True) -> Calendar:
    """It keeps within the crew's time."""
    alone = unshared(tips)
    if tips.fits(alone.changes):
        return alone
    best = alone._replace(changes=_in_turn(tips))
    own_faults = [tips.fault(tool, breaks) for tool, breaks in enumerate(alone.changes)]
    with contextlib.suppress(Stopped):
        if tips.score(best.changes) > alone[1:]:
            effort = Effort(work_limit, seed, linearization_level=2)
            for message in run.in_worker(model.search, tips, best.changes, own_faults, faults_allowed, effort):
                if isinstance(message, model.Bounds):
                    best = Calendar(best.changes, *max(best[1:], message))
                elif tips.score(message) < tips.score(best.changes):
                    best = best._replace(changes=message)
    return best


def _in_turn(tips: Tips) -> Changes:
    """Short-lived tips choose their breaks first, as they have the least choice."""
    room, changes = tips.room.copy(), [list[int]() for _ in tips.life]
    for tool in np.lexsort((-tips.cost, tips.left, tips.life)).tolist():
        changes[tool] = tips.latest(tool, np.flatnonzero(room))
        room[changes[tool]] -= 1
    return changes
