"""An instance as its JAX kernel sees it, and genomes between their public and padded forms."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from jax import Array
from numpy.typing import NDArray

from plantopt.tensors import narrowed
from plantopt_kernels.device.program import PyTree
from plantopt_kernels.validation import refuse

# (data, genomes [rows, genes]) -> objectives [rows, columns] and total violation [rows], both float64.
# The violation of a malformed genome is NaN.
Fitness = Callable[[PyTree, Array], tuple[Array, Array]]


class Segment(NamedTuple):
    """A run of genes that is padded as one."""

    length: int
    padded_length: int


@dataclass(frozen=True, eq=False)
class Encoding:
    fitness: Fitness
    # A tree of NumPy arrays whose shapes come from `shapes.bucket`. It is an argument, never a compiled constant.
    data: PyTree
    # Of the kernel's first columns. It returns `column_count`, whatever the goal; the rest are padding.
    objective_names: tuple[str, ...]
    column_count: int
    segments: tuple[Segment, ...]
    # The least and the most of each gene, in the kernel's dtype.
    least: NDArray[Any]
    most: NDArray[Any]
    # Where scoring a row is far more work than its genes suggest: how many genes it counts as, at 15 ns each on a CPU.
    row_genes: int = 0

    @cached_property
    def padded_length(self) -> int:
        return sum(segment.padded_length for segment in self.segments)

    @cached_property
    def _spans(self) -> list[tuple[slice, slice]]:
        spans, public, inner = [], 0, 0
        for length, padded_length in self.segments:
            spans.append((slice(public, public + length), slice(inner, inner + length)))
            public, inner = public + length, inner + padded_length
        return spans

    @cached_property
    def narrowest_dtype(self) -> np.dtype[Any]:
        """Holds every gene, in as few bytes as possible."""
        dtype: np.dtype[Any] = narrowed(np.concatenate([self.least, self.most])).dtype
        return dtype

    def pad(self, genomes: NDArray[Any], row_count: int, dtype: np.dtype[Any] | None = None) -> NDArray[Any]:
        result = np.zeros((row_count, self.padded_length), dtype or self.least.dtype)
        for public, inner in self._spans:
            result[: len(genomes), inner] = genomes[:, public]
        return result

    def unpad(self, genomes: NDArray[Any]) -> NDArray[Any]:
        return np.concatenate([genomes[..., inner] for _, inner in self._spans], axis=-1)

    def check_shape(self, genomes: NDArray[Any]) -> None:
        if genomes.ndim != 2 or genomes.shape[1] != len(self.least):
            refuse("population.shape", f"must be [rows, {len(self.least)}] here, not {list(genomes.shape)}")
        if genomes.dtype.kind == "f" and self.least.dtype.kind != "f":
            refuse("population.dtype", "must be an integer type")

    def check_range(self, genomes: NDArray[Any], first_row: int = 0) -> None:
        """JAX would clamp an index that is out of range, in silence."""
        if not len(genomes) or ((genomes.min(axis=0) >= self.least) & (genomes.max(axis=0) <= self.most)).all():
            return
        row, gene = np.argwhere(~((genomes >= self.least) & (genomes <= self.most)))[0]
        allowed = f"from {self.least[gene]} to {self.most[gene]}"
        refuse("population.data", f"row {first_row + row}, gene {gene} must be {allowed}, not {genomes[row, gene]}")
