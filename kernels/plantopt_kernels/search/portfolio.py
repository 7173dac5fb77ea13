"""An algorithm portfolio that shares a run's steps between phases by what each has lately gained.

The rule is adaptive operator selection by probability matching, and the turns are taken by stride scheduling.
It counts steps and gains, never seconds, so a run with a step limit repeats.
"""

import itertools
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from plantopt_kernels.device.errors import DeviceError
from plantopt_kernels.runtime.gains import crediting
from plantopt_kernels.runtime.run import Run, SearchTask

# One round of a phase, as steps.
Play = Callable[[np.random.Generator], SearchTask]
Condition = bool | Callable[[], object]

_IDLE_SECONDS = 0.01
# The weight of a phase that gains nothing, against 1 for a patient one. It is enough to notice when it gains again.
_LEAST_WEIGHT = 0.03
_MOST_EARNED_WEIGHT = 4
# A phase's rate of gains is an average over about this many of its own last steps. It is short, because the
# first gains of a run are easy ones, and one long round without a gain must be enough to forget them.
_MEMORY_STEPS = 10
# A phase earns the gains that it would make in this share of the steps so far, so a late gain counts for more.
_HORIZON_SHARE, _LEAST_HORIZON_STEPS = 0.1, 20


@dataclass(frozen=True)
class Phase:
    """One way to search, played in rounds."""

    play: Play
    # Whether it has something to do just now.
    ready: Condition = True
    # Whether only one task may play it at a time.
    exclusive: bool = field(default=False, kw_only=True)
    # Whether its results come only after long work, as those of the main search or of a proof within reach do.
    # It then keeps a full share while it gains nothing.
    patient: Condition = field(default=False, kw_only=True)


@dataclass(eq=False)
class _Account:
    phase: Phase
    gains_per_step: float = 0
    # Its steps, each divided by its weight at the time. The phase with the lowest is next.
    virtual_time: float = 0
    player_count: int = 0


def holds(condition: Condition) -> bool:
    return bool(condition() if callable(condition) else condition)


class _Portfolio:
    def __init__(self, run: Run, phases: Sequence[Phase]) -> None:
        self._run, self._accounts = run, [_Account(phase) for phase in phases]
        self._step_count = 0
        self._lock = threading.Lock()

    def task(self, random: np.random.Generator, finished: Callable[[], object]) -> SearchTask:
        while not finished():
            if (account := self._choose()) is None:
                time.sleep(_IDLE_SECONDS)
                yield
                continue
            try:
                yield from self._round(account, random)
            except DeviceError as error:
                self._drop(account, error)
            account.player_count -= 1

    def _weight(self, account: _Account) -> float:
        horizon = max(_HORIZON_SHARE * self._step_count, _LEAST_HORIZON_STEPS)
        earned = min(account.gains_per_step * horizon, _MOST_EARNED_WEIGHT)
        return earned + (1 if holds(account.phase.patient) else _LEAST_WEIGHT)

    def _choose(self) -> _Account | None:
        with self._lock:
            free = [each for each in self._accounts if not (each.phase.exclusive and each.player_count)]
            if not (ready := [each for each in free if holds(each.phase.ready)]):
                return None
            chosen = min(ready, key=lambda each: each.virtual_time)
            # Idle phases do not build up credit, or they would take all the time once ready.
            for other in self._accounts:
                other.virtual_time = max(other.virtual_time, chosen.virtual_time)
            chosen.player_count += 1
            return chosen

    def _round(self, account: _Account, random: np.random.Generator) -> SearchTask:
        gains: list[float] = []
        weight, step_count = self._weight(account), 0
        with crediting(gains.append):
            steps = account.phase.play(random)
        while True:
            # A step is charged as it begins, so that the other tasks see that the phase is being played.
            account.virtual_time += 1 / weight
            step_count += 1
            with crediting(gains.append):
                if next(steps, True):
                    break
            self._step_count += 1
            yield
        with self._lock:
            rate = min(sum(gains) / step_count, 1)
            account.gains_per_step += (rate - account.gains_per_step) * (1 - (1 - 1 / _MEMORY_STEPS) ** step_count)
            # A round that has gained is charged at the weight that it has earned.
            account.virtual_time -= step_count * max(1 / weight - 1 / self._weight(account), 0)

    def _drop(self, account: _Account, error: DeviceError) -> None:
        with self._lock:
            self._accounts = [other for other in self._accounts if other is not account]
        if not self._accounts:
            raise error
        self._run.do_without(error)


def play(
    run: Run, phases: Sequence[Phase], finished: Callable[[], object] = lambda: False, least_tasks: int = 1
) -> None:
    """Plays rounds until the run stops or `finished` holds. At first the phases take turns in the order given.

    Tasks beyond the cores share them in slices, so one long call of a solver cannot hold up a search on a single core.
    A phase that the device or a compiler fails is dropped, and the others go on.
    """
    portfolio = _Portfolio(run, phases)
    run.drive([portfolio.task(run.random(number), finished) for number in range(max(run.task_count, least_tasks))])


def in_rounds(begin: Callable[[np.random.Generator], SearchTask], steps_per_round: int = 1) -> Play:
    """Plays a long search a few steps at a time, so that other phases get their turns. If it ends, it begins anew."""
    paused: list[SearchTask] = []

    def one_round(random: np.random.Generator) -> SearchTask:
        try:
            steps = paused.pop()
        except IndexError:
            steps = begin(random.spawn(1)[0])
        played = 0
        for _ in itertools.islice(steps, steps_per_round):
            played += 1
            yield
        if played == steps_per_round:
            paused.append(steps)
        elif not played:
            yield

    return one_round
