"""The best plan that a method has found, and its way to the checker."""

import threading

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt_kernels.problems.distributed_layout.instance.plant import Layout, Plant
from plantopt_kernels.problems.distributed_layout.production.cheapest import cheapest_production
from plantopt_kernels.problems.distributed_layout.production.draft import Draft, draft_of, plan_of
from plantopt_kernels.runtime.run import Run


class Findings:
    """Shared by a run's tasks. Use it as a context, so that what is still held is offered at the end."""

    def __init__(self, plant: Plant, run: Run, first: Draft) -> None:
        self.plant, self.run, self.best = plant, run, first
        # The cheapest plan if capacity and balance are set aside.
        self.relaxed = first
        self._unoffered: Draft | None = first
        self._offered = first, api.Report()
        self._lock = threading.Lock()

    def __enter__(self) -> "Findings":
        return self

    def __exit__(self, *_error: object) -> None:
        self.offer(now=True)

    @property
    def limits_bind(self) -> bool:
        return bool(self.relaxed.excess)

    def add(self, draft: Draft) -> Draft:
        with self._lock:
            if draft.beats(self.best):
                self.best = self._unoffered = draft
            if draft.cost < self.relaxed.cost:
                self.relaxed = draft
        self.offer()
        return draft

    def add_layout(self, layout: Layout) -> Draft:
        """With its cheapest production. If that breaks a limit, the best plan's production is tried on it too."""
        draft = draft_of(self.plant, layout, cheapest_production(self.plant, layout))
        if draft.excess:
            self.add(draft_of(self.plant, layout, self.best.production))
        return self.add(draft)

    def offer(self, *, now: bool = False) -> None:
        if now or self.run.offer_due:
            with self._lock:
                draft, self._unoffered = self._unoffered, None
            if draft is not None:
                self._offered = draft, self.run.offer(plan_of(self.plant, draft.layout, draft.production)).report

    def note_optimal_production(self, proven: Draft) -> None:
        """The checker cannot know that a solver has proven a production the cheapest for its layout."""
        self.offer(now=True)
        draft, report = self._offered
        is_same = np.array_equal(draft.layout, proven.layout) and not proven.beats(draft)
        if is_same and report.production_status == common.STATUS_FEASIBLE:
            report.production_status = common.STATUS_OPTIMAL
