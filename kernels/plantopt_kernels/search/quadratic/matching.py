"""Bipartite matching by augmenting paths. Each item gets an allowed place, or some items are shown to have too few."""

import numpy as np

from plantopt_kernels.arrays import Bools, Ints
from plantopt_kernels.cancellation import cancellable

# In a wish: any place will do.
NOWHERE = -1


def match(allowed: Bools, wish: Ints) -> tuple[Ints | None, list[int]]:
    """Distinct allowed places that start from the wish; or None, and items that have too few places between them."""
    places, occupant = np.full(len(allowed), NOWHERE), np.full(allowed.shape[1], NOWHERE)
    for item in np.flatnonzero(wish != NOWHERE).tolist():
        if allowed[item, wish[item]] and occupant[wish[item]] == NOWHERE:
            places[item], occupant[wish[item]] = wish[item], item
    for newcomer in cancellable(np.flatnonzero(places == NOWHERE).tolist()):
        # Breadth first, for the shortest chain of items that make room for each other.
        claimant, queue = np.full(len(occupant), NOWHERE), [newcomer]
        for item in queue:
            reached = np.flatnonzero(allowed[item] & (claimant == NOWHERE))
            claimant[reached] = item
            if len(free := reached[occupant[reached] == NOWHERE]):
                break
            queue += occupant[reached].tolist()
        else:
            return None, sorted(queue)
        place = free[0]
        while place != NOWHERE:
            item = occupant[place] = claimant[place]
            places[item], place = place, places[item]
    return places, []
