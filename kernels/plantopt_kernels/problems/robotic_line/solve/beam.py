"""Fits one model onto given stations at a given cycle, station by station, keeping the fullest partial lines.

A search that had to drop nothing and found nothing is a proof.
"""

from collections.abc import Generator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.assessment import ABSOLUTE_TOLERANCE
from plantopt_kernels.problems.robotic_line.blocks import Blocks
from plantopt_kernels.problems.robotic_line.solve import loads
from plantopt_kernels.problems.robotic_line.warm_up import small_line
from plantopt_kernels.runtime.native import NativeStep
from plantopt_kernels.runtime.run import Run

# In nodes of the search for loads: a step of about 20 ms, and what the Python around one station is worth.
STEP_NODES, _STATION_NODES = 500_000, 8_000
_CHILDREN, _MOST_QUOTA = 8, 512
_MOST_WIDTH, _MOST_WORDS = 2**15, 2**22


class Fit(NamedTuple):
    # Of each of the model's blocks; None if no way was found.
    slots: Ints | None
    is_complete: bool


class Tasks:
    """One model's blocks, from the start of the line or from its end."""

    def __init__(self, blocks: Blocks, own: Ints, time: Floats, *, backwards: bool) -> None:
        self.time, self._backwards = time, backwards
        number = {block: at for at, block in enumerate(own.tolist())}
        tables = (blocks.afters, blocks.befores) if backwards else (blocks.befores, blocks.afters)
        lists = [
            [number[other] for other in table[block] if other in number]
            for block in number
            for table in (*tables, blocks.enemies)
        ]
        self._ends = np.r_[0, np.cumsum(list(map(len, lists)))]
        self._links = np.fromiter(chain.from_iterable(lists), np.int64)
        # Each block's own work and that of all that must follow it.
        self._tail, following = np.zeros(len(own)), [1 << at for at in range(len(own))]
        for at in range(len(own))[:: 1 if backwards else -1]:
            for after in lists[3 * at + 1]:
                following[at] |= following[after]
            self._tail[at] = time[_members(following[at].to_bytes(len(own) // 8 + 1, "little"))].sum()

    def fit(
        self, run: Run, domains: Bools, room: Floats, effort: float, random: np.random.Generator, spent: list[int]
    ) -> Generator[None, None, Fit]:
        """`effort` is the nodes for each station; `spent` counts them towards the next step."""
        if self._backwards:
            domains, room = domains[:, ::-1], room[::-1]
        order, graph = self.graph(float(room.max()), random)
        domains, tail, total = domains[order], self._tail[order], float(self.time.sum())
        last = domains.shape[1] - 1 - domains[:, ::-1].argmax(axis=1)
        later = np.r_[room[:0:-1].cumsum()[::-1], 0] + ABSOLUTE_TOLERANCE + 1e-12 * total
        everything = _words(np.ones(len(order), bool))
        width = effort / 10 ** random.uniform(1.3, 3)
        width = int(np.clip(width, 2, max(2, min(_MOST_WIDTH, _MOST_WORDS // (len(room) * len(everything))))))
        sets, sums, is_complete = np.zeros_like(everything)[None], np.zeros((1, 2)), True
        history = [(sets, np.zeros(1, np.int64))]
        for slot in range(len(room)):
            quota = min(_CHILDREN * width // len(sets), _MOST_QUOTA)
            level = _level(domains[:, slot], _words((last <= slot) | (tail > later[slot])), sets, sums, quota)
            limits = quota, min(int(effort) // len(sets), STEP_NODES), STEP_NODES
            while level.counters[loads.PARENT] < len(sets):
                before = level.counters[loads.PARENT]
                run.on_cpu(EXTEND, graph, level, float(room[slot]), float(total - later[slot]), *limits)
                spent[0] += _STATION_NODES + int(level.counters[loads.PARENT] - before) * limits[1] // 2
                if spent[0] > STEP_NODES:
                    spent[0] = 0
                    yield
            kept = _best_distinct(level)
            is_complete &= not level.counters[loads.CUT_SHORT] and len(kept) <= width
            kept = kept[:width]
            sets, sums = level.children[kept], level.child_sums[kept]
            history.append((sets, level.child_parent[kept]))
            if not len(kept):
                break
            if (finished := (sets == everything).all(axis=1)).any():
                slots = np.empty(len(order), np.int64)
                slots[order] = _slots(history, int(finished.argmax()), len(order))
                return Fit(len(room) - 1 - slots if self._backwards else slots, True)
        return Fit(None, is_complete)

    def graph(self, room: float, random: np.random.Generator) -> tuple[Ints, loads.Graph]:
        """Merit is mostly work. Long blocks and those that hold up much add to it, by a random mix."""
        length, urgency = self.time / max(room, 1e-9), self._tail / self._tail.max()
        bonus = length + random.random() * urgency + 0.2 * random.random(len(length)) * length.mean()
        order = np.argsort(-bonus, kind="stable")
        merit = self.time * (1 + 10 ** random.uniform(-3, -0.5) * bonus)
        spans = self._ends[3 * order[:, None] + np.arange(4)]
        return order, loads.Graph(self.time[order], merit[order], spans, np.argsort(order)[self._links])


def _words(flags: Bools) -> Any:
    words = np.zeros(8 * (len(flags) // 64 + 1), np.uint8)
    words[: (len(flags) + 7) // 8] = np.packbits(flags, bitorder="little")
    return words.view(np.uint64)


def _members(data: bytes) -> Ints:
    return np.flatnonzero(np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little"))


def _level(allowed: Bools, due: Any, sets: Any, sums: Floats, quota: int) -> loads.Level:
    count, size = len(sets) * quota, len(allowed) + 1
    return loads.Level(
        allowed=np.ascontiguousarray(allowed),
        due=due,
        parents=sets,
        parent_sums=sums,
        children=np.empty((count, len(due)), np.uint64),
        child_sums=np.empty((count, 2)),
        child_parent=np.empty(count, np.int64),
        counters=np.zeros(3, np.int64),
        bits=np.empty_like(due),
        state=np.empty(size, np.uint8),
        candidates=np.empty(size, np.int64),
        stack=np.empty((size, 2), np.int64),
        stack_sums=np.empty((size, 2)),
    )


def _best_distinct(level: loads.Level) -> Ints:
    """The children, best first, each set once."""
    children = level.children[: level.counters[loads.CHILD_COUNT]]
    order = np.lexsort(children.T)
    is_first = np.ones(len(order), bool)
    is_first[1:] = (children[order[1:]] != children[order[:-1]]).any(axis=1)
    distinct = order[is_first]
    return distinct[np.argsort(-level.child_sums[distinct, 1], kind="stable")]


def _slots(history: list[tuple[Any, Ints]], row: int, count: int) -> Ints:
    slots = np.zeros(count, np.int64)
    for slot in reversed(range(len(history) - 1)):
        sets, parents = history[slot + 1]
        slots[_members(sets[row].tobytes())] = slot
        row = parents[row]
    return slots


def _example() -> tuple[loads.Graph, loads.Level, float, float, int, int, int]:
    blocks = Blocks.from_line(line := small_line())
    own = blocks.of_model(line, 0)
    _, graph = Tasks(blocks, own, blocks.time[own, 0], backwards=False).graph(1, np.random.default_rng(0))
    nothing = _words(np.zeros(len(own), bool))
    return graph, _level(np.ones(len(own), bool), nothing, nothing[None], np.zeros((1, 2)), 1), 1.0, 0.0, 1, 1, 1


EXTEND = NativeStep(loads.extend, _example)
