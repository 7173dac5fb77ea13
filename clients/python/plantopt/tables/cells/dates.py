"""Dates as planners type them. Nothing is guessed: what could be two moments is refused."""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo

from plantopt.tables.diagnostics import quoted

DAY_FIRST, MONTH_FIRST = "day first", "month first"

_MONTH_NAMES = (
    "jan january januar janvier|feb february februar février|mar march mär märz mrz mars|apr april avril|may mai|"
    "jun june juni juin|jul july juli juillet|aug august août|sep sept september septembre|"
    "oct october okt oktober octobre|nov november novembre|dec december dez dezember décembre"
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES.split("|"), 1) for name in names.split()}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
_CLOCK = (
    r"(?:(?:t|,?\s+(?:at\s+)?)(?P<hour>\d{1,2})(?=[:.h]\d\d|\s*[ap]|(?<=\d\d)\d\d(?!\d))"
    r"(?:[:.h]?(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?|uhr|h|hrs|lt)?\s*(?P<offset>z|utc|gmt|(?:utc|gmt)?[+-]\d\d(?::?\d\d)?)?)?"
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?([+-]\d\d:\d\d)?)?")
_LOOK = re.compile(
    r"[dmyjt]+([-/.][dmyjt]+)+(thh\S*)?|hh?:mm(:ss)?|yyyymmdd|utc|gmt|iso|8601|local|lt|date|time|date/time|datetime|"
    r"and|&|am/pm|24h|incl\.?|inclusive|optional|required|planned|actual|estimated",
    re.IGNORECASE,
)
_DATES = [
    re.compile(_WEEKDAY + day + _CLOCK)
    for day in (
        r"(?P<year>\d{4})[-/.](?P<month>\d{1,2})[-/.](?P<day>\d{1,2})",
        r"(?P<day>\d{1,2})\.\s?(?P<month>\d{1,2})\.\s?(?P<year>\d{4}|\d\d)",
        r"(?P<first>\d{1,2})/(?P<next>\d{1,2})/(?P<year>\d{4}|\d\d)",
        r"(?P<first>\d{1,2})-(?P<next>\d{1,2})-(?P<year>\d{4})",
        r"(?P<day>\d{1,2})(?:st|nd|rd|th|\.)?[-/ ]?(?P<month>[^\W\d_]+)\.?,?[-/ ]?(?P<year>\d{4}|\d\d)",
        r"(?P<month>[^\W\d_]+)\.?\s(?P<day>\d{1,2})(?:st|nd|rd|th)?,?\s(?P<year>\d{4})",
    )
]


def parse_date(text: str, orders: Callable[[], Collection[str]]) -> date | None:
    """The date in a text: a datetime if it has a time of day, aware if it has an offset; None if it is no date.

    `orders` gives the orders of day and month in use nearby, which settle "01/02/2027".
    """
    if _ISO.fullmatch(text):
        with suppress(ValueError):
            return (datetime if len(text) > len("2027-03-15") else date).fromisoformat(text)
    if not (parts := _parts(text)):
        return None
    if "first" in parts:
        day, month = int(parts["first"]), int(parts["next"])
        known = {order} if (order := _order(day, month)) else orders()
        if day != month and len(known) != 1:
            raise ValueError(
                f"{quoted(text)} may be day/month or month/day, and the other dates here do not show which; "
                "write it as year-month-day, or add (dd/mm/yyyy) or (mm/dd/yyyy) to the header"
            )
        if MONTH_FIRST in known:
            day, month = month, day
    else:
        day, month = int(parts["day"]), int(parts["month"]) if parts["month"].isdigit() else _MONTHS[parts["month"]]
    try:
        year = int(parts["year"]) + 2000 * (len(parts["year"]) == 2)
        if "hour" not in parts:
            return date(year, month, day)
        return datetime(year, month, day, tzinfo=_offset(parts.get("offset"))) + _time_of_day(parts)
    except (ValueError, OverflowError):
        raise ValueError(f"{quoted(text)} is not a real date and time") from None


def day_order(text: str) -> str:
    """The order of day and month that a date, or a pattern such as dd/mm/yyyy, proves; or ""."""
    if pattern := re.match(r"(dd?[-/.]m)|mm?[-/.]d", text.strip().casefold()):
        return DAY_FIRST if pattern[1] else MONTH_FIRST
    parts = _parts(text)
    return _order(int(parts["first"]), int(parts["next"])) if "first" in parts else ""


def without_date_remarks(remark: str, zone: tzinfo) -> str:
    """What a header's brackets hold besides the look of its dates, UTC and the names of the plant's own zone."""
    names = {str(zone), *(datetime(2027, month, 1, tzinfo=zone).tzname() or "" for month in (1, 7))}
    return " ".join(word for word in re.split(r"[\s,]+", remark) if word not in names and not _LOOK.fullmatch(word))


def is_date_alone(cell: object) -> bool:
    """Whether a cell or a text gives a day without a time."""
    if isinstance(cell, str):
        return bool(parts := _parts(cell)) and "hour" not in parts
    return isinstance(cell, date) and not isinstance(cell, datetime)


def day_start(day: date, zone: tzinfo) -> datetime:
    """A day's first instant, also where the clocks skip or repeat midnight."""
    return datetime.combine(day, time(), zone)


def in_zone(moment: date, zone: tzinfo, *, is_end: bool = False) -> datetime:
    """A reading of the plant's clock as an instant. ValueError in the hour that a clock change skips or repeats.

    A date alone is the start of that day, or its end if `is_end`.
    """
    if not isinstance(moment, datetime):
        # The year 9999 is how ERP systems say "never", and it has no next day.
        return day_start(moment + timedelta(days=is_end and moment < date.max), zone)
    if moment.tzinfo:
        return moment
    early, late = moment.replace(tzinfo=zone, fold=0), moment.replace(tzinfo=zone, fold=1)
    if early.utcoffset() == late.utcoffset():
        return early
    if early.astimezone(UTC) > late.astimezone(UTC):
        if moment.time() == time():
            return early
        raise ValueError(f"{moment:%Y-%m-%d %H:%M} does not exist in {zone}: the clocks skip it")
    one, other = (reading.isoformat(" ", "minutes") for reading in (early, late))
    raise ValueError(f"{moment:%Y-%m-%d %H:%M} comes twice in {zone}, as the clocks go back; write {one} or {other}")


def _parts(text: str) -> dict[str, str]:
    tidy = " ".join(text[:80].casefold().split())
    for pattern in _DATES:
        if match := pattern.fullmatch(tidy):
            parts = {name: part for name, part in match.groupdict().items() if part}
            if (month := parts.get("month", "1")).isdigit() or month in _MONTHS:
                return parts
    return {}


def _order(first: int, second: int) -> str:
    return DAY_FIRST if first > 12 else MONTH_FIRST if second > 12 else ""


def _time_of_day(parts: dict[str, str]) -> timedelta:
    hour, minute = int(parts.get("hour", 0)), int(parts.get("minute", 0))
    second = float(parts.get("second", "0").replace(",", "."))
    if half := parts.get("half"):
        if not 1 <= hour <= 12:
            raise ValueError
        hour = hour % 12 + 12 * (half == "p")
    elapsed = timedelta(hours=hour, minutes=minute, seconds=second)
    if minute > 59 or second >= 60 or elapsed > timedelta(days=1):
        raise ValueError
    return elapsed


def _offset(text: str | None) -> tzinfo | None:
    if text is None:
        return None
    digits = re.sub(r"\D", "", text).ljust(4, "0")
    return timezone((-1 if "-" in text else 1) * timedelta(hours=int(digits[:2]), minutes=int(digits[2:])))
