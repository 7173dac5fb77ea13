"""A pool of threads, called lanes, that callers share by fair queueing.

With one lane for each core this is the CPU budget: JAX calls, Numba steps and the time slices of worker processes
all run here, each for tens of milliseconds at most.
"""

import itertools
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, Protocol

# Urgent work goes first, but a flood of it still leaves a turn for searches this often.
_SEARCH_STARVATION_SECONDS = 0.1
# Background work gets what direct callers leave, and else one turn this often.
_BACKGROUND_STARVATION_SECONDS = 0.2
# A direct caller whose step has ended is back with the next within this time, so its lane is kept for it.
_RETURN_SECONDS = 0.004


class Caller:
    """One request's claim on the lanes."""

    def __init__(
        self, problem: str, *, urgent: bool = False, background: bool = False, crowd: Callable[[], int] = lambda: 1
    ) -> None:
        """`crowd` counts the callers that share one turn with this one, itself included: those of its tenant."""
        self.problem, self.urgent, self.background, self.crowd = problem, urgent, background, crowd
        self.gone = False
        # Start-time fair queueing: the caller with the lowest tag is next, and lane time raises its tag.
        self.tag = 0.0
        self._futures: set[Future[Any]] = set()

    def twin(self) -> "Caller":
        """With the same priority, but it leaves on its own."""
        return Caller(self.problem, urgent=self.urgent, background=self.background, crowd=self.crowd)

    def future(self) -> Future[Any]:
        """A future that is cancelled if the caller leaves before its work starts."""
        future: Future[Any] = Future()
        self._futures.add(future)
        future.add_done_callback(self._futures.discard)
        if self.gone:
            future.cancel()
        return future

    def leave(self) -> None:
        self.gone = True
        for future in self._futures.copy():
            future.cancel()


class Runner(Protocol):
    """How one kind of task is run."""

    def width(self, waiting: Sequence["Task"]) -> int:
        """How many of these tasks, all of one merge key, go out together; 0 to wait for more to batch."""

    def run(self, tasks: Sequence["Task"]) -> None:
        """Settles each task's future."""


@dataclass(eq=False)
class Task:
    caller: Caller
    runner: Runner
    payload: Any
    future: Future[Any]
    # Waiting tasks with an equal key may be run together; None never is.
    merge_key: Hashable = None
    # True for work so small that a second lane would only contend for the interpreter. Tasks with its key then queue.
    one_lane: bool = False
    submitted: float = field(default_factory=time.monotonic)


class _PlainCalls:
    def width(self, waiting: Sequence[Task]) -> int:
        return 1

    def run(self, tasks: Sequence[Task]) -> None:
        (task,) = tasks
        try:
            task.future.set_result(task.payload())
        except Exception as error:
            task.future.set_exception(error)


class Executor:
    def __init__(self, count: int, name: str) -> None:
        self.count = count
        self._waiting: list[Task] = []
        # The merge keys of the one-lane tasks that are running.
        self._occupied: set[Hashable] = set()
        self._changed = threading.Condition()
        self._closed = False
        # The tag of the last task started, for each class of caller.
        self._clock: defaultdict[tuple[bool, bool], float] = defaultdict(float)
        self._last_search = self._last_background = time.monotonic()
        self._kept_until = 0.0
        # When each lane that is at work began its task.
        self._began: dict[int, float] = {}
        self.busy_seconds = 0.0
        self._threads = [threading.Thread(target=self._serve, name=f"{name}-{n}", daemon=True) for n in range(count)]
        for thread in self._threads:
            thread.start()

    def call(self, caller: Caller, function: Callable[[], Any]) -> Future[Any]:
        task = Task(caller, _PlainCalls(), function, caller.future())
        self.submit(task)
        return task.future

    def submit(self, task: Task) -> None:
        with self._changed:
            # A caller earns no credit for time in which it asked for nothing.
            task.caller.tag = max(task.caller.tag, self._clock[_priority_class(task.caller)])
            self._waiting.append(task)
            if task.merge_key not in self._occupied:
                self._changed.notify()

    @property
    def longest_task_seconds(self) -> float:
        """How long the oldest running task has run."""
        return max((time.monotonic() - began for began in self._began.copy().values()), default=0)

    def close(self, patience: float | None = None) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        for thread in self._threads:
            thread.join(patience)
        for task in self._waiting:
            task.future.cancel()

    def _serve(self) -> None:
        while batch := self._next_batch():
            self._began[threading.get_ident()] = time.monotonic()
            batch[0].runner.run(batch)
            seconds = time.monotonic() - self._began.pop(threading.get_ident())
            with self._changed:
                self.busy_seconds += seconds
                if not (batch[0].caller.background or batch[0].caller.urgent):
                    self._kept_until = time.monotonic() + _RETURN_SECONDS
                self._occupied.discard(batch[0].merge_key)
                for task in batch:
                    task.caller.tag += seconds / len(batch) * max(1, task.caller.crowd())
            del batch, task  # An idle lane must not keep a population alive.

    def _next_batch(self) -> list[Task]:
        with self._changed:
            while not self._closed:
                chosen = self._choose()
                if not chosen:
                    self._changed.wait(0.001 if self._free_to_start() else None)
                    continue
                self._waiting = [task for task in self._waiting if task not in chosen]
                first = chosen[0].caller
                self._clock[_priority_class(first)] = max(self._clock[_priority_class(first)], first.tag)
                if first.background:
                    self._last_background = time.monotonic()
                elif not first.urgent:
                    self._last_search = time.monotonic()
                if batch := [task for task in chosen if task.future.set_running_or_notify_cancel()]:
                    if batch[0].one_lane:
                        self._occupied.add(batch[0].merge_key)
                    if self._free_to_start():
                        self._changed.notify()
                    return batch
            return []

    def _free_to_start(self) -> list[Task]:
        return [task for task in self._waiting if task.merge_key not in self._occupied]

    def _choose(self) -> list[Task]:
        now = time.monotonic()
        search_starved = now - self._last_search > _SEARCH_STARVATION_SECONDS
        background_starved = now - self._last_background > _BACKGROUND_STARVATION_SECONDS

        def turn(task: Task) -> tuple[bool, bool, float]:
            return task.caller.background != background_starved, task.caller.urgent == search_starved, task.caller.tag

        self._waiting = [task for task in self._waiting if not task.future.cancelled()]
        in_turn = sorted(self._free_to_start(), key=turn)
        for head in in_turn:
            if head.caller.background and not background_starved and now < self._kept_until:
                break
            if head.merge_key is None:
                return [head]
            alike = [task for task in in_turn if task.merge_key == head.merge_key]
            if width := head.runner.width(alike):
                return _one_each_first(alike)[:width]
        return []


def _priority_class(caller: Caller) -> tuple[bool, bool]:
    return caller.urgent, caller.background


def _one_each_first(tasks: list[Task]) -> list[Task]:
    """A caller's second task comes after every caller's first."""
    places: defaultdict[Caller, Iterator[int]] = defaultdict(itertools.count)
    return sorted(tasks, key=lambda task: next(places[task.caller]))
