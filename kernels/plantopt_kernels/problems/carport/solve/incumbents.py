"""The best designs that any phase has met, and the lower bound on their value."""

import math

from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt_kernels.problems.carport.check.rows import design_of, plan_of
from plantopt_kernels.problems.carport.instance.frame import Frame
from plantopt_kernels.problems.carport.solve.space import Candidate, Space
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.search.incumbents import Incumbents, keep_best

# While runners-up are still sought, the bound stays this far short of a proof, which would end the run.
_HELD_BACK = 1e-6


class Designs(Incumbents[Candidate]):
    def __init__(self, frame: Frame, start: api.Plan | None, run: Run) -> None:
        self._selection = keep_best(Candidate.rank, run.pool.wanted_count, lambda a, b: (a.design == b.design).all())
        super().__init__(run, lambda candidate: plan_of(frame, candidate.design), self._selection, self._note_verdict)
        self.frame, self.run, self.space = frame, run, Space(frame)
        self.start = None if start is None else design_of(frame, start)
        # The best that the checker has seen, and the designs that it has seen at all.
        self._checked: list[Candidate] = []
        self._seen: set[bytes] = set()
        self._lower_bound = float(self.space.least.sum())

    def __exit__(self, *error: object) -> None:
        super().__exit__(*error)
        self._publish_bound(is_last=True)

    @property
    def passes(self) -> bool:
        return bool(self.kept) and not self.best.violation

    @property
    def cutoff(self) -> float:
        """No design of a higher value is of interest."""
        return self._cutoff_of(self.kept)

    def checked_cutoff(self) -> float:
        """For a proof, which must not rest on a design that the checker may still overrule."""
        self.offer(now=True)
        return self._cutoff_of(self._checked)

    def consider(self, candidate: Candidate) -> None:
        """The first design that passes is checked at once."""
        passed = self.passes
        if candidate.design.tobytes() not in self._seen:
            self.add(candidate)
        self.offer(now=self.passes != passed)

    def raise_lower_bound(self, value: float) -> None:
        """Every design of a lower value has been tried."""
        self._lower_bound = value
        self._publish_bound()

    def _cutoff_of(self, best: list[Candidate]) -> float:
        return math.inf if len(best) < self.run.pool.wanted_count or best[-1].violation else best[-1].value

    def _note_verdict(self, candidate: Candidate, solution: api.Solution) -> None:
        """The kernel and the checker may differ on a design that is just on a limit, and the checker prevails."""
        is_overruled = not (solution.assessment.feasible or candidate.violation)
        with self.lock:
            self._seen.add(candidate.design.tobytes())
            self._checked = self._selection(
                self._checked, candidate._replace(violation=1) if is_overruled else candidate
            )
            if is_overruled:
                self.remove(candidate, self._checked)
        self._publish_bound()

    def _publish_bound(self, *, is_last: bool = False) -> None:
        share = 1 if is_last or self.run.pool.wanted_count == 1 else 1 - _HELD_BACK
        if (checked := self._checked) and not checked[0].violation:
            self.run.pool.add_bound(share * min(self._lower_bound, checked[0].value))
