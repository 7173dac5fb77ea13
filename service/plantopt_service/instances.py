"""A bounded cache of instances that have been read and uploaded, so that a repeated one costs a look-up."""

import threading
from collections import OrderedDict
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple

import jax
import numpy as np
from google.protobuf.message import Message

from plantopt_kernels.device.batcher import Batcher
from plantopt_kernels.device.scoring import Scorer
from plantopt_kernels.problem import Problem
from plantopt_service.telemetry.metrics import Metrics

_MAX_ENTRIES = 256
_MAX_BYTES = 256 * 2**20


class Key(NamedTuple):
    problem: str
    instance: bytes
    goal: bytes


@dataclass
class Entry:
    instance: Any
    size: int
    scorer: Scorer | None = None


class Instances:
    def __init__(self, batcher: Batcher, metrics: Metrics) -> None:
        self._batcher, self._metrics = batcher, metrics
        self._entries: OrderedDict[Key, Entry] = OrderedDict()
        self._lock = threading.Lock()

    def scorer_if_ready(self, key: Key) -> Scorer | None:
        entry = self._entries.get(key)
        return self._hit(key, entry).scorer if entry and entry.scorer else None

    def read(self, problem: Problem[Any], request: Any, key: Key | None = None) -> Any:
        """May take long: call it off the event loop. So may `scorer`."""
        key = key or Key(problem.name, request.instance.SerializeToString(), request.goal.SerializeToString())
        return self._entry(problem, request, key).instance

    def scorer(self, problem: Problem[Any], request: Any, key: Key) -> Scorer:
        entry = self._entry(problem, request, key)
        if entry.scorer is None:
            encoding = problem.encode(entry.instance)
            entry.scorer = Scorer(self._batcher, encoding)
            # Once on the host and once on the device.
            entry.size += 2 * sum(leaf.nbytes for leaf in jax.tree.leaves(encoding.data))
            self._keep(key, entry)
        return entry.scorer

    def _entry(self, problem: Problem[Any], request: Any, key: Key) -> Entry:
        if entry := self._entries.get(key):
            return self._hit(key, entry)
        self._metrics.instance_cache.labels(problem.name, "miss").inc()
        instance = problem.read(request.instance, request.goal)
        entry = Entry(instance, len(key.instance) + _footprint(instance))
        self._keep(key, entry)
        return entry

    def _hit(self, key: Key, entry: Entry) -> Entry:
        self._metrics.instance_cache.labels(key.problem, "hit").inc()
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
        return entry

    def _keep(self, key: Key, entry: Entry) -> None:
        with self._lock:
            self._entries[key] = entry
            while len(self._entries) > _MAX_ENTRIES or sum(kept.size for kept in self._entries.values()) > _MAX_BYTES:
                self._entries.popitem(last=False)


def _footprint(value: Any) -> int:
    """Roughly, in bytes. A collection is judged by one item, so this is quick."""
    if isinstance(value, np.ndarray):
        return value.nbytes
    if isinstance(value, Enum | type):
        return 0  # Shared, and they refer to each other without end.
    if isinstance(value, Message):
        return 4 * value.ByteSize()
    if isinstance(value, dict):
        return len(value) * (100 + _footprint(next(iter(value.values()), None)))
    if isinstance(value, list):
        return len(value) * _footprint(value[len(value) // 2]) if value else 0
    parts = value if isinstance(value, tuple) else vars(value).values() if hasattr(value, "__dict__") else ()
    return 50 + sum(map(_footprint, parts))
