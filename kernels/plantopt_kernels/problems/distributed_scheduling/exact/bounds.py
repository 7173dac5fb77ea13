"""Lower bounds that need no solver."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.distributed_scheduling.ticks import Ticks

# The load bound compares sets of machines in pairs, so it takes only those with the most work.
_MOST_MACHINE_SETS = 100


class Reach(NamedTuple):
    """By operation, in an otherwise empty shop."""

    head: Ints  # its earliest start
    duration: Ints  # its shortest
    tail: Ints  # the least that follows its end


def reach(ticks: Ticks) -> Reach:
    starts = ticks.first_option[:-1]
    duration = np.minimum.reduceat(ticks.duration, starts).tolist()
    head = np.maximum(np.minimum.reduceat(ticks.release[ticks.machine], starts), ticks.pin).tolist()
    lag, tail = ticks.lag.tolist(), [0] * len(head)
    for operation, previous in enumerate(ticks.previous.tolist()):
        done = head[previous] + duration[previous] if previous >= 0 else 0
        head[operation] = max(head[operation], done + lag[operation])
    for operation in np.flatnonzero(ticks.following >= 0)[::-1].tolist():
        tail[operation] = lag[operation + 1] + duration[operation + 1] + tail[operation + 1]
    return Reach(np.array(head), np.array(duration), np.array(tail))


def handling_to_go(ticks: Ticks) -> Floats:
    """By option: the cost of the cheapest route from it to the end of its job."""
    cost = np.zeros(len(ticks.machine))
    if ticks.distance.any():
        for operation in cancellable(np.flatnonzero(ticks.following >= 0)[::-1].tolist()):
            first, middle, end = ticks.first_option[operation : operation + 3].tolist()
            trips = ticks.distance[ticks.machine[first:middle, None], ticks.machine[middle:end]]
            cost[first:middle] = (ticks.haul_cost[operation + 1] * trips + cost[middle:end]).min(axis=1)
    return cost


def measure_bounds(ticks: Ticks) -> Floats:
    """On makespan, handling and weighted tardiness. The one on handling is exact: a shortest path for each job."""
    head, duration, tail = reached = reach(ticks)
    makespan = max((head + duration + tail).max(), _load_bound(ticks, reached))
    handling = np.minimum.reduceat(handling_to_go(ticks), ticks.first_option[:-1])[ticks.previous < 0].sum()
    return np.array([makespan, handling, ticks.weight @ np.maximum(head + duration - ticks.due, 0)])


def least_setups(ticks: Ticks) -> Ints:
    """By operation: its least changeover from any operation."""
    return np.asarray(ticks.setup[:, np.unique(ticks.family)].min(axis=(0, 1))[ticks.family])


def _load_bound(ticks: Ticks, reached: Reach) -> int:
    """Work that only a set of machines can do is shared, at best evenly, by some number of them."""
    members: dict[frozenset[int], list[int]] = defaultdict(list)
    machines, first = ticks.machine.tolist(), ticks.first_option.tolist()
    for operation in range(len(ticks.job)):
        members[frozenset(machines[first[operation] : first[operation + 1]])].append(operation)
    heaviest = sorted(members, key=lambda able: -len(members[able]) / len(able))[:_MOST_MACHINE_SETS]
    setups, bound = least_setups(ticks), 0
    for able in cancellable([*heaviest, frozenset(machines)]):
        inside = np.array([operation for other, group in members.items() if other <= able for operation in group])
        most = min(len(able), len(inside))
        heads = np.maximum(np.sort(reached.head[inside])[:most], np.sort(ticks.release[list(able)])[:most])
        # Each machine's first run has no changeover.
        ends = heads + np.sort(reached.tail[inside])[:most] - np.sort(setups[inside])[::-1][:most]
        total = (reached.duration + setups)[inside].sum() + np.cumsum(ends)
        bound = max(bound, int((-(-total // np.arange(1, most + 1))).min()))
    return bound
