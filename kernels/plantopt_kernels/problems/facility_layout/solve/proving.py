"""Tries for a proof on a small site, each with more nodes than the one before."""

import math

import numpy as np

from plantopt_kernels.problems.facility_layout import shapes
from plantopt_kernels.problems.facility_layout.exact import bounds, proof
from plantopt_kernels.problems.facility_layout.solve.findings import Findings
from plantopt_kernels.runtime.run import SearchTask

# The search goes before each try, for SCIP is quick only with a good layout to beat.
_LAYOUTS_BEFORE = 14
_FIRST_NODE_LIMIT, _GROWTH, _NODES_PER_STEP = 600, 5, 40
# A try that the time limit cuts off gives nothing, so it is planned to take at most this share of what is left.
_MOST_SHARE = 0.6


class Prover:
    def __init__(self, findings: Findings) -> None:
        self._findings, self._run = findings, findings.run
        self._is_over = not proof.is_small(findings.site)
        self._node_limit, self._progress_per_node = _FIRST_NODE_LIMIT // _GROWTH, 0.0
        self._due_count = _LAYOUTS_BEFORE
        self.is_untried = True

    def share(self) -> float:
        is_due = not self._is_over and self._findings.count >= self._due_count
        return float(is_due and self._affordable > self._node_limit and self._run.worker_available)

    @property
    def _affordable(self) -> float:
        return _MOST_SHARE * (1 - self._run.progress) / (self._progress_per_node or 1e-12)

    def play(self, _random: np.random.Generator) -> SearchTask:
        findings, run, site = self._findings, self._run, self._findings.site
        self._node_limit, began = max(1, int(min(_GROWTH * self._node_limit, self._affordable))), run.progress
        cost = findings.best.cost if findings.is_feasible else math.inf
        better, outcome = None, proof.Outcome(-math.inf, True, 0)
        for message in run.in_worker(proof.prove, site, cost, self._node_limit):
            if isinstance(message, proof.Misfits):
                findings.refute([bounds.misfits(site, message.departments)])
            elif isinstance(message, proof.Outcome):
                outcome = message
            else:
                better = message
        self._is_over, self.is_untried, self._due_count = outcome.finished, False, findings.count + _LAYOUTS_BEFORE
        if better is not None:
            yield from findings.polish(shapes.settled(site, better))
        if outcome.bound < math.inf:
            findings.add_bound(outcome.bound)
        for _ in range(outcome.node_count // _NODES_PER_STEP):
            yield
        self._progress_per_node = (run.progress - began) / self._node_limit
