"""The units that people write in headers and cells."""

import math
import re
import unicodedata
from functools import lru_cache

_POUND_FORCE = 4.4482216152605
_POWERED = {"mm": 0.001, "cm": 0.01, "m": 1, "in": 0.0254, "ft": 0.3048}
# Each unit's spellings and its size, in SI units.
_FAMILIES: dict[str, dict[str, float]] = {
    "time": {
        "ms millisecond milliseconds": 0.001,
        "s sec secs second seconds sek sekunden": 1,
        "m min mins minute minutes minuten": 60,
        "h hr hrs hour hours std stunde stunden": 3_600,
        "d day days tag tage": 86_400,
        "wk week weeks": 604_800,
    },
    "length": {
        "µm um micrometres micrometers micron microns": 1e-6,
        "µin uin microinch microinches": 2.54e-8,
        "thou": 2.54e-5,
        "mm millimetres millimeters": 0.001,
        "cm centimetres centimeters": 0.01,
        "m metre metres meter meters": 1,
        "km kilometres kilometers": 1_000,
        'in inch inches "': 0.0254,
        "ft foot feet": 0.3048,
        "yd yards": 0.9144,
    },
    "mass": {
        "mg": 1e-6,
        "g grams": 0.001,
        "kg kgs kilograms": 1,
        "t mt tonne tonnes metrictons": 1_000,
        "kt": 1e6,
        "lb lbs pounds": 0.45359237,
    },
    "force": {"N newtons": 1, "kN": 1e3, "tf": 9_806.65, "lbf": _POUND_FORCE, "kip kips": 1e3 * _POUND_FORCE},
    "line load": {"N/m": 1, "kN/m N/mm": 1e3, "lbf/ft plf": _POUND_FORCE / 0.3048},
    "moment": {"N·m": 1, "kN·m": 1e3, "N·mm": 1e-3, "kN·cm": 10},
    "pressure": {
        "Pa N/m²": 1,
        "kPa kN/m²": 1e3,
        "MPa N/mm²": 1e6,
        "GPa kN/mm²": 1e9,
        "kN/cm²": 1e7,
        "bar": 1e5,
        "psf": _POUND_FORCE / 0.3048**2,
        "psi": _POUND_FORCE / 0.0254**2,
        "ksi": 1e3 * _POUND_FORCE / 0.0254**2,
    },
    "power": {"W": 1, "kW": 1e3, "hp": 745.69987},
    "angle": {"rad radians": 1, "° deg degree degrees": math.pi / 180},
    "frequency": {"Hz 1/s": 1, "kHz": 1e3, "rpm 1/min rev/min U/min min-1 min\u22121": 1 / 60},
    **{
        family: {f"{unit}{power}": metres**power for unit, metres in _POWERED.items()}
        for family, power in (("area", 2), ("volume", 3), ("second moment", 4))
    },
}


def _spelling(unit: str) -> str:
    """The same for m², M2, m^2 and sq m, and for kN·m and kNm."""
    spelt = re.sub(r"[\^·⋅* ]", "", unicodedata.normalize("NFKC", unit).casefold())
    return re.sub(r"^sq\.?(\w+)", r"\g<1>2", spelt)


_SIZES = {
    family: {_spelling(name): size for names, size in units.items() for name in names.split()}
    for family, units in _FAMILIES.items()
}
_PLAIN = {"pcs", "pieces", "units", "eur", "usd", "gbp", "chf", "€", "$", "£", "%"}
_CURRENCIES = {"EUR": "€ eur euro euros", "USD": "$ usd us$ dollars", "GBP": "£ gbp", "JPY": "¥ jpy"}
_OTHER_CURRENCIES = "chf cny rmb inr aud cad brl mxn pln czk huf sek nok dkk zar krw rub try sgd aed"
_SHORT_RATES = {"tph": "t/h", "mtph": "t/h", "tpd": "t/d", "mtpd": "t/d", "pdpr": "/d"}


def is_unit(word: str) -> bool:
    word = _spelling(word)
    return word in _PLAIN or any(word in sizes for sizes in _SIZES.values())


def size(unit: str, family: str) -> float | None:
    """The size of a unit such as "in hours" or "min/piece", if it is of that family."""
    bare = unit.strip().casefold().removeprefix("in ").removesuffix(".")
    return _SIZES[family].get(_spelling(bare))


def family_of(unit: str) -> str:
    """What a field's declared unit measures. There, "m" is metres."""
    # Letter case tells a declared nm from N·m.
    families = ("length", *_FAMILIES) if unit != "nm" else ()
    return next((family for family in families if _spelling(unit) in _SIZES[family]), "")


@lru_cache
def ratio(written: str, declared: str) -> float | None:
    """How many of the declared unit make the written one, quotients such as t/h included; None if none do."""
    if _loose(written) == _loose(declared):
        return 1
    if (family := family_of(declared)) and (given := size(written, family)):
        return given / _SIZES[family][_spelling(declared)]
    tops, belows = zip(*(_SHORT_RATES.get(unit, unit).partition("/")[::2] for unit in (written, declared)), strict=True)
    if all(belows) and (top := ratio(*tops)) and (below := ratio(*belows)):
        return top / below
    return None


def _loose(unit: str) -> str:
    """The same for °C, deg C and C."""
    return re.sub(r"^(°|deg(rees)?)(?=[cf]$)", "", _spelling(unit)).replace("μ", "u")


def is_physical(unit: str) -> bool:
    return any(size(unit, family) for family in _SIZES)


def is_count(declared: str) -> bool:
    """Whether a declared unit counts things or money, or is none: a user's own word for these changes no number."""
    return declared in ("", "fraction", "money") or bool(
        re.fullmatch(r"[a-z]{3,}s", declared) and not family_of(declared)
    )


def currency(unit: str) -> str:
    """The code of a currency's sign or name, or ""."""
    word = unit.strip().casefold()
    named = next((code for code, names in _CURRENCIES.items() if word in names.split()), "")
    return named or (word.upper() if word in _OTHER_CURRENCIES.split() else "")


@lru_cache
def names_time(header: str) -> bool:
    """Whether one of a header's words is a unit of time."""
    return any(size(word, "time") for word in re.findall(r"[^\W\d_]+", header))
