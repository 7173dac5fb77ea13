"""Simulated annealing from one line-up, with an adaptive penalty on broken limits."""

from collections.abc import Generator

import numpy as np

from plantopt_kernels.problems.bulk_port import moves
from plantopt_kernels.problems.bulk_port.arrays import LineUp, PortArrays, line_up
from plantopt_kernels.problems.bulk_port.solve.context import Context
from plantopt_kernels.search.annealing import Progress
from plantopt_kernels.search.cooling import Cooling

# Stays timed in one step: about 20 ms.
_STEP_WORK = 2_500_000
_MOST_MOVES_A_VESSEL = 1000
# Temperatures are shares of what it costs a typical vessel to wait for one other.
_LAST_TEMPERATURE = 0.01


def annealing(
    context: Context,
    arrays: PortArrays,
    start: LineUp,
    first_temperature: float,
    step_count: int,
    random: np.random.Generator,
    *,
    by_makespan: bool = False,
) -> Generator[None, None, LineUp]:
    """Returns the line-up at which the chain ends. `arrays` may have a deadline."""
    chain, count = moves.chain_from(arrays, start, by_makespan, random), len(arrays.number)
    per_step = min(_STEP_WORK // (15 + count // len(np.unique(arrays.berth))), _MOST_MOVES_A_VESSEL * count)
    minute, wait = arrays.minute_cost, arrays.minute_cost * arrays.usual_duration
    # What a minute past a limit costs, in minutes of waiting.
    penalty = 10 ** random.uniform(0.5, 2) if by_makespan else 10.0
    chain.state[moves.PENALTY], record = penalty * minute, chain.record[:3].copy()

    def after_step(progress: Progress) -> None:
        if not by_makespan or chain.record[moves.EXCESS]:
            # The penalty adapts so that the chain stays near the limits and crosses them now and then.
            factor = 1.6 if chain.record[moves.FEASIBLE_TRIALS] < 0.2 * progress.stage.move_count else 0.85
            chain.state[moves.PENALTY] = np.clip(chain.state[moves.PENALTY] * factor, 0.1 * minute, 1e6 * minute)
        if (chain.record[:3] != record).any():
            context.add_options(chain.best)
            record[:] = chain.record[:3]
        context.offer()

    first = first_temperature * (1 + by_makespan * penalty / 5)
    cooling = Cooling(first * wait, _LAST_TEMPERATURE * wait, step_count * per_step, per_step)
    yield from moves.ANNEALER.anneal(context.run, arrays, chain, cooling, after_step)
    return line_up(arrays, chain.queue[np.arange(count + 1) < chain.length[:, None]])
