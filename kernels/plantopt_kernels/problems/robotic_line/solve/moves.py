"""Annealing moves: an ejection chain of up to three blocks between stations, or a new pace for one product."""

import numpy as np

from plantopt_kernels.problems.robotic_line.blocks import Blocks
from plantopt_kernels.problems.robotic_line.solve import chain as col
from plantopt_kernels.problems.robotic_line.solve.chain import Chain, Model, Move, chain_from, model_of
from plantopt_kernels.problems.robotic_line.solve.cost import commit, cost, delta, restore_scores
from plantopt_kernels.problems.robotic_line.warm_up import small_line
from plantopt_kernels.search.annealing import Annealer
from plantopt_kernels.search.metropolis import Moves
from plantopt_kernels.search.native import below, native, uniform

# The chance of a new pace; and that an ejected block takes the first one's place, or moves on.
_REPACE, _SWAP, _MOVE_ON = 0.03, 0.6, 0.2


@native
def _relocate(model: Model, chain: Chain, block: int, target: int) -> bool:
    """Returns whether a station opened or closed."""
    source, first = chain.place[block], model.first_piece[block]
    chain.place[block] = target
    for piece in range(first, model.first_piece[block + 1]):
        product = model.piece_product[piece]
        chain.work[product, source] -= model.pieces[piece, 0]
        chain.work[product, target] += model.pieces[piece, 0]
        chain.spots[product, source] -= model.pieces[piece, 1]
        chain.spots[product, target] += model.pieces[piece, 1]
    for link in range(model.link_spans[block, 2], model.link_spans[block, 3]):
        there = chain.place[model.links[link]]
        chain.totals[col.CLASHES] += int(there == target) - int(there == source)
    chain.totals[col.MOVED] += model.moves[block, target] - model.moves[block, source]

    product, previous, following = model.piece_product[first], chain.neighbours[block, 0], chain.neighbours[block, 1]
    if previous < 0:
        chain.head[product, source] = following
    else:
        chain.neighbours[previous, 1] = following
    if following >= 0:
        chain.neighbours[following, 0] = previous
    following = chain.head[product, target]
    chain.neighbours[block, 0], chain.neighbours[block, 1], chain.head[product, target] = -1, following, block
    if following >= 0:
        chain.neighbours[following, 0] = block
    chain.size[product, source] -= 1
    chain.size[product, target] += 1
    chain.block_count[source] -= 1
    chain.block_count[target] += 1
    return bool((chain.block_count[source] == 0) | (chain.block_count[target] == 1))


@native
def _target(model: Model, chain: Chain, block: int, preferred: int) -> int:
    """Another station that keeps the block's precedences: the preferred one, or else a random one. -1 if none."""
    least, most, target = 0, len(model.stations) - 1, preferred
    for link in range(model.link_spans[block, 0], model.link_spans[block, 1]):
        least = max(least, chain.place[model.links[link]])
    for link in range(model.link_spans[block, 1], model.link_spans[block, 2]):
        most = min(most, chain.place[model.links[link]])
    if least >= most:
        return -1
    if target < least or target > most:
        target = least + below(chain.random, most - least)
        target += target >= chain.place[block]
    return target if model.allowed[block, target] else -1


@native
def _ejection_chain(model: Model, chain: Chain) -> Move:
    """A block moves; then one from its new station may take its old place, or move on."""
    block, preferred, products, count, opens_or_closes = below(chain.random, len(chain.place)), -1, 0, 0, False
    for _ in range(len(chain.relocations)):
        target = _target(model, chain, block, preferred)
        if target < 0:
            break
        source, product = chain.place[block], model.piece_product[model.first_piece[block]]
        chain.relocations[count, 0], chain.relocations[count, 1], chain.relocations[count, 2] = block, source, target
        count += 1
        for piece in range(model.first_piece[block], model.first_piece[block + 1]):
            products |= 1 << model.piece_product[piece]
        opens_or_closes |= _relocate(model, chain, block, target)
        draw = uniform(chain.random) * count * count
        if draw > _SWAP + _MOVE_ON or chain.size[product, target] < 2:
            break
        preferred = source if draw < _SWAP else -1
        for _ in range(1 + below(chain.random, chain.size[product, target] - 1)):
            block = chain.neighbours[block, 1]
    return Move(products, count, opens_or_closes, -1, 0.0)


@native
def _repace(model: Model, chain: Chain) -> Move:
    """No pace, or one just slow enough for one station's tip to last as long as it does, or one period more."""
    product, station = below(chain.random, len(model.products)), below(chain.random, len(model.stations))
    row, draw, old_pace = len(model.products) + station, uniform(chain.random), chain.pace[product]
    spots_per_rate = model.products[product, col.RUNNING] * chain.spots[product, station]
    periods = max(chain.scores[row, col.PERIODS] + (draw < 0.4), 1)
    other_wear = chain.scores[row, col.RATE] - spots_per_rate / chain.scores[product, col.RATE]
    room = model.stations[station, col.LIFE] / periods - other_wear
    needed = 0.0 if draw > 0.8 else spots_per_rate / max(room, 1e-9)
    chain.pace[product] = min(
        max(needed, model.products[product, col.SUFFICIENT]), model.products[product, col.SLOWEST]
    )
    return Move(1 << product, 0, False, product, old_pace)


@native
def propose(model: Model, chain: Chain) -> tuple[bool, Move]:
    if not chain.counters[col.IS_SCORED]:
        # The first move changes nothing and scores everything. Scoring in `cost` too would take far longer to compile.
        return True, Move(0, 0, True, -1, 0.0)
    move = _repace(model, chain) if uniform(chain.random) < _REPACE else _ejection_chain(model, chain)
    return move.products != 0, move


@native
def undo(model: Model, chain: Chain, move: Move) -> None:
    for step in range(move.relocation_count - 1, -1, -1):
        _relocate(model, chain, chain.relocations[step, 0], chain.relocations[step, 1])
    if move.paced >= 0:
        chain.pace[move.paced] = move.old_pace
    restore_scores(chain)


def _example() -> tuple[Model, Chain]:
    blocks = Blocks.from_line(line := small_line())
    model, place = model_of(line, blocks), np.zeros(len(blocks.members), np.int64)
    return model, chain_from(model, blocks, place, line.models.max_cycle, np.random.default_rng(0))


ANNEALER = Annealer(Moves(cost, propose, delta, commit, undo), _example)
