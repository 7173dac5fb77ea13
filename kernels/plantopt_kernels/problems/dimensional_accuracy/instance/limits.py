"""A feature's limits and target, from whichever way its row states them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt_kernels.validation import Faults

MAX_LENGTH = 1e6
# Lengths that differ by less than this share of a feature's size differ by rounding alone.
ROUNDING = 1e-12

_FIELDS = ("lower_mm", "upper_mm", "lower_limit_mm", "upper_limit_mm", "minus_tolerance_mm", "target_mm")
# Two statements of one limit agree within this share of it, since exports round them.
_AGREEMENT = 0.01
# A deviation above this share of the nominal size is taken for a size.
_SIZE_SHARES = {"lower_mm": 0.5, "minus_tolerance_mm": 0.75, "upper_mm": 0.75}


class Limits(NamedTuple):
    nominal: float
    # Deviations from nominal; infinite where there is no limit.
    lower: float
    upper: float
    # The deviation to aim at. NaN where the only limit is the nominal size itself, as in "2 mm min".
    target: float


def read_limits(path: str, row: api.Feature, faults: Faults) -> Limits:
    given = {field.name: float(length) for field, length in row.ListFields() if field.name in _FIELDS}
    band, nominal = row.plus_minus_mm or math.nan, row.nominal_mm or _implied_nominal(given)
    _check_forms(path, nominal, given, faults)

    def stated(name: str) -> float:
        return given.get(name, math.nan)

    lows = {
        "lower_mm": stated("lower_mm"),
        "minus_tolerance_mm": -abs(stated("minus_tolerance_mm")),
        "lower_limit_mm": stated("lower_limit_mm") - nominal,
        "plus_minus_mm": -band,
    }
    highs = {
        "upper_mm": stated("upper_mm"),
        "upper_limit_mm": stated("upper_limit_mm") - nominal,
        "plus_minus_mm": band,
    }
    low_field, lower = _agreed(path, nominal, lows, -math.inf, faults)
    high_field, upper = _agreed(path, nominal, highs, math.inf, faults)
    if lower >= upper:
        advice = f"; for a tolerance below nominal write {-lower:g}" if low_field == "lower_mm" and lower > 0 else ""
        faults.add(f"{path}.{low_field}", f"must be below {high_field}, which is {getattr(row, high_field):g}{advice}")
    if not nominal and not (low_field or high_field) and row.kind != api.KIND_GEOMETRIC:
        faults.add(f"{path}.nominal_mm", "is required; it may be 0 or blank only for a feature that has a limit")
    target = stated("target_mm") - nominal
    if target < lower or target > upper:
        faults.add(f"{path}.target_mm", f"must be a size within the limits, {nominal + lower:g} to {nominal + upper:g}")
    return Limits(nominal, lower, upper, _default_target(lower, upper) if math.isnan(target) else target)


def check_signs(rows: Sequence[api.Feature], faults: Faults) -> None:
    """Some measuring machines write -Tol with its sign and others without, so mixed signs may mean either."""
    signs = [(number, row.minus_tolerance_mm > 0) for number, row in enumerate(rows) if row.minus_tolerance_mm]
    if odd := [number for number, is_positive in signs if is_positive != signs[0][1]]:
        faults.add(
            f"instance.features[{odd[0]}].minus_tolerance_mm",
            "has another sign than an earlier row's, so one of them may be a limit above nominal; give all one sign, "
            "or head the column lower_mm if they are signed deviations",
        )


def _implied_nominal(given: dict[str, float]) -> float:
    lower, upper = given.get("lower_limit_mm", 0), given.get("upper_limit_mm", 0)
    return given.get("target_mm", (lower + upper) / 2 if lower * upper > 0 else 0)


def _default_target(lower: float, upper: float) -> float:
    if math.isfinite(upper - lower):
        return (lower + upper) / 2
    return 0 if lower < 0 < upper else math.nan


def _agreed(
    path: str, nominal: float, statements: dict[str, float], default: float, faults: Faults
) -> tuple[str, float]:
    """The first field that states one side's limit, and that limit."""
    (first, limit), *others = [each for each in statements.items() if not math.isnan(each[1])] or [("", default)]
    for field, other in others:
        if not math.isclose(other, limit, rel_tol=_AGREEMENT, abs_tol=ROUNDING * abs(nominal)):
            faults.add(f"{path}.{field}", f"gives the limit {nominal + other:g}, but {first} gives {nominal + limit:g}")
    return first, limit


def _check_forms(path: str, nominal: float, given: dict[str, float], faults: Faults) -> None:
    """Refuses a size where a deviation belongs, and the reverse."""
    if not nominal:
        return
    share = {name: value / nominal for name, value in given.items()}
    lower, upper = min(given.get("lower_mm", 0), -abs(given.get("minus_tolerance_mm", 0))), given.get("upper_mm", 0)
    # A small feature such as 0.2 ± 0.2 has deviations as large as itself, but then on both sides of 0.
    is_band = lower < 0 < upper and 1 / 4 <= -lower / upper <= 4
    suspects = [name for name, least in _SIZE_SHARES.items() if share.get(name, 0) > least]
    for name in suspects:
        # Sizes under +Tol and -Tol have the look of a band too.
        if not is_band or (len(suspects) > 1 and upper > -lower):
            side = "upper" if name == "upper_mm" else "lower"
            faults.add(
                f"{path}.{name}",
                f"must be a deviation from the nominal {nominal:g}, but {given[name]:g} looks like a size; "
                f"give sizes as {side}_limit_mm ({side[0].upper()}SL)",
            )
    if nominal < 0:
        return
    if 0 < share.get("lower_mm", 0) <= 0.5 and not given.keys() & {"upper_mm", "upper_limit_mm"}:
        faults.add(
            f"{path}.lower_mm",
            f"puts the only limit above the nominal size; write {-given['lower_mm']:g} for a deviation below it, "
            "or give the smallest size as lower_limit_mm (LSL)",
        )
    looks_like_deviation = {
        "lower": -0.5 < share.get("lower_limit_mm", 1) < 0,
        "upper": abs(share.get("upper_limit_mm", 1)) < 0.5,
    }
    for side in (side for side, found in looks_like_deviation.items() if found):
        faults.add(
            f"{path}.{side}_limit_mm",
            f"must be a size near the nominal {nominal:g}, but {given[f'{side}_limit_mm']:g} looks like a deviation; "
            f"give deviations as {side}_mm",
        )
