"""A piece of device work, and how one or several are compiled into a call."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import SingleDeviceSharding

from plantopt_kernels.device.loops import tracing_for_gpu

# A tree of arrays, as JAX takes and returns them.
PyTree: TypeAlias = Any
# (resident, sent) -> (kept, returned). `resident` and `kept` stay on the device; `sent` and `returned` are NumPy
# arrays on the host. A program is hashable, and equal programs compute the same.
Program = Callable[[PyTree, PyTree], tuple[PyTree, PyTree]]


class Work(NamedTuple):
    program: Program
    resident: PyTree
    sent: PyTree
    evaluation_count: int
    # Genes that the call works on, with padding and without.
    genes: int
    useful_genes: int
    # The rows that it works on side by side, where they may be too few for a GPU. `resident` was uploaded for them.
    rows: float = math.inf


class Shape(NamedTuple):
    """All that a compile depends on, but the merged width."""

    program: Program
    structure: jax.tree_util.PyTreeDef
    leaves: tuple[tuple[tuple[int, ...], np.dtype[Any]], ...]

    @classmethod
    def of(cls, work: Work) -> "Shape":
        leaves, structure = jax.tree.flatten((work.resident, work.sent))
        return cls(work.program, structure, tuple([(leaf.shape, leaf.dtype) for leaf in leaves]))

    def trace(self, width: int, device: jax.Device | None = None, *, for_gpu: bool = False) -> jax.stages.Traced:
        """For width 1, the program. Otherwise a call of (each one's resident, sent stacked on a new first axis)."""
        sharding = SingleDeviceSharding(device) if device else None
        leaves = [jax.ShapeDtypeStruct(shape, dtype, sharding=sharding) for shape, dtype in self.leaves]
        resident, sent = jax.tree.unflatten(self.structure, leaves)

        def merged(residents: list[PyTree], sent: PyTree) -> tuple[list[PyTree], PyTree]:
            kept, returned = jax.vmap(self.program)(jax.tree.map(lambda *each: jnp.stack(each), *residents), sent)
            return [member(kept, index) for index in range(width)], returned

        with tracing_for_gpu(for_gpu):
            if width == 1:
                return jax.jit(lambda resident, sent: self.program(resident, sent)).trace(resident, sent)
            stacked = jax.tree.map(lambda leaf: leaf.update(shape=(width, *leaf.shape)), sent)
            return jax.jit(merged).trace([resident] * width, stacked)


def member(stacked: PyTree, index: int) -> PyTree:
    return jax.tree.map(lambda leaf: leaf[index], stacked)
