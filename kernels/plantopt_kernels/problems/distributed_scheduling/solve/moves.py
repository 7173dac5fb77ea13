"""Simulated annealing on the dispatch list: an operation shifts or changes machine. Each move is decoded in full."""

import math
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.distributed_scheduling.instance.shop import HANDLING, MAKESPAN, TARDINESS
from plantopt_kernels.problems.distributed_scheduling.scalar_objective import ScalarObjective
from plantopt_kernels.problems.distributed_scheduling.solve.graph import added_handling, setup_time
from plantopt_kernels.problems.distributed_scheduling.ticks import Schedule, Ticks
from plantopt_kernels.problems.distributed_scheduling.warm_up import small_schedule
from plantopt_kernels.search.annealing import Annealer
from plantopt_kernels.search.metropolis import Moves
from plantopt_kernels.search.native import RandomState, below, native, random_state, uniform

# Makespan is flat under most moves. Penalising jobs that end within this share of a mean duration of it gives the
# search a slope.
_NEAR_END = 0.25
# Operations decoded between two tests of whether the move can still be accepted.
_BLOCK = 16
# In `record`: the best schedule's excess, cost and makespan, and the last step's moves that ended within the limits.
_EXCESS, _COST, _MAKESPAN, WITHIN_LIMITS = range(4)
# In `measures`, after the three.
_PIN_DELAY = 3
# In `state`. PENALTY is the cost of breaking a limit or a pin by one typical change.
PENALTY, _ENERGY, _TRIAL_ENERGY, _HANDLING, _IS_WITHIN, _NEAR_END_TIME = range(6)

# The range of places that it touches, how many options it changes, and the handling that it adds.
Move = tuple[int, int, int, float]


class Chain(NamedTuple):
    order: Ints
    option: Ints
    best_order: Ints
    best_option: Ints
    record: Floats
    state: Floats
    weights: Floats
    limits: Floats
    # The size of a typical change of each measure.
    scales: Floats
    trial_order: Ints
    measures: Floats
    end: Ints  # by operation; one longer, for -1
    last: Ints  # by machine
    free: Ints
    changed: Ints  # up to two (operation, old option)
    random: RandomState


def chain_from(ticks: Ticks, start: Schedule, objective: ScalarObjective, random: np.random.Generator) -> Chain:
    duration = max(ticks.duration.mean(), 1)
    scales = np.array(
        [duration, ticks.haul_cost.mean() * ticks.distance.mean() or 1, duration * (ticks.weight.mean() or 1)]
    )
    # Costs are counted in typical changes, so that one range of temperatures fits every shop.
    weights = np.array(objective.weights) / (np.dot(objective.weights, scales) or 1)
    count, machine_count = len(start.order), len(ticks.release)
    return Chain(
        start.order.copy(),
        start.option.copy(),
        start.order.copy(),
        start.option.copy(),
        np.array([math.inf, math.inf, start.measures[MAKESPAN], 0]),
        np.array([1.0, 0, 0, 0, 0, 0]),
        weights,
        np.array(objective.limits, float) * (1 + 1e-10),
        scales,
        start.order.copy(),
        np.zeros(4),
        np.zeros(count + 1, np.int64),
        np.zeros(machine_count, np.int64),
        np.zeros(machine_count, np.int64),
        np.zeros((2, 2), np.int64),
        random_state(random),
    )


@native
def cost(_ticks: Ticks, chain: Chain) -> float:
    """Leaves the scoring to the step's first move, which is an empty one. So the decoder is compiled only once."""
    chain.state[_ENERGY], chain.record[WITHIN_LIMITS] = math.inf, 0
    chain.state[_NEAR_END_TIME] = chain.record[_MAKESPAN] - _NEAR_END * chain.scales[MAKESPAN]
    return 0.0


@native
def propose(ticks: Ticks, chain: Chain) -> tuple[bool, Move]:
    chain.record[WITHIN_LIMITS] += chain.state[_IS_WITHIN]
    return True, _draw(ticks, chain) if chain.state[_ENERGY] < math.inf else (0, 0, 0, 0.0)


@native
def delta(ticks: Ticks, chain: Chain, move: Move, threshold: float) -> float:
    state, penalty = chain.state, chain.state[PENALTY]
    most = state[_ENERGY] + threshold - _handling_energy(chain, state[_HANDLING] + move[3], penalty)
    trial = _decode(ticks, chain, int(state[_NEAR_END_TIME]), penalty, most) if most >= 0 else math.inf
    state[_TRIAL_ENERGY] = trial + _handling_energy(chain, chain.measures[HANDLING], penalty)
    return float(state[_TRIAL_ENERGY] - state[_ENERGY]) if state[_ENERGY] < math.inf else 0.0


@native
def commit(_ticks: Ticks, chain: Chain, move: Move) -> None:
    state, measures, record = chain.state, chain.measures, chain.record
    excess, value = measures[_PIN_DELAY], 0.0
    for measure in range(3):
        excess += max(0.0, measures[measure] - chain.limits[measure])
        value += chain.weights[measure] * measures[measure]
    state[_ENERGY], state[_HANDLING], state[_IS_WITHIN] = state[_TRIAL_ENERGY], measures[HANDLING], excess == 0
    for place in range(move[0], move[1]):
        chain.order[place] = chain.trial_order[place]
    if (excess, value, measures[MAKESPAN]) < (record[_EXCESS], record[_COST], record[_MAKESPAN]):
        record[_EXCESS], record[_COST], record[_MAKESPAN] = excess, value, measures[MAKESPAN]
        for index in range(len(chain.order)):
            chain.best_order[index], chain.best_option[index] = chain.order[index], chain.option[index]


@native
def undo(_ticks: Ticks, chain: Chain, move: Move) -> None:
    low, high, changes, _ = move
    for place in range(low, high):
        chain.trial_order[place] = chain.order[place]
    for change in range(changes - 1, -1, -1):
        chain.option[chain.changed[change, 0]] = chain.changed[change, 1]


@native
def _handling_energy(chain: Chain, handling: float, penalty: float) -> float:
    over = max(0.0, handling - chain.limits[HANDLING])
    return float(chain.weights[HANDLING] * handling + penalty * over / chain.scales[HANDLING])


@native
def _decode(ticks: Ticks, chain: Chain, near_end: int, penalty: float, most: float) -> float:
    """Fills `measures` from `trial_order`. Returns the energy of all but handling; inf once that passes `most`."""
    for each in range(len(chain.last)):
        chain.last[each], chain.free[each] = -1, ticks.release[each]
    makespan, pin_delay, handling, tardiness, overrun, near_end_area, energy = 0, 0, 0.0, 0.0, 0, 0, 0.0
    latest = int(min(chain.limits[MAKESPAN], ticks.horizon))
    # Where makespan is not the objective, a faint weight on it still breaks ties.
    makespan_weight = max(chain.weights[MAKESPAN], 1e-4 / chain.scales[MAKESPAN])
    # The inner loop has no branch that could be mispredicted, and unsigned indices spare Numba its test for -1.
    for block in range(0, len(chain.order), _BLOCK):
        for place in range(block, min(block + _BLOCK, len(chain.order))):
            operation = np.uint64(chain.trial_order[np.uint64(place)])
            option, previous = np.uint64(chain.option[operation]), ticks.previous[operation]
            machine, source = (
                np.uint64(ticks.machine[option]),
                np.uint64(ticks.machine[np.uint64(chain.option[previous])]),
            )
            setup = setup_time(ticks, machine, chain.last[machine], operation)
            ready = chain.end[previous] + ticks.lag[operation] + ticks.attached[operation] * setup
            ready += ticks.travel[source, machine] * (previous >= 0)
            handling += ticks.haul_cost[operation] * ticks.distance[source, machine]
            start = max(ready, chain.free[machine] + setup, ticks.pin[operation])
            end = chain.end[operation] = chain.free[machine] = start + ticks.duration[option]
            chain.last[machine] = operation
            pin_delay += (start - ticks.pin[operation]) * (ticks.pin[operation] >= 0)
            completion = end * (ticks.following[operation] < 0)
            makespan = max(makespan, completion)
            tardiness += ticks.weight[operation] * max(0.0, end - ticks.due[operation])
            overrun += max(0, completion - latest)
            near_end_area += max(0, completion - near_end)
        broken = (pin_delay + overrun) / chain.scales[MAKESPAN]
        broken += max(0.0, tardiness - chain.limits[TARDINESS]) / chain.scales[TARDINESS]
        energy = makespan_weight * (makespan + _NEAR_END * near_end_area) + chain.weights[TARDINESS] * tardiness
        energy += penalty * broken
        if energy > most:
            return math.inf
    measures = chain.measures
    measures[MAKESPAN], measures[HANDLING], measures[TARDINESS] = makespan, handling, tardiness
    measures[_PIN_DELAY] = pin_delay
    return energy


@native
def _draw(ticks: Ticks, chain: Chain) -> Move:
    """Changes `trial_order` and `option`."""
    order, random, count = chain.order, chain.random, len(chain.order)
    place = below(random, count)
    operation, kind = order[place], uniform(random)
    # Mostly near, now and then across the whole list.
    reach = 1 + int(math.exp(uniform(random) * math.log(count)))
    target = min(max(place + (reach if uniform(random) < 0.5 else -reach), 0), count - 1)
    changes, added, old_machine = place - place, 0.0, ticks.machine[chain.option[operation]]
    option_count = ticks.first_option[operation + 1] - ticks.first_option[operation]
    if kind < 0.6 and option_count > 1:
        option = ticks.first_option[operation] + below(random, option_count - 1)
        option += option >= chain.option[operation]
        added, changes = _reassign(ticks, chain, operation, option, changes), 1
        partner, partner_option = -1, -1
        if kind < 0.25:
            # An exchange: the nearest operation on the new machine that can, takes the old one.
            for distance in range(min(count, 200)):
                other = order[(target + distance) % count]
                if other != operation and ticks.machine[chain.option[other]] == ticks.machine[option]:
                    partner, partner_option = other, _option_on(ticks, other, old_machine)
                    if partner_option >= 0:
                        break
        elif kind < 0.35 and ticks.following[operation] >= 0:
            partner = ticks.following[operation]
            partner_option = ticks.first_option[partner]
            partner_option += below(random, ticks.first_option[partner + 1] - partner_option)
        if partner_option >= 0:
            added, changes = added + _reassign(ticks, chain, partner, partner_option, changes), 2
        if uniform(random) < 0.5:
            return 0, 0, changes, added

    # The operation goes to the target, and takes along those of its job that it would pass.
    step, write, job = 1 if target > place else -1, place, ticks.job[operation]
    for carried in (False, True):
        for index in range(place, target + step, step):
            if (ticks.job[order[index]] == job) == carried:
                chain.trial_order[write] = order[index]
                write += step
    return min(place, target), max(place, target) + 1, changes, added


@native
def _option_on(ticks: Ticks, operation: int, machine: int) -> int:
    for option in range(ticks.first_option[operation], ticks.first_option[operation + 1]):
        if ticks.machine[option] == machine:
            return option
    return -1


@native
def _reassign(ticks: Ticks, chain: Chain, operation: int, option: int, change: int) -> float:
    added = added_handling(ticks, chain.option, operation, ticks.machine[option])
    chain.changed[change, 0], chain.changed[change, 1] = operation, chain.option[operation]
    chain.option[operation] = option
    return added


def _example() -> tuple[Ticks, Chain]:
    ticks, schedule = small_schedule()
    return ticks, chain_from(ticks, schedule, ScalarObjective((1, 0, 0), (math.inf,) * 3), np.random.default_rng(0))


ANNEALER = Annealer(Moves(cost, propose, delta, commit, undo), _example)
