"""Simulated annealing over the dispatch list. A move is decoded from the last checkpoint before it."""

import math
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.distributed_scheduling.constrained.arrays import Arrays
from plantopt_kernels.problems.distributed_scheduling.constrained.energy import (
    PenaltyWeights,
    beats_record,
    copy,
    energy,
)
from plantopt_kernels.problems.distributed_scheduling.constrained.placing import PartialSchedule, clear, place
from plantopt_kernels.problems.distributed_scheduling.ticks import Schedule
from plantopt_kernels.search.native import RandomState, below, native, native_step, random_state, uniform

_FEWEST_IN_A_BLOCK, _MOST_BLOCKS = 16, 64
# A move that has lost this many typical changes by a checkpoint, beyond what is allowed, is given up.
_HOPELESS = 3.0


class Chain(NamedTuple):
    order: Ints
    place_of: Ints
    trial_order: Ints
    # The accepted schedule, and the trial.
    partial: PartialSchedule
    trial: PartialSchedule
    # The state and the totals before each block of the list: [block, ...], first the accepted, then the trial's.
    block: int
    states: Ints
    totals: Floats
    carried: Ints
    record: Floats
    best_order: Ints
    best_option: Ints
    random: RandomState


def chain_from(arrays: Arrays, start: Schedule, random: np.random.Generator) -> Chain:
    count, partial, trial = len(start.order), PartialSchedule.blank(arrays), PartialSchedule.blank(arrays)
    partial.option[:] = trial.option[:] = start.option
    block = max(_FEWEST_IN_A_BLOCK, -(-count // _MOST_BLOCKS))
    rows = 2 * -(-count // block)
    return Chain(
        start.order.copy(),
        np.argsort(start.order),
        start.order.copy(),
        partial,
        trial,
        block,
        np.zeros((rows, len(partial.state)), np.int64),
        np.zeros((rows, len(partial.totals))),
        np.zeros(count, np.int64),
        np.full(3, math.inf),
        start.order.copy(),
        start.option.copy(),
        random_state(random),
    )


@native_step
def anneal_step(arrays: Arrays, weighting: PenaltyWeights, chain: Chain, work: int, temperature: float) -> int:
    """Makes moves until `work` operations have been placed."""
    count, blocks, trial, partial = len(chain.order), len(chain.states) // 2, chain.trial, chain.partial
    clear(arrays, trial)
    copy(trial.state, chain.states[0])
    copy(trial.totals, chain.totals[0])
    current, moves = math.inf, 0
    while work > 0:
        low, high = _propose(arrays, chain) if moves else (0, count)
        allowed = -temperature * math.log(1 - uniform(chain.random))
        first, reached, accepted = low // chain.block, low, True
        copy(chain.states[first], trial.state)
        copy(chain.totals[first], trial.totals)
        for block in range(first, blocks):
            copy(trial.state, chain.states[blocks + block])
            copy(trial.totals, chain.totals[blocks + block])
            reached = min((block + 1) * chain.block, count)
            for index in range(block * chain.block, reached):
                operation = chain.trial_order[index]
                place(arrays, trial, operation, trial.option[operation])
            so_far = energy(weighting, trial.totals)
            behind = so_far - energy(weighting, chain.totals[block + 1]) if moves and high <= reached < count else 0.0
            if so_far > current + allowed or behind > allowed + _HOPELESS:
                accepted = False
                break
        moves += 1
        work -= reached - first * chain.block + 20
        source, target = (trial, partial) if accepted else (partial, trial)
        for index in range(first * chain.block, max(reached, high)):
            operation = chain.order[index]
            target.option[operation], target.end[operation] = source.option[operation], source.end[operation]
            target.blocker[operation], target.start[operation] = source.blocker[operation], source.start[operation]
        if not accepted:
            copy(chain.order[low:high], chain.trial_order[low:high])
            continue
        current = energy(weighting, trial.totals)
        for index in range(low, high):
            chain.order[index], chain.place_of[chain.trial_order[index]] = chain.trial_order[index], index
        for block in range(first + 1, blocks):
            copy(chain.states[blocks + block], chain.states[block])
            copy(chain.totals[blocks + block], chain.totals[block])
        if beats_record(weighting, trial.totals, chain.record):
            copy(chain.order, chain.best_order)
            copy(partial.option, chain.best_option)
    return moves


@native
def _propose(arrays: Arrays, chain: Chain) -> tuple[int, int]:
    """Changes the trial's order and options, and returns the range of places that this touches."""
    random, count, partial = chain.random, len(chain.order), chain.partial
    operation, kind = below(random, count), uniform(random)
    if uniform(random) < 0.7:
        operation = _culprit(arrays, chain)
    source, blocker = chain.place_of[operation], partial.blocker[operation]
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
        chain.trial.option[operation] = option + (option >= partial.option[operation])
        target = source if uniform(random) < 0.4 else target
    target = min(max(target, 0), count - 1)
    _shift(arrays, chain, moved, source, target)
    return min(source, target), max(source, target) + 1


@native
def _culprit(arrays: Arrays, chain: Chain) -> int:
    """An operation on the chain of waits that ends in a late job, a missed pin, or else the last end."""
    random, partial, count = chain.random, chain.partial, len(chain.order)
    operation = chain.order[count - 1]
    for _ in range(200):
        other = below(random, count)
        if partial.end[other] > arrays.due[other] or 0 <= arrays.pin[other] < partial.start[other]:
            operation = other
            break
        if partial.end[other] > partial.end[operation]:
            operation = other
    for _ in range(int(math.exp(uniform(random) * math.log(40))) - 1):
        if partial.blocker[operation] >= 0:
            operation = partial.blocker[operation]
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
