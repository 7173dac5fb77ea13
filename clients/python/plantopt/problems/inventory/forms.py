"""Other headings that an item's columns are known by, and those that would change a number's meaning."""

import re
from collections.abc import Mapping
from typing import Any

from plantopt.api.inventory.v1 import inventory_pb2 as pb
from plantopt.tables.forms import Form, Forms
from plantopt.tables.grid import BadCell, is_blank

_ITEM = {
    "production_rate": ("annual production rate", "annual capacity", "production rate per year"),
    "defect_rate": ("defects", "rework share"),
    "setup_cost": ("changeover cost", "cost per setup"),
    "unit_cost": ("standard cost", "cost per unit"),
    "hold": ("holding cost", "annual holding cost", "holding cost per year", "holding cost per unit"),
    "setup_days": ("setup time", "changeover time"),
}
_CARRYING = {"carrying_rate": ("holding rate", "holding cost rate", "carrying cost rate", "carrying charge")}
_PRODUCT = {
    "id": ("sku", "item"),
    "demand": ("annual demand", "yearly demand", "demand per year", "annual usage"),
    "hold_buyer": ("buyer holding cost",),
    "shelf_life_days": ("shelf life",),
}
_SHIPMENTS = {"shipment_count": ("shipments",)}

_PER_PERIOD = ("demand", "production_rate", "rework_rate", "hold", "hold_rework", "hold_safety", "hold_buyer")
# The words for a period, and the days that it may have: the fewest count working days alone.
_PERIODS = {
    "year": (r"years?|yearly|yr|annual|annum|p\.?a\.?|/ ?[ay]", 200, 366),
    "quarter": ("quarters?|quarterly|qtr", 50, 92),
    "month": ("months?|monthly|mo|mth", 17, 31),
    "week": ("weeks?|weekly|wk", 4, 7),
    "day": ("days?|daily|/ ?d", 1, 1),
    "shift": ("shifts?", 0.25, 0.5),
    "hour": ("hours?|hourly|hrs?|/ ?h", 0.0416, 0.0417),
    "minute": ("minutes?|min", 0, 0),
}
_PERIOD_ADVICE = "give demand, rates and holding costs per one period, which is a year unless period_days is set"
_REFUSED = {
    _PERIOD_ADVICE: tuple(
        name
        for what in ("demand", "production rate", "capacity", "holding cost", "units")
        for each, period in (("monthly", "month"), ("weekly", "week"), ("daily", "day"), ("hourly", "hour"))
        for name in (f"{each} {what}", f"{what} per {period}", f"{what}/{period}")
    ),
    "head it hold if it is money a unit, or carrying_rate if it is a share of unit_cost": (
        "carrying cost",
        "holding",
        "storage cost",
        "interest rate",
    ),
    "scrap is not modelled, so raise the demand by it; defects that are reworked go in defect_rate": (
        "scrap",
        "scrap rate",
        "yield",
    ),
    "all products share one cycle; limit it by goal.min_cycle_days, max_cycle_days and cycle_step_days": (
        "moq",
        "min lot",
        "max lot",
        "min lot size",
        "max lot size",
        "minimum order quantity",
        "lot multiple",
    ),
    "the only safety stock is that against defects, which hold_safety prices": ("safety stock", "service level"),
    "all demand is met on time; shortages are not modelled": ("backorder cost", "shortage cost", "stockout cost"),
    "head it setup_cost if it is paid for each lot, or shipment_cost if for each delivery": (
        "order cost",
        "ordering cost",
        "shipping cost",
        "freight",
    ),
    "the rows' order is the order of production, so sort them": ("sequence", "position"),
    "the model has one machine, so solve each machine's products apart": ("machine", "work center", "work centre"),
}


def _check_headers(headers: Mapping[str, tuple[str, str]], instance: Any) -> dict[str, str]:
    causes = {name: _cause(name, title, unit, instance.period_days or 365) for name, (title, unit) in headers.items()}
    return {name: cause for name, cause in causes.items() if cause}


def _cause(name: str, title: str, unit: str, period_days: float) -> str:
    """Why a column's numbers would not mean what its field does, if so."""
    text = f"{title} {unit}".casefold().replace("_", " ")
    if name.endswith("_days") and not unit and "day" not in text:
        return "this time names no unit; add one to the header, such as (h) or (days)"
    if "%" in title and name.startswith("hold"):
        return "this is money a unit; head a share of unit_cost carrying_rate, and write 0.2 or 20%"
    if "%" in title and not unit:
        return "take the % out of the header, and write 0.25 or 25%"
    for period, (words, fewest, most) in _PERIODS.items() if name in (*_PER_PERIOD, "carrying_rate") else ():
        if re.search(rf"(?:\b|(?=/))(?:{words})(?!\w)", text) and not fewest <= period_days <= most:
            return f"this is per {period}, but a period has {period_days:g} days; {_PERIOD_ADVICE}"
    return ""


def _ask_for_gaps(rows: list[dict[str, Any]]) -> None:
    """A cost that other rows have was forgotten more likely than it is 0."""
    for name, needs in (("setup_cost", "id"), ("shipment_cost", "hold_buyer")):
        concerned = [cells for cells in rows if not is_blank(cells.get(needs, "")) and cells[needs] not in (0, "0")]
        gaps = [cells for cells in concerned if is_blank(cells.get(name, "")) and not is_blank(cells.get("demand", ""))]
        if any(not is_blank(cells.get(name, "")) for cells in concerned):
            for cells in gaps:
                cells[name] = BadCell(f"other products have a {name}; write 0 if this one has none")


FORMS = Forms(
    {
        pb.Instance: Form(aliases=_CARRYING),
        pb.Product: Form(
            aliases=_ITEM | _CARRYING | _PRODUCT, refused=_REFUSED, check_headers=_check_headers, prepare=_ask_for_gaps
        ),
        pb.CommonPart: Form(aliases=_ITEM, check_headers=_check_headers),
        pb.Pin: Form(aliases=_SHIPMENTS),
        pb.Lot: Form(aliases=_SHIPMENTS | {"position": ("sequence",)}),
    }
)
