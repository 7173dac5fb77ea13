"""The Numba step of the beam search: lists the maximal loads that can follow each partial line, and keeps the best."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.search.native import native, native_step

# Entries of Beam.counters. The search has ended when there is no set, or FINISHED is the row of a whole line.
SLOT, SET_COUNT, FINISHED, CUT_SHORT, PARENT, CHILD_COUNT = range(6)
_WORK, _PRIORITY, _SIZE = range(3)
_FREE, _DONE, _LOADED = range(3)
_MOST_QUOTA = 512

BitSets = NDArray[np.uint64]


class Graph(NamedTuple):
    """One model's blocks, numbered in the order in which they are tried, and the slots that they go to."""

    time: Floats
    priority: Floats
    # For each block, where its predecessors, successors and incompatibles begin and end in `links`.
    link_spans: Ints
    links: Ints
    # By slot: the blocks that may go there; those that no later slot can take; its room; the work to be done by then.
    allowed: Bools
    due: BitSets
    room: Floats
    least_work: Floats


class Beam(NamedTuple):
    """Sets of blocks are rows of 64-bit words. Their sums are work, priority and size."""

    # [slots + 1, width]: the sets that are done before each slot, and the row that each came from.
    sets: BitSets
    parents: Ints
    sums: Floats
    children: BitSets
    child_parents: Ints
    child_sums: Floats
    counters: Ints
    # Scratch for loads: the set at hand, each block's state, the candidates, and the search's stack.
    bits: BitSets
    state: NDArray[np.uint8]
    candidates: Ints
    stack: Ints
    stack_sums: Floats
    # Scratch for the choice among the children: a heap, and a hash table whose length is a power of two.
    heap: Ints
    table: Ints


@native
def _is_ready(graph: Graph, beam: Beam, block: int) -> bool:
    for link in range(graph.link_spans[block, 0], graph.link_spans[block, 1]):
        if beam.state[graph.links[link]] == _FREE:
            return False
    return bool(graph.allowed[beam.counters[SLOT], block])


@native
def _next_fit(graph: Graph, beam: Beam, start: int, end: int, room: float) -> int:
    """The first candidate from `start` on that can join the load; else `end`."""
    for at in range(start, end):
        block = beam.candidates[at]
        fits = graph.time[block] <= room and beam.state[block] == _FREE
        for link in range(graph.link_spans[block, 2], graph.link_spans[block, 3] if fits else 0):
            fits &= beam.state[graph.links[link]] != _LOADED
        if fits:
            return at
    return end


@native
def _flip(beam: Beam, block: int, state: int) -> None:
    beam.state[block] = state
    beam.bits[block >> 6] ^= np.uint64(1) << np.uint64(block & 63)


@native
def _add_children(graph: Graph, beam: Beam, quota: int, node_limit: int) -> int:
    """The next parent's best `quota` children. Returns the nodes that it took."""
    counters, stack, sums, child_sums = beam.counters, beam.stack, beam.stack_sums, beam.child_sums
    slot, parent, first = counters[SLOT], counters[PARENT], counters[CHILD_COUNT]
    for word in range(len(beam.bits)):
        beam.bits[word] = beam.sets[slot, parent, word]
    for block in range(len(graph.time)):
        beam.state[block] = beam.bits[block >> 6] >> np.uint64(block & 63) & np.uint64(1)
    end = 0
    for block in range(len(graph.time)):
        if beam.state[block] == _FREE and _is_ready(graph, beam, block):
            beam.candidates[end] = block
            end += 1
    depth, start, nodes, kept, worst, is_new = 0, 0, 0, 0, first, True
    sums[0, _WORK], sums[0, _PRIORITY] = 0.0, beam.sums[parent, _PRIORITY]
    while True:
        left = graph.room[slot] - sums[depth, _WORK]
        at = _next_fit(graph, beam, start, end, left)
        if at < end:
            block = beam.candidates[at]
            stack[depth, 0], stack[depth, 1] = at, end
            sums[depth + 1, _WORK] = sums[depth, _WORK] + graph.time[block]
            sums[depth + 1, _PRIORITY] = sums[depth, _PRIORITY] + graph.priority[block]
            _flip(beam, block, _LOADED)
            for link in range(graph.link_spans[block, 1], graph.link_spans[block, 2]):
                if _is_ready(graph, beam, graph.links[link]):
                    beam.candidates[end] = graph.links[link]
                    end += 1
            depth, start, nodes, is_new = depth + 1, at + 1, nodes + 1, True
            continue
        work, priority = beam.sums[parent, _WORK] + sums[depth, _WORK], sums[depth, _PRIORITY]
        # Jackson's maximal load rule: a load that has room for another block is never better than that fuller one.
        wanted = is_new and work >= graph.least_work[slot] and _next_fit(graph, beam, 0, start, left) == start
        for word in range(len(beam.bits) if wanted else 0):
            wanted &= beam.bits[word] & graph.due[slot, word] == graph.due[slot, word]
        if wanted and kept == quota:
            counters[CUT_SHORT] = 1
            wanted = priority > child_sums[worst, _PRIORITY]
        if wanted:
            child = worst if kept == quota else first + kept
            kept = min(kept + 1, quota)
            child_sums[child, _WORK], child_sums[child, _PRIORITY] = work, priority
            child_sums[child, _SIZE], beam.child_parents[child] = beam.sums[parent, _SIZE] + depth, parent
            for word in range(len(beam.bits)):
                beam.children[child, word] = beam.bits[word]
            for other in range(first, first + quota if kept == quota else 0):
                worst = other if child_sums[other, _PRIORITY] < child_sums[worst, _PRIORITY] else worst
        if depth == 0:
            break
        if nodes > node_limit:
            counters[CUT_SHORT] = 1
            break
        depth -= 1
        start, end, is_new = stack[depth, 0] + 1, stack[depth, 1], False
        _flip(beam, beam.candidates[start - 1], _FREE)
    counters[PARENT], counters[CHILD_COUNT] = parent + 1, first + kept
    return nodes + len(graph.time) // 8 + 2 * kept


@native
def _sift(beam: Beam, at: int, size: int) -> None:
    heap, sums = beam.heap, beam.child_sums
    while 2 * at + 1 < size:
        below = 2 * at + 1
        if below + 1 < size and sums[heap[below + 1], _PRIORITY] > sums[heap[below], _PRIORITY]:
            below += 1
        if sums[heap[below], _PRIORITY] <= sums[heap[at], _PRIORITY]:
            break
        heap[at], heap[below], at = heap[below], heap[at], below


@native
def _table_place(beam: Beam, child: int) -> int:
    """Where the same set is in the table; else the empty place that it would take."""
    key = np.uint64(0)
    for word in range(len(beam.bits)):
        key = (key ^ key >> np.uint64(29) ^ beam.children[child, word]) * np.uint64(0x9E3779B97F4A7C15)
    place = int(np.int64(key >> np.uint64(40))) & (len(beam.table) - 1)
    while beam.table[place] >= 0:
        is_same = True
        for word in range(len(beam.bits)):
            is_same &= beam.children[beam.table[place], word] == beam.children[child, word]
        if is_same:
            break
        place = (place + 1) & (len(beam.table) - 1)
    return place


@native
def _keep_the_best(graph: Graph, beam: Beam) -> None:
    """They become the next slot's sets, each once."""
    counters, heap = beam.counters, beam.heap
    slot, size, kept = counters[SLOT] + 1, counters[CHILD_COUNT], 0
    for place in range(len(beam.table)):
        beam.table[place] = -1
    for at in range(size - 1, -1, -1):
        heap[at] = at
        _sift(beam, at, size)
    while size:
        child, heap[0], size = heap[0], heap[size - 1], size - 1
        _sift(beam, 0, size)
        place = _table_place(beam, child)
        if beam.table[place] >= 0:
            continue
        if kept == len(beam.sums):
            counters[CUT_SHORT] = 1
            break
        beam.table[place], beam.parents[slot, kept] = child, beam.child_parents[child]
        for word in range(len(beam.bits)):
            beam.sets[slot, kept, word] = beam.children[child, word]
        for kind in range(3):
            beam.sums[kept, kind] = beam.child_sums[child, kind]
        if beam.sums[kept, _SIZE] == len(graph.time):
            counters[FINISHED] = kept
        kept += 1
    counters[SLOT], counters[PARENT], counters[CHILD_COUNT] = slot, 0, 0
    counters[SET_COUNT] = kept if slot < len(graph.room) else 0


@native_step
def advance(graph: Graph, beam: Beam, slot_nodes: int, step_nodes: int, spent: Ints) -> int:
    """A slot's sets share `slot_nodes` in the search for loads. It pauses once `spent[0]` passes `step_nodes`."""
    counters, before = beam.counters, spent[0]
    while counters[SET_COUNT] and counters[FINISHED] < 0 and spent[0] <= step_nodes:
        if counters[PARENT] < counters[SET_COUNT]:
            quota = min(len(beam.children) // counters[SET_COUNT], _MOST_QUOTA)
            spent[0] += _add_children(graph, beam, quota, min(slot_nodes // counters[SET_COUNT], step_nodes))
        else:
            _keep_the_best(graph, beam)
    return int(spent[0] - before)
