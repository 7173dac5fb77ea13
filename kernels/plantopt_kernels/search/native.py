"""What Numba steps share: their compile options, and random numbers whose state is an argument."""

from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from plantopt_kernels.runtime.step_cache import StepCache

Function = TypeVar("Function", bound=Callable[..., Any])
RandomState = NDArray[np.uint64]

# Steps allocate nothing, so they can do without reference counts, which would cost more than the search itself.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_PART_OPTIONS: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True}


def native_step(function: Function) -> Function:
    """A function that Python calls. Its machine code is kept on disk; it may be a closure."""
    step = numba.njit(**_OPTIONS)(function)
    step._cache = StepCache(cast(FunctionType, function), _OPTIONS)
    return cast(Function, step)


def native(function: Function) -> Function:
    """A part of a step; Python cannot call it."""
    return cast(Function, numba.njit(**_OPTIONS | _PART_OPTIONS)(function))


def portable(function: Function) -> Function:
    """A part of a step that Python can call too, uncompiled: for the first plans, before any compile."""
    register_jitable(**_OPTIONS | _PART_OPTIONS)(function)
    return function


def random_state(random: np.random.Generator) -> RandomState:
    return random.integers(1, 2**63, size=1, dtype=np.uint64)


@native
def uniform(state: RandomState) -> float:
    """In [0, 1), from the high bits of a 64-bit linear congruential generator."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(state[0] >> np.uint64(32)) * 2.0**-32


@native
def below(state: RandomState, count: int) -> int:
    return int(uniform(state) * count)
