"""All the ways to split one model over the slots, as paths through the sets of blocks that are done after each."""

import math
from typing import NamedTuple

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.assessment import ABSOLUTE_TOLERANCE
from plantopt_kernels.problems.robotic_line.blocks import Blocks

_MOST_BLOCKS, _MOST_LISTED, _MOST_ARCS = 40, 20_000, 4_000


class Arc(NamedTuple):
    """One slot's work. Sets are bit masks over the model's blocks."""

    source: int
    added: int
    load: float


class Paths(NamedTuple):
    arcs: list[list[Arc]]  # by slot
    # The least largest load of any path; infinite if there is none.
    least_load: float


def paths(
    blocks: Blocks, own: Ints, time: Floats, domains: Bools, overhead: Floats, time_factor: Floats, cap: float
) -> Paths | None:
    """Those with no load above the cap; None if they are too many. `time` and `domains` are of the `own` blocks."""
    if len(own) > _MOST_BLOCKS:
        return None
    bit = {block: 1 << at for at, block in enumerate(own.tolist())}
    needs = [sum(bit.get(before, 0) for before in blocks.befores[block]) for block in bit]
    times, room = time.tolist(), ((cap + ABSOLUTE_TOLERANCE - overhead) / time_factor).clip(0).tolist()
    # For each set that a slot can start from, the work that is left and the least largest load so far.
    reached, listed, layers = {0: (sum(times), 0.0)}, 0, []
    for slot, (fixed, factor) in enumerate(zip(overhead.tolist(), time_factor.tolist(), strict=True)):
        allowed, later = [at for at in range(len(times)) if domains[at, slot]], sum(room[slot + 1 :])
        arcs, ends = [], dict[int, tuple[float, float]]()
        for source, (left, largest) in reached.items():
            free, stack = [at for at in allowed if not source >> at & 1], [(0, source, 0.0)]
            while stack:
                if (listed := listed + 1) > _MOST_LISTED:
                    return None
                start, done, work = stack.pop()
                if left - work <= later + ABSOLUTE_TOLERANCE:
                    load = fixed + factor * work if done != source else 0
                    arcs.append(Arc(source, done ^ source, load))
                    ends[done] = min((left - work, max(largest, load)), ends.get(done, (math.inf,) * 2), key=_load)
                for after, at in enumerate(free[start:], start + 1):
                    if not needs[at] & ~done and work + times[at] <= room[slot]:
                        stack.append((after, done | 1 << at, work + times[at]))
        layers.append(arcs)
        reached = ends
    alive = {sum(bit.values())}
    least_load = reached.get(min(alive), (0, math.inf))[1]
    for arcs in reversed(layers):
        arcs[:] = [arc for arc in arcs if arc.source | arc.added in alive]
        alive = {arc.source for arc in arcs}
    return Paths(layers, least_load) if sum(map(len, layers)) <= _MOST_ARCS else None


def _load(end: tuple[float, float]) -> float:
    return end[1]
