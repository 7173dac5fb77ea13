"""The checked plans and the bounds of one Solve, and what they prove."""

import bisect
import logging
import math
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.notices import Notice, add_notices, notices_of, warning
from plantopt_kernels.runtime.gains import record_gain
from plantopt_kernels.search import pareto, variety

MAX_SOLUTIONS = 200
# Of all the solutions that are held for one reply.
_MAX_BYTES = 128 * 2**20
_MAX_PROGRESS_ROWS = 200
_MOST_BOUNDS = 100
# A new plan may oust several that are like it; this many times the plans wanted are kept, to fill their places.
_RESERVE = 2
# Of a front, unless the request asks for another number.
FRONT_POINTS = 50
# Sums of the same numbers in another order differ by less than this share.
_TOLERANCE = 1e-9
# A bound that closes this share of the gap is worth as much as a better plan.
_GAP_SHARE_OF_A_GAIN = 0.1

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Ranking:
    """Plans are compared by their objectives in the order listed, or kept as a front."""

    # OPTIMAL needs a proof for this many of the objectives.
    proof_depth: int = 1
    # If given, the front over this many objectives is kept, and the least scaled sum is recommended.
    front_weights: tuple[float, ...] = ()
    default_count: int = 1
    # The least difference in the first objective between two points of a front in the reply.
    front_step: float = 0
    # A plan this near to its bound is optimal, however small both are. It must be 0 where the user chooses the unit.
    resolution: float = 1e-9
    # Whether a proof of infeasibility comes with the least-violating plan.
    shows_nearest: bool = False
    # Whether two Solutions are too alike for one reply, which then keeps the better. Not for a front.
    alike: Callable[[Any, Any], bool] | None = None


class _Entry(NamedTuple):
    violation: float
    costs: tuple[float, ...]  # the objectives, all turned to be minimised
    solution: Any


def _sign(objective: common.Objective) -> float:
    return -1.0 if objective.sense == common.SENSE_MAXIMIZE else 1.0


def _entry(solution: Any) -> _Entry:
    assessment = solution.assessment
    violation = 0.0 if assessment.feasible else 1 + sum(broken.amount for broken in assessment.violations)
    costs = tuple(float(f"{_sign(objective) * objective.value:.12g}") for objective in assessment.objectives)
    return _Entry(violation if all(map(math.isfinite, (violation, *costs))) else math.inf, costs, solution)


class SolutionPool:
    """Safe to use from any thread. `on_change` is called, on that thread, after each improvement."""

    def __init__(
        self,
        ranking: Ranking,
        count: int = 0,
        began: float | None = None,
        on_change: Callable[[], object] = lambda: None,
    ) -> None:
        self._ranking, self._on_change = ranking, on_change
        self._count = count or ranking.default_count
        self._most_held = MAX_SOLUTIONS
        self._began = time.monotonic() if began is None else began
        self._lock = threading.RLock()
        self._entries: list[_Entry] = []
        self._start: _Entry | None = None
        # By rank, in rising order. The lower ones are kept in case a plan disproves the highest.
        self._bounds: defaultdict[int, list[float]] = defaultdict(list)
        self._conflicts: list[common.Violation] = []
        self._front_complete = False
        self._progress: list[common.Progress] = []
        self._notices: dict[str, Notice] = {}
        # Called when a checked plan disproves a bound or a proof of infeasibility, which is a fault of the method.
        self.on_disproof: Callable[[], object] = lambda: None

    def add(self, solution: Any, *, is_start: bool = False) -> None:
        entry = _entry(solution)
        if entry.violation == math.inf:
            return
        with self._lock:
            if is_start and not entry.violation:
                self._start = entry
            on_front = self.is_front and not entry.violation
            self._entries = self._front_with(entry) if on_front else self._best_with(entry)
            if self._entries[0] is entry or (on_front and any(kept is entry for kept in self._entries)):
                self._changed()

    def select(self, solutions: Sequence[Any]) -> None:
        """The method's own choice, the recommended one first, in place of all that is held.

        The method then answers for being no worse than the start. Feasible plans never give way to infeasible ones.
        """
        entries = [entry for entry in map(_entry, solutions) if entry.violation < math.inf]
        feasible = [entry for entry in entries if not entry.violation]
        with self._lock:
            if feasible or (entries and self._best is None):
                self._entries = feasible or entries[:1]
                self._changed()

    def make_room_for(self, solution_bytes: int) -> None:
        """Holds only as many solutions of this size as fit in a reply."""
        with self._lock:
            self._most_held = min(self._most_held, max(1, _MAX_BYTES // max(solution_bytes, 1)))
            if self._count > self._most_held:
                self._count = self._most_held
                self.warn(
                    warning("solutions_cut", "The solutions are so large that fewer fit in the reply than were wanted.")
                )

    def add_bound(self, value: float, rank: int = 0) -> None:
        """A bound on the objective at `rank`, among plans that are optimal in the earlier ones.

        Like every cost here it is for minimising: negate the bound of an objective that is maximised.
        """
        with self._lock:
            bounds, gap_before = self._bounds[rank], self._gap(rank)
            if not value > -math.inf or value in bounds:
                return
            bisect.insort(bounds, value)
            del bounds[1:-_MOST_BOUNDS]
            if value == bounds[-1]:
                self._changed()
                if gap_before and (gap := self._gap(rank)) is not None:
                    record_gain(min((1 - gap / gap_before) / _GAP_SHARE_OF_A_GAIN, 1))

    def add_conflicts(self, conflicts: Sequence[common.Violation]) -> None:
        """A proof of infeasibility. A later one replaces it, so a method may narrow it down."""
        with self._lock:
            self._conflicts = list(conflicts)
            self._drop_disproved()

    def carry_over(self, earlier: Any) -> None:
        """Takes up the plans, the bound and the course of the run whose response this is."""
        summary, first = earlier.summary, earlier.solutions[0]
        for number, solution in enumerate(earlier.solutions):
            self.add(solution, is_start=number == 0)
        if summary.HasField("bound"):
            self.add_bound(_sign(first.assessment.objectives[0]) * summary.bound)
        self._progress = list(summary.progress)

    def complete_front(self) -> None:
        self._front_complete = True

    def warn(self, notice: Notice) -> None:
        with self._lock:
            self._notices.setdefault(notice.message, notice)

    @property
    def has_plan(self) -> bool:
        return bool(self._entries)

    @property
    def reply_count(self) -> int:
        """How many solutions a reply would hold now."""
        return min(len(self._entries), self._count)

    @property
    def is_front(self) -> bool:
        return bool(self._ranking.front_weights)

    @property
    def wanted_count(self) -> int:
        """The most plans in the reply. If it is above one, a method should offer its runners-up too."""
        return self._count

    @property
    def lacks_alternatives(self) -> bool:
        """Whether clearly different plans are still wanted, so that a proof for the best should not end the search."""
        return self._ranking.alike is not None and len(self._entries) < self._count

    @property
    def has_conflicts(self) -> bool:
        return bool(self._conflicts)

    @property
    def optimal(self) -> bool:
        if self.is_front or self._front_complete:
            return self._front_complete and self._best is not None
        return all(self._gap(rank) == 0 for rank in range(self._ranking.proof_depth))

    @property
    def gap(self) -> float | None:
        return self._gap(0)

    def write(self, response: Any, *, final: bool) -> None:
        """Fills a SolveResponse with the solutions and what is known of them."""
        with self._lock:
            summary = response.summary
            summary.status = self._status(final)
            # A bound for a part of the work says nothing of the caller's question.
            bound, gap = (None, None) if summary.status == common.STATUS_PARTIAL else (self._public_bound(), self.gap)
            if bound is not None and gap is not None:
                summary.bound, summary.gap = bound, gap
            if summary.status == common.STATUS_INFEASIBLE:
                summary.conflicts.extend(self._conflicts)
            if summary.status != common.STATUS_INFEASIBLE or self._ranking.shows_nearest:
                response.solutions.extend(entry.solution for entry in self._chosen(self._count if final else 1))
            if final:
                summary.progress.extend(self._progress)
                of_plan = notices_of(response.solutions[0].assessment) if response.solutions else []
                add_notices(summary, [*of_plan, *self._notices.values()])

    @property
    def _best(self) -> _Entry | None:
        entries = self._entries
        return entries[0] if entries and not entries[0].violation else None

    def _status(self, final: bool) -> common.Status.ValueType:
        # A checked plan overrules a solver's verdict.
        if self._best is not None:
            if self._chosen(1)[0].solution.assessment.left_out_ids:
                return common.STATUS_PARTIAL
            return common.STATUS_OPTIMAL if self.optimal else common.STATUS_FEASIBLE
        if not final:
            return common.STATUS_UNSPECIFIED
        return common.STATUS_INFEASIBLE if self._conflicts else common.STATUS_NOT_FOUND

    def _bound(self, rank: int) -> float | None:
        """Absent if the best plan lies below it."""
        best, bounds = self._best, self._bounds[rank]
        if best is None or not bounds or self.is_front:
            return None
        cost, bound = best.costs[rank], bounds[-1]
        if math.isclose(bound, cost, rel_tol=_TOLERANCE, abs_tol=self._ranking.resolution):
            return cost
        return bound if bound < cost else None

    def _public_bound(self) -> float | None:
        best, bound = self._best, self._bound(0)
        if best is None or bound is None:
            return None
        # Costs are rounded, and so may lie just past the objective itself.
        first = best.solution.assessment.objectives[0]
        return float(first.value if bound == best.costs[0] else _sign(first) * bound)

    def _gap(self, rank: int) -> float | None:
        with self._lock:
            best, bound = self._best, self._bound(rank)
        if best is None or bound is None:
            return None
        cost = best.costs[rank]
        return 0.0 if cost == bound else (cost - bound) / max(abs(cost), abs(bound))

    def _best_with(self, entry: _Entry) -> list[_Entry]:
        if entry.violation and self._best is not None:
            return self._entries
        if any(kept[:2] == entry[:2] and kept.solution.plan == entry.solution.plan for kept in self._entries):
            return self._entries
        if (alike := self._ranking.alike) and self._count > 1 and not entry.violation:
            feasible = [kept for kept in self._entries if not kept.violation]
            varied = variety.admitted(
                feasible, entry, lambda kept: kept.costs, lambda a, b: alike(a.solution, b.solution)
            )
            return varied[: _RESERVE * self._count]
        ranked = sorted([*self._entries, entry], key=lambda kept: kept[:2])
        return [kept for kept in ranked if not kept.violation][: self._count] or ranked[:1]

    def _front_with(self, entry: _Entry) -> list[_Entry]:
        entries = [kept for kept in self._entries if not kept.violation] + [entry]
        entries = [entries[row] for row in pareto.non_dominated(self._points(entries))]
        if len(entries) > self._most_held:
            entries = [entries[row] for row in sorted(self._spread(entries, self._most_held))]
        return entries

    def _points(self, entries: Sequence[_Entry]) -> Any:
        return np.array([entry.costs[: len(self._ranking.front_weights)] for entry in entries])

    def _spread(self, entries: Sequence[_Entry], count: int) -> list[int]:
        """The recommended row first. One that is no worse than the start is never thinned out."""
        points = self._points(entries)
        keep = [pareto.compromise(points, self._ranking.front_weights), *points.argmin(axis=0).tolist()]
        return pareto.spread(points, count, keep + self._no_worse_than_the_start(points))

    def _no_worse_than_the_start(self, points: Any) -> list[int]:
        if self._start is None:
            return []
        return [int(row) for row in np.flatnonzero(pareto.covers(points, self._points([self._start])[0]))[:1]]

    def _chosen(self, count: int) -> list[_Entry]:
        if not self.is_front or self._best is None:
            return self._entries[:count]
        points = self._points(self._entries)
        rows = {*pareto.thinned(points, self._ranking.front_step), *self._no_worse_than_the_start(points)}
        entries = [self._entries[row] for row in sorted(rows)]
        recommended, *others = self._spread(entries, count)
        return [entries[row] for row in (recommended, *sorted(others))]

    def _drop_disproved(self) -> None:
        """A checked plan overrules a solver. A plan that leaves work out answers another question, and so does not."""
        if (best := self._best) is None or best.solution.assessment.left_out_ids:
            return
        if self._conflicts:
            self._report_disproof(f"the proof of infeasibility by the rule {self._conflicts[0].rule}")
            self._conflicts = []
        for rank in range(0 if self.is_front else len(best.costs)):
            while self._bounds[rank] and self._bound(rank) is None:
                bound = self._bounds[rank].pop()
                self._report_disproof(f"the bound {bound!r} on objective {rank + 1}, with {best.costs[rank]!r}")
            # The next bound holds only among plans that are optimal in this objective.
            if self._gap(rank) != 0:
                return

    def _report_disproof(self, claim: str) -> None:
        log.error("a checked plan disproved %s", claim)
        self.on_disproof()

    def _changed(self) -> None:
        self._drop_disproved()
        if (best := self._best) is not None:
            value = best.solution.assessment.objectives[0].value
            row = common.Progress(value=value, bound=self._public_bound())
            if not self._progress or (self._progress[-1].value, self._progress[-1].bound) != (row.value, row.bound):
                row.elapsed_seconds = time.monotonic() - self._began
                if len(self._progress) == _MAX_PROGRESS_ROWS:
                    del self._progress[1::2]
                self._progress.append(row)
        self._on_change()
