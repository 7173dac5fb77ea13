"""The crew that changes tips, as both a design and a calendar read it."""

import math
from typing import NamedTuple

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt.fields import rules_of
from plantopt_kernels.assessment import ABSOLUTE_TOLERANCE
from plantopt_kernels.columns import value
from plantopt_kernels.validation import refuse

MAX_BREAKS = int(rules_of(api.Instance.DESCRIPTOR.fields_by_name["break_count"]).max)


class Crew(NamedTuple):
    prepare_seconds: float
    tip_seconds: float
    break_seconds: float

    def room(self, seconds: float, most: int) -> int:
        """How many tips it can change in that time."""
        return int(min(max(seconds - self.prepare_seconds + ABSOLUTE_TOLERANCE, 0) / self.tip_seconds, most))


def read_crew(crew: api.Crew) -> Crew | None:
    if not crew.ListFields():
        return None
    if not crew.tip_seconds:
        refuse("instance.crew.tip_seconds", "must be 0.001 or more, not 0 or blank")
    return Crew(crew.prepare_seconds, crew.tip_seconds, value(crew, "break_seconds", math.inf))
