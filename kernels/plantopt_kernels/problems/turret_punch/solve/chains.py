"""Annealing chains on the device: the search of a GPU, and a small part of that on a CPU."""

from typing import Any

import numpy as np
from jax import Array

from plantopt_kernels.device.encoding import Encoding
from plantopt_kernels.device.hardware import Hardware
from plantopt_kernels.device.program import Work
from plantopt_kernels.problems.turret_punch.fitness import Data, encode_workload
from plantopt_kernels.problems.turret_punch.solve.findings import Findings
from plantopt_kernels.runtime.run import SearchTask
from plantopt_kernels.search.islands import DeviceInstance
from plantopt_kernels.search.permutations import random_move
from plantopt_kernels.search.population_annealing import Annealing, AnnealingParameters, Chains
from plantopt_kernels.search.quadratic.model import with_blanks

_CHAINS_ON_A_CPU = 16
_STEP_COUNT = 8
# The chains start between these shares of the value for each station, and cool to a twentieth.
_HEAT = (0.003, 0.3)
_COOLING = 0.05
# One move of all chains may take this many steps' worth of time.
_MOST_STEPS_A_MOVE = 8


def _move(key: Array, data: Data, _setting: Any, genomes: Array) -> Array:
    return random_move(key, genomes, data.station_count)


def _annealing(hardware: Hardware) -> Annealing:
    return Annealing(_move, elite_count=1, most_chains=_CHAINS_ON_A_CPU if hardware.kind == "cpu" else None)


def sample_work(hardware: Hardware, encoding: Encoding) -> Work:
    return _annealing(hardware).sample_work(hardware, encoding)


class DeviceSearch:
    def __init__(self, findings: Findings) -> None:
        self._findings, run = findings, findings.run
        self._device_instance = DeviceInstance(run, encode_workload(findings.workload))
        self._work = sample_work(run.hardware, self._device_instance.encoding)
        chain_count = _annealing(run.hardware).chain_count(self._device_instance.rows)
        self._moves_per_step = run.hardware.sizes.step_genes / (chain_count * self._device_instance.encoding.row_genes)

    @property
    def is_ready(self) -> bool:
        """Asking starts the compile."""
        return self._moves_per_step * _MOST_STEPS_A_MOVE >= 1 and self._findings.run.is_compiled(self._work)

    def anneal(self, random: np.random.Generator) -> SearchTask:
        """From the best layout, each chain at a temperature of its own."""
        findings, size = self._findings, len(self._findings.press.turret.ids)
        best = findings.best()
        chains = Chains(
            self._device_instance, _annealing(findings.run.hardware), with_blanks(best.layout, size)[None], random
        )
        scale = (best.value - findings.workload.constant) / size
        heat = scale * np.geomspace(*_HEAT, chains.count)
        for step in range(_STEP_COUNT):
            first, last = (heat * _COOLING ** (at / _STEP_COUNT) for at in (step, step + 1))
            elites = chains.step(AnnealingParameters(first, last, penalty=4 * scale), max(1, int(self._moves_per_step)))
            if not elites.violations[0] and elites.objectives[0, 0] < findings.best().value * (1 - 1e-9):
                findings.add(elites.genomes[0, : len(best.layout)].astype(np.int64))
            yield
