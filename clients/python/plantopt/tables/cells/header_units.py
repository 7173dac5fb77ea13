"""What the brackets of a header say about the numbers under it. A unit is converted or refused, never dropped."""

import re
from dataclasses import dataclass

from plantopt import units
from plantopt.tables.diagnostics import quoted

_REMARKS = re.compile(
    r"\b(optional|required|planned|actual|estimated|est|approx|expected|standard|nominal|measured|mean|average|avg|"
    r"net|gross|total|max|decimal|calendar|if any|in(?= \S))\b\.?|[*,]|^-$"
)
_SCALE = re.compile(
    r"\b(k|mio|mn|mrd|bn|tsd|thousands?|millions?|billions?|hundreds?|dozens?|doz|dz|lakhs?|crores?|cents?|ct|pence|"
    r"000s?|[kmt](eur|usd|gbp|chf)|k(pcs|units))\b|\b[kmt] ?[€$£¥]|[€$£¥] ?[kmb]\b|"
    r"^[x\u00d7]? ?(1[,. ']?00|10\^)|[千万¢]"
)
_SHARE = re.compile(r"[%‰]|\b(per ?cent(age)?|pct|ppm)\b")
_PER = re.compile(r"\s*(?:/|\bper\b|\bpro\b|\band\b|@)\s*")
PIECE = re.compile(r"(pcs?|pieces?|parts?|units?|ea|each|items?|stk|stück|spots?|cycles?)\.?")
_BATCH = re.compile(r"batch|lot|order|job|run|op|operation|set-?up|change(over)?|vessel|call|load")
_LONG_PERIODS = {"month": "month mo mth monat", "year": "year yr y a annum jahr", "shift": "shift schicht"}
# Fields that count something in a period of the user's choice, such as a year.
_RATE = re.compile(r"period|year|volume|demand|trips|flow")
_ONCE_A_BATCH = re.compile(r"setup|lag|lead")
# These stand for one unit of the user's choice, which all headers must then agree on.
_CHOSEN = {"length": ("length",), "weight": ("mass", "force"), "length squared": ("area",), "units": ("mass", "volume")}
_UNITLESS = ("", "fraction")


@dataclass(frozen=True)
class HeaderUnits:
    """Compares written units with a field's. `chosen` collects a file's units for money, length and the like."""

    declared: str
    name: str
    meaning: str
    chosen: dict[str, tuple[str, float | str]]

    def factor(self, written: str) -> float:
        """What a number in this unit is multiplied by. ValueError if the unit could change it and is not understood."""
        text = " ".join(_REMARKS.sub(" ", written.casefold().strip()).split())
        if not text or not (self.declared or self.meaning) or self.declared.startswith(("the ", "as the ")):
            return 1
        if (ratio := units.ratio(text, self.declared)) is not None:
            return ratio
        if _SHARE.search(text):
            return self._share(written)
        if _SCALE.search(text):
            raise ValueError(f"{quoted(written)} scales the numbers; write them in full, and take it out of the header")
        # Ratings are headed (S), (O) and (D).
        if self.declared in _UNITLESS and len(written) == 1 and written.isupper():
            return 1
        top, *below = _PER.split(text)
        own_top, *own_below = _PER.split(self.declared)
        own_below = [unit for unit in own_below if not PIECE.fullmatch(unit)] or re.findall(r"_per_(\w+)", self.name)
        factor = self._top(top, own_top) if top else 1
        for unit in below:
            part = self._below(unit, own_below, own_top)
            factor = factor / part if factor and part else None
        if factor is None:
            expected = f"its numbers are in {self.declared}" if self.declared else "it takes plain numbers"
            raise ValueError(
                f"{quoted(written)} is no unit that {self.name} can be converted from; {expected}. "
                "Convert the numbers, or take it out of the header if it is only a remark"
            )
        return factor

    def _share(self, written: str) -> float:
        if self.declared in ("percent", "%") and re.search("%|cent|pct", written.casefold()):
            return 1
        # Only the ratios of weights matter, so their unit does not.
        if self.declared == "" and self.name.endswith("weight"):
            return 1
        if self.declared == "fraction":
            raise ValueError(f"this column is a fraction; take the {written} out of its header, and write 0.25 or 25%")
        raise ValueError(f"{self.name} is no percentage; give it in {self.declared or 'plain numbers'}")

    def _top(self, unit: str, own: str) -> float | None:
        if (ratio := units.ratio(unit, own)) is not None:
            return ratio
        if own == "money" and (currency := units.currency(unit)):
            return self._agree("money", unit, currency)
        if own in _CHOSEN and (size := self._chosen_size(own, unit)):
            return self._agree(own.removesuffix(" squared"), unit, size)
        if own == "money" and self.declared != own and not units.size(unit, "time"):
            return 1  # a flow in trips or tonnes stands in for its cost
        return 1 if units.is_count(own) and not units.is_physical(unit) else None

    def _below(self, unit: str, own_below: list[str], own_top: str) -> float | None:
        is_time = units.family_of(own_top) == "time"
        if PIECE.fullmatch(unit):
            return None if is_time and _ONCE_A_BATCH.search(self.name) else 1
        if unit == "period":
            return 1
        if _BATCH.fullmatch(unit):
            return None if "unit" in f"{self.name} {self.declared}".replace("units", "") else 1
        for own in own_below:
            if (ratio := units.ratio(unit, own)) is not None:
                return ratio
            if own == "length" and (size := self._chosen_size(own, unit)):
                return self._agree(own, unit, size)
        word = unit.removesuffix("s")
        period = units.size(unit, "time") or next((n for n, all_ in _LONG_PERIODS.items() if word in all_.split()), "")
        if period:
            is_rate = not is_time and _RATE.search(f"{self.declared} {self.name} {self.meaning}".casefold())
            return self._agree("period", unit, period) if is_rate else None
        if "unit" in f"{self.name} {self.declared}" and (size := self._chosen_size("units", unit)):
            return self._agree("units", unit, size)
        is_word = unit.isalpha() and not units.is_physical(unit)
        return 1 if is_word and not own_below and units.is_count(own_top) else None

    @staticmethod
    def _chosen_size(kind: str, unit: str) -> float | None:
        size = next(filter(None, (units.size(unit, family) for family in _CHOSEN[kind])), None)
        return size and round(size**0.5 if kind == "length squared" else size, 12)

    def _agree(self, kind: str, unit: str, size: float | str) -> float:
        first, first_size = self.chosen.setdefault(kind, (unit, size))
        if size != first_size:
            raise ValueError(f"this is in {quoted(unit)}, and another {kind} here is in {quoted(first)}; use one unit")
        return 1
