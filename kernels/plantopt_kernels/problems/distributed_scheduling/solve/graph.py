"""A schedule as a graph for Numba: who follows whom, and the longest paths into and out of each operation."""

from typing import Any, NamedTuple

import numpy as np

from plantopt_kernels.arrays import Ints
from plantopt_kernels.problems.distributed_scheduling.ticks import Schedule, Ticks
from plantopt_kernels.search.native import native


class Graph(NamedTuple):
    order: Ints  # topological, so a dispatch list
    # By operation.
    option: Ints
    place: Ints  # in `order`
    machine: Ints
    duration: Ints
    before: Ints  # on the machine, or -1
    after: Ints
    slot: Ints  # in `runs`
    setup: Ints
    job_wait: Ints  # lag and travel since the job's previous operation
    end: Ints  # one longer: the last stays 0, for -1
    rest: Ints  # the longest path from its start to the makespan; one longer too
    # Each machine's operations in order, from first_slot up to end_slot.
    runs: Ints
    first_slot: Ints
    end_slot: Ints
    scratch: Ints
    marked: Ints


def graph_of(ticks: Ticks, schedule: Schedule) -> Graph:
    count = len(schedule.order)
    machine = ticks.machine[schedule.option]
    room = np.bincount(ticks.machine, minlength=len(ticks.release))
    first_slot = (np.cumsum(room) - room).astype(np.int64)
    load = np.bincount(machine, minlength=len(room))
    by_machine = schedule.order[np.argsort(machine[schedule.order], kind="stable")]
    slot, runs = np.empty(count, np.int64), np.zeros(len(ticks.machine), np.int64)
    slot[by_machine] = np.arange(count) + (first_slot - np.cumsum(load) + load)[machine[by_machine]]
    runs[slot] = np.arange(count)
    blank = {name: np.zeros(count + 1, np.int64) for name in Graph._fields}
    return Graph(**blank)._replace(
        order=schedule.order.copy(),
        option=schedule.option.copy(),
        place=np.argsort(schedule.order).astype(np.int64),
        machine=machine,
        duration=ticks.duration[schedule.option],
        slot=slot,
        runs=runs,
        first_slot=first_slot,
        end_slot=(first_slot + load).astype(np.int64),
    )


@native
def setup_time(ticks: Ticks, machine: Any, before: int, operation: Any) -> int:
    if ticks.setup.shape[2] == 1:
        return 0
    family_before = ticks.family[before] if before >= 0 else ticks.setup.shape[2]
    return int(ticks.setup[ticks.profile[machine], family_before, ticks.family[operation]])


@native
def added_handling(ticks: Ticks, option: Ints, operation: int, machine: int) -> float:
    """If the operation moved to that machine."""
    previous, following, old = ticks.previous[operation], ticks.following[operation], ticks.machine[option[operation]]
    added = 0.0
    if previous >= 0:
        source = ticks.machine[option[previous]]
        added += ticks.haul_cost[operation] * (ticks.distance[source, machine] - ticks.distance[source, old])
    if following >= 0:
        sink = ticks.machine[option[following]]
        added += ticks.haul_cost[following] * (ticks.distance[machine, sink] - ticks.distance[old, sink])
    return added


@native
def link(ticks: Ticks, graph: Graph, operation: int) -> None:
    """Reads an operation's neighbours from `runs`, and the waits that they cause."""
    if operation < 0:
        return
    machine, slot, previous = graph.machine[operation], graph.slot[operation], ticks.previous[operation]
    before = graph.runs[slot - 1] if slot > graph.first_slot[machine] else -1
    graph.before[operation] = before
    graph.after[operation] = graph.runs[slot + 1] if slot + 1 < graph.end_slot[machine] else -1
    graph.setup[operation] = setup_time(ticks, machine, before, operation)
    travel = ticks.travel[graph.machine[previous], machine] if previous >= 0 else 0
    graph.job_wait[operation] = ticks.lag[operation] + travel


@native
def job_ready(ticks: Ticks, graph: Graph, operation: int, setup: int) -> int:
    arrival = graph.end[ticks.previous[operation]] + graph.job_wait[operation]
    return int(max(arrival + ticks.attached[operation] * setup, ticks.pin[operation]))


@native
def job_rest(ticks: Ticks, graph: Graph, operation: int, target: int) -> int:
    """From the operation's end, by way of its job. A pinned start counts as a path of the target's length."""
    following, rest = ticks.following[operation], 0
    if following >= 0:
        rest = graph.job_wait[following] + ticks.attached[following] * graph.setup[following] + graph.rest[following]
    if ticks.pin[operation] >= 0:
        rest = max(rest, target - ticks.pin[operation] - graph.duration[operation])
    return rest


@native
def measure(ticks: Ticks, graph: Graph, low: int, high: int, target: int) -> None:
    """Brings `end` up to date from place `low` on, and `rest` from place `high` back."""
    for place in range(low, len(graph.order)):
        operation = graph.order[place]
        before, setup = graph.before[operation], graph.setup[operation]
        free = graph.end[before] if before >= 0 else ticks.release[graph.machine[operation]]
        graph.end[operation] = max(free + setup, job_ready(ticks, graph, operation, setup)) + graph.duration[operation]
    for place in range(high, -1, -1):
        operation = graph.order[place]
        after = graph.after[operation]
        rest = max(graph.setup[after] + graph.rest[after], job_rest(ticks, graph, operation, target))
        graph.rest[operation] = graph.duration[operation] + rest


@native
def may_lead(graph: Graph, source: int, sink: int) -> bool:
    """False only if there is surely no path from one operation to the other."""
    return bool(
        source >= 0
        and sink >= 0
        and (
            source == sink
            or (
                graph.place[source] < graph.place[sink]
                and graph.end[source] <= graph.end[sink] - graph.duration[sink]
                and graph.rest[source] - graph.duration[source] >= graph.rest[sink]
            )
        )
    )


@native
def move(ticks: Ticks, graph: Graph, operation: int, option: int, before: int) -> tuple[int, int]:
    """Puts an operation after `before` on the option's machine. Returns the places to `measure` from."""
    old_before, old_after, old_machine = graph.before[operation], graph.after[operation], graph.machine[operation]
    graph.end_slot[old_machine] -= 1
    for slot in range(graph.slot[operation], graph.end_slot[old_machine]):
        graph.runs[slot] = graph.runs[slot + 1]
        graph.slot[graph.runs[slot]] = slot
    machine = ticks.machine[option]
    new_slot = graph.slot[before] + 1 if before >= 0 else graph.first_slot[machine]
    after = graph.runs[new_slot] if new_slot < graph.end_slot[machine] else -1
    for slot in range(graph.end_slot[machine], new_slot, -1):
        graph.runs[slot] = graph.runs[slot - 1]
        graph.slot[graph.runs[slot]] = slot
    graph.end_slot[machine] += 1
    graph.runs[new_slot], graph.slot[operation] = operation, new_slot
    graph.option[operation], graph.machine[operation] = option, machine
    graph.duration[operation] = ticks.duration[option]
    touched = (operation, old_before, old_after, before, after, ticks.following[operation])
    for each in touched:
        link(ticks, graph, each)

    low = high = graph.place[operation]
    if before >= 0 and graph.place[before] > high:
        high = graph.place[before]
        _carry(graph, low, high, ticks.previous, graph.before)
    elif after >= 0 and graph.place[after] < low:
        low = graph.place[after]
        _carry(graph, high, low, ticks.following, graph.after)
    for each in touched:
        if each >= 0:
            high = max(high, graph.place[each])
    return low, high


@native
def _carry(graph: Graph, source: int, target: int, in_job: Ints, on_machine: Ints) -> None:
    """Mends the order: the operation at `source` goes past `target`, with all between that depends on it."""
    carried, write, step = 0, source, 1 if target > source else -1
    for place in range(source, target + step, step):
        operation = graph.order[place]
        if place == source or graph.marked[in_job[operation]] or graph.marked[on_machine[operation]]:
            graph.marked[operation], graph.scratch[carried] = 1, operation
            carried += 1
        else:
            graph.order[write], graph.place[operation] = operation, write
            write += step
    for index in range(carried):
        operation = graph.scratch[index]
        graph.order[write], graph.place[operation], graph.marked[operation] = operation, write, 0
        write += step
