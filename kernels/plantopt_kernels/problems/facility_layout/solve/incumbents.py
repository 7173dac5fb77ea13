"""The layouts that a run has found, and what is proven about them. Every method begins by making one of these."""

import math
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
from plantopt_kernels.search.exact_steps import charge
from plantopt_kernels.search.incumbents import Incumbents, Selection, keep_best

_FEWEST_KEPT = 8
# Where one layout is wanted, the others that are kept to search from differ by this much.
_LEAST_DIFFERENCE = 0.08
# The LP's pivots times departments that count as one step.
_STEP_WORK = 30_000
# A search that has found no room for the assumed shapes gives up after this share of what was left of the run.
_PATIENCE = 0.35


class Candidate(NamedTuple):
    infeasibility: float
    cost: float
    layout: Layout
    spacing: Floats

    @property
    def rank(self) -> tuple[float, float]:
        return self.infeasibility, self.cost


class Layouts(Incumbents[Candidate]):
    """Gives the run the bound, the conflicts and today's layout. `is_settled` says that no search is needed."""

    def __init__(self, site: Site, start: api.Plan | None, run: Run) -> None:
        least_difference = site.goal.min_difference if run.pool.wanted_count > 1 else _LEAST_DIFFERENCE
        select: Selection[Candidate] = keep_best(
            lambda each: each.rank,
            max(_FEWEST_KEPT, run.pool.wanted_count),
            lambda one, other: change(one.spacing, other.spacing) < least_difference,
        )
        super().__init__(run, lambda each: plan_of(site, each.layout), select, self._note_verdict)
        self.site, self.run = site, run
        self.added_count, self._has_longer_shapes = 0, False
        # The highest bound, and the least cost that the checker has confirmed.
        self._bound, self._checked_cost = -math.inf, math.inf
        conflicts, decided = bounds.conflicts(site), bounds.decided(site)
        self._is_refuted, self._gives_up_at = False, 1 - (1 - _PATIENCE) * (1 - run.progress)
        self.is_settled = bool(conflicts) or not np.isnan(decided).any()
        if conflicts:
            self.refute(conflicts)
            return
        if self.is_settled:
            self.add_layout(decided)
        elif site.has_current.all():
            self._add_given(with_fixtures(site, site.current))
        if start is not None and not self.is_settled:
            self._add_given(layout_of(site, start))
        self.offer(now=True)
        self.add_bound(bounds.least_cost(site))

    @property
    def is_feasible(self) -> bool:
        return bool(self.kept) and not self.best.infeasibility

    @property
    def should_give_up(self) -> bool:
        """Whether to end a search that has found no feasible layout."""
        is_late = self.site.may_lack_room and self.run.progress > self._gives_up_at
        return not self.is_feasible and (self._is_refuted or is_late)

    def refute(self, conflicts: list[common.Violation]) -> None:
        """Reports the conflicts, unless the proof may rest on the assumed shapes, which are no rule of the caller's."""
        self._is_refuted = True
        if not self.site.may_lack_room:
            self.run.pool.add_conflicts(conflicts)

    def add_layout(self, layout: Layout) -> Candidate:
        """Its shapes and pins must keep their rules."""
        site = self.site
        if site.is_unanchored:
            layout = layout - [*cornered(layout)[:, :2].min(axis=0), 0, 0]
        rank = shapes.infeasibility(site, layout), shapes.cost_of(site, layout)
        self.added_count += 1
        return self.add(Candidate(*rank, layout, spacing(site, layout[: site.count, :2])))

    def add_bound(self, bound: float) -> None:
        """A bound that meets the best cost, to the precision of the solvers, proves that cost."""
        self._bound, cost = max(self._bound, bound), self._checked_cost
        # Until a layout fits, the assumed shapes may be widened, and the bound would not hold then.
        if cost == math.inf and self.site.may_lack_room:
            return
        rounding = self.site.typical_pull * self.site.length_tolerance
        is_met = math.isclose(self._bound, cost, rel_tol=2 * proof.PRECISION, abs_tol=rounding)
        # Bounds refer to the assumed shapes, so a caller's layout with longer ones may rightly beat them.
        if is_met or self._bound < cost or not self._has_longer_shapes:
            self.run.pool.add_bound(cost if is_met else self._bound)

    def polish(
        self, layout: Layout, free: Ints | None = None, most_passes: int = 3
    ) -> Generator[None, None, Candidate]:
        """Sizes the layout by the LP in a worker, and adds it. With `free`, all other departments stay as they are."""
        work = 0
        for sized, pivot_count in self.run.in_worker(sizing.polish, self.site, layout, free, most_passes):
            layout, work = sized, work + pivot_count * len(self.site.free if free is None else free)
        found = self.add_layout(layout)
        yield from charge(work / _STEP_WORK)
        return found

    def _add_given(self, layout: Layout) -> None:
        """Only a caller's layout can break a rule of shape or a pin, so it is corrected first."""
        site = self.site
        layout = np.where(site.is_fixed[:, None], site.places, layout)
        misshapen = [at for at in site.free if any(shape_faults(site, at, layout[at].tolist()))]
        layout[misshapen] = shapes.with_allowed_shapes(site, layout)[misshapen]
        self._has_longer_shapes |= bool(site.exceeds_assumed_shape(layout).any())
        self.add_layout(layout)

    def _note_verdict(self, _candidate: Candidate, solution: api.Solution) -> None:
        if solution.assessment.feasible:
            self._checked_cost = min(self._checked_cost, solution.assessment.objectives[0].value)
            self.add_bound(self._bound)
