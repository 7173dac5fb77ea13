"""Tools for sets of points whose objectives are all minimised, one point a row."""

from collections.abc import Iterable, Sequence

import numpy as np

from plantopt_kernels.arrays import Bools, Floats


def covers(points: Floats, point: Floats) -> Bools:
    """Which points are at least as good as `point` in every objective."""
    return np.asarray((points <= point).all(axis=-1))


def non_dominated(points: Floats) -> list[int]:
    """The rows of the front by rising first objective. Of equal points the first stays; one with a NaN never does."""
    front: list[int] = []
    for row in np.lexsort(points.T[::-1]).tolist():
        if not np.isnan(points[row]).any() and not covers(points[front], points[row]).any():
            front.append(row)
    return front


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
