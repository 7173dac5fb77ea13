"""The best designs that any phase has met, and their way to the checker."""

import math
import threading
from typing import Self

from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt_kernels.problems.carport.check.rows import design_of, plan_of
from plantopt_kernels.problems.carport.instance.frame import Frame
from plantopt_kernels.problems.carport.solve.space import Candidate, Space
from plantopt_kernels.runtime.run import Run

# While runners-up are still sought, the bound stays this far short of a proof, which would end the run.
_HELD_BACK = 1e-6


class Findings:
    """Checking is far slower than scoring, so a design may wait for its turn; leaving the block offers the last."""

    def __init__(self, frame: Frame, start: api.Plan | None, run: Run) -> None:
        self.frame, self.run, self.space = frame, run, Space(frame)
        self.start = None if start is None else design_of(frame, start)
        self.wanted_count = run.pool.wanted_count
        self.is_settled = False
        # Both are best first. The second holds what the checker has seen.
        self._kept: list[Candidate] = []
        self._checked: list[Candidate] = []
        self._offered: set[bytes] = set()
        self._floor = float(self.space.least.sum())
        self._lock = threading.RLock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.flush()
        self._bound(is_last=True)

    @property
    def best(self) -> Candidate | None:
        return next(iter(self._kept), None)

    @property
    def passes(self) -> bool:
        return (best := self.best) is not None and not best.violation

    @property
    def ceiling(self) -> float:
        """No design of a higher value is of interest."""
        kept = self._kept
        return math.inf if len(kept) < self.wanted_count or kept[-1].violation else kept[-1].value

    def add(self, candidate: Candidate) -> None:
        with self._lock:
            passed = self.passes
            if candidate.design.tobytes() not in self._offered:
                self._kept = self._with(candidate, self._kept)
            if self.run.offer_due or self.passes != passed:
                self.flush(1)

    def flush(self, most: int | None = None) -> float:
        """Checks the designs that wait. Returns the ceiling."""
        with self._lock:
            for candidate in [each for each in self._kept if each.design.tobytes() not in self._offered][:most]:
                if self.run.stopped and candidate is not self._kept[0]:
                    break
                self._offered.add(candidate.design.tobytes())
                passes = self.run.offer(plan_of(self.frame, candidate.design)).assessment.feasible
                is_overruled = not passes and not candidate.violation
                self._checked = self._with(
                    candidate._replace(violation=1) if is_overruled else candidate, self._checked
                )
                if is_overruled:
                    self._kept = self._checked
                self._bound()
            return self.ceiling

    def raise_floor(self, floor: float) -> None:
        """Every design of a lower value has been tried."""
        self._floor = floor
        self._bound()

    def _bound(self, *, is_last: bool = False) -> None:
        share = 1 if is_last or self.wanted_count == 1 else 1 - _HELD_BACK
        if (checked := self._checked) and not checked[0].violation:
            self.run.pool.add_bound(share * min(self._floor, checked[0].value))

    def _with(self, candidate: Candidate, others: list[Candidate]) -> list[Candidate]:
        if any((candidate.design == other.design).all() for other in others):
            return others
        place = next((at for at, other in enumerate(others) if candidate.beats(other)), len(others))
        ranked = [*others[:place], candidate, *others[place:]]
        return [each for each in ranked if not each.violation][: self.wanted_count] or ranked[:1]
