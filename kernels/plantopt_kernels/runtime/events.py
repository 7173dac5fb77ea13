"""What the runtime reports. The server turns it into metrics; by default nobody listens."""

from collections.abc import Sequence
from typing import NamedTuple


class DeviceCall(NamedTuple):
    problem: str
    device: str  # "cpu" or "gpu"
    work: str  # "score" or "search"
    caller_count: int
    queue_seconds: Sequence[float]  # of each piece of work in the call
    compute_seconds: float
    evaluation_count: int
    padding_share: float


class Events:
    def device_called(self, call: DeviceCall) -> None:
        pass

    def device_out_of_memory(self, problem: str) -> None:
        pass

    def compiled(self, problem: str, compiler: str, seconds: float) -> None:
        pass

    def compile_failed(self, problem: str, compiler: str) -> None:
        pass

    def searched_on_cpu(self, problem: str, evaluation_count: int) -> None:
        pass

    def bound_disproved(self, problem: str) -> None:
        pass

    def worker_lost(self, reason: str) -> None:
        pass
