"""Sorts routes into batches of one shape, by the orders that their rules leave them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Ints
from plantopt_kernels.problems.turret_punch.instance.press import Batch

# A route that cannot be swept is ordered by dynamic programming over its subsets.
MAX_UNSWEPT_TOOLS = 10


class Ruled(NamedTuple):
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


def ruled(row: int, tools: Sequence[int], earlier: Bools) -> Ruled | None:
    """`earlier[a, b]` says that slot a comes before slot b. None if the rules contradict each other."""
    while not np.array_equal(earlier, wider := earlier | (earlier.astype(float) @ earlier > 0)):
        earlier = wider
    if earlier.diagonal().any():
        return None
    order = np.argsort(earlier.sum(axis=0), kind="stable")
    columns = np.packbits(earlier[np.ix_(order, order)].T, axis=1, bitorder="little")
    return Ruled(row, [tools[slot] for slot in order], [int.from_bytes(each.tobytes(), "little") for each in columns])


def ruled_batches(routes: Iterable[Ruled], is_swept: bool) -> list[Batch]:
    alike = defaultdict(list)
    for route in routes:
        alike[len(route.tools), route.stages_on(is_swept)].append(route)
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
        stages = tuple(int(size) for size in sizes[members[0]] if size)
        tools = by_stage[np.nonzero(uses[members][:, by_stage])[1]].reshape(len(members), -1)
        if is_swept or set(stages) == {1}:
            batches.append(Batch(rows[members], tools, stages, None))
        else:
            needs = np.repeat((1 << np.cumsum((0, *stages[:-1]))) - 1, stages)
            batches.append(Batch(rows[members], tools, (), np.tile(needs, (len(members), 1))))
    return batches
