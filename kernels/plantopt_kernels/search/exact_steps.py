"""Calls of an exact solver as steps of a search: each runs in a worker process, under a limit on its work."""

from collections.abc import Callable, Generator, Sequence
from typing import Any, Generic, TypeVar

import numpy as np

from plantopt.api.common.v1.common_pb2 import Violation
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.search.portfolio import Condition, Phase, Play, holds

Outcome = TypeVar("Outcome")

# One unit of CP-SAT's deterministic time takes about as long as this many steps of a heuristic.
STEPS_PER_CP_SAT_WORK = 200


def seed_from(random: np.random.Generator) -> int:
    return int(random.integers(2**31))


def charge(step_count: float) -> SearchTask:
    """Counts a long call as that many steps, for the step limit and for the portfolio's shares."""
    for _ in range(1 + int(step_count)):
        yield


class ExactStep(Generic[Outcome]):
    """A worker's function that sends any solutions as it finds them, and then one message of the type `outcome`."""

    def __init__(
        self, run: Run, function: Callable[..., None], outcome: type[Outcome], worth: Callable[[Outcome], float]
    ) -> None:
        """`worth` is the number of steps that a call counts as. It goes by work, not time, so that a run repeats."""
        self._run, self._function, self._outcome_type, self._worth = run, function, outcome, worth
        # A model that has crashed or overfilled its worker would do so again.
        self.has_failed = False

    def call(
        self,
        *arguments: object,
        keep: Callable[[Any], object] = lambda _message: None,
        settle: Callable[[Outcome], object] = lambda _outcome: None,
    ) -> Generator[None, None, Outcome | None]:
        """Returns the outcome, or None if the worker failed. `keep` is given every other message.

        Record bounds and proofs in `settle`, which comes before the first yield: the run may stop at any yield.
        """
        outcome = None
        for message in self._run.in_worker(self._function, *arguments):
            if isinstance(message, self._outcome_type):
                outcome = message
            else:
                keep(message)
        if outcome is None:
            self.has_failed = True
        else:
            settle(outcome)
        yield from charge(0 if outcome is None else self._worth(outcome))
        return outcome

    def phase(self, play: Play, ready: Condition = True, *, patient: Condition = False) -> Phase:
        """A phase whose rounds make this call, one at a time and only while a worker is free."""

        def can_play() -> bool:
            return not self.has_failed and holds(ready) and self._run.worker_available

        return Phase(play, can_play, exclusive=True, patient=patient)


def narrow_conflicts(
    run: Run, describe: Callable[[Any], Sequence[Violation]], function: Callable[..., None], *arguments: object
) -> None:
    """After a proof of infeasibility: reports each smaller set of conflicting rules that the worker sends."""
    for rules in run.in_worker(function, *arguments):
        run.pool.add_conflicts(describe(rules))
