"""Exchanges of two groups of neighbours. Where places lie in clusters, good swaps never take a group to another one."""

import numpy as np

from plantopt_kernels.arrays import Floats, Ints


def by_distance(distances: Floats) -> Ints:
    """A row for each place: itself, then the others by rising distance from it."""
    return np.argsort(np.where(np.eye(len(distances), dtype=bool), -np.inf, distances), axis=1, kind="stable")


def exchange(nearest: Ints, size: int, random: np.random.Generator) -> Ints:
    """What each place becomes if the `size` places around two random ones change over; at most half of all.

    `nearest` comes from `by_distance`.
    """
    becomes, around = np.arange(len(nearest)), nearest[random.integers(len(nearest))]
    here, others = around[:size], nearest[around[random.integers(size, len(around))]]
    is_free = np.ones(len(nearest), bool)
    is_free[here] = False
    there = others[is_free[others]][:size]
    becomes[here], becomes[there] = there, here
    return becomes
