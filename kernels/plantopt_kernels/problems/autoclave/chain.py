"""An annealing chain's state, and the figures of its loads. Only the loads that a move touches are measured again."""

import math
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.problems.autoclave import scatter
from plantopt_kernels.problems.autoclave.scatter import P90_RANK, ROW_COUNT, SAMPLE_COUNT
from plantopt_kernels.problems.autoclave.tables import Layout, Tables
from plantopt_kernels.search.native import RandomState, native, random_state

# Columns of `figures`. A load's cost leaves out its penalty, which changes between steps.
HEAT_UP, SPREAD, VIOLATION, FIRST_DUE, COST = range(5)
ARCHIVE_ROWS = 256
# A broken rule counts as this many minutes, and more with the excess.
_FOR_A_PIECE_TOO_MANY, _FOR_A_BROKEN_RULE, _FOR_A_WHOLE_BED = 20.0, 2.0, 100.0
_SPARE_LOADS = 2


class Weights(NamedTuple):
    """A scalarised objective: a load costs its weighted figures, plus its minutes beyond the two targets."""

    heat_up: float = 1.0
    spread: float = 0.0
    load: float = 0.0
    lateness: float = 0.0
    heat_up_target: float = math.inf
    spread_target: float = math.inf


class Chain(NamedTuple):
    weights: Weights
    # The draws of the scatter; none for predicted times.
    draws: Floats
    is_p90: bool
    movable: Ints
    # Whether loads may be opened and change places.
    rearranges: bool
    load: Ints
    area: Ints
    members: Ints  # [load, place]
    size: Ints
    place: Ints
    figures: Floats  # [load, column]
    # Of the current layout, and of the trial.
    lateness: Floats
    # One number: the loads that have no figures yet.
    unmeasured: Ints
    # By load: the price of a minute of violation.
    penalty: Floats
    best_load: Ints
    best_area: Ints
    # The best's violation, lateness, load count and heat-up in all.
    record: Floats
    # For one load, the front so far. A row that holds nothing is infinite.
    points: Floats
    archive: Ints
    is_new: Bools
    point_count: Ints
    random: RandomState
    # Scratch arrays.
    changes: Ints  # [change, (piece, load, area)]
    saved: Floats
    by_area: Floats
    minutes: Floats
    order: Ints
    samples: Floats


def chain_from(
    tables: Tables,
    start: Layout,
    weights: Weights,
    statistic: str,
    random: np.random.Generator,
    *,
    movable: Ints | None = None,
    front: Floats | None = None,
) -> Chain:
    """`statistic` is the goal's prefix. With a `front`, the chain keeps each layout that the front does not cover."""
    count, area_count = tables.usable.shape
    is_queue = front is None
    load_count = int(start.load.max()) + 1 + is_queue * _SPARE_LOADS
    members, size, place = np.zeros((load_count, count), np.int64), np.zeros(load_count, np.int64), np.arange(count)
    for piece, load in enumerate(start.load.tolist()):
        members[load, size[load]], place[piece] = piece, size[load]
        size[load] += 1
    points = np.full((0 if is_queue else ARCHIVE_ROWS, 2), np.inf)
    known = points[:0] if front is None else front[:ARCHIVE_ROWS]
    points[: len(known)] = known
    return Chain(
        weights=Weights._make(map(float, weights)),
        draws=scatter.draws()[: ROW_COUNT if statistic else 0],
        is_p90=statistic == "p90_",
        movable=np.arange(count) if movable is None else movable,
        rearranges=is_queue and movable is None,
        load=start.load.copy(),
        area=start.area.copy(),
        members=members,
        size=size,
        place=place,
        figures=np.zeros((load_count, 5)),
        lateness=np.zeros(2),
        unmeasured=np.array([load_count]),
        penalty=np.ones(load_count),
        best_load=start.load.copy(),
        best_area=start.area.copy(),
        record=np.full(4, np.inf),
        points=points,
        archive=np.zeros((len(points), count), np.int64),
        is_new=np.zeros(len(points), bool),
        point_count=np.array([len(known)]),
        random=random_state(random),
        changes=np.zeros((count + 2, 3), np.int64),
        saved=np.zeros((2, 5)),
        by_area=np.zeros((5, area_count)),
        minutes=np.zeros(count),
        order=np.zeros(count, np.int64),
        samples=np.zeros((2, SAMPLE_COUNT)),
    )


@native
def measure(tables: Tables, chain: Chain, load: int) -> None:
    heat_up, spread, violation, first_due, cost = 0.0, 0.0, 0.0, math.inf, 0.0
    if chain.size[load]:
        weight, violation = _bed_violation(tables, chain, load)
        front, lead = chain.by_area[0], math.inf
        heat_up = -math.inf
        for place in range(chain.size[load]):
            piece = chain.members[load, place]
            area = chain.area[piece]
            b, f = weight - tables.means[area, 0], front[area] - tables.means[area, 1]
            minutes = (
                tables.own[piece, area, 0]
                + b * (tables.own[piece, area, 1] + b * tables.shared[area, 0] + f * tables.shared[area, 1])
                + f * (tables.own[piece, area, 2] + f * tables.shared[area, 2])
            )
            chain.minutes[piece] = minutes
            heat_up, lead, first_due = max(heat_up, minutes), min(lead, minutes), min(first_due, tables.due[piece])
            outside = max(weight - tables.most[area, 0], tables.least[area, 0] - weight, 0.0)
            outside += max(front[area] - tables.most[area, 1], tables.least[area, 1] - front[area], 0.0)
            if outside > 0:
                violation += _FOR_A_BROKEN_RULE + _FOR_A_PIECE_TOO_MANY * outside / weight
        if lead <= 0:
            violation += _FOR_A_BROKEN_RULE - 2 * lead
        spread = heat_up - lead
        if len(chain.draws):
            heat_up, spread = _scattered(tables, chain, load)
        violation += max(heat_up - tables.max_heat_up, 0.0) + max(spread - tables.max_spread, 0.0)
        weights = chain.weights
        cost = weights.load + weights.heat_up * max(heat_up, 0.0) + weights.spread * spread
        cost += max(heat_up - weights.heat_up_target, 0.0) + max(spread - weights.spread_target, 0.0)
    chain.figures[load, HEAT_UP], chain.figures[load, SPREAD] = heat_up, spread
    chain.figures[load, VIOLATION], chain.figures[load, FIRST_DUE] = violation, first_due
    chain.figures[load, COST] = cost


@native
def _bed_violation(tables: Tables, chain: Chain, load: int) -> tuple[float, float]:
    """The load's weight, and its violation of the bed's limits. Leaves the front weights in by_area[0]."""
    sums, area_count = chain.by_area, len(tables.row)
    row_count = tables.row[area_count - 1] + 1
    for kind in range(5):
        for area in range(area_count):
            sums[kind, area] = 0.0
    for place in range(chain.size[load]):
        piece = chain.members[load, place]
        area = chain.area[piece]
        sums[0, area] += tables.weight[piece]
        sums[1, area] = max(sums[1, area], tables.length[piece])
        sums[2, area] += 1.0
        sums[3, tables.row[area]] += 1.0
        sums[4, tables.row[area]] += tables.width[piece]
    weight, too_many, violation = 0.0, max(chain.size[load] - tables.per_load, 0.0), 0.0
    for first in range(0, area_count, row_count):
        front, length = 0.0, 0.0
        for area in range(first + row_count - 1, first - 1, -1):
            sums[0, area], front = front, front + sums[0, area]
            length += sums[1, area]
            too_many += max(sums[2, area] - tables.per_area, 0.0)
        weight += front
        if length > tables.max_length:
            violation += _FOR_A_BROKEN_RULE + _FOR_A_WHOLE_BED * (length / tables.max_length - 1)
    for row in range(row_count):
        too_many += max(sums[3, row] - tables.per_row, 0.0)
        if sums[4, row] > tables.max_width:
            violation += _FOR_A_BROKEN_RULE + _FOR_A_WHOLE_BED * (sums[4, row] / tables.max_width - 1)
    return weight, violation + _FOR_A_PIECE_TOO_MANY * too_many


@native
def _scattered(tables: Tables, chain: Chain, load: int) -> tuple[float, float]:
    """The expected or the 90th-percentile heat-up and spread."""
    order, count = chain.order, len(chain.area)
    for place in range(chain.size[load]):
        piece = chain.members[load, place]
        key, to = chain.area[piece] * count + tables.rank[piece], place
        while to and chain.area[order[to - 1]] * count + tables.rank[order[to - 1]] > key:
            order[to] = order[to - 1]
            to -= 1
        order[to] = piece
    slowest, other = chain.samples[0], chain.samples[1]
    for sample in range(SAMPLE_COUNT):
        slowest[sample], other[sample] = -math.inf, math.inf
    for place in range(chain.size[load]):
        minutes, residual = chain.minutes[order[place]], tables.residual[chain.area[order[place]]]
        draws = chain.draws[place % ROW_COUNT]
        for sample in range(SAMPLE_COUNT):
            value, most, least = minutes + residual * draws[sample], slowest[sample], other[sample]
            slowest[sample] = value if value > most else most
            other[sample] = value if value < least else least
    heat_up, spread = 0.0, 0.0
    for sample in range(SAMPLE_COUNT):
        other[sample] = slowest[sample] - other[sample]
        heat_up, spread = heat_up + slowest[sample], spread + other[sample]
    if chain.is_p90:
        return _percentile(slowest, heat_up / SAMPLE_COUNT), _percentile(other, spread / SAMPLE_COUNT)
    return heat_up / SAMPLE_COUNT, spread / SAMPLE_COUNT


@native
def _percentile(values: Floats, pivot: float) -> float:
    """The 90th percentile by quickselect. Each pivot is the mean of the values that are left."""
    count, rank = SAMPLE_COUNT, P90_RANK
    while True:
        lower = 0
        for at in range(count):
            lower += values[at] < pivot
        if lower * (count - lower) == 0:
            return pivot
        wants_lower, kept, total = rank < lower, 0, 0.0
        for at in range(count):
            value = values[at]
            values[kept] = value
            is_kept = (value < pivot) == wants_lower
            kept, total = kept + is_kept, total + is_kept * value
        count, rank, pivot = kept, rank if wants_lower else rank - lower, total / kept


@native
def lateness(tables: Tables, chain: Chain) -> float:
    total, end = 0.0, 0.0
    for load in range(len(chain.size)):
        if chain.size[load]:
            recipe = tables.recipe[chain.members[load, 0]]
            end += tables.changeover[recipe] + chain.figures[load, HEAT_UP] + tables.hold_and_cooling[recipe]
            if end > chain.figures[load, FIRST_DUE]:
                for place in range(chain.size[load]):
                    total += max(end - tables.due[chain.members[load, place]], 0.0)
    return total
