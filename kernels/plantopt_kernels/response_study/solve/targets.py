"""Root finding for one response's target: bisection along one free factor, or Newton's method over several."""

from collections.abc import Callable

import numpy as np

from plantopt_kernels.arrays import Bools, Floats
from plantopt_kernels.response_study.solve.context import Context
from plantopt_kernels.response_study.solve.local import project, repaired, slsqp
from plantopt_kernels.response_study.solve.space import Points, Space, joined
from plantopt_kernels.runtime.run import SearchTask
from plantopt_kernels.search import pareto

_MOST_LINES = 64
_KNOTS = 513
_HALVINGS = 52
_NEAREST_STARTS = 6


def meet_target(context: Context) -> SearchTask:
    """Makes the reply final if any feasible settings meet the target."""
    space, count = context.space, context.run.pool.wanted_count
    by_lines = len(space.continuous) == 1 and space.grid_size <= _MOST_LINES
    met = context.space.no_points
    if by_lines:
        for base in np.concatenate(list(space.grid())):
            if len(roots := _roots(space, base)):
                met = joined(met, _on_target(space.score(roots)))
            yield
    elif len(space.continuous):
        seeds = np.vstack([context.archive.points.settings, space.sample(context.random, space.batch // 4)])
        met = _on_target(space.score(project(space, seeds, onto_targets=True)))
        for start in met.settings[np.argsort(_distances(space, met.settings), kind="stable")[:_NEAREST_STARTS]]:
            nearer = slsqp(space, start, lambda at: _distances(space, at.settings), space.continuous, on_targets=True)
            met = joined(met, _on_target(repaired(space, nearer[None], onto_targets=True)))
    if not met.size:
        return
    settings = met.settings[np.lexsort(met.settings.T[::-1])]
    in_rising_order = by_lines and not (context.study.current_given & ~context.study.pinned).any()
    first = 0 if in_rising_order else int(_distances(space, settings).argmin())
    rows = pareto.spread(settings, count, [first]) if len(settings) > count else range(len(settings))
    context.publish_rows(settings[[first, *sorted(set(rows) - {first})]])
    context.is_settled = True


def _on_target(points: Points) -> Points:
    return points.at((points.violations == 0) & (points.costs[:, 0] == 0))


def _distances(space: Space, settings: Floats) -> Floats:
    """Squared, in coded units, from today's settings or else from the centre."""
    study, total = space.study, np.zeros(len(settings))
    model = study.models.get(study.goal.objectives[0].response_id)
    for number in np.flatnonzero(space.width):
        factor, given = study.factors[number], study.current_given[number]
        values = np.concatenate([factor.corners, [study.current[number]], settings[:, number]])
        if factor.categories:
            total += 4 * given * (values[3:] != values[2])
            continue
        if model and model.basis.log_x and values.min() > 0:
            values = np.log(values)
        total += ((values[3:] - (values[2] if given else values[:2].mean())) / (values[1] - values[0]) * 2) ** 2
    return total


def _roots(space: Space, base: Floats) -> Floats:
    """Along the one continuous factor. Between two turning points there is at most one."""
    (gene,) = space.continuous
    least, most = space.study.least[gene], space.study.most[gene]

    def settings_at(values: Floats) -> Floats:
        settings = np.tile(base, (len(values), 1))
        settings[:, gene] = np.clip(values, least, most)
        return settings

    def miss(values: Floats) -> Floats:
        return np.asarray(space.measure(settings_at(values)).values[0])

    def slope(values: Floats) -> Floats:
        return miss(values + 1e-6 * (most - least)) - miss(values - 1e-6 * (most - least))

    knots = np.linspace(least, most, _KNOTS)
    knots = np.union1d(knots, _crossings(slope, knots)[0])
    crossings, crossed = _crossings(miss, knots)
    # A root at an end or a turning point changes no sign.
    touches = np.abs(miss(knots)) <= space.data.goal.target_tolerances[0]
    touches[1:] &= ~crossed & ~(touches[:-1] & (np.diff(knots) < 1e-6 * (most - least)))
    touches[:-1] &= ~crossed
    return settings_at(np.union1d(crossings, knots[touches]))


def _crossings(function: Callable[[Floats], Floats], knots: Floats) -> tuple[Floats, Bools]:
    """Where the sign changes, by bisection; and between which knots."""
    signs = np.sign(function(knots))
    crossed = signs[:-1] * signs[1:] < 0
    left, right, sign = knots[:-1][crossed], knots[1:][crossed], signs[:-1][crossed]
    for _ in range(_HALVINGS if crossed.any() else 0):
        middle = (left + right) / 2
        stays = np.sign(function(middle)) == sign
        left, right = np.where(stays, middle, left), np.where(stays, right, middle)
    return right, crossed
