"""Everything that the runs of one process share."""

from plantopt_kernels.device.batcher import Batcher, Batching
from plantopt_kernels.device.hardware import Hardware
from plantopt_kernels.runtime.compiler import Compiler
from plantopt_kernels.runtime.events import Events
from plantopt_kernels.runtime.lanes import Lanes
from plantopt_kernels.runtime.right_of_way import RightOfWay
from plantopt_kernels.runtime.workers import Workers


class Resources:
    def __init__(
        self, cores: int, hardware: Hardware, batching: Batching | None = None, events: Events | None = None
    ) -> None:
        self.events = events or Events()
        self.right_of_way = RightOfWay()
        self.cpu = Lanes(cores, "cpu")
        self._device_lanes = self.cpu if hardware.kind == "cpu" else Lanes(1, hardware.kind)
        self.device = Batcher(hardware, self._device_lanes, batching or Batching(), self.events)
        # Apart from JAX's compiler, so that seconds of Numba never hold up a Score.
        self.native = Compiler("numba", self.events)
        self.workers = Workers(warm_count=1, limit=max(4, 2 * cores), events=self.events)

    def close(self, patience: float = 30) -> None:
        self.workers.close()
        self.cpu.close()
        self._device_lanes.close()
        self.native.close(patience)
        self.device.compiler.close(patience)
        self.right_of_way.close()
