"""The layouts that a run has found. Every method begins by making one of these."""

import math
import threading
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.facility_layout import shapes
from plantopt_kernels.problems.facility_layout.check.difference import change, spacing
from plantopt_kernels.problems.facility_layout.check.rules import shape_faults
from plantopt_kernels.problems.facility_layout.exact import bounds, proof, sizing
from plantopt_kernels.problems.facility_layout.instance.rectangles import layout_of, plan_of, with_fixtures
from plantopt_kernels.problems.facility_layout.instance.site import Layout, Site, cornered
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.search import variety

_FEWEST_KEPT = 8
# Where one layout is wanted, those kept to search from differ by this much.
_LEAST_DIFFERENCE = 0.08
# A step's worth of the LP, in pivots times departments.
_STEP_WORK = 30_000
# A search that has found no room for the assumed shapes gives up after this share of what was left of the run.
_PATIENCE = 0.35


class Found(NamedTuple):
    intrusion: float
    cost: float
    layout: Layout
    spacing: Floats

    @property
    def rank(self) -> tuple[float, float]:
        return self.intrusion, self.cost


class Findings:
    """Gives the run the bound, the conflicts and today's layout. `is_settled` says that no search is needed."""

    def __init__(self, site: Site, start: api.Plan | None, run: Run) -> None:
        self.site, self.run = site, run
        # The best first, and no two alike.
        self.kept: list[Found] = []
        # Of all layouts added.
        self.count = 0
        # The highest bound, and the least cost that the checker has confirmed.
        self._bound, self._checked_cost = -math.inf, math.inf
        self._lock = threading.Lock()
        self._least_difference = site.goal.min_difference if run.pool.wanted_count > 1 else _LEAST_DIFFERENCE
        conflicts, decided = bounds.conflicts(site), bounds.decided(site)
        self._is_refuted, self._gives_up_at = False, 1 - (1 - _PATIENCE) * (1 - run.progress)
        self.is_settled = bool(conflicts) or not np.isnan(decided).any()
        if conflicts:
            self.refute(conflicts)
            return
        self.add_bound(bounds.least_cost(site))
        if self.is_settled:
            self.add(decided)
            return
        if site.has_current.all():
            self._add_given(with_fixtures(site, site.current))
        if start is not None:
            self._add_given(layout_of(site, start))

    @property
    def best(self) -> Found:
        return self.kept[0]

    @property
    def is_feasible(self) -> bool:
        return bool(self.kept) and not self.best.intrusion

    @property
    def is_in_vain(self) -> bool:
        """Whether to end a search that has found no feasible layout."""
        is_late = self.site.may_lack_room and self.run.progress > self._gives_up_at
        return not self.is_feasible and (self._is_refuted or is_late)

    def refute(self, conflicts: list[common.Violation]) -> None:
        """A proof that rests on assumed shapes says nothing of the caller's site."""
        self._is_refuted = True
        if not self.site.may_lack_room:
            self.run.pool.add_conflicts(conflicts)

    def add(self, layout: Layout) -> Found:
        """Offers it if the reply may have a use for it. Its shapes and pins must keep their rules."""
        site, run = self.site, self.run
        if site.is_adrift:
            layout = layout - [*cornered(layout)[:, :2].min(axis=0), 0, 0]
        found = Found(
            shapes.intrusion(site, layout),
            shapes.cost_of(site, layout),
            layout,
            spacing(site, layout[: site.count, :2]),
        )
        with self._lock:
            self.count += 1
            kept = variety.admitted(self.kept, found, lambda each: each.rank, self._alike)
            self.kept = kept[: max(_FEWEST_KEPT, run.pool.wanted_count)]
        if any(each is found for each in kept[: 1 if found.intrusion else run.pool.wanted_count]):
            verdict = run.offer(plan_of(site, layout)).assessment
            if verdict.feasible:
                self._checked_cost = min(self._checked_cost, verdict.objectives[0].value)
                self.add_bound(self._bound)
        return found

    def add_bound(self, bound: float) -> None:
        """One that meets the best cost, to the precision of the solvers, proves it."""
        self._bound, cost = max(self._bound, bound), self._checked_cost
        # Until a layout fits, the assumed shapes may be widened, and the bound would not hold then.
        if cost == math.inf and self.site.may_lack_room:
            return
        rounding = self.site.typical_pull * self.site.length_tolerance
        is_met = math.isclose(self._bound, cost, rel_tol=2 * proof.PRECISION, abs_tol=rounding)
        self.run.pool.add_bound(cost if is_met else self._bound)

    def polish(self, layout: Layout, free: Ints | None = None, most_passes: int = 3) -> Generator[None, None, Found]:
        """Sizes it by the LP, in a worker. With `free`, all other departments stay as they are."""
        work = 0
        for sized, pivot_count in self.run.in_worker(sizing.polish, self.site, layout, free, most_passes):
            layout, work = sized, work + pivot_count * len(self.site.free if free is None else free)
        found = self.add(layout)
        for _ in range(1 + work // _STEP_WORK):
            yield
        return found

    def _add_given(self, layout: Layout) -> None:
        """A caller's shapes may break rules that no method's would."""
        site = self.site
        layout = np.where(site.is_fixed[:, None], site.places, layout)
        misshapen = [at for at in site.free if any(shape_faults(site, at, layout[at].tolist()))]
        layout[misshapen] = shapes.settled(site, layout)[misshapen]
        self.add(layout)

    def _alike(self, one: Found, other: Found) -> bool:
        return change(one.spacing, other.spacing) < self._least_difference
