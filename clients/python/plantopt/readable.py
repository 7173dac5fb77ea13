"""Numbers, names and dates as people read them, for the terminal, the page and pictures alike."""

import math
from datetime import datetime, timedelta

from google.protobuf.message import Message

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.time_axis import TimeAxis, unit_seconds

_ACRONYMS = {"pp": "Pp", "ppk": "Ppk"} | {word: word.upper() for word in ("pfmea", "rms", "rmse", "rpn", "rsd", "vif")}
_TIME_UNITS = {common.TIME_UNIT_SECONDS: "s", common.TIME_UNIT_HOURS: "h", common.TIME_UNIT_DAYS: "d"}


def decimals_for(value: float) -> int:
    """Two decimals, or as many as show five digits of a small value."""
    return max(2, 4 - math.floor(math.log10(abs(value)))) if value and math.isfinite(value) else 0


def number(value: float, unit: str = "") -> str:
    if value and not 1e-6 <= abs(value) < 1e15:
        digits = f"{value:.5g}"
    else:
        digits = f"{value + 0.0:,.{decimals_for(value)}f}"
        digits = digits.rstrip("0").rstrip(".") if "." in digits else digits
    return f"{digits} {unit}".rstrip()


def percent(fraction: float) -> str:
    return "under 0.1%" if 0 < fraction < 0.0005 else f"{100 * fraction:,.1f}%"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def spoken(name: str) -> str:
    """A field's or an objective's name within a sentence. A caller's MRR keeps its capitals."""
    words = name.removesuffix("_id").replace("_", " ").replace(".", " ").split(" ")
    return " ".join(_ACRONYMS.get(word, word) for word in words)


def label(name: str, unit: str = "") -> str:
    """A field's or an objective's name as a heading."""
    words = spoken(name)
    return words[:1].upper() + words[1:] + (f" ({unit})" if unit else "")


def time_unit(instance: Message) -> str:
    return _TIME_UNITS.get(getattr(instance, "time_unit", common.TIME_UNIT_MINUTES), "min")


def date(when: datetime, *, year: bool = False) -> str:
    """To the nearest second, so that a third of an hour does not end at 19:59."""
    if when.microsecond >= 500_000 and when.year < 9999:
        when += timedelta(seconds=0.5)
    day = f"{when:%a} {when.day} {when:%b %Y}" if year else f"{when:%a} {when.day} {when:%b}"
    return f"{day} {when:%H:%M:%S}" if when.second else f"{day} {when:%H:%M}"


def span(instance: Message, time: float) -> str:
    """A length of time: in days, hours and minutes if the instance has dates, else a number and its unit."""
    minutes = round(time * unit_seconds(instance) / 60)
    if minutes < 60 or calendar_of(instance) is None:
        return number(time, time_unit(instance))
    parts = {"d": minutes // 1440, "h": minutes // 60 % 24, "min": minutes % 60}
    return " ".join(f"{amount:,} {unit}" for unit, amount in parts.items() if amount)


def calendar_of(instance: Message, *times: float) -> TimeAxis | None:
    """The instance's time axis, if it has one on which these times are dates."""
    axis = TimeAxis.of(instance)
    try:
        return axis if axis and all(1 < axis.moment(time).year < 9999 for time in times) else None
    except (OverflowError, ValueError):
        return None
