"""Anneals one load toward the gaps in its front, keeping every layout on the way that nothing known covers."""

import numpy as np

from plantopt_kernels.problems.autoclave.solve.chain import Aim, chain_from
from plantopt_kernels.problems.autoclave.solve.findings import Findings
from plantopt_kernels.problems.autoclave.solve.local import Schedule, cool
from plantopt_kernels.runtime.run import SearchTask

_MOVES_PER_PIECE = 10_000
_HOT, _COLD = 3.0, 0.1
_PENALTY = 2


class OneLoad:
    def __init__(self, findings: Findings) -> None:
        self._findings, self._round_count = findings, 0

    def round(self, random: np.random.Generator) -> SearchTask:
        findings, front = self._findings, self._findings.front
        self._round_count += 1
        start = front[random.integers(len(front))].layout if front else findings.best.layout
        statistic = findings.cell.goal.prefix
        chain = chain_from(findings.tables, start, self._aim(random), statistic, random, front=findings.points())

        def report() -> None:
            for row in np.flatnonzero(chain.is_new):
                findings.add_areas(chain.archive[row])
            chain.is_new[:] = False
            if not findings.is_feasible:
                findings.add_areas(chain.best_area)

        moves = _MOVES_PER_PIECE * len(start.area) * (1 + self._round_count // 50)
        penalty = _PENALTY ** (1 if front else 1 + self._round_count % 4)
        yield from cool(findings, chain, Schedule(moves, _HOT * 2 ** -random.uniform(0, 2), _COLD, penalty), report)

    def _aim(self, random: np.random.Generator) -> Aim:
        findings, share = self._findings, random.uniform(0.02, 0.98)
        if not findings.front or (findings.cell.goal.is_front and random.random() < 0.3):
            return Aim(share, 1 - share)
        zones = findings.zones()
        heat_up, spread = zones[random.integers(len(zones))]
        return Aim(0.3 * share, 0.3 * (1 - share), heat_up_target=heat_up, spread_target=spread)
