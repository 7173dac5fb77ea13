"""Moves of a slicing tree. Its cells fill the region exactly, so it also serves a floor with no room to spare.

A tree is its nodes in postfix order. A leaf is its number; a cut is -1 - (axis + 2 if its first child lies high).
"""

import math
from copy import deepcopy
from typing import NamedTuple

import numpy as np

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.facility_layout.solve.slicing_tree.model import Model, Region
from plantopt_kernels.problems.facility_layout.warm_up import small_site
from plantopt_kernels.search.annealing import Annealer
from plantopt_kernels.search.metropolis import Moves
from plantopt_kernels.search.native import RandomState, below, native, random_state, uniform

_EUCLIDEAN, _CHEBYSHEV = int(api.METRIC_EUCLIDEAN), int(api.METRIC_CHEBYSHEV)
# The places in a tree's figures. The violator is a random leaf whose cell is too narrow, or -1.
WIDTH, COST, VIOLATION, VIOLATOR = range(4)
# The places in `Chain.penalties`: the one by which moves are accepted, and the one that picks the best tree.
WALKING, RANKING = range(2)
# Above this penalty, many moves are aimed at a violator.
_HIGH_PENALTY = 3.0
_ROUNDING = 1e-9


class Chain(NamedTuple):
    tree: Ints
    # Where each node's subtree begins, and each leaf's node.
    begins: Ints
    nodes: Ints
    figures: Floats
    trial: Ints
    trial_begins: Ints
    trial_nodes: Ints
    trial_figures: Floats
    # Each node's corner, sides and area in the trial.
    cells: Floats
    # The centres of the trial's leaves, and then those of all fixed items.
    points: Floats
    # Each leaf's corner and sides in the best tree, and that tree's penalised cost.
    best_cells: Floats
    best_cost: Floats
    penalties: Floats
    random: RandomState


def chain_from(region: Region, places: Floats, penalties: tuple[float, float], random: np.random.Generator) -> Chain:
    """From a tree that halves the departments by their `places`. Its cost is infinite until the first move."""
    tree, leaf_count = region.bisect(places, random)[0], len(region.model.area)
    current = tree, np.zeros_like(tree), np.zeros(leaf_count, np.int64), np.array([region.width, np.inf, 0, -1])
    trial = deepcopy(current)
    cells, best = np.zeros((len(tree), 5)), (np.ones((leaf_count, 4)), np.full(1, np.inf))
    points = np.concatenate([np.zeros((leaf_count, 2)), region.model.fixed_centres])
    return Chain(*current, *trial, cells, points, *best, np.array(penalties, float), random_state(random))


@native
def _divide(model: Model, chain: Chain, width: float) -> None:
    """Cuts a region of that width into the cells of the trial tree."""
    tree, begins, cells = chain.trial, chain.trial_begins, chain.cells
    root = len(tree) - 1
    for node in range(len(tree)):
        if tree[node] >= 0:
            leaf = np.uint32(tree[node])
            begins[node], chain.trial_nodes[leaf], cells[node, 4] = node, node, model.area[leaf]
        else:
            second = np.uint32(node - 1)
            first = np.uint32(begins[second] - 1)
            begins[node], cells[node, 4] = begins[first], cells[first, 4] + cells[second, 4]
    cells[root, 2], cells[root, 3] = width, cells[root, 4] / width
    cells[root, 0], cells[root, 1] = model.middle[0] - 0.5 * width, model.middle[1] - 0.5 * cells[root, 3]
    for place in range(root, -1, -1):
        at = np.uint32(place)
        x, y, width, height = cells[at, 0], cells[at, 1], cells[at, 2], cells[at, 3]
        if tree[at] >= 0:
            leaf = np.uint32(tree[at])
            chain.points[leaf, 0], chain.points[leaf, 1] = x + 0.5 * width, y + 0.5 * height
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
def _violation(model: Model, chain: Chain) -> float:
    """The lengths by which cells miss their rules, each times a mass."""
    cells, nodes, points, root, violation = chain.cells, chain.trial_nodes, chain.points, len(chain.trial) - 1, 0.0
    chain.trial_figures[VIOLATOR], highest_draw = -1, 0.0
    for leaf in range(len(model.least)):
        node = np.uint32(nodes[leaf])
        width, height = cells[node, 2], cells[node, 3]
        upright = max(model.least[leaf, 0, 0] - width, 0.0) + max(model.least[leaf, 0, 1] - height, 0.0)
        turned = max(model.least[leaf, 1, 0] - width, 0.0) + max(model.least[leaf, 1, 1] - height, 0.0)
        if min(upright, turned) > _ROUNDING:
            violation += model.mass[leaf] * min(upright, turned)
            draw = uniform(chain.random)
            if draw > highest_draw:
                chain.trial_figures[VIOLATOR], highest_draw = leaf, draw
    for leaf in model.at_wall:
        to_wall = math.inf
        for axis in range(2):
            room = 0.5 * (cells[root, 2 + axis] - cells[nodes[leaf], 2 + axis])
            to_wall = min(to_wall, room - abs(points[leaf, axis] - model.middle[axis]))
        violation += model.mass[leaf] * to_wall
    for anchor in range(len(model.anchors)):
        leaf = len(model.least) + anchor
        for axis in range(2):
            room = 0.5 * (cells[nodes[leaf], 2 + axis] - model.anchors[anchor, 2 + axis])
            violation += max(abs(points[leaf, axis] - model.anchors[anchor, axis]) - room, 0.0)
    for pair in range(len(model.apart)):
        one, other, gap = model.apart[pair, 0], model.apart[pair, 1], -math.inf
        for axis in range(2):
            reach = 0.5 * (cells[nodes[one], 2 + axis] + cells[nodes[other], 2 + axis])
            gap = max(gap, abs(points[one, axis] - points[other, axis]) - reach)
        violation += max(model.extra_gap[pair] - gap, 0.0)
    return violation


@native
def _travel(model: Model, chain: Chain) -> float:
    travel = 0.0
    for flow in range(len(model.weight)):
        first, second = model.ends[flow, 0], model.ends[flow, 1]
        dx = abs(chain.points[first, 0] - chain.points[second, 0])
        dy = abs(chain.points[first, 1] - chain.points[second, 1])
        if model.metric == _EUCLIDEAN:
            travel += model.weight[flow] * math.sqrt(dx * dx + dy * dy)
        else:
            travel += model.weight[flow] * (max(dx, dy) if model.metric == _CHEBYSHEV else dx + dy)
    return travel


@native
def _copy(source: Ints, first: int, end: int, target: Ints, at: int) -> int:
    for place in range(end - first):
        target[np.uint32(at + place)] = source[np.uint32(first + place)]
    return at + max(end - first, 0)


@native
def _parent(chain: Chain, node: int) -> int:
    """The root counts as its own parent."""
    above = min(node + 1, len(chain.tree) - 1)
    while chain.begins[above] > node:
        above += 1
    return above


@native
def _two_nodes(model: Model, chain: Chain) -> tuple[int, int]:
    """Draws two nodes, often ones that a flow joins or that are near in the tree."""
    size, kind = len(chain.tree), uniform(chain.random)
    one, other = below(chain.random, size), below(chain.random, size)
    if chain.penalties[WALKING] > _HIGH_PENALTY and chain.figures[VIOLATOR] >= 0 and uniform(chain.random) < 0.6:
        one, kind = chain.nodes[int(chain.figures[VIOLATOR])], 0.4 + 0.4 * kind
        while uniform(chain.random) < 0.4:
            one = _parent(chain, one)
    if kind < 0.4 and len(model.weight):
        flow, end = below(chain.random, len(model.weight)), below(chain.random, 2)
        if model.ends[flow, 1] < len(model.area):
            one, other = chain.nodes[model.ends[flow, end]], chain.nodes[model.ends[flow, 1 - end]]
            while uniform(chain.random) < 0.35:
                one = _parent(chain, one)
            while uniform(chain.random) < 0.35:
                other = _parent(chain, other)
    elif kind < 0.75:
        other = min(max(one + below(chain.random, 17) - 8, 0), size - 1)
    return one, other


@native
def propose(model: Model, chain: Chain) -> tuple[bool, float]:
    """A move is the trial tree and the width of its region. The first one changes nothing, and measures the start."""
    tree, trial, begins, width = chain.tree, chain.trial, chain.begins, chain.figures[WIDTH]
    if chain.figures[COST] == math.inf:
        return True, width
    _copy(tree, 0, len(tree), trial, 0)
    if model.widths[0] < model.widths[1] and uniform(chain.random) < 0.03:
        return True, min(max(width * (0.9 + 0.21 * uniform(chain.random)), model.widths[0]), model.widths[1])
    kind = uniform(chain.random)
    one, other = _two_nodes(model, chain)
    if kind < 0.25:
        # Turn or mirror one cut, or a whole subtree.
        if tree[one] >= 0:
            one = _parent(chain, one)
        symmetry = 1 + below(chain.random, 7)
        for node in range(begins[one] if kind < 0.15 else one, one + 1):
            if tree[node] < 0:
                cut = -1 - tree[node]
                trial[node] = -1 - (cut ^ (symmetry >> 2) ^ 2 * (symmetry >> (cut & 1) & 1))
        return bool(trial[one] != tree[one] or kind < 0.15), width
    if kind < 0.5:
        # Exchange two subtrees.
        one, other = min(one, other), max(one, other)
        if begins[other] <= one:
            return False, width
        at = begins[one]
        for first, end in ((begins[other], other + 1), (one + 1, begins[other]), (begins[one], one + 1)):
            at = _copy(tree, first, end, trial, at)
        return True, width
    # Prune one subtree with its parent, and graft it after the other node under a new cut.
    if begins[one] <= other <= one:
        return False, width
    at, parent = 0, _parent(chain, one)
    for first, end in ((0, other + 1), (other + 1, len(tree))):
        if first:
            at = _copy(tree, begins[one], one + 1, trial, at) + 1
            trial[at - 1] = -1 - below(chain.random, 4)
        for low, high in ((0, begins[one]), (one + 1, parent), (parent + 1, len(tree))):
            at = _copy(tree, max(first, low), min(end, high), trial, at)
    return True, width


@native
def cost(_model: Model, chain: Chain) -> float:
    return float(chain.figures[COST] + chain.penalties[WALKING] * chain.figures[VIOLATION])


@native
def delta(model: Model, chain: Chain, width: float, threshold: float) -> float:
    """It also keeps the best tree, which is ranked under another penalty and may be one that the chain rejects."""
    _divide(model, chain, width)
    current = cost(model, chain)
    trial_cost = 2 * model.perimeter_cost * (width + chain.cells[-1, 3]) + _travel(model, chain)
    if trial_cost - current > threshold:
        return math.inf
    violation = _violation(model, chain)
    violation = violation + 0.01 if violation > _ROUNDING else 0.0
    chain.trial_figures[WIDTH], chain.trial_figures[COST], chain.trial_figures[VIOLATION] = width, trial_cost, violation
    ranked = trial_cost + chain.penalties[RANKING] * violation
    if ranked < chain.best_cost[0]:
        chain.best_cost[0] = ranked
        for leaf in range(len(chain.nodes)):
            node = np.uint32(chain.trial_nodes[leaf])
            for column in range(4):
                chain.best_cells[leaf, column] = chain.cells[node, column]
    return float(trial_cost + chain.penalties[WALKING] * violation - current)


@native
def commit(_model: Model, chain: Chain, _width: float) -> None:
    _copy(chain.trial, 0, len(chain.tree), chain.tree, 0)
    _copy(chain.trial_begins, 0, len(chain.tree), chain.begins, 0)
    _copy(chain.trial_nodes, 0, len(chain.nodes), chain.nodes, 0)
    for place in range(len(chain.figures)):
        chain.figures[place] = chain.trial_figures[place]


def _example() -> tuple[Model, Chain]:
    site, random = small_site(), np.random.default_rng(0)
    region = Region(site, 0.1)
    return region.model, chain_from(region, random.random((site.count, 2)), (1, 1), random)


ANNEALER = Annealer(Moves(cost, propose, delta, commit), _example)
