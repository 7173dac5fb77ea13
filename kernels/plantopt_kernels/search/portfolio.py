"""Shares a run's tasks between the phases of a hybrid method."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from plantopt_kernels.device.errors import DeviceError
from plantopt_kernels.runtime.run import Run, SearchTask

_IDLE_SECONDS = 0.01

# One round of a phase, as steps.
Play = Callable[[np.random.Generator], SearchTask]


@dataclass
class Phase:
    play: Play
    # Its claim on the steps just now, against the other phases'; 0 while it has nothing to do.
    share: Callable[[], float]
    # Whether only one task may play it at a time.
    exclusive: bool = False
    used: float = 0
    players: int = 0


def play(run: Run, phases: Sequence[Phase], finished: Callable[[], bool], least_tasks: int = 1) -> None:
    """Each task always plays a round of the phase that is furthest behind its share.

    Shares are counted in steps, not seconds, so that a run with a step limit repeats. Tasks beyond the cores share
    them in slices, which keeps one long call of a solver from holding up the search on a single core.
    A phase that the device or a compiler fails is dropped, and the others go on.
    """
    choosing, phases = threading.Lock(), list(phases)

    def choose() -> tuple[Phase, float] | None:
        with choosing:
            shares = [(phase, phase.share()) for phase in phases if not (phase.exclusive and phase.players)]
            playable = [(phase, share) for phase, share in shares if share > 0]
            if not playable:
                return None
            phase, share = min(playable, key=lambda entry: entry[0].used)
            # A phase banks no steps while it cannot be played.
            for other in phases:
                other.used = max(other.used, phase.used)
            phase.players += 1
            phase.used += 1 / share
            return phase, share

    def task(random: np.random.Generator) -> SearchTask:
        while not finished():
            if (chosen := choose()) is None:
                time.sleep(_IDLE_SECONDS)
                yield
                continue
            phase, share = chosen
            try:
                for _ in phase.play(random):
                    phase.used += 1 / share
                    yield
            except DeviceError as error:
                with choosing:
                    phases[:] = [other for other in phases if other is not phase]
                if not phases:
                    raise
                run.do_without(error)
            phase.players -= 1

    run.drive([task(run.random(number)) for number in range(max(run.task_count, least_tasks))])
