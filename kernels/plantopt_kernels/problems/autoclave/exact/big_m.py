"""The thesis's linear model of one load: each product of a choice and a front weight is tied down by big-M rows."""

import numpy as np
from ortools.math_opt.python import mathopt

from plantopt_kernels.arrays import Ints
from plantopt_kernels.exact import scip
from plantopt_kernels.problems.autoclave.exact.load import Load, Outcome
from plantopt_kernels.problems.autoclave.exact.sweep import RESOLUTION, Zone
from plantopt_kernels.runtime.worker_process import Link

# The weight of the second objective. The thesis gives no value.
_RHO = 1e-4
_NODES_PER_WORK = 2000
# Cuts hardly tighten big-M rows, and take seconds even for a few pieces.
_SETTINGS = {"separating/maxrounds": 0, "separating/maxroundsroot": 0, "presolving/maxrestarts": 0}

# By (piece, area).
Choices = dict[tuple[int, int], mathopt.Variable]


def search(link: Link, load: Load, limits: Zone, spread_first: bool, work: float, seed: int) -> None:
    """Sends the areas of each incumbent, and then an Outcome."""
    model = mathopt.Model()
    chosen = {(piece, area): model.add_binary_variable() for piece, area in np.argwhere(load.usable).tolist()}
    _place(model, load, chosen)
    lag, lead = model.add_variable(lb=0, ub=limits.heat_up), model.add_variable(lb=RESOLUTION)
    for time in _times(model, load, chosen):
        model.add_linear_constraint(time <= lag)
        model.add_linear_constraint(time >= lead)
    model.add_linear_constraint(lb=0, ub=limits.spread, expr=lag - lead)
    model.minimize(lag - lead + _RHO * lag if spread_first else lag + _RHO * (lag - lead))
    found: list[Ints | None] = [None]

    def keep(values: scip.Values) -> None:
        found.append(np.array([area for (_, area), each in chosen.items() if values[each] > 0.5]))
        link.send(found[-1])

    verdict = scip.solve(link, model, scip.Effort(round(work * _NODES_PER_WORK), seed, _SETTINGS), keep)
    link.send(Outcome(found[-1], verdict.finished, verdict.node_count / _NODES_PER_WORK + load.building_work))


def _place(model: mathopt.Model, load: Load, chosen: Choices) -> None:
    for own in range(len(load.weight)):
        model.add_linear_constraint(mathopt.fast_sum(x for (piece, _), x in chosen.items() if piece == own) == 1)
    for own in range(len(load.row)):
        count = mathopt.fast_sum(x for (_, area), x in chosen.items() if area == own)
        model.add_linear_constraint(count <= load.per_area)
    for row in np.unique(load.row):
        in_row = [(float(load.width[piece]), x) for (piece, area), x in chosen.items() if load.row[area] == row]
        model.add_linear_constraint(mathopt.fast_sum(x for _, x in in_row) <= load.per_row)
        model.add_linear_constraint(mathopt.fast_sum(width * x for width, x in in_row) <= load.max_width)
    longest = [model.add_variable(lb=0) for _ in load.row]
    for (piece, area), x in chosen.items():
        model.add_linear_constraint(longest[area] >= float(load.length[piece]) * x)
    for column in np.unique(load.column):
        length = mathopt.fast_sum(longest[area] for area in np.flatnonzero(load.column == column))
        model.add_linear_constraint(length <= load.max_length)


def _times(model: mathopt.Model, load: Load, chosen: Choices) -> list[mathopt.LinearSum]:
    total, base = float(load.weight.sum()), load.minutes(np.zeros(len(load.row)))
    fronts = [model.add_variable(lb=0, ub=total) for _ in load.row]
    for own, front in enumerate(fronts):
        ahead = (float(load.weight[piece]) * x for (piece, area), x in chosen.items() if load.in_front[area, own])
        model.add_linear_constraint(front == mathopt.fast_sum(ahead))
    terms: list[list[mathopt.LinearBase]] = [[] for _ in load.weight]
    for (piece, area), x in chosen.items():
        terms[piece].append(float(base[piece, area]) * x)
        if load.is_guarded[area]:
            model.add_linear_constraint(fronts[area] >= float(load.least_front[area]) * x)
            model.add_linear_constraint(fronts[area] <= float(load.most_front[area]) + total * (1 - x))
        if slope := float(load.times[piece, area, 1]):
            big = abs(slope) * total
            product = model.add_variable(lb=-big, ub=big)
            model.add_linear_constraint(product <= big * x)
            model.add_linear_constraint(product >= -big * x)
            model.add_linear_constraint(product <= slope * fronts[area] + big * (1 - x))
            model.add_linear_constraint(product >= slope * fronts[area] - big * (1 - x))
            terms[piece].append(product)
    return [mathopt.fast_sum(own) for own in terms]
