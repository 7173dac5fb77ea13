"""The one place that calls the device. Waiting work of one program and shape goes out as one call."""

import time
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from typing import cast

import jax
import numpy as np
from jax.stages import Compiled

from plantopt_kernels.device.errors import DeviceLost, OutOfMemory, first_line, is_out_of_memory
from plantopt_kernels.device.hardware import Hardware
from plantopt_kernels.device.program import PyTree, Shape, Work, member
from plantopt_kernels.device.shapes import power_of_two_within
from plantopt_kernels.runtime.compiler import Compiler, Need
from plantopt_kernels.runtime.events import DeviceCall, Events
from plantopt_kernels.runtime.executor import Caller, Executor, Task

# A merged call copies each caller's instance, which stops paying when that is large.
_MAX_MERGED_BYTES_PER_GENE = 16


@dataclass(frozen=True)
class Batching:
    mode: str = "auto"  # or "on", "off"
    max_batch: int | None = None  # by default, the device table's
    max_wait_seconds: float = 0


@dataclass(eq=False)
class _Group:
    """All work of one shape. Comparing these by identity is what keeps picking a batch cheap."""

    shape: Shape
    max_width: int


class Batcher:
    """A GPU's batcher has the CPU's as its `host`, and hands narrow work on to that."""

    def __init__(
        self,
        hardware: Hardware,
        executor: Executor,
        batching: Batching,
        events: Events,
        host: "Batcher | None" = None,
        compile_threads: int = 1,
    ) -> None:
        self.hardware, self.host = hardware, host
        self.lane_count = executor.count
        self.compiler = Compiler("jax", events, compile_threads)
        self._executor, self._batching, self._events = executor, batching, events
        self._groups: dict[Shape, _Group] = {}

    def for_rows(self, rows: float) -> "Batcher":
        return self.host if self.host and self.hardware.for_rows(rows) is not self.hardware else self

    def upload(self, arrays: PyTree) -> PyTree:
        try:
            return jax.device_put(arrays, self.hardware.device)
        except (jax.errors.JaxRuntimeError, MemoryError) as error:
            raise self._translated(error) from error

    def answers(self) -> bool:
        """False once the device is lost. After a fault in a card or its driver, every use of it fails."""
        try:
            np.asarray(jax.device_put(np.int32(0), self.hardware.device))
        except jax.errors.JaxRuntimeError as error:
            return is_out_of_memory(error)
        return True

    def submit(self, caller: Caller, work: Work, *, alone: bool = False) -> Future[tuple[PyTree, PyTree]]:
        """A future of the program's (kept, returned)."""
        if (batcher := self.for_rows(work.rows)) is not self:
            return batcher.submit(caller, work, alone=alone)
        group, future = self._group(work, caller.urgent), caller.future()

        def enqueue(solo: Compiled) -> None:
            merge_key = None if alone or group.max_width == 1 else group
            sizes = self.hardware.sizes
            one_lane = merge_key is not None and work.genes * sizes.max_batch <= sizes.merged_score_genes
            self._executor.submit(
                Task(caller, self, (work, group, solo), future, merge_key, one_lane and caller.urgent)
            )

        def when_compiled(compiled: Future[Compiled]) -> None:
            if (error := compiled.exception()) is None:
                enqueue(compiled.result())
            elif future.set_running_or_notify_cancel():
                future.set_exception(error)

        if (solo := self.compiler.ready((group, 1))) is not None:
            enqueue(solo)
        else:
            need = Need.SCORE if caller.urgent else Need.SEARCH
            self._order(group, 1, need, caller.problem, caller).add_done_callback(when_compiled)
        return future

    def prepare(self, caller: Caller, work: Work, need: Need = Need.SEARCH) -> Future[Compiled]:
        """Compiles for work of this shape, ahead of time."""
        batcher = self.for_rows(work.rows)
        return batcher._order(batcher._group(work, caller.urgent), 1, need, caller.problem, caller)

    def compiled_shapes(self) -> list[tuple[Shape, int]]:
        """Each with its merged width."""
        return [(group.shape, width) for group, width in self.compiler.keys()]  # noqa: SIM118

    def width(self, waiting: Sequence[Task]) -> int:
        group: _Group = waiting[0].payload[1]
        waited = time.monotonic() - min(task.submitted for task in waiting)
        if len(waiting) < group.max_width and waited < self._batching.max_wait_seconds:
            return 0
        wanted = power_of_two_within(min(len(waiting), group.max_width))
        width = self._widest_compiled(group, wanted)
        if width < wanted:
            order = self._order(group, wanted, Need.SPEED_UP, waiting[0].caller.problem)
            order.add_done_callback(lambda compiled: compiled.exception() and self._narrow(group, wanted))
        return width

    def run(self, tasks: Sequence[Task]) -> None:
        while tasks:
            _, group, solo = tasks[0].payload
            width = self._widest_compiled(group, min(len(tasks), group.max_width))
            executable = self.compiler.ready((group, width)) if width > 1 else None
            batch, tasks = (tasks[:width], tasks[width:]) if executable else (tasks[:1], tasks[1:])
            try:
                results = self._call(executable or solo, batch)
            except Exception as error:
                self._recover(batch, group, self._translated(error))
            else:
                for task, result in zip(batch, results, strict=True):
                    task.future.set_result(result)

    def _recover(self, batch: Sequence[Task], group: _Group, error: BaseException) -> None:
        """Bisects a failed batch until the caller at fault is alone, so that the others get their results."""
        if isinstance(error, OutOfMemory):
            self._events.device_out_of_memory(batch[0].caller.problem)
            self._narrow(group, len(batch))
        if len(batch) == 1:
            batch[0].future.set_exception(error)
        else:
            self.run(batch[: len(batch) // 2])
            self.run(batch[len(batch) // 2 :])

    def _translated(self, error: Exception) -> Exception:
        if is_out_of_memory(error):
            return OutOfMemory(first_line(error))
        if isinstance(error, jax.errors.JaxRuntimeError) and not self.answers():
            return DeviceLost(first_line(error))
        return error

    def _call(self, executable: Compiled, batch: Sequence[Task]) -> list[tuple[PyTree, PyTree]]:
        began = time.monotonic()
        works: list[Work] = [task.payload[0] for task in batch]
        if len(works) == 1:
            kept, returned = _sending(executable, works[0].resident, works[0].sent)
            results = [(kept, jax.tree.map(np.asarray, returned))]
        else:
            sent = jax.tree.map(lambda *each: np.stack(each), *(work.sent for work in works))
            kept, returned = _sending(executable, [work.resident for work in works], sent)
            returned = jax.tree.map(np.asarray, returned)
            results = [(kept[index], member(returned, index)) for index in range(len(works))]
        call = DeviceCall(
            problem=batch[0].caller.problem,
            device=self.hardware.kind,
            work="score" if batch[0].caller.urgent else "search",
            caller_count=len({task.caller for task in batch}),
            queue_seconds=[began - task.submitted for task in batch],
            compute_seconds=time.monotonic() - began,
            evaluation_count=sum(work.evaluation_count for work in works),
            padding_share=1 - sum(work.useful_genes for work in works) / sum(work.genes for work in works),
        )
        self._events.device_called(call)
        return results

    def _group(self, work: Work, is_score: bool) -> _Group:
        shape = Shape.of(work)
        known = self._groups.get(shape)
        return known or self._groups.setdefault(shape, _Group(shape, self._max_width(shape, work, is_score)))

    def _max_width(self, shape: Shape, work: Work, is_score: bool) -> int:
        sizes, mode = self.hardware.sizes, self._batching.mode
        if mode == "off" or (mode == "auto" and not is_score and not sizes.merges_search):
            return 1
        genes = sizes.merged_score_genes if is_score else sizes.merged_search_genes
        copied = sum(int(np.prod(dimensions)) * dtype.itemsize for dimensions, dtype in shape.leaves)
        fitting = genes // max(work.genes, copied // _MAX_MERGED_BYTES_PER_GENE)
        return power_of_two_within(min(self._batching.max_batch or sizes.max_batch, fitting))

    def _widest_compiled(self, group: _Group, most: int) -> int:
        width = power_of_two_within(most)
        while width > 1 and self.compiler.ready((group, width)) is None:
            width //= 2
        return width

    def _order(
        self, group: _Group, width: int, need: Need, problem: str, caller: Caller | None = None
    ) -> Future[Compiled]:
        def build() -> Compiled:
            traced = group.shape.trace(width, self.hardware.device, for_gpu=self.hardware.kind == "gpu")
            return cast(Compiled, traced.lower().compile())

        return self.compiler.order((group, width), build, need, problem, caller)

    @staticmethod
    def _narrow(group: _Group, failed_width: int) -> None:
        group.max_width = max(1, min(group.max_width, failed_width // 2))


def _sending(executable: Compiled, resident: PyTree, sent: PyTree) -> PyTree:
    """The call itself uploads `sent`, in a fraction of the time that `device_put` takes."""
    with jax.transfer_guard_host_to_device("allow"):
        return executable(resident, sent)
