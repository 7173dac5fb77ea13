"""The best plan that a method has found, and the best one if capacity and balance are set aside."""

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt_kernels.problems.distributed_layout.instance.plant import Layout, Plant
from plantopt_kernels.problems.distributed_layout.production.candidate import Candidate, candidate_of, plan_of
from plantopt_kernels.problems.distributed_layout.production.cheapest import relaxed_candidate
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.search.incumbents import Incumbents


class Plans(Incumbents[Candidate]):
    def __init__(self, plant: Plant, run: Run, relaxed: Candidate) -> None:
        super().__init__(run, lambda each: plan_of(plant, each.layout, each.production), _better, self._note_report)
        self.plant, self.run = plant, run
        # The cheapest plan so far, whether or not it keeps capacity and balance.
        self.relaxed = relaxed
        self._last_checked = relaxed, api.Report()

    @property
    def limits_bind(self) -> bool:
        return bool(self.relaxed.excess)

    def add(self, candidate: Candidate, *, is_checked: bool = False) -> Candidate:
        with self.lock:
            if candidate.cost < self.relaxed.cost:
                self.relaxed = candidate
        return super().add(candidate, is_checked=is_checked)

    def add_layout(self, layout: Layout) -> Candidate:
        """Adds it with its cheapest production. If that breaks a limit, the best plan's production is tried too."""
        candidate = relaxed_candidate(self.plant, layout)
        if candidate.excess:
            self.add(candidate_of(self.plant, layout, self.best.production))
        return self.add(candidate)

    def note_optimal_production(self, proven: Candidate) -> None:
        """The checker cannot know that a solver has proven a production the cheapest for its layout."""
        self.offer(now=True)
        checked, report = self._last_checked
        is_same = np.array_equal(checked.layout, proven.layout) and not proven.beats(checked)
        if is_same and report.production_status == common.STATUS_FEASIBLE:
            report.production_status = common.STATUS_OPTIMAL

    def _note_report(self, candidate: Candidate, solution: api.Solution) -> None:
        self._last_checked = candidate, solution.report


def _better(kept: list[Candidate], new: Candidate) -> list[Candidate]:
    return [new] if not kept or new.beats(kept[0]) else kept
