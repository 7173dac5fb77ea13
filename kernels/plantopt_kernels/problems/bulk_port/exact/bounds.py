"""Lower bounds that need neither a solver nor a compile. Costs here leave out the vessels that have started."""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.exact.units import Unit, common_unit
from plantopt_kernels.problems.bulk_port.arrays import PortArrays
from plantopt_kernels.problems.bulk_port.slots import NEVER

# The test for an overload tries about this many first and last minutes of a period.
_MOST_BEGINNINGS, _MOST_ENDS = 20, 100


def cost_unit(arrays: PortArrays) -> Unit:
    """If it is exact, every plan's cost is a multiple of it."""
    rates = [arrays.slope, arrays.late_slope]
    parts = np.concatenate([*rates, *(rate * arrays.due for rate in rates), arrays.fixed_cost, [arrays.delay_cost]])
    return common_unit(parts, float(np.abs(parts).max()), 1e9)


def least_cost(arrays: PortArrays) -> float:
    """For each group of berths, the higher of two bounds: each vessel alone, and the mean busy time relaxation."""
    options = np.arange(len(arrays.vessel))
    alone = arrays.least_by_vessel(arrays.feasible_costs(options, *arrays.alone()))
    # A linear function of the start bounds a convex cost. Despatch above demurrage is concave, and gets a constant.
    is_convex = arrays.late_slope >= 0
    at_zero = arrays.fixed_cost + arrays.slope[arrays.vessel] * (arrays.duration - arrays.due[arrays.vessel])
    fluid = np.where(is_convex, arrays.least_by_vessel(at_zero) + arrays.slope * fluid_starts(arrays), alone)
    return sum(float(max(alone[vessels].sum(), fluid[vessels].sum())) for vessels, _ in _groups(arrays))


def fluid_starts(arrays: PortArrays) -> Floats:
    """Each vessel's mean busy time less half its handling, if its group's berths were one that may interrupt a vessel.

    It serves the vessel whose wait costs most per minute of handling. No plan has a lower weighted sum of starts.
    """
    release, duration = arrays.least_by_vessel(arrays.alone()[0]), arrays.least_by_vessel(arrays.duration)
    urgency = np.where(arrays.late_slope >= 0, arrays.slope, 0) / duration
    starts = np.zeros(len(release))
    for vessels, berths in _groups(arrays):
        work = duration[vessels] / berths.sum()
        starts[vessels] = _mean_busy_times(release[vessels], work, urgency[vessels]) - duration[vessels] / 2
    return starts


def least_makespan(arrays: PortArrays) -> int:
    """No vessel leaves sooner than alone, and those that come after any moment must fit into the berths' time."""
    start, departure = arrays.alone()
    release, duration = arrays.least_by_vessel(start), arrays.least_by_vessel(arrays.duration)
    least = max(arrays.last_sailing, int(arrays.least_by_vessel(departure).max()))
    for vessels, berths in _groups(arrays):
        latest_first = np.argsort(-release[vessels])
        opening = np.maximum(release[vessels][latest_first, None], np.sort(arrays.free[berths]))
        work = np.cumsum(duration[vessels][latest_first])[:, None]
        # Spread over the one, two, three ... berths that open first.
        ends = -((work + np.cumsum(opening, axis=1)) // -np.arange(1, berths.sum() + 1))
        least = max(least, int(ends.min(axis=1).max()))
    return least


def most_cost(arrays: PortArrays) -> float:
    """No plan that keeps the limits costs more, so a bound above it proves that there is none."""
    options = np.arange(len(arrays.vessel))
    return float(arrays.most_by_vessel(arrays.costs(options, *arrays.stays(options, arrays.latest_starts()))).sum())


class Overload(NamedTuple):
    first: int
    last: int
    vessels: Ints
    # Minutes at a berth, within that period.
    needed: int
    available: int


def overload(arrays: PortArrays) -> Overload | None:
    """Energetic reasoning: finds a period in which the limits force more handling than the berths have time for."""
    release, duration = arrays.least_by_vessel(arrays.alone()[0]), arrays.least_by_vessel(arrays.duration)
    latest = arrays.most_by_vessel(arrays.latest_starts())
    for in_group, berths in _groups(arrays):
        vessels = np.flatnonzero(in_group & (latest < NEVER // 2))
        firsts, lasts = np.unique(release[vessels]), np.unique(latest[vessels] + duration[vessels])
        lasts = lasts[:: 1 + len(lasts) // _MOST_ENDS, None]
        for first in firsts[:: 1 + len(firsts) // _MOST_BEGINNINGS].tolist():
            # A vessel has least of its stay inside the period if it starts as early, or as late, as it can.
            if_early = np.minimum(duration[vessels], release[vessels] + duration[vessels] - first)
            inside = np.minimum(if_early, lasts - np.maximum(latest[vessels], first)).clip(0)
            needed, available = inside.sum(axis=1), (lasts - np.maximum(arrays.free[berths], first)).clip(0).sum(axis=1)
            if (over := np.flatnonzero(needed > available)).size:
                at = over[0]
                return Overload(first, lasts.item(at), vessels[inside[at] > 0], needed.item(at), available.item(at))
    return None


def _groups(arrays: PortArrays) -> Iterator[tuple[Bools, Bools]]:
    """The vessels and the berths of each."""
    by_berth = arrays.groups()
    by_vessel = by_berth[arrays.berth[arrays.first_option[:-1]]]
    return ((by_vessel == group, by_berth == group) for group in np.unique(by_vessel))


def _mean_busy_times(release: Ints, work: Floats, urgency: Floats) -> Floats:
    left, moments, waiting = work.tolist(), [0.0] * len(work), list[tuple[float, int]]()
    order = np.argsort(release, kind="stable").tolist()
    for vessel, next_release in zip(order, [*release[order[1:]].tolist(), np.inf], strict=True):
        now = float(release[vessel])
        heapq.heappush(waiting, (-urgency.item(vessel), vessel))
        while waiting and now < next_release:
            served = waiting[0][1]
            interval = min(left[served], next_release - now)
            moments[served] += interval * (now + interval / 2)
            now, left[served] = now + interval, left[served] - interval
            if left[served] > 0:
                break
            heapq.heappop(waiting)
    return np.asarray(moments / work)
