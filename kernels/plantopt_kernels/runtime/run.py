"""What a method is given: the clock, the seed, a way to offer plans and bounds, the device and the workers."""

import contextlib
import contextvars
import logging
import math
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, Future
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.notices import warning
from plantopt_kernels.arrays import Floats
from plantopt_kernels.device.encoding import Encoding
from plantopt_kernels.device.errors import OutOfMemory
from plantopt_kernels.device.program import Work
from plantopt_kernels.device.scoring import Scorer
from plantopt_kernels.runtime.compiler import Need
from plantopt_kernels.runtime.executor import Caller
from plantopt_kernels.runtime.native import NativeStep
from plantopt_kernels.runtime.resources import Resources
from plantopt_kernels.runtime.solution_pool import SolutionPool
from plantopt_kernels.runtime.workers import LOSSES

Result = TypeVar("Result")
# A search as a generator, which yields after each step of some tens of milliseconds.
SearchTask = Iterator[None]

_REPEATABLE_TASKS = 2
_POLL_SECONDS = 0.05
# After the search, a method still has to finish its step and offer what it holds.
_WIND_DOWN_SECONDS = 0.03
_CHECKS_IN_WIND_DOWN = 2
# To copy a solution into the reply and send it, on a busy core.
_REPLY_SECONDS_PER_BYTE = 25e-9
# Checking may take about one part in this many of a core.
_CHECK_SPACING = 15

log = logging.getLogger(__name__)


class Stopped(Exception):
    """Raised inside a method that waits for something after its run has stopped."""


@dataclass(frozen=True)
class Limits:
    deadline: float = math.inf  # on time.monotonic()
    step_limit: int = 0
    target_gap: float = 0


def _in_this_context(function: Callable[..., Result]) -> Callable[..., Result]:
    """For another thread, which must see this call's cancellation and credit its gains to the same phase."""
    return partial(contextvars.copy_context().run, function)


class Run:
    def __init__(
        self,
        resources: Resources,
        caller: Caller,
        pool: SolutionPool,
        check: Callable[[Any], Any],
        limits: Limits,
        seed: int,
    ) -> None:
        self.pool = pool
        pool.on_disproof = partial(resources.events.bound_disproved, caller.problem)
        self.seed = seed
        self.hardware = resources.device.hardware
        # With a step limit nothing may depend on timing: tasks take turns, and they wait rather than skip.
        self.repeatable = limits.step_limit > 0
        self.step_limit = limits.step_limit
        self.task_count = _REPEATABLE_TASKS if self.repeatable else resources.cpu.count
        self.evaluation_count = 0
        self.device_evaluation_count = 0
        self._resources, self._caller, self._check, self._limits = resources, caller, check, limits
        self._device = resources.device
        self._began = time.monotonic()
        self._step_count = 0
        self._stop_reason = common.STOP_REASON_UNSPECIFIED
        self._check_seconds = 0.0
        self._solution_bytes = 0
        self._last_check = -math.inf
        self._counting = threading.Lock()
        self._part: Run | None = None

    def random(self, *stream: int) -> np.random.Generator:
        """Random numbers that depend on the request's seed and `stream` alone."""
        return np.random.default_rng([self.seed, *stream])

    def part(self, pool: SolutionPool, check: Callable[[Any], Any], share: float) -> "Run":
        """A run for one of several searches in a row, with that share of the time left. It stops if this one does."""
        limits = replace(self._limits, deadline=time.monotonic() + share * (self._limits.deadline - time.monotonic()))
        self._part = part = Run(self._resources, self._caller.twin(), pool, check, limits, self.seed)
        if self._stop_reason:
            part.stop(self._stop_reason)
        return part

    # The clock

    @property
    def stop_reason(self) -> common.StopReason.ValueType:
        """UNSPECIFIED while the search should go on."""
        if not self._stop_reason:
            gap, limits = self.pool.gap, self._limits
            has_enough = not self.pool.lacks_alternatives
            if has_enough and self.pool.optimal:
                self.stop(common.STOP_REASON_PROVEN)
            elif has_enough and limits.target_gap and gap is not None and gap <= limits.target_gap:
                self.stop(common.STOP_REASON_TARGET_GAP)
            elif 0 < limits.step_limit <= self._step_count:
                self.stop(common.STOP_REASON_STEP_LIMIT)
            elif self.seconds_left <= 0:
                self.stop(common.STOP_REASON_TIME_LIMIT)
        return self._stop_reason

    @property
    def stopped(self) -> bool:
        return bool(self.stop_reason)

    def stop(self, reason: common.StopReason.ValueType) -> None:
        self._stop_reason = self._stop_reason or reason
        self._caller.leave()
        if self._part is not None:
            self._part.stop(reason)

    @property
    def progress(self) -> float:
        """The share of the run's budget that is spent, from 0 to 1."""
        if self.repeatable:
            return self._step_count / self._limits.step_limit
        spent = time.monotonic() - self._began
        return spent / (spent + max(self.seconds_left, 1e-9))

    @property
    def seconds_left(self) -> float:
        """For a solver that cannot be stopped, and so needs a time limit of its own."""
        wind_down = _WIND_DOWN_SECONDS + _CHECKS_IN_WIND_DOWN * self._check_seconds + self.reply_seconds
        return self._limits.deadline - wind_down - time.monotonic()

    # Plans

    def offer(self, plan: Any, *, is_start: bool = False) -> Any:
        """Checks a plan, keeps it if it is good, and returns its Solution."""
        (solution,) = self._checked([plan])
        self.pool.add(solution, is_start=is_start)
        return solution

    def select(self, plans: Sequence[Any]) -> list[Any]:
        """Checks plans and makes them the answer, in this order: see `SolutionPool.select`. Returns their Solutions."""
        solutions = self._checked(plans)
        self.pool.select(solutions)
        return solutions

    def _checked(self, plans: Sequence[Any]) -> list[Any]:
        self._last_check, began = time.monotonic(), time.thread_time()
        solutions = [self._check(plan) for plan in plans]
        self._check_seconds = time.thread_time() - began
        if solutions:
            self._solution_bytes = solutions[0].ByteSize()
            self.pool.make_room_for(self._solution_bytes)
        return solutions

    @property
    def reply_seconds(self) -> float:
        """How long before the deadline the reply must be begun."""
        return _REPLY_SECONDS_PER_BYTE * self._solution_bytes * self.pool.reply_count

    @property
    def offer_due(self) -> bool:
        """False while checking another plan would take too much from the search."""
        return self.repeatable or time.monotonic() - self._last_check >= _CHECK_SPACING * self._check_seconds

    # Steps

    def drive(self, tasks: Sequence[SearchTask]) -> None:
        """Advances the tasks, side by side, until they end or the run stops."""
        if self.repeatable or len(tasks) == 1:
            self._take_turns(list(tasks))
            return
        errors: list[Exception] = []

        def follow(task: SearchTask) -> None:
            try:
                self._take_turns([task])
            except Exception as error:
                errors.append(error)
                self.stop(common.STOP_REASON_FAULT)

        threads = [threading.Thread(target=_in_this_context(follow), args=[task], daemon=True) for task in tasks]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        if errors:
            raise errors[0]

    def _take_turns(self, tasks: list[SearchTask]) -> None:
        with contextlib.suppress(Stopped):
            while tasks and not self.stopped:
                task = tasks.pop(0)
                with contextlib.suppress(StopIteration):
                    next(task)
                    self._step_count += 1
                    tasks.append(task)
        # A task that is cut short may still hold a good plan, which it hands over as it is closed.
        for task in tasks:
            if isinstance(task, Generator):
                with contextlib.suppress(Stopped):
                    task.close()

    def on_executor(self, task: SearchTask) -> SearchTask:
        """A task of NumPy work whose steps count against the CPU budget. It must not wait for the device itself."""
        while self.call_on_executor(lambda: next(task, True)) is None:
            yield

    def call_on_executor(self, function: Callable[[], Result]) -> Result:
        """What the function returns. It takes its turn on the CPU budget, so it should be short."""
        future: Future[Result] = self._resources.cpu.call(self._caller, _in_this_context(function))
        return self._wait(future)

    def upload(self, arrays: Any, rows: float = math.inf) -> Any:
        """`rows` is that of the Work which will use them."""
        try:
            return self._device.for_rows(rows).upload(arrays)
        except OutOfMemory as error:
            self._leave_the_gpu(error)
        return self._device.upload(arrays)

    def on_device(self, work: Work, *, can_shrink: bool = False) -> tuple[Any, Any]:
        """Runs a program through the batcher: what it keeps on the device, and what it returns.

        Work that does not fit raises OutOfMemory if its owner can shrink it. Otherwise the run moves to the CPU.
        """
        try:
            result = self._call_device(work)
        except OutOfMemory as error:
            if can_shrink:
                raise
            self._leave_the_gpu(error)
            result = self._call_device(work)
        with self._counting:
            self.evaluation_count += work.evaluation_count
            self.device_evaluation_count += work.evaluation_count
        return result

    def _call_device(self, work: Work) -> tuple[Any, Any]:
        if (device := self._device) is not self._resources.device:
            work = work._replace(resident=device.upload(work.resident))
        result: tuple[Any, Any] = self._wait(device.submit(self._caller, work, alone=self.repeatable))
        return result

    def _leave_the_gpu(self, error: OutOfMemory) -> None:
        if (host := self._resources.device.host) is None:
            raise error
        self._device = host
        self.pool.warn(warning("gpu_memory_full", "The GPU's memory ran out, so the search went on on the CPU."))

    def scorer(self, encoding: Encoding) -> Callable[[NDArray[Any]], tuple[Floats, Floats]]:
        """What Score does, for a method or a what-if: a function from genomes to objectives and violations."""
        scorer = Scorer(self._resources.device, encoding)

        def score(genomes: NDArray[Any]) -> tuple[Floats, Floats]:
            scores, start = np.empty((len(genomes), 1 + len(encoding.objective_names))), 0
            while start < len(genomes):
                self._raise_if_stopped()
                tile = genomes[start : start + scorer.tile_rows_for(len(genomes) - start)]
                try:
                    returned = self.on_device(scorer.work(tile), can_shrink=True)[1]
                except OutOfMemory as error:
                    scorer.shrink(len(tile), error)
                    continue
                scores[start : start + len(tile)] = returned[: len(tile), : scores.shape[1]]
                start += len(tile)
            return scores[:, 1:], scores[:, 0]

        return score

    def is_compiled(self, step: NativeStep | Work) -> bool:
        """Whether `on_cpu` or `on_device` would start at once. Asking starts the compile."""
        if self.repeatable:
            return True
        order = self._compile(step) if isinstance(step, NativeStep) else self._device.prepare(self._caller, step)
        if not order.done():
            return False
        if error := order.exception():
            self.do_without(error)
        return error is None

    def do_without(self, error: BaseException) -> None:
        """Tells the caller that the search goes on without one of its parts."""
        text = f"A part of the search could not run, so the plan may be worse than usual. The cause: {error}"
        self.pool.warn(warning("search_weakened", text))

    def on_cpu(self, step: NativeStep, *arguments: Any) -> None:
        function = self._wait(self._compile(step))
        count = self.call_on_executor(lambda: function(*arguments))
        self._resources.events.searched_on_cpu(self._caller.problem, count)
        with self._counting:
            self.evaluation_count += count

    @property
    def worker_available(self) -> bool:
        return self._resources.workers.available(self._caller.background) or self.repeatable

    def in_worker(self, function: Callable[..., None], *arguments: Any) -> Iterator[Any]:
        """Calls `function(link, *arguments)` in a worker process, and yields what it sends.

        If the worker fails, the messages just end, and the reply carries a warning.
        """
        workers = self._resources.workers
        while (worker := workers.take(_POLL_SECONDS, self._caller.background)) is None:
            self._raise_if_stopped()
        try:
            worker.begin(function, arguments)
            while worker.busy:
                yield from self.call_on_executor(worker.advance)
                self._raise_if_stopped()
            if worker.failure:
                log.error("an exact step failed: %s", worker.failure)
                self._warn_of_worker(worker.lost)
        finally:
            workers.give_back(worker, on_overrun=lambda: self._warn_of_worker("overran"))

    def _warn_of_worker(self, loss: str | None) -> None:
        cause = f" (its worker {LOSSES[loss]}, and was replaced)" if loss else ""
        text = f"An exact step failed{cause}; the search went on without its result."
        self.pool.warn(warning("exact_step_failed", text))

    def _compile(self, step: NativeStep) -> Future[Any]:
        return self._resources.native.order(step, step.compile, Need.SEARCH, self._caller.problem)

    def _wait(self, future: Future[Result]) -> Result:
        while True:
            try:
                return future.result(min(_POLL_SECONDS, max(self.seconds_left, 0.001)))
            except CancelledError:
                raise Stopped from None
            except TimeoutError:
                # A step that has started is short, and its result may be the best plan.
                if not future.running():
                    self._raise_if_stopped()

    def _raise_if_stopped(self) -> None:
        if self.stopped:
            raise Stopped
