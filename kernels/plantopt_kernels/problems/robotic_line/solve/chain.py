"""The arrays of simulated annealing on a given subset of the stations, and how they are built."""

import itertools
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.problems.robotic_line.blocks import Blocks
from plantopt_kernels.problems.robotic_line.design import crew_windows, running_seconds, sufficient_cycles
from plantopt_kernels.problems.robotic_line.instance.line import Line
from plantopt_kernels.search.native import RandomState, random_state

# Columns of Model.products and Model.stations.
RUNNING, DEMAND, FASTEST, TARGET, SLOWEST, PROFIT, EXCESS_PROFIT, SUFFICIENT, LOAD_GOAL = range(9)
YEARLY_COST, OVERHEAD, TIME_FACTOR, LIFE, CHANGE_COST = range(5)
# Columns of Chain.scores. The guidance is no part of the profit: it gives the search a slope where profit is flat.
VALUE, VIOLATION, GUIDANCE, RATE, PERIODS = range(5)
# Chain.totals begins with the sums of the first three. The changes that each of the crew's windows needs come last.
CLASHES, MOVED, ALL_VIOLATION, FIRST_WINDOW = range(3, 7)
# Entries of Chain.counters.
JOURNAL_LENGTH, UNTIL_REVIEW, IS_SCORED = range(3)

_MOST_RELOCATIONS = 3


class Model(NamedTuple):
    """What no move changes. A product is what the rest of the problem calls a model."""

    # A block has one piece for each of its products: its time and its spots there.
    first_piece: Ints
    piece_product: Ints
    pieces: Floats
    # For each block, where its predecessors, successors and incompatibles begin and end in `links`.
    link_spans: Ints
    links: Ints
    # [blocks, stations]: whether a block may stand there, and how many operations that reassigns from today's line.
    allowed: Bools
    moves: Ints
    products: Floats
    stations: Floats
    # The changes that a tip of so many periods needs: in the horizon, then in each of the crew's windows.
    changes: Ints
    crew_room: Ints
    whole_parts: bool
    max_moves: int
    mean_time: float
    move_cost: float
    # The most that a move is taken to save in tips.
    tip_saving: float
    # The weights of the guidance: against loads above LOAD_GOAL, and towards tips that last one more period.
    load_weight: float = 0.0
    tip_weight: float = 0.0
    least_penalty: float = 1.0


class Chain(NamedTuple):
    place: Ints
    pace: Floats
    # [products, stations]
    work: Floats
    spots: Floats
    block_count: Ints
    # The blocks of each product and station, as linked lists. A block belongs to the product of its first piece.
    head: Ints
    size: Ints
    neighbours: Ints
    # A row for each product, whose RATE is its cycle; then one for each station, whose RATE is its wear.
    scores: Floats
    totals: Floats
    penalty: Floats
    # What undoes the move at hand: its relocations (block, source, target), the rows that it rescored, and the totals.
    relocations: Ints
    journal_rows: Ints
    journal: Floats
    accepted_totals: Floats
    counters: Ints
    best_place: Ints
    best_pace: Floats
    # The best design's VALUE and VIOLATION.
    best: Floats
    random: RandomState


class Move(NamedTuple):
    """It has been applied to the chain already. Its relocations are in `chain.relocations`."""

    # A bit for each product whose loads or pace have changed.
    products: int
    relocation_count: int
    # As when a station has opened or closed.
    touches_everything: bool
    # The product that has a new pace, or -1.
    paced: int
    old_pace: float


def model_of(line: Line, blocks: Blocks) -> Model:
    """On all the stations, and without guidance."""
    models, stations, block_count = line.models, line.stations, len(blocks.members)
    piece_block, piece_product = np.divmod(
        np.unique(blocks.of * len(models.ids) + line.operations.model), len(models.ids)
    )
    lists = list(itertools.chain(*zip(blocks.predecessors, blocks.successors, blocks.incompatibles, strict=True)))
    ends = np.r_[0, np.cumsum(list(map(len, lists)))]
    lengths, rooms = crew_windows(line)
    sufficient = sufficient_cycles(line)
    by_product = [running_seconds(line), models.demand, models.min_cycle, models.target_cycle, models.max_cycle]
    by_product += [models.profit, models.excess_profit, sufficient, sufficient]
    by_station = [stations.yearly_cost, stations.overhead, stations.time_factor, stations.life, stations.change_cost]
    return Model(
        first_piece=np.searchsorted(piece_block, np.arange(block_count + 1)),
        piece_product=piece_product,
        pieces=np.stack([each[piece_block, piece_product] for each in (blocks.time, blocks.spots)], axis=1),
        link_spans=ends[3 * np.arange(block_count)[:, None] + np.arange(4)],
        links=np.fromiter(itertools.chain(*lists), np.int64),
        allowed=blocks.allowed,
        moves=blocks.moves,
        products=np.stack(by_product, axis=1),
        stations=np.stack(by_station, axis=1),
        changes=np.r_[line.break_count, lengths] // np.arange(line.break_count + 2).clip(1)[:, None],
        crew_room=rooms,
        whole_parts=line.whole_parts,
        max_moves=line.max_moves,
        mean_time=float(line.operations.time.mean()),
        move_cost=float(line.move_cost),
        tip_saving=float(2 * stations.change_cost.max() * line.break_count),
    )


def chain_from(model: Model, blocks: Blocks, place: Ints, pace: Floats, random: np.random.Generator) -> Chain:
    """It has no scores until its first move."""
    shape = product_count, station_count = len(model.products), len(model.stations)
    cell = model.piece_product * station_count + np.repeat(place, np.diff(model.first_piece))
    work, spots = (np.bincount(cell, each, np.prod(shape)).reshape(shape).astype(float) for each in model.pieces.T)
    own_cell = cell[model.first_piece[:-1]]
    order = np.argsort(own_cell, kind="stable")
    linked = own_cell[order[:-1]] == own_cell[order[1:]]
    head, neighbours = np.full(shape, -1), np.full((len(place), 2), -1)
    neighbours[order[1:][linked], 0], neighbours[order[:-1][linked], 1] = order[:-1][linked], order[1:][linked]
    head.flat[own_cell[neighbours[:, 0] < 0]] = np.flatnonzero(neighbours[:, 0] < 0)

    scores, totals = np.zeros((product_count + station_count, 5)), np.zeros(FIRST_WINDOW + len(model.crew_room))
    scores[:, PERIODS] = len(model.changes) - 1
    clashes = (place[block] == place[other] for block, others in enumerate(blocks.incompatibles) for other in others)
    totals[CLASHES], totals[MOVED] = sum(clashes) / 2, model.moves[np.arange(len(place)), place].sum()
    pace = np.clip(pace, model.products[:, SUFFICIENT], model.products[:, SLOWEST])
    journal_length = len(scores) + 2 * _MOST_RELOCATIONS
    return Chain(
        place=place.copy(),
        pace=pace,
        work=work,
        spots=spots,
        block_count=np.bincount(place, minlength=station_count),
        head=head,
        size=np.bincount(own_cell, minlength=head.size).reshape(shape),
        neighbours=neighbours,
        scores=scores,
        totals=totals,
        penalty=np.array([4 * model.least_penalty]),
        relocations=np.zeros((_MOST_RELOCATIONS, 3), np.int64),
        journal_rows=np.zeros(journal_length, np.int64),
        journal=np.zeros((journal_length, 5)),
        accepted_totals=totals.copy(),
        counters=np.zeros(3, np.int64),
        best_place=place.copy(),
        best_pace=pace.copy(),
        best=np.array([-np.inf, np.inf]),
        random=random_state(random),
    )
