"""The geometric cooling schedule, cut into steps and hurried by the run's clock."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from plantopt_kernels.runtime.run import Run

# The last part of a run is for the reply, so every chain is cold before it.
_COLD_AT = 0.98


class Cooling(NamedTuple):
    """Temperatures are in the units of the cost, and above 0."""

    first_temperature: float
    last_temperature: float
    move_count: float
    # As many as take some 20 ms.
    moves_per_step: int
    # It cools faster if it would otherwise take more than this share of what is left of the run.
    time_share: float = 1
    # This share of the moves, at the end, accepts no rise.
    quench_share: float = 0


class Stage(NamedTuple):
    """One step of a schedule."""

    move_count: int
    temperature: float
    # What the temperature is multiplied by at each move.
    factor: float
    # The share of the schedule that is done, before and after the step.
    done_before: float
    done: float
    is_last: bool

    @property
    def done_next(self) -> float:
        """What `done` will be after one more step. A penalty scaled by this has its full value in the last step."""
        return min(2 * self.done - self.done_before, 1)


def stages(run: Run, cooling: Cooling) -> Iterator[Stage]:
    step_count = max(1, math.ceil(cooling.move_count / cooling.moves_per_step))
    moves = max(1, round(cooling.move_count / step_count))
    fall = min(cooling.last_temperature / cooling.first_temperature, 1)
    began, done, step = run.progress, 0.0, 0
    time_allowed = max(_COLD_AT * cooling.time_share * (1 - began), 1e-9)
    while done < 1:
        step += 1
        # The step to come is taken to last as long as the earlier ones did.
        by_the_clock = (run.progress - began) * step / max(step - 1, 1) / time_allowed
        before, done = done, min(max(done, step / step_count, by_the_clock), 1)
        temperature, factor = cooling.first_temperature * fall**before, fall ** ((done - before) / moves)
        yield Stage(moves, float(temperature), float(factor), before, done, done == 1 and not cooling.quench_share)
    if cooling.quench_share:
        yield Stage(min(moves, math.ceil(cooling.quench_share * cooling.move_count)), 0.0, 1.0, 1, 1, True)
