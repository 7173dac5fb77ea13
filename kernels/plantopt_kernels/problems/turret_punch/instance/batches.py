"""Sorts routes into batches of one shape, by the orders that their rules leave them."""

from collections.abc import Iterable, Sequence
from functools import reduce
from graphlib import CycleError, TopologicalSorter
from itertools import groupby
from operator import or_
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Ints
from plantopt_kernels.cancellation import cancellable, checkpoint
from plantopt_kernels.grouping import grouped
from plantopt_kernels.problems.turret_punch.instance.press import Batch
from plantopt_kernels.validation import Faults

# A route that cannot be swept is ordered by dynamic programming over its subsets.
MAX_UNSWEPT_TOOLS = 10
# The most `effort` that one check may spend on one body of work.
MAX_EFFORT = 5 * 10**7

# Two tools, the earlier one first.
Pair = tuple[int, int]


class OrderedRoute(NamedTuple):
    """A route with order rules of its own. Its tools stand in an order that keeps them."""

    row: int
    tools: list[int]
    # For each slot, the slots that must come earlier, as bits.
    needs: list[int]

    @property
    def stages(self) -> tuple[int, ...]:
        """Empty unless the rules just cut the tools into stages."""
        sizes: list[int] = []
        for needed, slots in groupby(self.needs):
            if needed != (1 << sum(sizes)) - 1:
                return ()
            sizes.append(len(list(slots)))
        return tuple(sizes)

    def stages_on(self, is_swept: bool) -> tuple[int, ...]:
        """A fixed order leaves nothing to sweep, so it has stages on any turret."""
        stages = self.stages
        return stages if is_swept or set(stages) == {1} else ()


def ordered_route(row: int, tools: Sequence[int], pairs: Iterable[Pair], stage: Sequence[int]) -> OrderedRoute | None:
    """The transitive closure of the pairs and the tools' stages. None if they contradict each other."""
    predecessors: dict[int, list[int]] = {tool: [] for tool in tools}
    for before, after in pairs:
        if stage[before] > stage[after]:
            return None
        predecessors[after].append(before)
    try:
        topological = sorted(TopologicalSorter(predecessors).static_order(), key=stage.__getitem__)
    except CycleError:
        return None

    def ancestors(slots: Sequence[int]) -> dict[int, int]:
        """For each tool, the slots of all the tools before it, as bits."""
        bit, needs, done = {tool: 1 << slot for slot, tool in enumerate(slots)}, dict[int, int](), 0
        for _, members in groupby(topological, stage.__getitem__):
            earlier_stages = done
            for tool in members:
                needs[tool] = reduce(or_, (needs[each] | bit[each] for each in predecessors[tool]), earlier_stages)
                done |= bit[tool]
        return needs

    as_listed = ancestors(tools)
    order = sorted(tools, key=lambda tool: as_listed[tool].bit_count())
    needs = ancestors(order)
    return OrderedRoute(row, order, [needs[tool] for tool in order])


def check_unswept(path: str, tool_count: int, faults: Faults) -> None:
    if tool_count > MAX_UNSWEPT_TOOLS:
        where = "on a grid or a matrix, and where order rules do more than cut the tools into stages"
        faults.add(path, f"needs {tool_count} tools at once; the limit is {MAX_UNSWEPT_TOOLS} {where}")


def check_effort(path: str, effort: int, faults: Faults) -> None:
    if effort > MAX_EFFORT:
        faults.add(path, f"would take {effort / MAX_EFFORT:.2f} times the most work allowed to order the tools")


def ordered_batches(routes: Iterable[OrderedRoute], is_swept: bool) -> list[Batch]:
    alike = grouped(((len(route.tools), route.stages_on(is_swept)), route) for route in cancellable(routes))
    batches = []
    for (_, stages), members in alike.items():
        rows, tools, needs = zip(*members, strict=True)
        batches.append(Batch(np.array(rows), np.array(tools), stages, None if stages else np.array(needs)))
    return batches


def staged_batches(rows: Ints, uses: Bools, stage: Ints, is_swept: bool) -> list[Batch]:
    """For routes whose only rule is their tools' stages. `uses` is [route, tool]."""
    by_stage = np.argsort(stage, kind="stable")
    sizes = np.column_stack([uses[:, stage == each].sum(axis=1) for each in np.unique(stage)])
    shapes = sizes @ (len(stage) + 1) ** np.arange(sizes.shape[1])
    order = np.argsort(shapes, kind="stable")
    batches = []
    for members in np.split(order, np.flatnonzero(np.diff(shapes[order])) + 1) if len(rows) else []:
        checkpoint()
        stages = tuple(int(size) for size in sizes[members[0]] if size)
        held = uses[members][:, by_stage]
        tools = np.broadcast_to(by_stage, held.shape)[held].reshape(len(members), -1)
        if is_swept or set(stages) == {1}:
            batches.append(Batch(rows[members], tools, stages, None))
        else:
            needs = np.repeat((1 << np.cumsum((0, *stages[:-1]))) - 1, stages)
            batches.append(Batch(rows[members], tools, (), np.tile(needs, (len(members), 1))))
    return batches
