"""The units that people write in headers and cells."""

import re
import unicodedata

_POUND_FORCE = 4.4482216152605
_POWERED = {"mm": 0.001, "cm": 0.01, "m": 1, "in": 0.0254, "ft": 0.3048}
# Each unit's spellings and its size, in SI units.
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
    "force": {"N newtons": 1, "kN": 1e3, "lbf": _POUND_FORCE, "kip kips": 1e3 * _POUND_FORCE},
    "line load": {"N/m": 1, "kN/m N/mm": 1e3, "lbf/ft plf": _POUND_FORCE / 0.3048},
    "moment": {"N·m": 1, "kN·m": 1e3, "N·mm": 1e-3, "kN·cm": 10},
    "pressure": {
        "Pa N/m²": 1,
        "kPa kN/m²": 1e3,
        "MPa N/mm²": 1e6,
        "GPa kN/mm²": 1e9,
        "kN/cm²": 1e7,
        "psf": _POUND_FORCE / 0.3048**2,
        "psi": _POUND_FORCE / 0.0254**2,
        "ksi": 1e3 * _POUND_FORCE / 0.0254**2,
    },
    **{
        family: {f"{unit}{power}": metres**power for unit, metres in _POWERED.items()}
        for family, power in (("area", 2), ("volume", 3), ("second moment", 4))
    },
}


def _spelling(unit: str) -> str:
    """The same for m², M2 and m^2, and for kN·m and kNm."""
    return re.sub(r"[\^·⋅* ]", "", unicodedata.normalize("NFKC", unit).casefold())


_SIZES = {
    family: {_spelling(name): size for names, size in units.items() for name in names.split()}
    for family, units in _FAMILIES.items()
}
_PLAIN = {"pcs", "pieces", "units", "eur", "usd", "gbp", "chf", "€", "$", "£", "%"}
_PER_PIECE = re.compile(r"\s*(/|per\b)\s*(pcs?|pieces?|parts?|units?|ea|each|items?|stk)\.?$")


def is_unit(word: str) -> bool:
    word = _spelling(word)
    return word in _PLAIN or any(word in sizes for sizes in _SIZES.values())


def size(unit: str, family: str) -> float | None:
    """The size of a unit such as "in hours" or "min/piece", if it is of that family."""
    bare = _PER_PIECE.sub("", unit.strip().casefold().removeprefix("in ")).removesuffix(".")
    return _SIZES[family].get(_spelling(bare))


def family_of(unit: str) -> str:
    """What a field's declared unit measures. There, "m" is metres and "time" is the instance's time unit."""
    if unit == "time":
        return unit
    # Letter case tells a declared nm from N·m.
    families = ("length", *_FAMILIES) if unit != "nm" else ()
    return next((family for family in families if _spelling(unit) in _SIZES[family]), "")


def time_unit_in(remark: str) -> float | None:
    """The seconds in the one time unit that a header's remark names among other words, as in "decimal hours"."""
    words = re.findall(r"[^\W\d_]+", _PER_PIECE.sub("", remark.casefold()))
    sizes = {_SIZES["time"][word] for word in words if word in _SIZES["time"] and (len(word) > 1 or len(words) == 1)}
    return size(remark, "time") or (sizes.pop() if len(sizes) == 1 else None)
