"""Annealing of one slicing tree. Its cells fill the region exactly, so it also serves a floor with no room to spare.

A tree is its nodes in postfix order. A leaf is its number; a cut is -1 - (axis + 2 if its first child lies high).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.search.native import RandomState, below, native, native_step, random_state, uniform

_EUCLIDEAN, _CHEBYSHEV = int(api.METRIC_EUCLIDEAN), int(api.METRIC_CHEBYSHEV)
# The entries of Chain.record. A culprit is a leaf whose cell is too narrow, or -1: in the tree, and in the trial.
WIDTH, BEST_WIDTH, BEST_ENERGY, BEST_FAULT, CULPRIT, TRIAL_CULPRIT = range(6)
# Above this penalty, many moves are of a culprit.
_STERN = 3.0
_ROUNDING = 1e-9


class Plot(NamedTuple):
    """The leaves are the free departments, then large fixed things, then fillers. Units are those of the springs."""

    area: Floats
    # [departments, upright or turned, axis]: the least sides of a cell.
    least: Floats
    mass: Floats
    at_wall: Ints
    # The centre and the sides that the cell of each fixed leaf should have.
    anchors: Floats
    # The leaves' centres, which each measurement overwrites, and then those of all fixed items.
    points: Floats
    ends: NDArray[np.uint32]
    weight: Floats
    # Pairs of departments that need more than the aisle, and how much more.
    apart: Ints
    extra_gap: Floats
    middle: Floats
    # The least and the most width of the region.
    widths: Floats
    perimeter_cost: float
    metric: int


class Chain(NamedTuple):
    tree: Ints
    trial: Ints
    best: Ints
    # Where each node's subtree begins, and each leaf's node: in the tree, and in the trial.
    begins: Ints
    nodes: Ints
    trial_begins: Ints
    trial_nodes: Ints
    # Of the last tree measured: each node's corner, sides and area.
    cells: Floats
    record: Floats
    random: RandomState


def chain_from(plot: Plot, tree: Ints, width: float, random: np.random.Generator) -> Chain:
    size, leaf_count = len(tree), len(plot.area)
    begins, nodes, trial_begins, trial_nodes = (np.zeros(length, np.int64) for length in (size, leaf_count) * 2)
    record, cells = np.array([width, width, np.inf, np.inf, -1, -1]), np.zeros((size, 5))
    return Chain(
        tree.copy(),
        tree.copy(),
        tree.copy(),
        begins,
        nodes,
        trial_begins,
        trial_nodes,
        cells,
        record,
        random_state(random),
    )


@native
def _divide(plot: Plot, chain: Chain, width: float) -> None:
    tree, begins, cells = chain.trial, chain.trial_begins, chain.cells
    root = len(tree) - 1
    for node in range(len(tree)):
        if tree[node] >= 0:
            leaf = np.uint32(tree[node])
            begins[node], chain.trial_nodes[leaf], cells[node, 4] = node, node, plot.area[leaf]
        else:
            second = np.uint32(node - 1)
            first = np.uint32(begins[second] - 1)
            begins[node], cells[node, 4] = begins[first], cells[first, 4] + cells[second, 4]
    cells[root, 2], cells[root, 3] = width, cells[root, 4] / width
    cells[root, 0], cells[root, 1] = plot.middle[0] - 0.5 * width, plot.middle[1] - 0.5 * cells[root, 3]
    for place in range(root, -1, -1):
        at = np.uint32(place)
        x, y, width, height = cells[at, 0], cells[at, 1], cells[at, 2], cells[at, 3]
        if tree[at] >= 0:
            leaf = np.uint32(tree[at])
            plot.points[leaf, 0], plot.points[leaf, 1] = x + 0.5 * width, y + 0.5 * height
            continue
        kind, high = -1 - tree[at], np.uint32(place - 1)
        low = np.uint32(begins[high] - 1)
        if kind & 2:
            low, high = high, low
        share = cells[low, 4] / cells[at, 4]
        dx, dy = (0.0, share * height) if kind & 1 else (share * width, 0.0)
        cells[low, 0], cells[low, 1], cells[high, 0], cells[high, 1] = x, y, x + dx, y + dy
        cells[low, 2], cells[low, 3] = (width, dy) if kind & 1 else (dx, height)
        cells[high, 2], cells[high, 3] = width - dx, height - dy


@native
def _fault(plot: Plot, chain: Chain) -> float:
    """The lengths by which cells miss their rules, each times a mass."""
    cells, nodes, points, root, fault = chain.cells, chain.trial_nodes, plot.points, len(chain.trial) - 1, 0.0
    chain.record[TRIAL_CULPRIT], luckiest = -1, 0.0
    for leaf in range(len(plot.least)):
        node = np.uint32(nodes[leaf])
        width, height = cells[node, 2], cells[node, 3]
        upright = max(plot.least[leaf, 0, 0] - width, 0.0) + max(plot.least[leaf, 0, 1] - height, 0.0)
        turned = max(plot.least[leaf, 1, 0] - width, 0.0) + max(plot.least[leaf, 1, 1] - height, 0.0)
        if min(upright, turned) > _ROUNDING:
            fault += plot.mass[leaf] * min(upright, turned)
            luck = uniform(chain.random)
            if luck > luckiest:
                chain.record[TRIAL_CULPRIT], luckiest = leaf, luck
    for leaf in plot.at_wall:
        to_wall = math.inf
        for axis in range(2):
            room = 0.5 * (cells[root, 2 + axis] - cells[nodes[leaf], 2 + axis])
            to_wall = min(to_wall, room - abs(points[leaf, axis] - plot.middle[axis]))
        fault += plot.mass[leaf] * to_wall
    for anchor in range(len(plot.anchors)):
        leaf = len(plot.least) + anchor
        for axis in range(2):
            room = 0.5 * (cells[nodes[leaf], 2 + axis] - plot.anchors[anchor, 2 + axis])
            fault += max(abs(points[leaf, axis] - plot.anchors[anchor, axis]) - room, 0.0)
    for pair in range(len(plot.apart)):
        one, other, gap = plot.apart[pair, 0], plot.apart[pair, 1], -math.inf
        for axis in range(2):
            reach = 0.5 * (cells[nodes[one], 2 + axis] + cells[nodes[other], 2 + axis])
            gap = max(gap, abs(points[one, axis] - points[other, axis]) - reach)
        fault += max(plot.extra_gap[pair] - gap, 0.0)
    return fault


@native
def _travel(plot: Plot) -> float:
    cost = 0.0
    for flow in range(len(plot.weight)):
        first, second = plot.ends[flow, 0], plot.ends[flow, 1]
        dx, dy = (
            abs(plot.points[first, 0] - plot.points[second, 0]),
            abs(plot.points[first, 1] - plot.points[second, 1]),
        )
        if plot.metric == _EUCLIDEAN:
            cost += plot.weight[flow] * math.sqrt(dx * dx + dy * dy)
        else:
            cost += plot.weight[flow] * (max(dx, dy) if plot.metric == _CHEBYSHEV else dx + dy)
    return cost


@native
def _copy(source: Ints, first: int, end: int, target: Ints, at: int) -> int:
    for place in range(end - first):
        target[np.uint32(at + place)] = source[np.uint32(first + place)]
    return at + end - first


@native
def _parent(chain: Chain, node: int) -> int:
    """The root is its own."""
    above = min(node + 1, len(chain.tree) - 1)
    while chain.begins[above] > node:
        above += 1
    return above


@native
def _two_nodes(plot: Plot, chain: Chain, is_stern: bool) -> tuple[int, int]:
    """Often two that a flow joins, or that are near in the tree."""
    size, kind = len(chain.tree), uniform(chain.random)
    one, other = below(chain.random, size), below(chain.random, size)
    if is_stern and chain.record[CULPRIT] >= 0 and uniform(chain.random) < 0.6:
        one, kind = chain.nodes[int(chain.record[CULPRIT])], 0.4 + 0.4 * kind
        while uniform(chain.random) < 0.4:
            one = _parent(chain, one)
    if kind < 0.4 and len(plot.weight):
        flow, end = below(chain.random, len(plot.weight)), below(chain.random, 2)
        if plot.ends[flow, 1] < len(plot.area):
            one, other = chain.nodes[plot.ends[flow, end]], chain.nodes[plot.ends[flow, 1 - end]]
            while uniform(chain.random) < 0.35:
                one = _parent(chain, one)
            while uniform(chain.random) < 0.35:
                other = _parent(chain, other)
    elif kind < 0.75:
        other = min(max(one + below(chain.random, 17) - 8, 0), size - 1)
    return one, other


@native
def _propose(plot: Plot, chain: Chain, is_stern: bool) -> bool:
    """Writes a neighbour of the tree as the trial; False if the nodes drawn allow none."""
    tree, trial, begins, kind = chain.tree, chain.trial, chain.begins, uniform(chain.random)
    one, other = _two_nodes(plot, chain, is_stern)
    if kind < 0.25:
        # Turn or mirror one cut, or a whole subtree.
        if tree[one] >= 0:
            one = _parent(chain, one)
        _copy(tree, 0, len(tree), trial, 0)
        symmetry = 1 + below(chain.random, 7)
        for node in range(begins[one] if kind < 0.15 else one, one + 1):
            if tree[node] < 0:
                cut = -1 - tree[node]
                trial[node] = -1 - (cut ^ (symmetry >> 2) ^ 2 * (symmetry >> (cut & 1) & 1))
        return bool(trial[one] != tree[one] or kind < 0.15)
    if kind < 0.5:
        # Exchange two subtrees.
        one, other = min(one, other), max(one, other)
        if begins[other] <= one:
            return False
        at = _copy(tree, 0, begins[one], trial, 0)
        at = _copy(tree, begins[other], other + 1, trial, at)
        at = _copy(tree, one + 1, begins[other], trial, at)
        at = _copy(tree, begins[one], one + 1, trial, at)
        _copy(tree, other + 1, len(tree), trial, at)
        return True
    # Prune one, and graft it beside the other.
    if begins[one] <= other <= one:
        return False
    at, parent = 0, _parent(chain, one)
    for node in range(len(tree)):
        if not (begins[one] <= node <= one or node == parent):
            trial[np.uint32(at)] = tree[node]
            at += 1
        if node == other:
            at = _copy(tree, begins[one], one + 1, trial, at)
            trial[at] = -1 - below(chain.random, 4)
            at += 1
    return True


@native_step
def anneal_tree(
    plot: Plot, chain: Chain, move_count: int, temperature: float, penalty: float, strictness: float
) -> int:
    """The best tree is the one with the least cost plus `strictness` times its fault. It is measured last."""
    size, record, energy = len(chain.tree), chain.record, math.inf
    for move in range(move_count + 2):
        width = record[WIDTH]
        if move > move_count:
            _copy(chain.best, 0, size, chain.trial, 0)
            width = record[BEST_WIDTH]
        elif move == 0 or (plot.widths[0] < plot.widths[1] and uniform(chain.random) < 0.03):
            _copy(chain.tree, 0, size, chain.trial, 0)
            if move:
                width = min(max(width * (0.9 + 0.21 * uniform(chain.random)), plot.widths[0]), plot.widths[1])
        elif not _propose(plot, chain, penalty > _STERN):
            continue
        _divide(plot, chain, width)
        if move > move_count:
            break
        cost = 2 * plot.perimeter_cost * (width + chain.cells[size - 1, 3])
        threshold = energy - temperature * math.log(1 - uniform(chain.random))
        cost += _travel(plot)
        if cost > threshold:
            continue
        fault = _fault(plot, chain)
        fault = fault + 0.01 if fault > _ROUNDING else 0.0
        if cost + strictness * fault < record[BEST_ENERGY]:
            record[BEST_WIDTH], record[BEST_ENERGY], record[BEST_FAULT] = width, cost + strictness * fault, fault
            _copy(chain.trial, 0, size, chain.best, 0)
        if cost + penalty * fault <= threshold:
            energy, record[WIDTH], record[CULPRIT] = cost + penalty * fault, width, record[TRIAL_CULPRIT]
            _copy(chain.trial, 0, size, chain.tree, 0)
            _copy(chain.trial_begins, 0, size, chain.begins, 0)
            _copy(chain.trial_nodes, 0, len(chain.nodes), chain.nodes, 0)
    return move_count
