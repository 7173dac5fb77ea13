"""Days of the week as people list them: Mon-Fri, "Mo, Mi", weekends."""

import re

from plantopt.tables.diagnostics import quoted

_NAMES = (
    "monday montag lundi lunes",
    "tuesday dienstag mardi martes",
    "wednesday weds mittwoch mercredi miércoles",
    "thursday donnerstag jeudi jueves",
    "friday freitag vendredi viernes",
    "saturday samstag samedi sábado",
    "sunday sonntag dimanche domingo",
)
# A name counts from its first three letters, since "do" and "di" are other days in Spanish and French.
_DAYS = {
    **{name[:end]: day for day, names in enumerate(_NAMES, 1) for name in names.split() for end in range(3, 11)},
    **{
        name: day
        for day, names in enumerate(("m mo", "tu di", "w we mi", "th do", "f fr", "sa", "su so"), 1)
        for name in names.split()
    },
    **{str(day): day for day in range(1, 8)},
}
_GROUPS = {
    r"week ?days?|work(ing)? ?days?|business days?": "mon-fri",
    r"weekends?|wochenende": "sat-sun",
    r"daily|every ?day|all( days| week)?|täglich": "mon-sun",
}
_RANGE = re.compile(r"\s*(?:[-\u2013\u2014~]|\.\.+|\b(?:to|through|thru|till|until|bis)\b)\s*")
_BETWEEN = re.compile(r"[|,;/&+\s]+")


def parse_weekdays(text: str) -> list[int]:
    """The days in a text, in its order, with Monday as 1. A range may run over the weekend, as Sun-Thu does."""
    words = text.casefold().replace("weekday_", "")
    for pattern, days in _GROUPS.items():
        words = re.sub(rf"\b({pattern})\b", days, words)
    found = []
    for item in _BETWEEN.split(re.sub(r"\b(and|und)\b", ",", _RANGE.sub("-", words))):
        ends = [_day(name, text) for name in item.split("-")] if item else []
        if len(ends) == 2:
            ends = [(ends[0] + step - 1) % 7 + 1 for step in range((ends[1] - ends[0]) % 7 + 1)]
        found += ends
    return found


def _day(name: str, text: str) -> int:
    name = name.rstrip(".")
    if day := _DAYS.get(name) or _DAYS.get(name.removesuffix("s")):
        return day
    raise ValueError(f"{quoted(text)} is not a list of days such as Mon-Fri, or Mon, Wed")
