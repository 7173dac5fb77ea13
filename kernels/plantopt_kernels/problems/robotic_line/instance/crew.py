"""What a design and a calendar both read: the crew, and the limits on breaks and margins."""

import math
from typing import NamedTuple

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt_kernels.assessment import ABSOLUTE_TOLERANCE
from plantopt_kernels.validation import Faults

MAX_BREAKS = 1_000
MAX_MARGIN = 0.99


class Crew(NamedTuple):
    prepare_seconds: float
    tip_seconds: float
    break_seconds: float

    def room(self, seconds: float, most: int) -> int:
        """How many tips it can change in that time."""
        return int(min(max(seconds - self.prepare_seconds + ABSOLUTE_TOLERANCE, 0) / self.tip_seconds, most))


def read_crew(instance: api.Instance | api.CalendarInstance, faults: Faults) -> Crew | None:
    if not instance.crew.ListFields():
        return None
    return Crew(
        faults.number("instance.crew", instance.crew, "prepare_seconds"),
        faults.number("instance.crew", instance.crew, "tip_seconds", least=0.001),
        faults.optional("instance.crew", instance.crew, "break_seconds", math.inf),
    )
