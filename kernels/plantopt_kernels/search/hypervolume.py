"""The volume that a set of points dominates up to a reference point. Objectives are minimised, one point a row."""

import heapq
from collections.abc import Iterator

import numpy as np

from plantopt_kernels.arrays import Floats
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.search import pareto

_MOST_REFUSALS = 20
# Beyond these sizes one call of moocore takes seconds, and cannot be cancelled.
_MOST_OBJECTIVES_AT_ONCE, _MOST_POINTS_AT_ONCE = 5, 200


def hypervolume(points: Floats, reference: Floats) -> float:
    """Exact. Points that are not better than the reference in every objective add nothing."""
    import moocore

    inside = points[(points < reference).all(axis=1)]
    if not len(inside):
        return 0.0
    if len(reference) < 2:
        return float(np.prod(reference - inside.min(axis=0)))
    if len(reference) > _MOST_OBJECTIVES_AT_ONCE and len(inside) > _MOST_POINTS_AT_ONCE:
        return _by_slices(inside[np.argsort(inside[:, -1])], reference)
    return float(moocore.hypervolume(inside, reference))


def _by_slices(points: Floats, reference: Floats) -> float:
    """The WFG recursion (While, Bradstreet and Barone), for points in order of their last objective."""
    faces = (gain(points[:row, :-1], points[row, :-1], reference[:-1]) for row in cancellable(range(len(points))))
    return float(np.fromiter(faces, np.float64) @ (reference[-1] - points[:, -1]))


def gain(points: Floats, newcomer: Floats, reference: Floats) -> float:
    """What one more point adds."""
    box = float(np.prod(np.maximum(reference - newcomer, 0)))
    return box - hypervolume(np.maximum(points, newcomer), reference)


def contributions(points: Floats, reference: Floats) -> Floats:
    """What each point adds to all the others."""
    import moocore

    if len(reference) < _MOST_OBJECTIVES_AT_ONCE:
        return np.asarray(moocore.hv_contributions(points, reference))
    return np.array([gain(np.delete(points, row, axis=0), point, reference) for row, point in enumerate(points)])


def gradient(points: Floats, reference: Floats) -> Floats:
    """The volume's derivative by each coordinate: minus the area of the face that the point alone shows that way."""
    slopes = np.zeros_like(points)
    inside = np.flatnonzero((points < reference).all(axis=1))
    for axis in range(points.shape[1]):
        order = inside[np.argsort(points[inside, axis], kind="stable")]
        shadows, limit = np.delete(points[order], axis, axis=1), np.delete(reference, axis)
        if len(limit) == 1:
            areas = limit - np.minimum.accumulate(shadows[:, 0])
        else:
            areas = np.array([hypervolume(shadows[: count + 1], limit) for count in range(len(order))])
        slopes[order, axis] = -np.diff(areas, prepend=0)
    return slopes


def best_subset(points: Floats, count: int, reference: Floats) -> list[int]:
    """Up to `count` rows that dominate much: the most for two objectives, and by greedy choice for more."""
    rows = np.array([row for row in pareto.non_dominated(points) if (points[row] < reference).all()], np.int64)
    if len(rows) > count:
        rows = rows[(_best_staircase if len(reference) == 2 else _greedy)(points[rows], count, reference)]
    return [int(row) for row in rows]


def _best_staircase(front: Floats, count: int, reference: Floats) -> list[int]:
    """Dynamic programming over a front that is in order of its first objective."""
    widths, heights = (reference - front).T
    # What a point adds after an earlier one.
    added = widths[:, None] * (heights[:, None] - heights[None])
    added[np.triu_indices(len(front))] = -np.inf
    volumes, choices = widths * heights, []
    for _ in range(count - 1):
        totals = added + volumes
        choices.append(totals.argmax(axis=1))
        volumes = totals[np.arange(len(front)), choices[-1]]
    chosen = [int(volumes.argmax())]
    for earlier in reversed(choices):
        chosen.append(int(earlier[chosen[-1]]))
    return chosen[::-1]


def _greedy(front: Floats, count: int, reference: Floats) -> list[int]:
    return next(chosen for chosen in exchanges(front, [], count, reference) if len(chosen) == count)


def exchanges(front: Floats, chosen: list[int], count: int, reference: Floats) -> Iterator[list[int]]:
    """Ever better choices of up to `count` rows, one after each short piece of work.

    The row that adds most joins; in a full choice, the one that adds least then leaves. A row's gain falls as others
    join, so few need working out again.
    """
    boxes = np.prod(np.maximum(reference - front, 0), axis=1).tolist()
    queue = [(-box, row) for row, box in enumerate(boxes) if box > 0 and row not in chosen]
    heapq.heapify(queue)
    refusals = 0
    while queue and refusals < _MOST_REFUSALS:
        _, row = heapq.heappop(queue)
        added = gain(front[chosen], front[row], reference)
        if queue and added < -queue[0][0]:
            heapq.heappush(queue, (-added, row))
        else:
            chosen = [*chosen, row]
            if len(chosen) > count:
                refusals += chosen.pop(int(contributions(front[chosen], reference).argmin())) == row
        yield chosen
