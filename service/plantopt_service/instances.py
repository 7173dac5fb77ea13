"""A bounded cache of instances that have been read and uploaded, so that a repeated one costs a look-up.

Callers who miss at the same time each read their own copy. So one caller's leaving never fails another's call.
"""

import contextlib
import threading
from enum import Enum
from typing import Any, NamedTuple, Protocol

import jax
import numpy as np
from cachetools import LRUCache
from google.protobuf.message import Message

from plantopt_kernels.device.batcher import Batcher
from plantopt_kernels.device.scoring import Scorer
from plantopt_kernels.problem import Problem
from plantopt_service.telemetry.metrics import Metrics
from plantopt_service.wire.serializing import PIECE_BYTES, estimated_size

_MAX_BYTES = 256 * 2**20
# Every entry counts as at least this much, which bounds their number too.
_LEAST_ENTRY_BYTES = 2**20


class HasInstance(Protocol):
    """A request of Solve, Evaluate or Score."""

    @property
    def instance(self) -> Message: ...

    @property
    def goal(self) -> Message: ...


class Key(NamedTuple):
    problem: str
    instance: bytes
    goal: bytes


class _Entry(NamedTuple):
    instance: object
    size: int
    scorer: Scorer | None = None


class InstanceCache:
    def __init__(self, batcher: Batcher, metrics: Metrics) -> None:
        self._batcher, self._metrics = batcher, metrics
        self._entries = LRUCache[Key, _Entry](_MAX_BYTES, lambda entry: max(entry.size, _LEAST_ENTRY_BYTES))
        self._lock = threading.Lock()

    def scorer_if_ready(self, key: Key) -> Scorer | None:
        with self._lock:
            entry = self._entries.get(key)
        if entry and entry.scorer:
            self._metrics.instance_cache.labels(key.problem, "hit").inc()
        return entry.scorer if entry else None

    def read(self, problem: Problem[Any], request: HasInstance, key: Key | None = None) -> Any:
        """The problem's own form of the instance. This and `scorer` may take long: call them off the event loop."""
        if key is None:
            if estimated_size(request.instance) + estimated_size(request.goal) > PIECE_BYTES:
                # Making its key would hold the interpreter's lock for too long.
                return problem.read(request.instance, request.goal)
            key = Key(problem.name, request.instance.SerializeToString(), request.goal.SerializeToString())
        return self._entry(problem, request, key).instance

    def scorer(self, problem: Problem[Any], request: HasInstance, key: Key) -> Scorer:
        instance, size, scorer = self._entry(problem, request, key)
        if scorer is None:
            scorer = Scorer(self._batcher, problem.encode(instance))
            # The arrays are held once on the host and once on the device.
            size += 2 * sum(leaf.nbytes for leaf in jax.tree.leaves(scorer.encoding.data))
            self._store(key, _Entry(instance, size, scorer))
        return scorer

    def _entry(self, problem: Problem[Any], request: HasInstance, key: Key) -> _Entry:
        with self._lock:
            entry = self._entries.get(key)
        self._metrics.instance_cache.labels(problem.name, "hit" if entry else "miss").inc()
        if entry is None:
            instance = problem.read(request.instance, request.goal)
            self._store(key, entry := _Entry(instance, len(key.instance) + _footprint(instance)))
        return entry

    def _store(self, key: Key, entry: _Entry) -> None:
        # cachetools raises ValueError for an entry that is larger than the whole cache.
        with self._lock, contextlib.suppress(ValueError):
            self._entries[key] = entry


def _footprint(value: object) -> int:
    """Roughly, in bytes. A collection is judged by one item, so this is quick."""
    if isinstance(value, np.ndarray):
        return value.nbytes
    if isinstance(value, Enum | type):
        return 0  # These are shared, and they refer to each other without end.
    if isinstance(value, Message):
        return 4 * estimated_size(value)
    if isinstance(value, dict):
        return len(value) * (100 + _footprint(next(iter(value.values()), None)))
    if isinstance(value, list):
        return len(value) * _footprint(value[len(value) // 2]) if value else 0
    parts = value if isinstance(value, tuple) else vars(value).values() if hasattr(value, "__dict__") else ()
    return 50 + sum(map(_footprint, parts))
