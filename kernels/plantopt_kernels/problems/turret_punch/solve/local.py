"""Runs the Numba steps, and hands what they find to the checker."""

import math
from typing import Any

import numpy as np

from plantopt_kernels.arrays import Ints
from plantopt_kernels.problems.turret_punch.instance.press import NOWHERE
from plantopt_kernels.problems.turret_punch.solve import tree
from plantopt_kernels.problems.turret_punch.solve.anneal import (
    BEST_COST,
    CHANGE_COUNT,
    CHANGE_SUM,
    Rules,
    Walk,
    anneal_step,
    new_walk,
    rules_of,
)
from plantopt_kernels.problems.turret_punch.solve.costs import free_table, route_table
from plantopt_kernels.problems.turret_punch.solve.findings import Findings
from plantopt_kernels.problems.turret_punch.warm_up import small_press
from plantopt_kernels.problems.turret_punch.workload import workload_of
from plantopt_kernels.runtime.native import NativeStep
from plantopt_kernels.runtime.run import SearchTask

# Work is in nanoseconds of a present-day core, as estimated from the instance's size.
_STEP_WORK = 20_000_000
_MOST_TREE_WORK = 3 * 10**11
_PROBE_COUNT = 200
# An anneal ends with this share of its changes at zero temperature.
_QUENCH_SHARE = 0.03
# Any anneal has cooled by this share of the run.
_LATEST_END = 0.98


class Local:
    def __init__(self, findings: Findings) -> None:
        self._findings, self._run = findings, findings.run
        workload, size = findings.workload, len(findings.press.turret.ids)
        self._routes, self._free = route_table(workload), free_table(workload)
        self._rules = rules_of(workload, findings.move_price)
        ruled = int(self._routes.work[self._routes.first_staged :].sum())
        self._change_work = 100 + 4 * size + self._free.weight.size * size // 20 + ruled // 2
        self._rise = 0.0

    @property
    def can_anneal(self) -> bool:
        return bool(len(self._rules.movable))

    @property
    def changes_per_step(self) -> int:
        return max(2, _STEP_WORK // self._change_work)

    def anneal(
        self, start: Ints, max_moves: int, count: int, heat: tuple[float, float], random: np.random.Generator
    ) -> SearchTask:
        """Tries `count` changes while cooling between two multiples of the usual rise in cost."""
        findings, run, rules = self._findings, self._run, self._rules._replace(max_moves=max_moves)
        if not self._rise:
            yield from self._probe(random)
        walk = new_walk(rules, self._routes, start, random)
        hottest, cooling = self._rise * heat[0], math.log(heat[1] / heat[0])
        began, done, offered = run.progress, 0.0, math.inf
        while done < 1:
            # The clock or the step limit may hurry it, so that the last anneal of a run ends cold too.
            done = min(1.0, max(done, (run.progress - began) / max(_LATEST_END - began, 1e-9)))
            changes = min(self.changes_per_step, math.ceil((1 - done) * count) + 1)
            self._step(rules, walk, changes, hottest * math.exp(cooling * done), math.exp(cooling / count))
            done += changes / count
            if done >= 1:
                walk = new_walk(rules, self._routes, walk.best_stations, random)
                self._step(rules, walk, min(self.changes_per_step, int(_QUENCH_SHARE * count) + 2), 0.0, 1.0)
            cost = walk.figures[BEST_COST]
            is_best = cost < min(offered, findings.cost(findings.best(max_moves)))
            # A finished anneal may be worth listing even if it is not the best.
            if (done >= 1 and (is_best or run.offer_due)) or (is_best and (run.offer_due or run.stopped)):
                offered = cost
                findings.add(walk.best_stations[: len(start)])
            yield

    def _probe(self, random: np.random.Generator) -> SearchTask:
        """Measures how much a change usually costs, on a random walk."""
        rules = self._rules._replace(max_moves=len(self._rules.home))
        walk = new_walk(rules, self._routes, self._findings.best().layout, random)
        for _ in range(0, _PROBE_COUNT, self.changes_per_step):
            self._step(rules, walk, min(self.changes_per_step, 10 * _PROBE_COUNT), math.inf, 1.0)
            yield
        self._rise = walk.figures[CHANGE_SUM] / max(walk.figures[CHANGE_COUNT], 1) or 1.0

    def _step(self, rules: Rules, walk: Walk, count: int, temperature: float, cooling: float) -> None:
        self._run.on_cpu(ANNEAL, self._routes, self._free, rules, walk, count, temperature, cooling)

    def can_prove(self, max_moves: int) -> bool:
        return tree.layout_count(self._findings.press, max_moves) * int(self._routes.work.sum() + 1) <= _MOST_TREE_WORK

    def prove(self, max_moves: int) -> SearchTask:
        """At its end, the findings hold the best layout within that many moves."""
        findings = self._findings
        state = tree.new_tree(findings.workload, self._routes, max_moves, findings.move_price)
        while state.cursor[-1] >= 0:
            state.cutoff[0] = min(state.cutoff[0], findings.cost(findings.best(max_moves)))
            self._run.on_cpu(TREE, self._routes, state, _STEP_WORK)
            if state.best_stations[0] != NOWHERE:
                findings.add(state.best_stations.copy())
                state.best_stations[0] = NOWHERE
            if state.cursor[-1] >= 0:
                yield


def _anneal_example() -> tuple[Any, ...]:
    workload = workload_of(small_press())
    routes, rules = route_table(workload), rules_of(workload, 0.0)
    walk = new_walk(rules, routes, np.arange(len(rules.home)), np.random.default_rng(0))
    return routes, free_table(workload), rules, walk, 2, 1.0, 1.0


def _tree_example() -> tuple[Any, ...]:
    workload = workload_of(small_press())
    routes = route_table(workload)
    return routes, tree.new_tree(workload, routes, 0, 0.0), 1


ANNEAL = NativeStep(anneal_step, _anneal_example)
TREE = NativeStep(tree.tree_step, _tree_example)
