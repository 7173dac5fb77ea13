"""Scores a population of any size: it is cut into tiles of a few fixed sizes, and several run at a time."""

import asyncio
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from plantopt_kernels.arrays import Floats
from plantopt_kernels.device.batcher import Batcher
from plantopt_kernels.device.encoding import Encoding, Fitness
from plantopt_kernels.device.errors import OutOfMemory
from plantopt_kernels.device.program import PyTree, Work
from plantopt_kernels.device.shapes import bucket, power_of_two_within
from plantopt_kernels.runtime.executor import Caller

_SMALLEST_TILE = 16
_TILE_FACTOR = 4
# Padding a tile of more genes than this would hold up the event loop.
_INLINE_GENES = 2**17


@dataclass(frozen=True)
class Chunked:
    """A fitness function that takes `chunk_rows` rows at a time. Both counts of rows are powers of two."""

    fitness: Fitness
    chunk_rows: int

    def __call__(self, data: PyTree, genomes: jax.Array) -> tuple[jax.Array, jax.Array]:
        if len(genomes) <= self.chunk_rows:
            return self.fitness(data, genomes)
        chunks = genomes.reshape(-1, self.chunk_rows, genomes.shape[1])
        objectives, violations = jax.lax.map(lambda chunk: self.fitness(data, chunk), chunks)
        return objectives.reshape(len(genomes), -1), violations.reshape(-1)


@dataclass(frozen=True)
class _Widening:
    """Genes travel to the device in few bytes, and take the kernel's type there, a chunk at a time."""

    fitness: Fitness
    dtype: np.dtype[Any]

    def __call__(self, data: PyTree, genomes: jax.Array) -> tuple[jax.Array, jax.Array]:
        return self.fitness(data, genomes.astype(self.dtype))


@dataclass(frozen=True)
class _ScoreProgram:
    fitness: Chunked

    def __call__(self, data: PyTree, genomes: jax.Array) -> tuple[tuple[()], jax.Array]:
        objectives, violations = self.fitness(data, genomes)
        # One array is one download.
        return (), jax.numpy.column_stack([violations, objectives])


class Scorer:
    """One instance, uploaded once to each device that scores it."""

    def __init__(self, batcher: Batcher, encoding: Encoding) -> None:
        self.encoding = encoding
        self._batcher = batcher
        self._kernels: dict[Batcher, tuple[_ScoreProgram, PyTree]] = {}
        self._row_genes = max(encoding.padded_length, encoding.row_genes)
        self.tile_rows = self._most_rows(batcher)
        # Now, so that a small Score uploads nothing on the event loop.
        self._kernel(batcher.for_rows(1))

    async def score(self, caller: Caller, genomes: NDArray[Any]) -> tuple[Floats, Floats]:
        """Objectives and violations; raises InvalidInput for a wrong shape or a gene out of range."""
        self.encoding.check_shape(genomes)
        scores = np.empty((len(genomes), 1 + len(self.encoding.objective_names)))
        rows = self.tile_rows_for(len(genomes))
        starts = iter(range(0, len(genomes), rows))

        async def feed() -> None:
            for start in starts:
                await self._score_rows(caller, genomes, scores, start, min(start + rows, len(genomes)))

        if len(genomes) <= rows:
            await feed()
        else:
            # One tile more than the lanes keeps them busy, and a small request never queues behind many.
            await asyncio.gather(*(feed() for _ in range(self._batcher.for_rows(rows).lane_count + 1)))
        return scores[:, 1:], scores[:, 0]

    def tile_rows_for(self, count: int) -> int:
        """The rows of each tile of such a population. One that stays on the host is cut as it would be on a CPU."""
        return min(self.tile_rows, self._most_rows(self._batcher.for_rows(count)))

    def work(self, genomes: NDArray[Any], first_row: int = 0) -> Work:
        """Raises OutOfMemory if the instance does not fit on the device."""
        self.encoding.check_range(genomes, first_row)
        count = len(genomes)
        rows = max(count, self._padded_rows(count))
        tile = self.encoding.pad(genomes, rows, self.encoding.narrowest_dtype)
        useful = count * max(genomes.shape[1], self.encoding.row_genes)
        return Work(*self._kernel(self._batcher.for_rows(count)), tile, count, rows * self._row_genes, useful, count)

    def shrink(self, count: int, error: OutOfMemory) -> None:
        """After a tile of that many genomes did not fit. On a GPU the tiles may shrink until they stay on the host."""
        rows = self._padded_rows(count)
        if rows == 1:
            raise error
        self.tile_rows = min(self.tile_rows, rows // 2)

    def _padded_rows(self, count: int) -> int:
        return min(bucket(count, _SMALLEST_TILE, _TILE_FACTOR), self.tile_rows_for(count))

    def _most_rows(self, batcher: Batcher) -> int:
        return power_of_two_within(batcher.hardware.sizes.call_genes // self._row_genes)

    def _kernel(self, batcher: Batcher) -> tuple[_ScoreProgram, PyTree]:
        if batcher not in self._kernels:
            widening = _Widening(self.encoding.fitness, self.encoding.least.dtype)
            program = _ScoreProgram(Chunked(widening, batcher.hardware.sizes.chunk_rows))
            self._kernels[batcher] = program, batcher.upload(self.encoding.data)
        return self._kernels[batcher]

    async def _score_rows(self, caller: Caller, genomes: NDArray[Any], scores: Floats, start: int, end: int) -> None:
        tile = genomes[start:end]
        if len(tile) <= self.tile_rows_for(len(tile)):
            try:
                is_small = tile.size <= _INLINE_GENES and self._batcher.for_rows(len(tile)) in self._kernels
                work = self.work(tile, start) if is_small else await asyncio.to_thread(self.work, tile, start)
                # Requests that arrived together reach the lanes together, and so can be merged.
                await asyncio.sleep(0)
                _, returned = await asyncio.wrap_future(self._batcher.submit(caller, work))
            except OutOfMemory as error:
                self.shrink(len(tile), error)
            else:
                scores[start:end] = returned[: len(tile), : scores.shape[1]]
                return
        rows = self.tile_rows_for(len(tile))
        for part in range(start, end, rows):
            await self._score_rows(caller, genomes, scores, part, min(part + rows, end))
