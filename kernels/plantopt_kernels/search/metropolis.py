"""The Metropolis loop of simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983), compiled for a problem's moves."""

import math
from collections.abc import Callable
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from plantopt_kernels.arrays import Floats
from plantopt_kernels.search.native import RandomState, native, native_step, uniform


class HasRandomState(Protocol):
    @property
    def random(self) -> RandomState: ...


# The instance as arrays, which no move changes.
Model = TypeVar("Model")
# One annealing chain: a named tuple of the arrays that hold its current solution and its best one.
Chain = TypeVar("Chain", bound=HasRandomState)
# What `propose` tells the other functions about a move: a number, or a tuple of numbers.
Move = TypeVar("Move")

# The places in a chain's statistics. A step sets the last two anew.
COST, BEST_COST, ACCEPTED_COUNT, ACCEPTED_CHANGE = range(4)

_QUANTILE_COUNT = 1024
_EXPONENTIAL_QUANTILES = -np.log((np.arange(_QUANTILE_COUNT) + 0.5) / _QUANTILE_COUNT)


class Moves(NamedTuple, Generic[Model, Chain, Move]):
    """What a problem brings to annealing: `@native` functions of the model and the chain, which allocate nothing."""

    # The cost of the current solution. Each step begins with it, because a penalty may have changed between steps.
    cost: Callable[[Model, Chain], float]
    # Draws a move. False with any move says that none was found this time.
    propose: Callable[[Model, Chain], tuple[bool, Move]]
    # The move's rise in cost. The last argument is the most that will be accepted, so it may stop early with inf.
    delta: Callable[[Model, Chain, Move, float], float]
    commit: Callable[[Model, Chain, Move], None]
    # Needed only if `propose` or `delta` changes the chain.
    undo: Callable[[Model, Chain, Move], None] | None = None
    # Called at each new lowest cost. If penalties change, `commit` or `delta` must record the best instead.
    record_best: Callable[[Model, Chain], None] | None = None


def new_statistics() -> Floats:
    return np.array([math.inf, math.inf, 0, 0])


@native
def _exponential(random: RandomState) -> float:
    """A standard exponential variate. The table is quicker than a logarithm, which only the tail needs."""
    drawn = uniform(random)
    quantile = np.uint64(drawn * _QUANTILE_COUNT)
    return float(_EXPONENTIAL_QUANTILES[quantile]) if quantile else -math.log(drawn + 2.0**-33)


def metropolis_step(moves: Moves[Model, Chain, Move]) -> Callable[[Model, Chain, Floats, int, float, float], int]:
    """The loop as a Numba step for these moves."""
    cost_of, propose, delta, commit, undo, record_best = moves

    @native_step
    def step(model: Model, chain: Chain, statistics: Floats, move_count: int, temperature: float, factor: float) -> int:
        """Multiplies the temperature by `factor` at each move. Returns how many moves it priced."""
        cost, best_cost = cost_of(model, chain), statistics[BEST_COST]
        priced, accepted, change, is_new = 0, 0, 0.0, True
        for trial in range(move_count + 1):
            # This stands first so that it is compiled once, for the start and for every accepted move.
            if is_new and cost < best_cost:
                best_cost = cost
                if record_best is not None:
                    record_best(model, chain)
            if trial == move_count:
                break
            temperature *= factor
            is_found, move = propose(model, chain)
            is_new = False
            if not is_found:
                continue
            priced += 1
            # The Metropolis criterion, as a threshold: a rise is accepted with probability exp(-rise / temperature).
            threshold = temperature * _exponential(chain.random)
            rise = delta(model, chain, move, threshold)
            if rise <= threshold and rise < math.inf:
                commit(model, chain, move)
                cost, accepted, change, is_new = cost + rise, accepted + 1, change + abs(rise), True
            elif undo is not None:
                undo(model, chain, move)
        statistics[COST], statistics[BEST_COST] = cost, best_cost
        statistics[ACCEPTED_COUNT], statistics[ACCEPTED_CHANGE] = accepted, change
        return priced

    return step
