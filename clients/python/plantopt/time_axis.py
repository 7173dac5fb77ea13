"""An instance's times as dates in the plant's zone, and back."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import Any, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from google.protobuf.message import Message

from plantopt.errors import FieldError, InvalidInputError
from plantopt.time_origins import UNIT_SECONDS


def unit_seconds(instance: Message | None) -> int:
    """The length of an instance's time unit: a minute, unless it says otherwise."""
    return UNIT_SECONDS.get(getattr(instance, "time_unit", 0), 60)


def zone_of(instance: Message | None) -> tzinfo:
    """The plant's time zone: UTC, unless the instance names one."""
    name = getattr(instance, "time_zone", "")
    try:
        return ZoneInfo(name) if name else UTC
    except (ZoneInfoNotFoundError, ValueError, OSError):
        message = f"{name[:60]!r} is not an IANA time zone, such as Europe/Berlin or America/Chicago"
        raise InvalidInputError([FieldError("instance.time_zone", message)]) from None


@dataclass(frozen=True)
class TimeAxis:
    """Numbers count elapsed time from the origin, so the day on which summer time starts has 23 hours."""

    origin: datetime
    zone: tzinfo
    unit: timedelta

    @classmethod
    def of(cls, instance: Message | None) -> Self | None:
        """The instance's axis, or None if it has no `time_origin`."""
        dated: Any = instance
        if not hasattr(dated, "time_origin") or not dated.HasField("time_origin"):
            return None
        return cls(dated.time_origin.ToDatetime(UTC), zone_of(instance), timedelta(seconds=unit_seconds(instance)))

    def moment(self, number: float) -> datetime:
        """The date and time of a number, in the plant's zone. OverflowError beyond the years 1 to 9999."""
        return (self.origin.astimezone(UTC) + number * self.unit).astimezone(self.zone)

    def number(self, moment: datetime) -> float:
        """The number of a date and time; one without a zone is read on the plant's clock."""
        aware = moment if moment.tzinfo else moment.replace(tzinfo=self.zone)
        return (aware - self.origin.astimezone(UTC)) / self.unit

    def end_of_day(self, number: float) -> float:
        """The number of the next midnight on the plant's clock."""
        day = self.moment(number).date()
        return self.number(datetime.combine(day + timedelta(days=day < date.max), time()))
