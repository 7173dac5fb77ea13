"""The layouts that a run has found. Every method begins by making one of these."""

import math
import threading
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt_kernels.problems.facility_layout import shapes
from plantopt_kernels.problems.facility_layout.exact import bounds, sizing
from plantopt_kernels.problems.facility_layout.instance.rectangles import layout_of, plan_of, with_fixtures
from plantopt_kernels.problems.facility_layout.instance.site import Layout, Site
from plantopt_kernels.runtime.run import Run

_MOST_KEPT = 8
# A step's worth of the LP, in pivots times departments.
_STEP_WORK = 15_000


class Found(NamedTuple):
    intrusion: float
    cost: float
    layout: Layout

    @property
    def rank(self) -> tuple[float, float]:
        return self.intrusion, self.cost


class Findings:
    """Gives the run the bound, the conflicts and today's layout. `is_settled` says that no search is needed."""

    def __init__(self, site: Site, start: api.Plan | None, run: Run) -> None:
        self.site, self.run = site, run
        # The best first, and no two of the same cost.
        self.kept: list[Found] = []
        self._lock = threading.Lock()
        conflicts, decided = bounds.conflicts(site), bounds.decided(site)
        run.ledger.add_conflicts(conflicts)
        self.is_settled = bool(conflicts) or not np.isnan(decided).any()
        if conflicts:
            return
        run.ledger.add_bound(bounds.least_cost(site))
        if self.is_settled:
            self.add(decided)
            return
        if start is not None:
            self.add(shapes.settled(site, layout_of(site, start)))
        if site.has_current.all():
            self.add(np.where(site.is_fixed[:, None], site.places, with_fixtures(site, site.current)))

    @property
    def best(self) -> Found:
        return self.kept[0]

    @property
    def is_feasible(self) -> bool:
        return bool(self.kept) and not self.best.intrusion

    def add(self, layout: Layout) -> Found:
        """Offers it if the reply may have a use for it."""
        site, run = self.site, self.run
        found = Found(shapes.intrusion(site, layout), shapes.cost_of(site, layout), layout)
        is_best = not self.kept or found.rank < self.best.rank
        if is_best or (run.ledger.wanted_count > 1 and not found.intrusion):
            assessment = run.offer(plan_of(site, layout)).assessment
            # Today's shapes may break rules that no method would.
            found = found._replace(intrusion=found.intrusion or sum(each.amount for each in assessment.violations))
        with self._lock:
            others = [
                each
                for each in self.kept
                if each.rank < found.rank or not math.isclose(each.cost, found.cost, rel_tol=1e-5)
            ]
            if not any(each.rank < found.rank and math.isclose(each.cost, found.cost, rel_tol=1e-5) for each in others):
                self.kept = sorted([*others, found], key=lambda each: each.rank)[:_MOST_KEPT]
        return found

    def polish(self, layout: Layout, most_passes: int = 3) -> Generator[None, None, Found | None]:
        """Sizes it by the LP, in a worker."""
        found, work = None, 0
        for sized, pivot_count in self.run.in_worker(sizing.polish, self.site, layout, most_passes):
            found, work = self.add(sized), work + pivot_count * self.site.count
        for _ in range(1 + work // _STEP_WORK):
            yield
        return found
