"""The cores and the memory that this process may really use. Libraries see the node, not the pod's limits."""

import math
import os
from collections.abc import Iterator
from pathlib import Path

import psutil


def usable_cores(root: Path = Path("/")) -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limits = _limits(root, "cpu", v2=("cpu.max",), v1=("cpu.cfs_quota_us", "cpu.cfs_period_us"))
    # Rounded down: a thread too many would get the whole process throttled, replies included.
    return max(1, math.floor(min([allowed, *(quota / period for quota, period in limits)])))


def usable_bytes(root: Path = Path("/")) -> int:
    limits = _limits(root, "memory", v2=("memory.max",), v1=("memory.limit_in_bytes",))
    return min([psutil.virtual_memory().total, *(limit for (limit,) in limits)])


def _limits(root: Path, controller: str, v2: tuple[str, ...], v1: tuple[str, ...]) -> Iterator[list[int]]:
    """The numbers in those files, for this process's cgroup and every one above it that sets a limit."""
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if controllers and controller not in controllers.split(","):
            continue
        own = Path(path.lstrip("/"))
        for group in (own, *own.parents):
            folder = root / "sys/fs/cgroup" / controllers / group
            words = " ".join(_text(folder / name) for name in (v1 if controllers else v2)).split()
            if words and all(word.isdigit() for word in words):
                yield list(map(int, words))


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
