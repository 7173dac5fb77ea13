"""Pads arrays to a few fixed sizes (bucketing), which bounds the number of compiles."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray


def bucket(size: int, smallest: int, factor: int = 2) -> int:
    """The first of smallest, smallest * factor, ... that holds `size`."""
    while smallest < size:
        smallest *= factor
    return smallest


def power_of_two_within(size: int) -> int:
    return 1 << (max(size, 1).bit_length() - 1)


def framed(values: ArrayLike, shape: tuple[int, ...], dtype: DTypeLike | None = None, fill: float = 0) -> NDArray[Any]:
    """The values in the first corner of an array of this shape, and `fill` in the rest; by default, in their dtype."""
    result = np.full(shape, fill, np.asarray(values).dtype if dtype is None else dtype)
    result[tuple(map(slice, np.shape(values)))] = values
    return result


def padded(values: ArrayLike, length: int, dtype: DTypeLike, fill: float = 0) -> NDArray[Any]:
    """The values, flattened, then `fill` up to `length`."""
    return framed(np.ravel(values), (length,), dtype, fill)
