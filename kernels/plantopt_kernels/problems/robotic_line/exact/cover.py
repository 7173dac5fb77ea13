"""The cheapest calendar with no worn-out tip, as set covering. Its relaxation is nearly integral, which suits SCIP."""

from collections.abc import Callable

import numpy as np
from ortools.math_opt.python import mathopt

from plantopt_kernels.exact import scip
from plantopt_kernels.problems.robotic_line.calendar.tips import Changes, Tips
from plantopt_kernels.runtime.worker_process import Link


def cheapest_cover(link: Link, tips: Tips, effort: scip.Effort, on_calendar: Callable[[Changes], None]) -> scip.Verdict:
    model, usable = mathopt.Model(), np.flatnonzero(tips.room)
    flags = [[model.add_binary_variable() for _ in usable] for _ in tips.life]
    for column, room in zip(zip(*flags, strict=True), tips.room[usable].tolist(), strict=True):
        model.add_linear_constraint(ub=room, expr=mathopt.fast_sum(column))
    for tool, own in enumerate(flags):
        for start, end, _ in tips.stretches(tool, usable):
            model.add_linear_constraint(lb=1, expr=mathopt.fast_sum(own[start : end - 1]))
    model.minimize(
        mathopt.fast_sum(cost * flag for cost, own in zip(tips.cost.tolist(), flags, strict=True) for flag in own)
    )

    def send(values: scip.Values) -> None:
        # `latest` drops the changes that are of no use.
        on_calendar([tips.latest(tool, usable[[values[flag] > 0.5 for flag in own]]) for tool, own in enumerate(flags)])

    return scip.solve(link, model, effort, send)
