"""Asks CP-SAT for a layout whose times all lie in a window.

The model has no times. The window becomes, for each piece and area, the front weights at which the piece may stand
there. So nothing is rounded but weights, the square of the front weight costs nothing, and most pairs drop out.
"""

from itertools import pairwise

import numpy as np
from ortools.sat.python import cp_model

from plantopt_kernels.arrays import Floats
from plantopt_kernels.exact.cp_sat import Effort
from plantopt_kernels.problems.autoclave.exact.load import Load, Outcome, Window
from plantopt_kernels.problems.autoclave.exact.placing import Placing
from plantopt_kernels.runtime.worker_process import Link

_ROUNDING = 1e-10


def search(link: Link, load: Load, window: Window, effort: Effort) -> None:
    outcome = layout_within(link, load, window, effort)
    link.send(outcome._replace(work=outcome.work + load.building_work))


def layout_within(link: Link, load: Load, window: Window, effort: Effort) -> Outcome:
    window = Window(window.lead - _ROUNDING, window.lag + _ROUNDING)
    least, most = load.time_ranges()
    usable = load.usable & (least <= window.lag) & (most >= window.lead)
    if not usable.any(axis=1).all():
        return Outcome(None, True, 0)
    placing = Placing(load, usable)
    free = (window.lead <= least) & (most <= window.lag) & ~load.is_guarded
    for piece, area, literal in zip(placing.pieces.tolist(), placing.areas.tolist(), placing.chosen, strict=True):
        if not free[piece, area]:
            spans = [placing.in_units(*span) for span in _front_weights(load, piece, area, window)]
            domain = cp_model.Domain.from_intervals([span for span in spans if span[0] <= span[1]])
            placing.model.add_linear_expression_in_domain(placing.front(area), domain).only_enforce_if(literal)
    return placing.solve(link, effort)


def _front_weights(load: Load, piece: int, area: int, window: Window) -> list[tuple[float, float]]:
    """The spans in which the piece's time lies in the window. It enters and leaves only where it equals an end."""
    times, mean = load.times[piece, area], float(load.front_mean[area])
    first, last = float(load.least_front[area]) - mean, float(load.most_front[area]) - mean
    crossings = sorted(f for end in window for f in _roots(times, end) if first < f < last)
    constant, slope, curvature = times.tolist()
    return [
        (start + mean, end + mean)
        for start, end in pairwise([first, *crossings, last])
        if window.lead <= constant + (f := (start + end) / 2) * (slope + f * curvature) <= window.lag
    ]


def _roots(times: Floats, minutes: float) -> list[float]:
    constant, slope, curvature = times.tolist()
    constant -= minutes
    if (discriminant := slope * slope - 4 * curvature * constant) < 0:
        return []
    # This form loses no digits when the square's coefficient is small, or zero.
    half = -(slope + float(np.copysign(discriminant**0.5, slope))) / 2
    return [top / bottom for top, bottom in ((constant, half), (half, curvature)) if bottom]
