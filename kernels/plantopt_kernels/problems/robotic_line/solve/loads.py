"""The Numba step of the beam search: every full load that can follow each partial line."""

from typing import Any, NamedTuple

import numpy as np

from plantopt_kernels.search.native import native, native_step

# Entries of Level.counters.
PARENT, CHILD_COUNT, CUT_SHORT = range(3)


class Graph(NamedTuple):
    """One model's blocks, numbered in the order in which they are tried. Sets of them are rows of 64-bit words."""

    time: Any
    merit: Any
    # For each block, where its befores, afters and enemies begin and end in `links`.
    link_spans: Any
    links: Any


class Level(NamedTuple):
    """One station."""

    allowed: Any
    # The blocks that no later station can take.
    due: Any
    parents: Any
    # The work and the merit of each set.
    parent_sums: Any
    children: Any
    child_sums: Any
    child_parent: Any
    counters: Any
    # Scratch: the set at hand, each block's state, the candidates, and the search's stack.
    bits: Any
    state: Any
    candidates: Any
    stack: Any
    stack_sums: Any


_FREE, _DONE, _LOADED = range(3)


@native
def _is_ready(graph: Graph, level: Level, block: int) -> bool:
    for link in range(graph.link_spans[block, 0], graph.link_spans[block, 1]):
        if level.state[graph.links[link]] == _FREE:
            return False
    return bool(level.allowed[block])


@native
def _next_fit(graph: Graph, level: Level, start: int, end: int, room: float) -> int:
    """The first candidate from `start` on that can join the load; else `end`."""
    for at in range(start, end):
        block = level.candidates[at]
        fits = graph.time[block] <= room and level.state[block] == _FREE
        for link in range(graph.link_spans[block, 2], graph.link_spans[block, 3] if fits else 0):
            fits &= level.state[graph.links[link]] != _LOADED
        if fits:
            return at
    return end


@native
def _flip(level: Level, block: int, state: int) -> None:
    level.state[block] = state
    level.bits[block >> 6] ^= np.uint64(1) << np.uint64(block & 63)


@native_step
def extend(graph: Graph, level: Level, room: float, least_work: float, quota: int, node_limit: int, effort: int) -> int:
    """Keeps each parent's best `quota` children that have done `least_work`. Pauses after `effort` nodes."""
    counters, stack, sums, child_sums = level.counters, level.stack, level.stack_sums, level.child_sums
    spent = 0
    while counters[PARENT] < len(level.parents) and spent < effort:
        parent, first = counters[PARENT], counters[CHILD_COUNT]
        for word in range(len(level.bits)):
            level.bits[word] = level.parents[parent, word]
        for block in range(len(graph.time)):
            level.state[block] = level.bits[block >> 6] >> np.uint64(block & 63) & np.uint64(1)
        end = 0
        for block in range(len(graph.time)):
            if level.state[block] == _FREE and _is_ready(graph, level, block):
                level.candidates[end] = block
                end += 1
        depth, start, nodes, kept, worst, is_new = 0, 0, 0, 0, first, True
        sums[0, 0], sums[0, 1] = 0.0, level.parent_sums[parent, 1]
        while True:
            left = room - sums[depth, 0]
            at = _next_fit(graph, level, start, end, left)
            if at < end:
                block = level.candidates[at]
                stack[depth, 0], stack[depth, 1] = at, end
                sums[depth + 1, 0] = sums[depth, 0] + graph.time[block]
                sums[depth + 1, 1] = sums[depth, 1] + graph.merit[block]
                _flip(level, block, _LOADED)
                for link in range(graph.link_spans[block, 1], graph.link_spans[block, 2]):
                    if _is_ready(graph, level, graph.links[link]):
                        level.candidates[end] = graph.links[link]
                        end += 1
                depth, start, nodes, is_new = depth + 1, at + 1, nodes + 1, True
                continue
            work, merit = level.parent_sums[parent, 0] + sums[depth, 0], sums[depth, 1]
            # A load that has room for another block is never better than that fuller one.
            wanted = is_new and work >= least_work and _next_fit(graph, level, 0, start, left) == start
            for word in range(len(level.bits) if wanted else 0):
                wanted &= level.bits[word] & level.due[word] == level.due[word]
            if wanted and kept == quota:
                counters[CUT_SHORT] = 1
                wanted = merit > child_sums[worst, 1]
            if wanted:
                child = worst if kept == quota else first + kept
                kept = min(kept + 1, quota)
                child_sums[child, 0], child_sums[child, 1], level.child_parent[child] = work, merit, parent
                for word in range(len(level.bits)):
                    level.children[child, word] = level.bits[word]
                for other in range(first, first + quota if kept == quota else 0):
                    worst = other if child_sums[other, 1] < child_sums[worst, 1] else worst
            if depth == 0:
                break
            if nodes > node_limit:
                counters[CUT_SHORT] = 1
                break
            depth -= 1
            start, end, is_new = stack[depth, 0] + 1, stack[depth, 1], False
            _flip(level, level.candidates[start - 1], _FREE)
        counters[PARENT], counters[CHILD_COUNT] = parent + 1, first + kept
        spent += nodes + len(graph.time) // 8
    return spent
