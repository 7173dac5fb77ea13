"""Sends a search's designs to the device. Every method uses this one program, so a frame costs one compile."""

from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.device.encoding import Encoding
from plantopt_kernels.device.hardware import Hardware
from plantopt_kernels.device.program import Work
from plantopt_kernels.device.shapes import power_of_two_within
from plantopt_kernels.problems.carport.fitness import kernel
from plantopt_kernels.problems.carport.fitness.model import MEASURES
from plantopt_kernels.problems.carport.solve.incumbents import Designs
from plantopt_kernels.problems.carport.solve.space import Candidate

# The host's own work around a call, as a share of a step.
_CALL_SHARE = 1 / 32


class Scores(NamedTuple):
    violation: Floats
    utilization: Floats
    # A bit for each of kernel.RULES that is broken.
    broken: Ints


def _program(model: Any, sent: Any) -> tuple[Any, Any]:
    return (), kernel.scores(model, *sent)


def _tile_rows(hardware: Hardware, encoding: Encoding) -> int:
    return power_of_two_within(hardware.sizes.step_genes // encoding.row_genes)


def _work(encoding: Encoding, model: Any, genomes: Ints, rows: int) -> Work:
    count, genes = len(genomes), encoding.row_genes
    return Work(_program, model, (encoding.pad(genomes, rows), np.int32(count)), count, rows * genes, count * genes)


def search_work(hardware: Hardware, encoding: Encoding) -> list[Work]:
    return [_work(encoding, encoding.data, encoding.most[None].astype(np.int64), _tile_rows(hardware, encoding))]


class Evaluator:
    def __init__(self, incumbents: Designs) -> None:
        self._incumbents, self._encoding = incumbents, kernel.encode(incumbents.frame)
        self._model = incumbents.run.upload(self._encoding.data)
        self._utilization = 1 + self._encoding.objective_names.index("utilization")
        self._step_share = 0.0
        # The designs that make a step.
        self.rows = _tile_rows(incumbents.run.hardware, self._encoding)
        self.row_genes = self._encoding.row_genes

    @property
    def is_ready(self) -> bool:
        """Asking starts the compile."""
        return self._incumbents.run.is_compiled(
            _work(self._encoding, self._model, self._encoding.most[None], self.rows)
        )

    def score(self, designs: Ints) -> Generator[None, None, Scores]:
        """Yields whenever a step's worth of work is done. The incumbents get the best designs."""
        incumbents, table = self._incumbents, np.empty((len(designs), len(MEASURES) + 2))
        for first in range(0, len(designs) or 1, self.rows):
            tile, scored = designs[first : first + self.rows], table[first : first + self.rows]
            if len(tile):
                work = _work(self._encoding, self._model, incumbents.space.genomes(tile), self.rows)
                scored[:] = incumbents.run.on_device(work)[1][: len(tile)]
                self._report(tile, *scored[:, [0, 1, self._utilization]].T)
            self._step_share += len(tile) / self.rows + _CALL_SHARE
            if self._step_share >= 1:
                self._step_share = 0
                yield
        return Scores(table[:, 0], table[:, self._utilization], table[:, -1].astype(np.int64))

    def _report(self, designs: Ints, violation: Floats, value: Floats, utilization: Floats) -> None:
        for row in np.lexsort((utilization, value.astype(np.float32), violation))[
            : self._incumbents.run.pool.wanted_count
        ]:
            self._incumbents.consider(Candidate(violation[row], value[row], utilization[row], designs[row].copy()))
