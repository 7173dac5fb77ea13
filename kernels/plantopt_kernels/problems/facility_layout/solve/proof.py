"""Branch and bound on a small site, in tries that each have more nodes than the one before."""

import math
from collections.abc import Callable

import numpy as np

from plantopt_kernels.problems.facility_layout import shapes
from plantopt_kernels.problems.facility_layout.exact import bounds, proof
from plantopt_kernels.problems.facility_layout.instance.site import Layout
from plantopt_kernels.problems.facility_layout.solve.incumbents import Layouts
from plantopt_kernels.runtime.run import SearchTask
from plantopt_kernels.search.exact_steps import ExactStep
from plantopt_kernels.search.portfolio import Phase

# The search adds this many layouts before each try, because SCIP is quick only with a good one to beat.
_LAYOUTS_BEFORE = 14
_FIRST_NODE_LIMIT, _GROWTH, _NODES_PER_STEP = 600, 5, 40
# A try that the time limit cuts off gives nothing, so it is planned to take at most this share of what is left.
_MOST_SHARE = 0.6


class Prover:
    def __init__(self, layouts: Layouts) -> None:
        self._layouts, self._run = layouts, layouts.run
        self._step = ExactStep(self._run, proof.prove, proof.Outcome, lambda ended: ended.node_count / _NODES_PER_STEP)
        self._is_over = not proof.is_small(layouts.site)
        self._node_limit, self._progress_per_node = _FIRST_NODE_LIMIT // _GROWTH, 0.0
        self._due_count = _LAYOUTS_BEFORE

    def phase(self, may_repeat: Callable[[], bool]) -> Phase:
        def is_due() -> bool:
            is_time = self._layouts.added_count >= self._due_count and (not self._progress_per_node or may_repeat())
            return not self._is_over and is_time and self._affordable_nodes > self._node_limit

        return self._step.phase(self._try, is_due, patient=True)

    @property
    def _affordable_nodes(self) -> float:
        return _MOST_SHARE * (1 - self._run.progress) / (self._progress_per_node or 1e-12)

    def _try(self, _random: np.random.Generator) -> SearchTask:
        layouts, site, began = self._layouts, self._layouts.site, self._run.progress
        self._node_limit = max(1, int(min(_GROWTH * self._node_limit, self._affordable_nodes)))
        cost, better = layouts.best.cost if layouts.is_feasible else math.inf, list[Layout]()

        def keep(message: proof.Misfits | Layout) -> None:
            if isinstance(message, proof.Misfits):
                layouts.refute([bounds.misfits(site, message.departments)])
            else:
                better.append(message)

        def settle(outcome: proof.Outcome) -> None:
            self._is_over, self._due_count = outcome.finished, layouts.added_count + _LAYOUTS_BEFORE
            if better:
                # SCIP keeps the rules only to its tolerance. The run may stop at the next yield, so the LP runs now.
                list(layouts.polish(shapes.with_allowed_shapes(site, better[-1])))
            layouts.offer(now=True)
            if outcome.bound < math.inf:
                layouts.add_bound(outcome.bound)

        yield from self._step.call(site, cost, self._node_limit, keep=keep, settle=settle)
        self._progress_per_node = (self._run.progress - began) / self._node_limit
