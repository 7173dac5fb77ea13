"""The units that people write in headers and cells."""

import re

# Each unit's spellings and its size, in seconds, metres or kilograms.
_FAMILIES: dict[str, dict[str, float]] = {
    "time": {
        "ms millisecond milliseconds": 0.001,
        "s sec secs second seconds sek": 1,
        "m min mins minute minutes minuten": 60,
        "h hr hrs hour hours std stunden": 3_600,
        "d day days tage": 86_400,
        "wk week weeks": 604_800,
    },
    "length": {
        "µm um micrometres": 1e-6,
        "mm millimetres millimeters": 0.001,
        "cm centimetres centimeters": 0.01,
        "m metre metres meter meters": 1,
        "km kilometres kilometers": 1_000,
        "in inch inches": 0.0254,
        "ft foot feet": 0.3048,
    },
    "mass": {"g grams": 0.001, "kg kilograms": 1, "t tonnes": 1_000, "lb lbs pounds": 0.45359237},
}
_SIZES = {
    family: {name: size for names, size in units.items() for name in names.split()}
    for family, units in _FAMILIES.items()
}
_PLAIN = {"pcs", "pieces", "units", "eur", "usd", "gbp", "chf", "€", "$", "£", "%"}
_PER_PIECE = re.compile(r"\s*(/|per\b)\s*(pcs?|pieces?|parts?|units?|ea|each|items?|stk)\.?$")


def is_unit(word: str) -> bool:
    word = word.casefold()
    return word in _PLAIN or any(word in sizes for sizes in _SIZES.values())


def size(unit: str, family: str) -> float | None:
    """The size of a unit such as "in hours" or "min/piece", if it is of that family."""
    return _SIZES[family].get(_PER_PIECE.sub("", unit.strip().casefold().removeprefix("in ")).removesuffix("."))


def family_of(unit: str) -> str:
    """What a field's declared unit measures. There, "m" is metres and "time" is the instance's time unit."""
    if unit == "time":
        return unit
    return next((family for family in ("length", "mass", "time") if unit in _SIZES[family]), "")


def time_unit_in(remark: str) -> float | None:
    """The seconds in the one time unit that a header's remark names among other words, as in "decimal hours"."""
    words = re.findall(r"[^\W\d_]+", _PER_PIECE.sub("", remark.casefold()))
    sizes = {_SIZES["time"][word] for word in words if word in _SIZES["time"] and (len(word) > 1 or len(words) == 1)}
    return size(remark, "time") or (sizes.pop() if len(sizes) == 1 else None)
