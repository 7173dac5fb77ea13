"""Complete enumeration by rising mass or cost, so the first design that passes is optimal.

No design is skipped for being smaller than one that failed: in a redundant frame a stiffer member attracts load.
"""

import math
from collections.abc import Iterator

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt_kernels.assessment import violation
from plantopt_kernels.exact.conflicts import narrowed
from plantopt_kernels.problems.carport.check.checker import check
from plantopt_kernels.problems.carport.check.rows import plan_of
from plantopt_kernels.problems.carport.fitness.kernel import RULES
from plantopt_kernels.problems.carport.solve import enumeration
from plantopt_kernels.problems.carport.solve.evaluator import Evaluator
from plantopt_kernels.problems.carport.solve.incumbents import Designs
from plantopt_kernels.problems.carport.solve.space import SAME, Candidate
from plantopt_kernels.runtime.run import SearchTask

_SMALLEST_BAND = 64
_MOST_NAMED = 20


class Proof:
    def __init__(self, incumbents: Designs, evaluator: Evaluator) -> None:
        self._incumbents, self._evaluator = incumbents, evaluator
        self._listed_count = 0
        # Each set of rules that some design breaks.
        self._failures: set[int] = set()
        # It may be over without being complete, if the designs were too many to list.
        self.is_over = self.is_complete = False
        space = incumbents.space
        excess = np.where(space.allowed, space.values - space.least[:, None], 0) / space.scale
        # The exponents at which Chernoff's bound is tried.
        self._tilts = np.append(0, np.geomspace(0.1, 1e4, 16))
        self._log_sums = np.array(
            [np.log(np.exp(-tilt * excess).sum(1, where=space.allowed)).sum() for tilt in self._tilts]
        )
        self._subset_design_count = enumeration.subset_design_count(space)

    @property
    def genes_left(self) -> float:
        """At most this much work would finish it, by Chernoff's bound on the designs under the cutoff."""
        space = self._incumbents.space
        room = min((self._incumbents.cutoff - space.least.sum()) / space.scale, 1e30)
        count = math.exp(min((self._log_sums + self._tilts * room).min(), 100))
        return max(min(count, self._subset_design_count) - self._listed_count, 0) * self._evaluator.row_genes

    def steps(self) -> SearchTask:
        incumbents, space, rows = self._incumbents, self._incumbents.space, self._evaluator.rows
        listing = yield from enumeration.build(space)
        while not listing.is_exhausted:
            if not (cutoff := incumbents.checked_cutoff()) or listing.lower_bound > cutoff * (1 + SAME / 2):
                break
            for designs in listing.band(cutoff, max(rows, _SMALLEST_BAND), rows):
                self._listed_count += len(designs)
                designs = designs[space.keeps_cap(designs) & (space.value(designs) <= cutoff * (1 + SAME))]
                scores = yield from self._evaluator.score(designs)
                self._failures.update(np.unique(scores.broken).tolist())
                # One by one, because the checker may overrule a design that is just on a limit.
                for row in np.flatnonzero(scores.violation == 0):
                    value, cutoff = float(space.value(designs[row])), incumbents.checked_cutoff()
                    if value <= cutoff * (1 + SAME):
                        incumbents.consider(Candidate(0, value, scores.utilization[row], designs[row]))
            incumbents.offer(now=True)
            if not incumbents.run.stopped:
                incumbents.raise_lower_bound(listing.lower_bound)
        self.is_complete, self.is_over = listing.lower_bound >= incumbents.checked_cutoff(), True
        if listing.lower_bound == math.inf and not incumbents.passes and 0 not in self._failures:
            incumbents.run.pool.add_conflicts(list(self._conflicts()))

    def _conflicts(self) -> Iterator[common.Violation]:
        incumbents, frame = self._incumbents, self._incumbents.frame

        def every_design_fails(rules: list[str]) -> bool:
            bits = sum(1 << RULES.index(rule) for rule in rules)
            return all(failure & bits for failure in self._failures)

        if self._failures:
            rules = [list(RULES), *narrowed(RULES, every_design_fails)][-1]
            nearest = check(frame, plan_of(frame, incumbents.best.design)).assessment.violations
            names = " or ".join(rule.replace("_", " ") for rule in rules)
            for rule in rules:
                message = f"Every design fails in {names}."
                if worst := next((row for row in nearest if row.rule == rule), None):
                    yield violation(rule, worst.ids, worst.amount, f"{message} In the nearest: {worst.message}")
                else:
                    yield violation(rule, [], 0, f"{message} The nearest passes in {rule.replace('_', ' ')}.")
        yield from restrictions(incumbents)


def restrictions(incumbents: Designs) -> Iterator[common.Violation]:
    """What narrows the choice of sections."""
    groups, stock, space = incumbents.frame.groups, incumbents.frame.stock, incumbents.space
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
