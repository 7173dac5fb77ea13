"""Lagrangian relaxation for one deadline, with reduced-cost fixing and a diving heuristic that makes plans from it."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.problems.bulk_port.arrays import LineUp
from plantopt_kernels.problems.bulk_port.construct import completed
from plantopt_kernels.problems.bulk_port.exact import network as networks
from plantopt_kernels.problems.bulk_port.exact.bounds import most_cost
from plantopt_kernels.problems.bulk_port.exact.labels import LagrangianBound
from plantopt_kernels.problems.bulk_port.exact.network import Network
from plantopt_kernels.problems.bulk_port.slots import NEVER
from plantopt_kernels.problems.bulk_port.solve import ascent as ascents
from plantopt_kernels.problems.bulk_port.solve.ascent import BOUND, WEIGHT_SCALE, Ascent
from plantopt_kernels.problems.bulk_port.solve.context import Context
from plantopt_kernels.problems.bulk_port.warm_up import small_arrays
from plantopt_kernels.runtime.gains import record_gain
from plantopt_kernels.runtime.native import NativeStep
from plantopt_kernels.runtime.run import SearchTask

# Arcs passed in one step: about 20 ms. An iteration has the overhead of this many for each vessel.
_STEP_ARCS, _ARCS_OF_A_VESSEL = 12_000_000, 40
_ROUND_ITERATIONS, _MOST_ROUNDS = 200, 60
# A round that lifts the bound by less than this share of the waiting's cost is the last.
_LEAST_RISE = 2e-5
_MOST_REBUILDS = 3
_ROUNDING = 1e-6
_CORE_ARCS_A_VESSEL = 300
_DIVE_ITERATIONS = 150
_FIXED_SHARE = 0.06


def _example() -> tuple[Network, Ascent, int, float, bool]:
    arrays = small_arrays()
    network, ones = networks.build(arrays, arrays.arrival + 10), np.ones(len(arrays.number) + 1)
    return network, ascents.ascent_from(network, ones, ones, 1), 1, 0.1, True


ASCENT = NativeStep(ascents.ascent_step, _example)


class Snapshot(NamedTuple):
    """The relaxation as it stood after a round."""

    # The arcs that good plans are most likely to use.
    core: Network
    # By arc of the core: no plan that uses it costs less. And no plan with another arc costs less than `outside`.
    arc_bound: Floats
    outside: float
    lagrangian: LagrangianBound


class Relaxation:
    """One task at a time may `ascend`; any may `dive`, once there is a snapshot."""

    _network: Network
    _ascent: Ascent
    # The arcs that only plans of this cost or more can use have been dropped.
    _dropped_at: float

    def __init__(self, context: Context, deadline: int) -> None:
        self._context, self.deadline, self.arrays = context, deadline, context.arrays.ending_by(deadline)
        arrays, best = self.arrays, context.best_by(deadline)
        self._demand = np.append(np.ones(len(arrays.number)), arrays.max_moves)
        self._wait_cost = arrays.minute_cost * arrays.usual_duration
        self._reach = networks.latest_useful_starts(arrays, best)
        price = np.zeros(len(self._demand))
        price[arrays.vessel[best.option]] = arrays.costs(best.option, best.start, best.departure)
        self._build(price, 0.2 * len(arrays.number) * self._wait_cost)
        self._round_count = self._rebuild_count = self._uncounted_work = 0
        self.snapshot: Snapshot | None = None
        # A coarse grid gives a weak bound and poor dives, so the ascent is not even started.
        self.has_converged = self._network.grid > max(1, arrays.usual_duration / 8)

    def ascend(self) -> SearchTask:
        context, network, ascent = self._context, self._network, self._ascent
        before = ascent.state[BOUND]
        for _ in self._iterate(network, ascent, _ROUND_ITERATIONS, 0.1, snapshot=True):
            # The pool hears of the bound only after the round, but each step of a rising one is progress.
            if self.deadline == NEVER and not context.is_front and ascent.state[BOUND] > before:
                record_gain()
            yield
        bound, self._round_count = float(ascent.state[BOUND]), self._round_count + 1
        self.has_converged = bound > most_cost(self.arrays) + self._wait_cost
        context.settle(self.deadline, min(math.inf if self.has_converged else bound, self._dropped_at))
        if self.has_converged:
            return

        arc_bound = bound + ascents.reduced_costs(network, ascent) - _ROUNDING * self._wait_cost
        core_size = _CORE_ARCS_A_VESSEL * len(self.arrays.number)
        outside = float(np.partition(arc_bound, core_size)[core_size]) if core_size < len(arc_bound) else math.inf
        firsts = np.flatnonzero(np.diff(network.tail, prepend=-(2**62)))
        lagrangian = LagrangianBound(
            ascent.price.copy(),
            network.tail[firsts],
            np.append(ascent.cost_to_go[firsts], 0),
            network.base,
            network.grid,
        )
        in_core = arc_bound <= outside
        self.snapshot = Snapshot(network.only(in_core), arc_bound[in_core], min(outside, self._dropped_at), lagrangian)

        useful = arc_bound < (cutoff := context.cutoff(self.deadline))
        if useful.sum() < 0.8 * len(useful):
            self._network, self._dropped_at = network.only(useful), min(cutoff, self._dropped_at)
            self._ascent = ascents.continued(ascent, self._network)
        if (
            bound - before < _LEAST_RISE * len(self.arrays.number) * self._wait_cost
            or self._round_count >= _MOST_ROUNDS
        ):
            self.has_converged = not self._widen()

    def dive(self, best: LineUp, kept: Bools, random: np.random.Generator) -> Generator[None, None, Ints]:
        """Keeps some stays of `best`. Then fixes the arcs that the relaxation favours most, a few at a time."""
        assert self.snapshot is not None
        arrays, network, price, demand = (
            self.arrays,
            self.snapshot.core,
            self.snapshot.lagrangian.price,
            self._demand.copy(),
        )
        option, start = best.option[kept], best.start[kept]
        options, starts = [option], [start]
        tails, heads = (network.node(arrays.berth[option], times[kept]) for times in (best.start, best.departure))
        while True:
            demand[arrays.vessel[option]] = 0
            demand[-1] -= arrays.is_move[option].sum()
            network = network.only(_compatible(network, demand, tails, heads))
            if not len(network.cost):
                break
            ascent = ascents.ascent_from(network, price * (demand > 0), demand, 0.1 * self._wait_cost)
            yield from self._iterate(network, ascent, _DIVE_ITERATIONS, 0.1, snapshot=False)
            arcs, price = _heaviest_arcs(network, ascent, random), ascent.price
            option, tails, heads = network.option[arcs].astype(np.int64), network.tail[arcs], network.head[arcs]
            options.append(option)
            starts.append(network.starts(arrays, arcs))
        return completed(arrays, np.concatenate(options), np.concatenate(starts), self._reach)

    def _build(self, price: Floats, step_size: float) -> None:
        self._network, self._dropped_at = networks.build(self.arrays, self._reach), math.inf
        self._ascent = ascents.ascent_from(self._network, price, self._demand, step_size)

    def _widen(self) -> bool:
        """Gives later starts to the vessels that the relaxation would rather leave out."""
        ascent = self._ascent
        left_out = (ascent.price[:-1] >= self._network.skip_cost) & (ascent.shortage[:-1] > 0.05)
        if not left_out.any() or self._rebuild_count == _MOST_REBUILDS:
            return False
        self._rebuild_count += 1
        self._reach = self._reach + round(self.arrays.usual_duration * 2**self._rebuild_count) * (1 + left_out) // 2
        self._build(ascent.price, self._wait_cost)
        return True

    def _iterate(self, network: Network, ascent: Ascent, count: int, blend: float, *, snapshot: bool) -> SearchTask:
        work = len(network.cost) + _ARCS_OF_A_VESSEL * len(self._demand)
        a_step = max(1, _STEP_ARCS // work)
        for done in range(0, count, a_step):
            is_last = done + a_step >= count
            self._context.run.on_cpu(ASCENT, network, ascent, min(a_step, count - done), blend, snapshot and is_last)
            # Short calls add up to a step.
            self._uncounted_work += work * min(a_step, count - done) + _STEP_ARCS // 20
            if self._uncounted_work >= _STEP_ARCS:
                self._uncounted_work = 0
                yield


def _compatible(network: Network, demand: Floats, tails: Ints, heads: Ints) -> Bools:
    """The arcs of the vessels that are left, which overlap none of these stays and are no move too many."""
    order = np.argsort(tails, kind="stable")
    next_tail = np.append(tails[order], 2**62)[np.searchsorted(heads[order], network.tail, "right")]
    return np.asarray(
        (demand[network.item >> 1] > 0) & (network.head <= next_tail) & (network.item & 1 <= max(demand[-1], 0))
    )


def _heaviest_arcs(network: Network, ascent: Ascent, random: np.random.Generator) -> Ints:
    """At least one arc; none of them overlap, or serve one vessel."""
    used = np.flatnonzero(ascent.weight > 1e-3 * ascent.state[WEIGHT_SCALE])
    if not len(used):
        return np.array([network.cost.argmin()])
    share = ascent.weight[used] / ascent.state[WEIGHT_SCALE]
    wanted = max(math.ceil(_FIXED_SHARE * ascent.demand[:-1].sum()), int((share > 0.95).sum()))
    chosen: list[tuple[int, int, int, int]] = []
    for arc in used[np.argsort(-share * random.uniform(0.85, 1, len(used)), kind="stable")[:wanted]].tolist():
        vessel, tail, head = network.item.item(arc) >> 1, network.tail.item(arc), network.head.item(arc)
        if all(vessel != other and (head <= first or last <= tail) for _, other, first, last in chosen):
            chosen.append((arc, vessel, tail, head))
    return np.array([arc for arc, *_ in chosen])
