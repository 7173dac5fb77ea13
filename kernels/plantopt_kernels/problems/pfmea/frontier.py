"""Total RPN against cost, for the report of every set."""

from dataclasses import replace
from itertools import islice
from weakref import WeakKeyDictionary

import numpy as np

from plantopt.api.pfmea.v1 import pfmea_pb2 as api
from plantopt_kernels.problems.pfmea.check.checker import check
from plantopt_kernels.problems.pfmea.check.rules import conflicts
from plantopt_kernels.problems.pfmea.construct import steps
from plantopt_kernels.problems.pfmea.enumeration import best_first, feasible_sets
from plantopt_kernels.problems.pfmea.instance.worksheet import NO_LIMIT, Measure, Worksheet

_MOST_POINTS = 100
# The first plan waits for these.
_MOST_STEPS = 300

# The keys are weak, so that a cached frontier never keeps a large request in memory.
_frontiers: WeakKeyDictionary[Worksheet, api.Report] = WeakKeyDictionary()


def check_with_frontier(sheet: Worksheet, plan: api.Plan) -> api.Solution:
    solution = check(sheet, plan)
    if sheet not in _frontiers:
        _frontiers[sheet] = _frontier(sheet)
    solution.report.MergeFrom(_frontiers[sheet])
    return solution


def _frontier(sheet: Worksheet) -> api.Report:
    free = replace(sheet.with_budget(NO_LIMIT), levels=(Measure.TOTAL_RPN, Measure.COST))
    if not len(sheet.actions) or conflicts(free):
        return api.Report()
    if (feasible := feasible_sets(free)) is not None:
        points = feasible.values[:, ::-1]
    else:
        selections = islice(steps(free), 1 + _MOST_STEPS)
        points = np.array([(free.actions.uses[0] @ selection.chosen, selection.rpn.sum()) for selection in selections])
    points = points[best_first(points)]
    points = points[np.r_[True, points[1:, 1] < np.minimum.accumulate(points[:-1, 1])]]
    kept = np.unique(np.linspace(0, len(points) - 1, _MOST_POINTS).round().astype(int))
    frontier = [
        api.FrontierPoint(cost=cost / sheet.actions.parts[0], total_rpn=rpn) for cost, rpn in points[kept].tolist()
    ]
    return api.Report(frontier=frontier, frontier_proven=feasible is not None)
