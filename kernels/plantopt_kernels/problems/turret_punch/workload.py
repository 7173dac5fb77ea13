"""The objective's routes as the searches see them: over holders, and in three kinds by how they are priced."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.turret_punch.instance.press import Press

_ROUTES_AT_ONCE = 4096


class Group(NamedTuple):
    """Routes of one shape."""

    weight: Floats
    holders: Ints  # [route, slot]
    # [route, slot]: the number of its stage or, in an unswept group, the slots that must come earlier, as bits.
    rules: Ints

    @property
    def stages(self) -> list[Ints]:
        cuts = [0, *np.flatnonzero(np.diff(self.rules[0])) + 1, self.holders.shape[1]]
        return [self.holders[:, begin:end] for begin, end in pairwise(cuts)]


@dataclass(frozen=True, eq=False)
class Workload:
    press: Press
    # A free route takes one sweep, a staged one a sweep for each stage, and an unswept one the Held-Karp algorithm.
    free: list[Group]
    staged: list[Group]
    unswept: list[Group]
    # The part of the objective that no layout changes.
    constant: float

    @property
    def groups(self) -> list[Group]:
        return [*self.free, *self.staged, *self.unswept]

    @property
    def lap(self) -> int:
        """The steps round the ring. A line is a ring so long that no sweep crosses its far side."""
        turret = self.press.turret
        return len(turret.ids) * (1 if turret.geometry == api.GEOMETRY_RING else 2)

    def uses(self, groups: list[Group]) -> tuple[Bools, Floats]:
        """[route, holder], and the routes' weights."""
        weight = np.concatenate([np.zeros(0), *(group.weight for group in groups)])
        uses, begin = np.zeros((len(weight), len(self.press.tools.home)), bool), 0
        for group in groups:
            uses[begin + np.arange(len(group.weight))[:, None], group.holders] = True
            begin += len(group.weight)
        return uses, weight

    def strengths(self) -> Floats:
        """[holder, holder]: the weight of the routes that use both. The thesis calls it neighbourhood strength."""
        uses, weight = self.uses(self.groups)
        together = np.zeros((uses.shape[1],) * 2)
        for first in cancellable(range(0, len(uses), _ROUTES_AT_ONCE)):
            block = slice(first, first + _ROUTES_AT_ONCE)
            together += (uses[block].T * weight[block]) @ uses[block].astype(float)
        np.fill_diagonal(together, 0)
        return together

    def fixed_flow(self) -> Floats | None:
        """[holder, holder] changes, if no route has a choice of order: the problem is then a quadratic assignment."""
        flow = np.zeros((len(self.press.tools.home),) * 2)
        legs = self.press.turret.legs
        is_symmetric, staged = np.array_equal(legs, legs.T), set(map(id, self.staged))
        for group in self.groups:
            size = group.holders.shape[1]
            if not ((id(group) in staged and len(group.stages) == size) or (size == 2 and is_symmetric)):
                return None
            np.add.at(flow, (group.holders[:, :-1], group.holders[:, 1:]), group.weight[:, None])
        return flow


def workload_of(press: Press) -> Workload:
    free, staged, unswept, changes = [], [], [], 0.0
    for rows, tools, stages, needs in cancellable(press.routes.batches):
        weight, holders = press.routes.count[rows], press.tools.holder[tools]
        changes += weight.sum() * (tools.shape[1] - 1)
        turning = (weight > 0) & (np.ptp(holders, axis=1) > 0)
        if not turning.any():
            continue
        rules = np.tile(np.repeat(np.arange(len(stages)), stages), (len(rows), 1)) if needs is None else needs
        group = _merged(Group(weight[turning], holders[turning], rules[turning]))
        if needs is not None:
            unswept.append(group)
        elif press.turret.is_swept and (len(stages) == 1 or stages == (1, 1)):
            free.append(group)
        else:
            staged.append(group)
    return Workload(press, free, staged, unswept, changes * press.turret.change_cost)


def _merged(group: Group) -> Group:
    """Equal routes become one. A shop's history repeats itself a great deal."""
    rows = np.ascontiguousarray(np.hstack([group.holders, group.rules]))
    _, firsts, kind = np.unique(rows.view(f"V{rows[0].nbytes}").ravel(), return_index=True, return_inverse=True)
    return Group(np.bincount(kind, group.weight).astype(float), group.holders[firsts], group.rules[firsts])
