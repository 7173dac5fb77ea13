"""Simulated annealing over the dispatch list. A move is decoded from the last saved state before it."""

import math
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.distributed_scheduling.constrained.arrays import Arrays, model_of
from plantopt_kernels.problems.distributed_scheduling.constrained.energy import (
    PenaltyWeights,
    beats_record,
    copy,
    energy,
)
from plantopt_kernels.problems.distributed_scheduling.constrained.placing import PartialSchedule, clear, place
from plantopt_kernels.problems.distributed_scheduling.constrained.remainder import remainder_of
from plantopt_kernels.problems.distributed_scheduling.scalar_objective import ScalarObjective
from plantopt_kernels.problems.distributed_scheduling.ticks import Schedule
from plantopt_kernels.problems.distributed_scheduling.warm_up import small_schedule, small_shop
from plantopt_kernels.search.annealing import Annealer
from plantopt_kernels.search.metropolis import Moves
from plantopt_kernels.search.native import RandomState, below, native, random_state, uniform

_FEWEST_IN_A_BLOCK, _MOST_BLOCKS = 16, 64
# A move that has lost this many typical changes by the end of a block, beyond what is allowed, is given up.
_HOPELESS = 3.0
# Operations placed in one step, which takes about 20 ms. A move's own overhead counts as so many.
_STEP_WORK, _MOVE_OVERHEAD = 400_000, 20
# In `counters`: the step's work so far, and the place up to which the last trial was decoded.
_WORK, _REACHED = range(2)

Tables = tuple[Arrays, PenaltyWeights]
# The range of places that it touches.
Move = tuple[int, int]


class Chain(NamedTuple):
    order: Ints
    place_of: Ints
    trial_order: Ints
    accepted: PartialSchedule
    trial: PartialSchedule
    # The state and the totals before each block of the list: [block, ...], first the accepted, then the trial's.
    block: int
    states: Ints
    totals: Floats
    carried: Ints
    record: Floats
    best_order: Ints
    best_option: Ints
    energy: Floats  # one number
    counters: Ints
    step_work: int
    random: RandomState

    @property
    def most_moves_per_step(self) -> int:
        return self.step_work // _MOVE_OVERHEAD


def chain_from(arrays: Arrays, start: Schedule, random: np.random.Generator) -> Chain:
    count, accepted, trial = len(start.order), PartialSchedule.blank(arrays), PartialSchedule.blank(arrays)
    accepted.option[:] = trial.option[:] = start.option
    block = max(_FEWEST_IN_A_BLOCK, -(-count // _MOST_BLOCKS))
    rows = 2 * -(-count // block)
    return Chain(
        start.order.copy(),
        np.argsort(start.order),
        start.order.copy(),
        accepted,
        trial,
        block,
        np.zeros((rows, len(accepted.state)), np.int64),
        np.zeros((rows, len(accepted.totals))),
        np.zeros(count, np.int64),
        np.full(3, math.inf),
        start.order.copy(),
        start.option.copy(),
        np.zeros(1),
        np.zeros(2, np.int64),
        min(_STEP_WORK, 2000 * count),
        random_state(random),
    )


@native
def cost(model: Tables, chain: Chain) -> float:
    """Leaves the scoring to the step's first move, which is an empty one. So the decoder is compiled only once."""
    clear(model[0], chain.trial)
    copy(chain.trial.state, chain.states[0])
    copy(chain.trial.totals, chain.totals[0])
    chain.energy[0], chain.counters[_WORK] = math.inf, 0
    return 0.0


@native
def propose(model: Tables, chain: Chain) -> tuple[bool, Move]:
    """Moves differ widely in their work, so a step proposes no more once it has placed `step_work` operations."""
    if chain.counters[_WORK] >= chain.step_work:
        return False, (0, 0)
    return True, _draw(model[0], chain) if chain.energy[0] < math.inf else (0, len(chain.order))


@native
def delta(model: Tables, chain: Chain, move: Move, threshold: float) -> float:
    (arrays, weighting), (low, high), trial, current = model, move, chain.trial, chain.energy[0]
    count, blocks, first, rise = len(chain.order), len(chain.states) // 2, low // chain.block, 0.0
    copy(chain.states[first], trial.state)
    copy(chain.totals[first], trial.totals)
    for block in range(first, blocks):
        copy(trial.state, chain.states[blocks + block])
        copy(trial.totals, chain.totals[blocks + block])
        reached = chain.counters[_REACHED] = min((block + 1) * chain.block, count)
        for index in range(block * chain.block, reached):
            operation = chain.trial_order[index]
            place(arrays, trial, operation, trial.option[operation])
        so_far = energy(weighting, trial.totals)
        rise = so_far - current if current < math.inf else 0.0
        behind = so_far - energy(weighting, chain.totals[block + 1]) if high <= reached < count else 0.0
        if rise > threshold or behind > threshold + _HOPELESS:
            rise = math.inf
            break
    chain.counters[_WORK] += chain.counters[_REACHED] - first * chain.block + _MOVE_OVERHEAD
    return rise


@native
def commit(model: Tables, chain: Chain, move: Move) -> None:
    (low, high), blocks = move, len(chain.states) // 2
    _copy_touched(chain, move, chain.trial, chain.accepted)
    chain.energy[0] = energy(model[1], chain.trial.totals)
    for index in range(low, high):
        chain.order[index], chain.place_of[chain.trial_order[index]] = chain.trial_order[index], index
    for block in range(low // chain.block + 1, blocks):
        copy(chain.states[blocks + block], chain.states[block])
        copy(chain.totals[blocks + block], chain.totals[block])
    if beats_record(model[1], chain.trial.totals, chain.record):
        copy(chain.order, chain.best_order)
        copy(chain.accepted.option, chain.best_option)


@native
def undo(_model: Tables, chain: Chain, move: Move) -> None:
    _copy_touched(chain, move, chain.accepted, chain.trial)
    copy(chain.order[move[0] : move[1]], chain.trial_order[move[0] : move[1]])


@native
def _copy_touched(chain: Chain, move: Move, source: PartialSchedule, target: PartialSchedule) -> None:
    for index in range(move[0] // chain.block * chain.block, max(chain.counters[_REACHED], move[1])):
        operation = chain.order[index]
        target.option[operation], target.end[operation] = source.option[operation], source.end[operation]
        target.blocker[operation], target.start[operation] = source.blocker[operation], source.start[operation]


@native
def _draw(arrays: Arrays, chain: Chain) -> Move:
    """Changes the trial's order and options."""
    random, count, accepted = chain.random, len(chain.order), chain.accepted
    operation, kind = below(random, count), uniform(random)
    if uniform(random) < 0.7:
        operation = _critical_operation(arrays, chain)
    source, blocker = chain.place_of[operation], accepted.blocker[operation]
    option_count = arrays.first_option[operation + 1] - arrays.first_option[operation]
    reach = 1 + int(math.exp(uniform(random) * math.log(count / 4 + 2)))
    target = source + (reach if uniform(random) < 0.4 else -reach)
    waits_for_machine = blocker >= 0 and arrays.job[blocker] != arrays.job[operation]
    moved = operation
    if kind < 0.3 and waits_for_machine:
        target = chain.place_of[blocker] - (reach if uniform(random) < 0.3 else 0)
    elif kind < 0.5 and waits_for_machine:
        moved, source, target = blocker, chain.place_of[blocker], source + (reach if uniform(random) < 0.5 else 0)
    elif kind < 0.8 and option_count > 1:
        option = arrays.first_option[operation] + below(random, option_count - 1)
        chain.trial.option[operation] = option + (option >= accepted.option[operation])
        target = source if uniform(random) < 0.4 else target
    target = min(max(target, 0), count - 1)
    _shift(arrays, chain, moved, source, target)
    return min(source, target), max(source, target) + 1


@native
def _critical_operation(arrays: Arrays, chain: Chain) -> int:
    """An operation on the chain of waits that ends in a late job, a missed pin, or else the last end."""
    random, accepted, count = chain.random, chain.accepted, len(chain.order)
    operation = chain.order[count - 1]
    for _ in range(200):
        other = below(random, count)
        if accepted.end[other] > arrays.due[other] or 0 <= arrays.pin[other] < accepted.start[other]:
            operation = other
            break
        if accepted.end[other] > accepted.end[operation]:
            operation = other
    for _ in range(int(math.exp(uniform(random) * math.log(40))) - 1):
        if accepted.blocker[operation] >= 0:
            operation = accepted.blocker[operation]
    return int(operation)


@native
def _shift(arrays: Arrays, chain: Chain, moved: int, source: int, target: int) -> None:
    """The operation goes to the target, and takes along all that it may not pass."""
    step, carried = 1 if target > source else -1, chain.carried
    neighbour = arrays.previous if step > 0 else arrays.following
    first, links = (arrays.first_feed, arrays.feeder) if step > 0 else (arrays.first_fed, arrays.fed)
    write = source
    for index in range(source, target + step, step):
        operation = chain.order[index]
        tied = operation == moved or (neighbour[operation] >= 0 and carried[neighbour[operation]] > 0)
        for link in range(first[operation], first[operation + 1]):
            tied = tied or carried[links[link]] > 0
        carried[operation] = tied
        if not tied:
            chain.trial_order[write] = operation
            write += step
    for index in range(source, target + step, step):
        operation = chain.order[index]
        if carried[operation]:
            chain.trial_order[write], carried[operation] = operation, 0
            write += step


def _example() -> tuple[Tables, Chain]:
    model = model_of(remainder_of(small_shop()))
    weighting = PenaltyWeights.of(model, ScalarObjective((1, 0, 0), (math.inf,) * 3), 1)
    return (model.arrays, weighting), chain_from(model.arrays, small_schedule()[1], np.random.default_rng(0))


ANNEALER = Annealer(Moves(cost, propose, delta, commit, undo), _example)
