"""Operations that must share a station, merged into blocks, so that no search can part them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from itertools import combinations, pairwise

import numpy as np
from scipy.sparse import csgraph, csr_array

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.problems.robotic_line.instance.line import NOWHERE, Line


@dataclass(frozen=True)
class Blocks:
    """They are numbered so that a block comes after those that precede it."""

    of: Ints  # each operation's block
    members: list[list[int]]
    predecessors: list[list[int]]
    successors: list[list[int]]
    # The blocks that each must be kept apart from. A block that is on its own list has no station.
    incompatibles: list[list[int]]
    allowed: Bools  # [blocks, stations], by reach and pins
    # [blocks, models]
    time: Floats
    spots: Floats
    # [blocks, stations]: how many of its operations would leave today's station.
    moves: Ints

    @classmethod
    def from_line(cls, line: Line) -> "Blocks":
        links = [pair for members in line.together.values() for pair in pairwise([*members, members[0]])]
        # An operation between two that share a station must share it too.
        members = _components(len(line.operations.ids), [*line.precedences.tolist(), *links])
        count = len(members)
        of = np.empty(len(line.operations.ids), np.int64)
        for block, operations in enumerate(members):
            of[operations] = block
        pairs = sorted({(before, after) for before, after in of[line.precedences].tolist() if before != after})
        apart = {pair for group in line.apart.values() for pair in combinations(of[group].tolist(), 2)}
        time, spots = np.zeros((2, count, len(line.models.ids)))
        np.add.at(time, (of, line.operations.model), line.operations.time)
        np.add.at(spots, (of, line.operations.model), line.operations.spots)
        placed = line.current != NOWHERE
        moves = np.repeat(np.bincount(of[placed], minlength=count)[:, None], len(line.stations.ids), axis=1)
        np.subtract.at(moves, (of[placed], line.current[placed]), 1)
        return cls(
            of=of,
            members=members,
            predecessors=_lists(count, ((after, before) for before, after in pairs)),
            successors=_lists(count, pairs),
            incompatibles=_lists(count, sorted(apart | {(second, first) for first, second in apart})),
            allowed=np.array([line.allowed[operations].all(axis=0) for operations in members]),
            time=time,
            spots=spots,
            moves=moves,
        )

    def domains(self, stations: Ints) -> Bools | None:
        """`allowed` on these stations, less the places that would leave another block none. None if one has none."""
        allowed = self.allowed[:, stations]
        if allowed.all():
            return allowed
        first, last = [0] * len(allowed), [0] * len(allowed)
        for block, row in enumerate(allowed):
            row[: max((first[before] for before in self.predecessors[block]), default=0)] = False
            first[block] = int(row.argmax())
        for block in reversed(range(len(allowed))):
            row = allowed[block]
            row[min((last[after] for after in self.successors[block]), default=len(row)) + 1 :] = False
            last[block] = len(row) - 1 - int(row[::-1].argmax())
        return allowed if allowed.any(axis=1).all() else None

    def nearest(self, preferred: Ints, domains: Bools) -> Ints:
        """For each block, the place nearest to its preferred one that keeps the domains and the precedences."""
        places: list[int] = preferred.tolist()
        for block, predecessors in enumerate(self.predecessors):
            least = max((places[before] for before in predecessors), default=0)
            places[block] = max(places[block], least)
            if not domains[block, places[block]]:
                free = least + np.flatnonzero(domains[block, least:])
                places[block] = int(free[np.abs(free - places[block]).argmin()])
        return np.array(places)

    def of_model(self, line: Line, model: int) -> Ints:
        return np.unique(self.of[line.operations.model == model])

    def stations_of(self, station: Ints) -> Ints:
        """Each block's station, from each operation's: the furthest of its members'."""
        places = np.full(len(self.members), NOWHERE)
        np.maximum.at(places, self.of, station)
        return places


def are_interchangeable(line: Line) -> bool:
    """Whether operations that fit some stations fit any others as many."""
    stations = line.stations
    return bool(line.allowed.all() and not np.ptp(stations.overhead) and not np.ptp(stations.time_factor))


def _lists(count: int, pairs: Iterable[Sequence[int]]) -> list[list[int]]:
    lists: list[list[int]] = [[] for _ in range(count)]
    for owner, item in pairs:
        lists[owner].append(item)
    return lists


def _components(count: int, arcs: Sequence[Sequence[int]]) -> list[list[int]]:
    """The strongly connected components, in topological order."""
    ends = np.array(arcs, np.int32).reshape(-1, 2)
    graph = csr_array((np.ones(len(ends)), tuple(ends.T)), shape=(count, count))
    label_count, labels = csgraph.connected_components(graph, connection="strong")
    members = _lists(label_count, zip(labels.tolist(), range(count), strict=True))
    earlier = _lists(label_count, ((after, before) for before, after in labels[ends].tolist() if before != after))
    return [members[label] for label in TopologicalSorter(dict(enumerate(earlier))).static_order()]
