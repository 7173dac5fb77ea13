"""The default method. Annealing finds the layouts; where there are few enough, branch and bound proves the best."""

import itertools

import numpy as np

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt_kernels.arrays import Ints
from plantopt_kernels.problems.turret_punch.instance.press import NOWHERE, Press
from plantopt_kernels.problems.turret_punch.layouts import random_layouts
from plantopt_kernels.problems.turret_punch.solve.descent import Descent
from plantopt_kernels.problems.turret_punch.solve.findings import Findings
from plantopt_kernels.problems.turret_punch.solve.local import ANNEAL, TREE, Local
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.search import portfolio
from plantopt_kernels.search.quadratic.memetic import Memetic
from plantopt_kernels.search.quadratic.model import Assignment, nearest_legal
from plantopt_kernels.search.quadratic.tabu import TABU

# The first anneals try this many changes for each pair of stations. Later ones are longer, up to the second figure.
_FEWEST_CHANGES, _MOST_CHANGES = 10, 2000
_GROWTH = 1.07
_PROOF_STEPS = 10
# As multiples of the usual rise in cost.
_HOT, _COLD = 0.4, 0.03


def hybrid(press: Press, start: api.Plan | None, run: Run) -> None:
    findings = Findings(press, run)
    if findings.begin(start) and not run.stopped:
        _Hybrid(findings).search()


class _Hybrid:
    def __init__(self, findings: Findings) -> None:
        self._findings, self._run, self._press = findings, findings.run, findings.press
        self._local = Local(findings)
        press = self._press
        most = min(press.goal.max_moves, int(np.count_nonzero(press.tools.home != NOWHERE)))
        # The caps on moves whose best layout is wanted, and not yet proven.
        self._open_caps = list(range(findings.fewest_moves, most + 1)) if press.goal.is_front else [most]
        self._rounds = itertools.count()
        self._proof: SearchTask | None = None

    def search(self) -> None:
        run, local, findings = self._run, self._local, self._findings
        if not local.can_anneal:
            self._settle()
            return
        provable = {cap for cap in self._open_caps if local.can_prove(cap)}
        descent = Descent(findings)
        phases = [
            portfolio.Phase(descent.step, lambda: not (run.is_compiled(ANNEAL) or descent.is_stuck), exclusive=True),
            portfolio.Phase(self._anneal, lambda: run.is_compiled(ANNEAL)),
            portfolio.Phase(
                self._prove, lambda: bool(provable & set(self._open_caps[:1])) and run.is_compiled(TREE), exclusive=True
            ),
        ]
        if (flow := findings.workload.fixed_flow()) is not None and not self._press.goal.is_front:
            memetic = Memetic(run, findings.quadratic(flow), self._take, [findings.best().layout])
            phases.append(portfolio.Phase(memetic.play, lambda: run.is_compiled(TABU)))
        portfolio.play(run, phases, lambda: not self._open_caps)

    def _take(self, found: Assignment) -> None:
        findings = self._findings
        if found.cost + findings.workload.constant < findings.best().value * (1 + 1e-9):
            findings.add(found.places)

    def _anneal(self, random: np.random.Generator) -> SearchTask:
        """Each cap in turn, and longer with each lap of the caps."""
        tools, caps = self._press.tools, self._open_caps[::-1] or [self._press.goal.max_moves]
        # The widest gives the recommended layout, so it has extra turns.
        caps = caps[:1] * (len(caps) // 3) + caps
        lap, turn = divmod(next(self._rounds), len(caps))
        cap, pairs = caps[turn], len(tools.home) * len(self._press.turret.ids)
        count = int(pairs * min(_FEWEST_CHANGES * _GROWTH ** min(lap, 999), _MOST_CHANGES))
        if lap % 2:
            start, heat = self._best_near(cap, random), _HOT * random.uniform(0.25, 0.8)
        elif tools.allowed.all() and cap >= np.count_nonzero(tools.home != NOWHERE):
            start, heat = random_layouts(tools.allowed, 1, random)[0] if lap else self._findings.best().layout, _HOT
        else:
            # Rules cut the layouts into valleys, and no one heat suits all instances.
            start = self._findings.best(self._findings.fewest_moves if lap else cap).layout
            heat = _HOT * 3 ** random.uniform(-1, 1)
        yield from self._local.anneal(start, cap, count, (heat, _COLD), random)

    def _best_near(self, cap: int, random: np.random.Generator) -> Ints:
        """The best layout; on a front, that of a few more moves, cut back to the cap."""
        tools, extra = self._press.tools, int(random.integers(4)) * self._press.goal.is_front
        layout = nearest_legal(tools.allowed, tools.spend, cap, self._findings.best(cap + extra).layout, random)
        assert layout is not None
        return layout

    def _prove(self, _random: np.random.Generator) -> SearchTask:
        """Some steps of the proof for the least open cap. It may never end in time, so it must not keep a task."""
        self._proof = self._proof or self._local.prove(self._open_caps[0])
        for _ in range(_PROOF_STEPS):
            if next(self._proof, True):
                if len(self._open_caps) == 1:
                    self._settle()
                self._open_caps, self._proof = self._open_caps[1:], None
                break
            yield
        yield

    def _settle(self) -> None:
        best, pool = self._findings.best(), self._run.pool
        pool.add_bound(best.value)
        pool.add_bound(best.move_count, rank=1)
        pool.complete_front()
