"""The best design that any phase has met, and its way to the checker."""

import math
import threading
from typing import Self

from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt_kernels.problems.carport.check.rows import design_of, plan_of
from plantopt_kernels.problems.carport.instance.frame import Frame
from plantopt_kernels.problems.carport.solve.space import Candidate, Space
from plantopt_kernels.runtime.run import Run


class Findings:
    """Checking is far slower than scoring, so a design may wait for its turn; leaving the block offers the last."""

    def __init__(self, frame: Frame, start: api.Plan | None, run: Run) -> None:
        self.frame, self.run, self.space = frame, run, Space(frame)
        self.start = None if start is None else design_of(frame, start)
        self.best: Candidate | None = None
        self.is_settled = False
        self._checked: Candidate | None = None
        self._overruled: set[bytes] = set()
        self._lock = threading.RLock()
        run.ledger.add_bound(float(self.space.least.sum()))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.flush()

    @property
    def ceiling(self) -> float:
        """No design of a higher value is of interest."""
        best = self.best
        return math.inf if best is None or best.violation else best.value

    def add(self, candidate: Candidate) -> None:
        with self._lock:
            if candidate.beats(self.best) and candidate.design.tobytes() not in self._overruled:
                self.best = candidate
            if self.run.offer_due or (self._checked and self._checked.violation and self.ceiling < math.inf):
                self.flush()

    def flush(self) -> float:
        """Returns the ceiling, which the checker has now confirmed."""
        with self._lock:
            if (best := self.best) is not None and best is not self._checked:
                passes = self.run.offer(plan_of(self.frame, best.design)).assessment.feasible
                if passes or best.violation:
                    self._checked = best
                else:
                    self._overruled.add(best.design.tobytes())
                    self.best = self._checked = self._checked or best._replace(violation=1)
            return self.ceiling
