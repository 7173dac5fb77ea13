"""Tools for sets of points whose objectives are all minimised, one point a row."""

from collections.abc import Iterable, Sequence

import numpy as np

from plantopt_kernels.arrays import Bools, Floats

_BLOCK_ROWS = 256


def covers(points: Floats, point: Floats) -> Bools:
    """Which points are at least as good as `point` in every objective."""
    return np.asarray((points <= point).all(axis=-1))


def non_dominated(points: Floats) -> list[int]:
    """The rows of the front by rising first objective. Of equal points the first stays; one with a NaN never does."""
    order = np.lexsort(points.T[::-1])
    order = order[~np.isnan(points[order]).any(axis=1)]
    if points.shape[1] == 2:
        second = points[order, 1]
        return [*order[:1].tolist(), *order[1:][second[1:] < np.minimum.accumulate(second)[:-1]].tolist()]
    # In this order only an earlier row can cover a later one.
    front = order[:0]
    for start in range(0, len(order), _BLOCK_ROWS):
        block = order[start : start + _BLOCK_ROWS]
        block = block[~_covering(points[front], points[block]).any(axis=0)]
        front = np.append(front, block[~np.triu(_covering(points[block], points[block]), 1).any(axis=0)])
    return [int(row) for row in front]


def _covering(points: Floats, others: Floats) -> Bools:
    covering = np.ones((len(points), len(others)), bool)
    for ours, theirs in zip(points.T.copy(), others.T.copy(), strict=True):
        covering &= ours[:, None] <= theirs
    return covering


def thinned(front: Floats, step: float) -> list[int]:
    """Of a front by rising first objective: its last row, and each that is at least `step` below the next one kept."""
    kept: list[int] = []
    for row in reversed(range(len(front))):
        if not kept or front[row, 0] <= front[kept[-1], 0] - step:
            kept.append(row)
    return kept[::-1]


def scaled(points: Floats) -> Floats:
    """Each objective from 0 at its least to 1 at its most; 0 where they are equal."""
    least, span = points.min(axis=0), np.ptp(points, axis=0)
    return np.asarray((points - least) / np.where(span > 0, span, 1))


def compromise(points: Floats, weights: Sequence[float]) -> int:
    """The row with the least weighted sum of scaled objectives."""
    return int(np.argmin(scaled(points) @ np.asarray(weights)))


def spread(points: Floats, count: int, keep: Iterable[int] = ()) -> list[int]:
    """Up to `count` rows: those in `keep`, then the best in each objective, then always the most isolated."""
    chosen = list(dict.fromkeys([*keep, *points.argmin(axis=0).tolist()]))[:count]
    unit = scaled(points)
    nearest = np.linalg.norm(unit[:, None] - unit[chosen], axis=2).min(axis=1)
    while len(chosen) < count and nearest.max() > 0:
        chosen.append(int(nearest.argmax()))
        nearest = np.minimum(nearest, np.linalg.norm(unit - unit[chosen[-1]], axis=1))
    return chosen


def one_per_cell(points: Floats, most: int) -> list[int]:
    """About `most` rows of a large front, in order: the best in each objective, and one in each cell of a grid."""
    unit = scaled(points)
    order = np.argsort(unit.sum(axis=1), kind="stable")
    rows, divisions = order, float(most)
    while len(rows) > most:
        cells = np.minimum(unit[order] * divisions, np.ceil(divisions) - 1).astype(np.int64)
        # With many objectives the product wraps round, which at worst joins two cells.
        rows = order[np.unique(cells @ (most + 1) ** np.arange(points.shape[1]), return_index=True)[1]]
        divisions *= 0.8
    return sorted({*rows.tolist(), *points.argmin(axis=0).tolist()})
