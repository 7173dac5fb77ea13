"""Everything that the runs of one process share."""

import math

from plantopt_kernels.device.batcher import Batcher, Batching
from plantopt_kernels.device.hardware import Hardware
from plantopt_kernels.runtime.compile_throttle import CompileThrottle
from plantopt_kernels.runtime.compiler import Compiler
from plantopt_kernels.runtime.events import Events
from plantopt_kernels.runtime.executor import Executor
from plantopt_kernels.runtime.workers import Workers

# A lane that hangs must not keep the process from ending.
_LAST_STEP_SECONDS = 2
# Compiles run outside the lanes, so they may take only a small share of the cores.
_CORES_FOR_A_COMPILE = 4


class Resources:
    def __init__(
        self,
        cores: int,
        hardware: Hardware,
        batching: Batching | None = None,
        events: Events | None = None,
        max_worker_bytes: float = math.inf,
        total_bytes: float = math.inf,
    ) -> None:
        self.events = events or Events()
        self.compile_throttle = CompileThrottle()
        self.cpu = Executor(cores, "cpu")
        self._device_executor = self.cpu if hardware.kind == "cpu" else Executor(1, hardware.kind)
        batching = batching or Batching()
        host = Batcher(hardware.host, self.cpu, batching, self.events) if hardware.host else None
        compile_threads = max(1, cores // _CORES_FOR_A_COMPILE)
        self.device = Batcher(hardware, self._device_executor, batching, self.events, host, compile_threads)
        # Apart from JAX's compiler, so that seconds of Numba never hold up a Score.
        self.native = Compiler("numba", self.events)
        self.workers = Workers(max(4, 2 * cores), max_worker_bytes, total_bytes, self.events)

    @property
    def longest_task_seconds(self) -> float:
        """A step takes tens of milliseconds, so a large figure means that a lane hangs."""
        return max(self.cpu.longest_task_seconds, self._device_executor.longest_task_seconds)

    def close(self, patience: float = 30) -> None:
        self.workers.close()
        self.cpu.close(_LAST_STEP_SECONDS)
        self._device_executor.close(_LAST_STEP_SECONDS)
        self.native.close(patience)
        for batcher in filter(None, (self.device, self.device.host)):
            batcher.compiler.close(patience)
        self.compile_throttle.close()
