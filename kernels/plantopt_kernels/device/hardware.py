"""Which device runs the kernels."""

import logging
import os
from dataclasses import dataclass
from logging.handlers import BufferingHandler
from pathlib import Path

import jax

from plantopt_kernels.device.errors import first_line
from plantopt_kernels.device.kernel_cache import keep_kernels_in
from plantopt_kernels.device.sizes import SIZES, Sizes, fitted

_XLA_FLAGS = {
    # A call that is split between XLA's threads takes a second core, and gets slower.
    "--xla_disable_hlo_passes": "cpu-parallel-task-assigner",
    # Autotuning picks algorithms by timing them, so two processes could round differently.
    "--xla_gpu_autotune_level": "0",
}
# JAX says this when no backend of that name was even tried: the host has no GPU.
_NO_BACKEND = "Unknown backend"


class NoSuchDevice(Exception):
    pass


@dataclass(frozen=True)
class Hardware:
    kind: str
    device: jax.Device
    sizes: Sizes
    # Beside a GPU: the CPU, for work that is too narrow for the GPU or does not fit on it.
    host: "Hardware | None" = None
    # On a CPU: why the host's GPU is not in use, if it seems to have one.
    gpu_failure: str = ""

    @property
    def name(self) -> str:
        """Such as "cpu" or "gpu (NVIDIA H100 80GB HBM3)"."""
        return self.kind if self.kind == "cpu" else f"{self.kind} ({self.device.device_kind})"

    def for_rows(self, rows: float) -> "Hardware":
        """Where work on that many rows runs."""
        return self.host if self.host and rows <= self.sizes.host_rows else self


def open_hardware(cores: int, wanted: str = "auto", cache_folder: Path | None = None) -> Hardware:
    """Sets JAX up for this process. Call it before any other use of JAX."""
    _configure(cores, cache_folder)
    gpu, failure = (None, "") if wanted == "cpu" else _find_gpu()
    if gpu is not None:
        return as_gpu(gpu)
    if wanted == "gpu":
        advice = "it needs an NVIDIA driver, and the extra `gpu` for CUDA 12 or `gpu-cuda13` for CUDA 13"
        raise NoSuchDevice(f"the GPU did not start: {failure}" if failure else f"JAX finds no GPU; {advice}")
    jax.config.update("jax_platforms", "cpu")
    return Hardware("cpu", jax.devices("cpu")[0], SIZES["cpu"], gpu_failure=failure)


def as_gpu(device: jax.Device) -> Hardware:
    """With a GPU's sizes, merging and loops. Given a CPU device, it runs that code on a host without a GPU."""
    memory = (device.memory_stats() or {}).get("bytes_limit")
    host = Hardware("cpu", jax.devices("cpu")[0], SIZES["cpu"])
    return Hardware("gpu", device, fitted(SIZES["gpu"], memory) if memory else SIZES["gpu"], host)


def _configure(cores: int, cache_folder: Path | None) -> None:
    # XLA's threads would follow the node, not our budget. A call may move to one of them, so each lane needs one.
    os.environ.setdefault("PJRT_NPROC", str(cores))
    # JAX would reserve 75% of the card for each process, and so leave no room for a second server or a command.
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    given = os.environ.get("XLA_FLAGS", "")
    added = [f"{flag}={value}" for flag, value in _XLA_FLAGS.items() if flag not in given]
    os.environ["XLA_FLAGS"] = " ".join([*added, given]).strip()
    # Narrow work runs on the CPU, even where JAX_PLATFORMS names only the GPU.
    if (platforms := os.environ.get("JAX_PLATFORMS")) and "cpu" not in platforms:
        jax.config.update("jax_platforms", f"{platforms},cpu")
    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    if cache_folder is not None:
        keep_kernels_in(cache_folder)


def _find_gpu() -> tuple[jax.Device | None, str]:
    """The GPU, or None and why it did not start. JAX only logs the reason when a plugin cannot be loaded."""
    logged, jax_log = BufferingHandler(100), logging.getLogger("jax")
    logged.setLevel(logging.WARNING)
    jax_log.addHandler(logged)
    try:
        return jax.devices("gpu")[0], ""
    except RuntimeError as error:
        raised = [] if str(error).startswith(_NO_BACKEND) else [str(error)]
        return None, "; ".join([*map(_reason_in, logged.buffer), *raised])
    finally:
        jax_log.removeHandler(logged)


def _reason_in(record: logging.LogRecord) -> str:
    error = record.exc_info[1] if record.exc_info else None
    return first_line(error) if error else record.getMessage()
