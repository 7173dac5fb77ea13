"""Tries designs from the lightest or cheapest up. No design is skipped as "smaller than one that failed": in a
redundant frame a stiffer member attracts load."""

import math
from collections.abc import Iterator

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt_kernels.assessment import violation
from plantopt_kernels.exact.conflicts import narrowed
from plantopt_kernels.problems.carport.check.judge import check
from plantopt_kernels.problems.carport.check.rows import plan_of
from plantopt_kernels.problems.carport.fitness.kernel import RULES
from plantopt_kernels.problems.carport.solve import ladder
from plantopt_kernels.problems.carport.solve.analyst import Analyst
from plantopt_kernels.problems.carport.solve.findings import Findings
from plantopt_kernels.problems.carport.solve.space import SAME, Candidate
from plantopt_kernels.runtime.run import SearchTask

_SMALLEST_BAND = 64
_MOST_NAMED = 20


class Proof:
    def __init__(self, findings: Findings, analyst: Analyst) -> None:
        self._findings, self._analyst = findings, analyst
        self._listed_count = 0
        # Each set of rules that some design breaks.
        self._failures: set[int] = set()
        self.is_over = False
        space = findings.space
        excess = np.where(space.allowed, space.values - space.least[:, None], 0) / space.scale
        self._tilts = np.append(0, np.geomspace(0.1, 1e4, 16))
        self._log_sums = np.array(
            [np.log(np.exp(-tilt * excess).sum(1, where=space.allowed)).sum() for tilt in self._tilts]
        )
        self._palette_design_count = ladder.palette_design_count(space)

    @property
    def genes_left(self) -> float:
        """At most this much work would finish it, by Chernoff's bound on the designs under the ceiling."""
        space = self._findings.space
        room = min((self._findings.ceiling - space.least.sum()) / space.scale, 1e30)
        count = math.exp(min((self._log_sums + self._tilts * room).min(), 100))
        return max(min(count, self._palette_design_count) - self._listed_count, 0) * self._analyst.row_genes

    def steps(self) -> SearchTask:
        findings, space, rows = self._findings, self._findings.space, self._analyst.rows
        rungs = yield from ladder.build(space)
        while not rungs.is_spent and rungs.floor <= (ceiling := findings.flush()) * (1 + SAME / 2) and ceiling:
            for designs in rungs.band(ceiling, max(rows, _SMALLEST_BAND), rows):
                self._listed_count += len(designs)
                designs = designs[space.keeps_cap(designs) & (space.value(designs) <= ceiling * (1 + SAME))]
                scores = yield from self._analyst.score(designs)
                self._failures.update(np.unique(scores.broken).tolist())
                # One by one, because the checker may overrule a design that is just on a limit.
                for row in np.flatnonzero(scores.violation == 0):
                    if (value := float(space.value(designs[row]))) <= (ceiling := findings.flush()) * (1 + SAME):
                        findings.add(Candidate(0, value, scores.utilization[row], designs[row]))
            findings.flush()
            if not findings.run.stopped:
                findings.raise_floor(rungs.floor)
        findings.is_settled, self.is_over = rungs.floor >= findings.flush(), True
        if rungs.floor == math.inf and not findings.passes and 0 not in self._failures:
            findings.run.pool.add_conflicts(list(self._conflicts()))

    def _conflicts(self) -> Iterator[common.Violation]:
        findings, frame = self._findings, self._findings.frame

        def every_design_fails(rules: list[str]) -> bool:
            bits = sum(1 << RULES.index(rule) for rule in rules)
            return all(failure & bits for failure in self._failures)

        if self._failures and findings.best is not None:
            rules = [list(RULES), *narrowed(RULES, every_design_fails)][-1]
            nearest = check(frame, plan_of(frame, findings.best.design)).assessment.violations
            names = " or ".join(rule.replace("_", " ") for rule in rules)
            for rule in rules:
                message = f"Every design fails in {names}."
                if worst := next((row for row in nearest if row.rule == rule), None):
                    yield violation(rule, worst.ids, worst.amount, f"{message} In the nearest: {worst.message}")
                else:
                    yield violation(rule, [], 0, f"{message} The nearest passes in {rule.replace('_', ' ')}.")
        yield from restrictions(findings)


def restrictions(findings: Findings) -> Iterator[common.Violation]:
    """What narrows the choice of sections."""
    groups, stock, space = findings.frame.groups, findings.frame.stock, findings.space
    if space.is_capped:
        yield violation("max_section_count", [], 0, f"A design may have at most {space.cap} distinct sections.")
    for group, section in list(groups.pinned.items())[:_MOST_NAMED]:
        ids = [groups.ids[group], stock.ids[section]]
        yield violation("pin", ids, 0, f"Group {ids[0]} is pinned to {ids[1]}.")
    suited_counts = (groups.needs.astype(float) @ ~stock.known.T == 0).sum(axis=1)
    listed = [group for group in np.flatnonzero(space.counts < suited_counts).tolist() if group not in groups.pinned]
    for group in listed[:_MOST_NAMED]:
        message = f"Group {groups.ids[group]} may take only the sections on its list."
        yield violation("allowed_section", [groups.ids[group]], 0, message)
