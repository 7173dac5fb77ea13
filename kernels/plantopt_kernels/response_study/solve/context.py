"""What the phases of one search share: the space, the archive and the random numbers, and the way to the reply."""

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt_kernels.arrays import Floats
from plantopt_kernels.assessment import violation
from plantopt_kernels.response_study.check.checker import check
from plantopt_kernels.response_study.check.rows import plan_of, read_plan
from plantopt_kernels.response_study.messages import Plan, Solution
from plantopt_kernels.response_study.solve.archive import Archive
from plantopt_kernels.response_study.solve.local import project
from plantopt_kernels.response_study.solve.space import Points, Space, joined
from plantopt_kernels.response_study.solve.trust import within_trials
from plantopt_kernels.response_study.study import TRUST_REGION, Study
from plantopt_kernels.runtime.run import Run

# A bound this near to a cost, as a share of the response's usual size, differs from it by rounding only.
_ROUNDING = 1e-12
# A caller's plan may use the tolerance of the factors' bounds to beat a bound, by up to this share of the spread.
_TOLERANCE_GAIN = 1e-4


class Context:
    def __init__(
        self, asked: Study, start: Plan | None, run: Run, *, counts_rows: bool = True, is_reported: bool = True
    ) -> None:
        """The settings of a search that is not reported never reach the reply."""
        self._asked, self._is_reported, self.study = asked, is_reported, within_trials(asked)
        self.run, self.random = run, run.random()
        self.space = space = Space(self.study, self._count_rows if counts_rows else lambda _: None)
        self.archive = Archive(space)
        # Whether the reply is final.
        self.is_settled = False
        # Allowed settings near the caller's initial plan, if there is one.
        self.hints = self._published = space.no_points.settings
        self.solutions: list[Solution] = []
        self.conflicts: list[common.Violation] = []
        if start is not None:
            settings = read_plan(self.study, start)[0][None]
            self.hints = space.allowed(settings)
            if check(asked, start).assessment.feasible:
                self.archive.points = self.archive.start = space.score(settings)._replace(violations=np.zeros(1))

    def _count_rows(self, count: int) -> None:
        self.run.evaluation_count += count

    def try_settings(self, settings: Floats) -> Points:
        """Scores and archives these settings, and some of them projected onto their broken limits or the targets."""
        space = self.space
        points, most = space.score(settings), max(space.batch // (2 + 2 * len(space.continuous)), 16)
        if len(space.continuous) and len(broken := np.flatnonzero(points.violations)[:most]):
            points = joined(points, space.score(project(space, settings[broken])))
        if len(space.continuous) and len(space.targeted):
            points = joined(points, space.score(project(space, settings[:most], onto_targets=True)))
        self.archive.add(points)
        return points

    def try_random(self) -> Points:
        return self.try_settings(self.space.sample(self.random, self.space.batch // 2))

    def breed(self, *others: Points) -> Points:
        parents = joined(self.archive.points, *others).settings
        return self.try_settings(self.space.breed(self.random, parents, self.space.batch // 2))

    def add_conflicts(self, conflicts: list[common.Violation]) -> None:
        """Reports a proof of infeasibility, unless it rests on a trust region that the caller did not ask for."""
        self.conflicts, goal = conflicts, self.study.goal
        if goal.is_trust_assumed:
            return
        narrowed = [own.id for own, asked in zip(self.study.factors, self._asked.factors, strict=True) if own != asked]
        text = f"The range of the trials must be kept for {', '.join(narrowed)}."
        self.run.pool.add_conflicts(conflicts + [violation(TRUST_REGION, narrowed, 0, text)] * bool(narrowed))

    def add_bound(self, bound: float) -> None:
        """For one objective. The pool compares by ratio, which cannot tell rounding from a gap at a cost of 0."""
        (objective,) = self.study.goal.objectives
        if self.solutions and self.solutions[0].assessment.feasible:
            cost = objective.sign * self.solutions[0].assessment.objectives[0].value
            scale = self.study.scales[objective.response_id]
            rounding, gain = _ROUNDING * scale.typical, _TOLERANCE_GAIN * scale.spread * self.archive.start.size
            if -rounding <= bound - cost <= rounding + gain:
                bound = cost
        self.run.pool.add_bound(bound)

    def publish(self, chosen: Points | None = None) -> None:
        """Makes the best point the reply, or a front that holds the `chosen` points."""
        self.publish_rows(self.archive.reply_settings(chosen or self.space.no_points, self.run.pool.wanted_count))

    def publish_rows(self, settings: Floats) -> None:
        if self._is_reported and not np.array_equal(settings, self._published):
            self._published = settings
            self.solutions = self.run.select([plan_of(self._asked, row) for row in settings])
