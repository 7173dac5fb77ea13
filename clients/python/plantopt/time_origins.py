"""A plan carries the zero and the unit of its times, so that a later request can take it over."""

from collections.abc import Collection
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from google.protobuf.message import Message

from plantopt.api.common.v1 import common_pb2 as common

Plan = TypeVar("Plan", bound=Message)

UNIT_SECONDS: dict[int, int] = {
    common.TIME_UNIT_SECONDS: 1,
    common.TIME_UNIT_MINUTES: 60,
    common.TIME_UNIT_HOURS: 3_600,
    common.TIME_UNIT_DAYS: 86_400,
}


@dataclass(frozen=True)
class Origin:
    """An instance's `time_origin`, in nanoseconds since 1970 or None, and its `time_unit`."""

    nanos: int | None = None
    unit: int = common.TIME_UNIT_MINUTES

    @classmethod
    def of(cls, instance: Any) -> Self:
        unit = getattr(instance, "time_unit", None)
        return cls(_nanos(instance), unit if unit in UNIT_SECONDS else common.TIME_UNIT_MINUTES)

    def stamp(self, plan: Plan) -> Plan:
        """Say on a plan that its times count from this origin, as far as it has fields for that. Returns the plan."""
        stamped: Any = plan
        if hasattr(plan, "time_unit"):
            stamped.time_unit = self.unit
        if hasattr(plan, "time_origin"):
            stamped.ClearField("time_origin")
            if self.nanos is not None:
                stamped.time_origin.FromNanoseconds(self.nanos)
        return plan

    def moved(self, plan: Plan, moments: Collection[str]) -> Plan:
        """The plan with its rows' `moments` counted from this origin; a copy, if they change.

        Where the plan or the instance has no origin, the two are taken to have the same one.
        """
        nanos, seconds = _nanos(plan), UNIT_SECONDS[self.unit]
        old_seconds = UNIT_SECONDS.get(getattr(plan, "time_unit", 0), seconds)
        shift = 0 if nanos is None or self.nanos is None else (nanos - self.nanos) / (seconds * 10**9)
        if not shift and old_seconds == seconds:
            return plan
        copy = deepcopy(plan)
        tables = [rows for table, rows in copy.ListFields() if table.is_repeated and table.message_type]
        for row in (row for rows in tables for row in rows):
            for name in moments:
                if hasattr(row, name) and row.HasField(name):
                    time = getattr(row, name)
                    setattr(row, name, (time if old_seconds == seconds else time * old_seconds / seconds) + shift)
        return self.stamp(copy)


def _nanos(message: Any) -> int | None:
    is_dated = hasattr(message, "time_origin") and message.HasField("time_origin")
    return int(message.time_origin.ToNanoseconds()) if is_dated else None
