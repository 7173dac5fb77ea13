"""Station-oriented beam search (as in Blum, 2008): fits one model onto given stations at a given cycle.

It fills one station after another, and keeps the fullest partial lines. If it had to drop none and finds no way,
that is a proof.
"""

from collections.abc import Generator
from itertools import chain
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.assessment import ABSOLUTE_TOLERANCE
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.device.shapes import bucket
from plantopt_kernels.problems.robotic_line.blocks import Blocks
from plantopt_kernels.problems.robotic_line.solve import beam_step
from plantopt_kernels.problems.robotic_line.warm_up import small_line
from plantopt_kernels.runtime.native import NativeStep
from plantopt_kernels.runtime.run import Run

# In nodes of the search for loads: a step of about 20 ms, and what the Python around one search is worth.
_STEP_NODES, _SET_UP_NODES = 400_000, 10_000
_CHILDREN = 8
_MOST_WIDTH, _MOST_WORDS = 2**16, 2**22


class Fit(NamedTuple):
    # Of each of the model's blocks; None if no way was found.
    slots: Ints | None
    is_complete: bool


class Tasks:
    """One model's blocks, from the start of the line or from its end."""

    def __init__(self, blocks: Blocks, own: Ints, time: Floats, *, backwards: bool) -> None:
        self.time, self._backwards = time, backwards
        number = {block: at for at, block in enumerate(own.tolist())}
        tables = (blocks.successors, blocks.predecessors) if backwards else (blocks.predecessors, blocks.successors)
        lists = [
            [number[other] for other in table[block] if other in number]
            for block in number
            for table in (*tables, blocks.incompatibles)
        ]
        self._ends = np.r_[0, np.cumsum(list(map(len, lists)))]
        self._links = np.fromiter(chain.from_iterable(lists), np.int64)
        # The positional weight: each block's own work and that of all that must follow it.
        self._tail, following = np.zeros(len(own)), [1 << at for at in range(len(own))]
        for at in cancellable(range(len(own))[:: 1 if backwards else -1]):
            for after in lists[3 * at + 1]:
                following[at] |= following[after]
            self._tail[at] = time[_members(following[at].to_bytes(len(own) // 8 + 1, "little"))].sum()

    def fit(
        self, run: Run, domains: Bools, room: Floats, effort: float, random: np.random.Generator, spent: Ints
    ) -> Generator[None, None, Fit]:
        """`effort` is the nodes for each station; `spent[0]` counts them towards the next step."""
        if self._backwards:
            domains, room = domains[:, ::-1], room[::-1].copy()
        order, graph = self.graph(domains, room, random)
        # Some graphs need many partial lines, and others a long search for each one's loads.
        width = min(effort / 10 ** random.uniform(1.3, 3), _MOST_WIDTH, _MOST_WORDS // graph.due.size)
        beam = _beam(graph, max(int(width), 2))
        spent[0] += _SET_UP_NODES
        while beam.counters[beam_step.SET_COUNT] and beam.counters[beam_step.FINISHED] < 0:
            run.on_cpu(ADVANCE, graph, beam, int(effort), _STEP_NODES, spent)
            if spent[0] > _STEP_NODES:
                spent[0] = 0
                yield
        if (row := beam.counters[beam_step.FINISHED]) < 0:
            return Fit(None, not beam.counters[beam_step.CUT_SHORT])
        slots = np.empty(len(order), np.int64)
        for slot in reversed(range(beam.counters[beam_step.SLOT])):
            slots[order[_members(beam.sets[slot + 1, row].tobytes())]] = slot
            row = beam.parents[slot + 1, row]
        return Fit(len(room) - 1 - slots if self._backwards else slots, True)

    def graph(self, domains: Bools, room: Floats, random: np.random.Generator) -> tuple[Ints, beam_step.Graph]:
        """A block's priority is mostly its work. Length and positional weight add to it, by a random mix."""
        length, urgency = self.time / max(room.max(), 1e-9), self._tail / self._tail.max()
        bonus = length + random.random() * urgency + 0.2 * random.random(len(length)) * length.mean()
        order, total = np.argsort(-bonus, kind="stable"), float(self.time.sum())
        priority = self.time * (1 + 10 ** random.uniform(-3, -0.5) * bonus)
        last = len(room) - 1 - domains[order, ::-1].argmax(axis=1)
        later = np.r_[room[:0:-1].cumsum()[::-1], 0] + ABSOLUTE_TOLERANCE + 1e-12 * total
        due = np.zeros((len(room), 64 * (len(order) // 64 + 1)), bool)
        due[:, : len(order)] = (last <= np.arange(len(room))[:, None]) | (self._tail[order] > later[:, None])
        return order, beam_step.Graph(
            time=self.time[order],
            priority=priority[order],
            link_spans=self._ends[3 * order[:, None] + np.arange(4)],
            links=np.argsort(order)[self._links],
            allowed=domains[order].T.copy(),
            due=np.packbits(due, axis=1, bitorder="little").view(np.uint64),
            room=room,
            least_work=total - later,
        )


def _members(data: bytes) -> Ints:
    return np.flatnonzero(np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little"))


def _beam(graph: beam_step.Graph, width: int) -> beam_step.Beam:
    (slot_count, words), child_count, size = graph.due.shape, _CHILDREN * width, len(graph.time) + 1
    return beam_step.Beam(
        sets=np.zeros((slot_count + 1, width, words), np.uint64),
        parents=np.empty((slot_count + 1, width), np.int64),
        sums=np.zeros((width, 3)),
        children=np.empty((child_count, words), np.uint64),
        child_parents=np.empty(child_count, np.int64),
        child_sums=np.empty((child_count, 3)),
        counters=np.array([0, 1, -1, 0, 0, 0]),
        bits=np.empty(words, np.uint64),
        state=np.empty(size, np.uint8),
        candidates=np.empty(size, np.int64),
        stack=np.empty((size, 2), np.int64),
        stack_sums=np.empty((size, 2)),
        heap=np.empty(child_count, np.int64),
        table=np.empty(bucket(2 * width, 4), np.int64),
    )


def _example() -> tuple[beam_step.Graph, beam_step.Beam, int, int, Ints]:
    blocks = Blocks.from_line(line := small_line())
    own = blocks.of_model(line, 0)
    tasks = Tasks(blocks, own, blocks.time[own, 0], backwards=False)
    _, graph = tasks.graph(blocks.allowed[own], np.ones(len(line.stations.ids)), np.random.default_rng(0))
    return graph, _beam(graph, 2), 1, 1, np.zeros(1, np.int64)


ADVANCE = NativeStep(beam_step.advance, _example)
