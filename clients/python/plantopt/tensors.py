"""NumPy arrays to Tensor messages and back."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from plantopt.api.common.v1 import common_pb2 as common

_DTYPES: dict[common.DataType.ValueType, np.dtype[Any]] = {
    common.DATA_TYPE_UINT8: np.dtype("u1"),
    common.DATA_TYPE_INT16: np.dtype("<i2"),
    common.DATA_TYPE_INT32: np.dtype("<i4"),
    common.DATA_TYPE_INT64: np.dtype("<i8"),
    common.DATA_TYPE_FLOAT32: np.dtype("<f4"),
    common.DATA_TYPE_FLOAT64: np.dtype("<f8"),
}


def to_tensor(array: ArrayLike, into: common.Tensor | None = None) -> common.Tensor:
    """Pack an array in the narrowest wire type that holds every value of its dtype. `into` saves a copy."""
    values, tensor = np.asarray(array), common.Tensor() if into is None else into
    for code, dtype in _DTYPES.items():
        if np.can_cast(values.dtype, dtype):
            tensor.dtype, tensor.shape[:], tensor.data = code, values.shape, values.astype(dtype, copy=False).tobytes()
            return tensor
    raise ValueError(f"a tensor cannot hold {values.dtype}")


def narrowed(array: ArrayLike) -> NDArray[Any]:
    """Integers in as few bytes as their values need."""
    values = np.asarray(array)
    if values.dtype.kind in "iu" and values.itemsize > 1 and values.size:
        least, most = values.min(), values.max()
        for dtype in (np.uint8, np.int16, np.int32):
            if np.iinfo(dtype).min <= least and most <= np.iinfo(dtype).max:
                return values.astype(dtype, copy=False)
    return values


def from_tensor(tensor: common.Tensor, data: bytes | memoryview | None = None) -> NDArray[Any]:
    """A tensor's elements as a read-only array; ValueError if its fields disagree. `data` stands in for its own."""
    dtype = _DTYPES.get(tensor.dtype)
    if dtype is None:
        raise ValueError("its dtype is missing or unknown")
    shape, data = tuple(tensor.shape), tensor.data if data is None else data
    if len(shape) > 8 or any(length < 0 for length in shape):
        raise ValueError("its shape must be at most 8 lengths, none negative")
    if (needed := math.prod(shape) * dtype.itemsize) != len(data):
        raise ValueError(f"shape {list(shape)} of {dtype.name} needs {needed} bytes, but data has {len(data)}")
    return np.frombuffer(data, dtype).reshape(shape)
