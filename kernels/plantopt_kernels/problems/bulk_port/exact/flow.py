"""The network as a mixed-integer programme: one path through time that serves each vessel once.

It is for a network from which the relaxation has dropped all but a few thousand arcs. HiGHS closes these sooner than
SCIP or CP-SAT, but it cannot be stopped, so it gets a time limit of its own.
"""

import math
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Ints
from plantopt_kernels.problems.bulk_port.exact.network import Network
from plantopt_kernels.runtime.worker_process import Link

_INFEASIBLE = 2
# HiGHS's own tolerances allow about this much, as a share of the dearest arc.
_TOLERANCE = 1e-6


class Outcome(NamedTuple):
    arcs: Ints | None
    bound: float


def solve(link: Link, network: Network, max_moves: int, node_limit: int, seconds: float) -> None:
    """Runs in a worker, and sends an Outcome."""
    from scipy import optimize, sparse

    arc_count, vessel_count, nodes = len(network.cost), len(network.skip_cost), np.unique(network.tail)
    # The columns: each arc, the idle time from each node to the next, and each vessel's going without an arc.
    arcs, idle = np.arange(arc_count), np.arange(len(nodes))
    tails = np.append(np.searchsorted(nodes, network.tail), idle)
    heads = np.append(np.searchsorted(nodes, network.head), idle + 1)
    columns, width = np.arange(len(tails)), len(tails) + vessel_count

    def ones(rows: Ints, columns: Ints, height: int) -> sparse.csr_array:
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(height, width))

    outflow = (ones(tails, columns, len(nodes) + 1) - ones(heads, columns, len(nodes) + 1))[:-1]
    vessels = np.arange(vessel_count)
    served = ones(np.append(network.item >> 1, vessels), np.append(arcs, len(tails) + vessels), vessel_count)
    moves = ones((network.item & 1).astype(np.int64), arcs, 2)[1:]
    may_go_without = np.isfinite(network.skip_cost)
    cost = np.concatenate([network.cost, np.zeros(len(nodes)), np.where(may_go_without, network.skip_cost, 0)])
    result = optimize.milp(
        cost,
        integrality=(np.arange(width) < arc_count).astype(np.int64),
        bounds=optimize.Bounds(0, np.append(np.ones(len(tails)), may_go_without)),
        constraints=[(outflow, idle == 0, idle == 0), (served, 1, 1), (moves, 0, max_moves)],
        options={"node_limit": node_limit, "time_limit": seconds, "mip_rel_gap": 0},
    )
    if result.x is None:
        link.send(Outcome(None, math.inf if result.status == _INFEASIBLE else -math.inf))
    else:
        bound = cost @ np.rint(result.x) if result.success else result.mip_dual_bound - _TOLERANCE * np.abs(cost).max()
        link.send(Outcome(np.flatnonzero(result.x[:arc_count] > 0.5), float(bound)))
