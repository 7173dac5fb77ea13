"""What the drawing says: features, their limits, the pairs that mate, and the caller's grades."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt_kernels.arrays import Bools, Floats
from plantopt_kernels.validation import Faults, quote

MAX_LENGTH = 1e6
# Lengths that differ by less, in mm, differ by rounding alone.
ROUNDING = 1e-9
LENGTH: dict[str, Any] = {"most": MAX_LENGTH}
SIGNED_LENGTH: dict[str, Any] = {"least": -MAX_LENGTH, "most": MAX_LENGTH}

_WALL_SIGNS = {api.KIND_INTERNAL: -1.0, api.KIND_DISTANCE: 0.0}


@dataclass(frozen=True, eq=False)
class Features:
    ids: list[str]
    number_of: dict[str, int]
    nominal: Floats
    # Deviations from nominal; infinite where there is no limit.
    lower: Floats
    upper: Floats
    # [feature, axis]: 1 on its own axis.
    along: Floats
    # The model's k.
    wall_sign: Floats
    # NaN where unknown.
    gauge_sd: Floats

    @property
    def used_axes(self) -> Bools:
        return np.asarray(self.along.any(axis=0))

    @property
    def toleranced(self) -> Bools:
        return np.isfinite(self.lower) | np.isfinite(self.upper)


class Mating(NamedTuple):
    id: str
    internal: int
    external: int
    lower: float
    upper: float


class Grade(NamedTuple):
    width: float
    grade: float
    over: float
    up_to: float


def read_features(rows: Any, faults: Faults) -> Features:
    number_of, table = faults.index("instance.features", rows), []
    for number, row in enumerate(rows):
        path = f"instance.features[{number}]"
        faults.enum(path, row, "axis")
        faults.enum(path, row, "kind")
        nominal = faults.number(path, row, "nominal_mm", positive=True, **LENGTH)
        lower, upper = _limits(path, row, "lower_mm", "upper_mm", faults)
        if row.lower_mm > row.nominal_mm / 2 > 0:
            faults.add(f"{path}.lower_mm", f"must be a deviation from nominal such as -0.1, not the size {lower:g}")
        gauge = faults.optional(path, row, "gauge_sd_mm", math.nan, **LENGTH)
        table.append((nominal, lower, upper, row.axis, _WALL_SIGNS.get(row.kind, 1.0), gauge))
    nominals, lowers, uppers, axes, signs, gauges = np.array(table).T
    along = (axes[:, None] == [api.AXIS_X, api.AXIS_Y, api.AXIS_Z]).astype(np.float64)
    return Features([row.id for row in rows], number_of, nominals, lowers, uppers, along, signs, gauges)


def read_matings(rows: Any, features: Features, faults: Faults) -> list[Mating]:
    faults.index("instance.matings", rows)
    matings = []
    for number, row in enumerate(rows):
        path = f"instance.matings[{number}]"
        internal = faults.reference(path, row, "internal_feature_id", features.number_of, "feature")
        external = faults.reference(path, row, "external_feature_id", features.number_of, "feature")
        limits = _limits(path, row, "min_clearance_mm", "max_clearance_mm", faults)
        if internal is None or external is None:
            continue
        if internal == external:
            faults.add(f"{path}.external_feature_id", f"{quote(row.external_feature_id)} cannot mate with itself")
        matings.append(Mating(row.id, internal, external, *limits))
    return matings


def read_grades(rows: Any, faults: Faults) -> list[Grade]:
    """The widest first."""
    grades = []
    for number, row in enumerate(rows):
        path = f"instance.grades[{number}]"
        width = faults.number(path, row, "width_mm", positive=True, **LENGTH)
        over, up_to = (faults.number(path, row, field, **LENGTH) for field in ("over_mm", "up_to_mm"))
        if row.up_to_mm <= row.over_mm:
            faults.add(f"{path}.up_to_mm", f"must be above over_mm, which is {row.over_mm:g}")
        grades.append(Grade(width, faults.number(path, row, "grade", least=-100, most=100), over, up_to))
    return sorted(grades, reverse=True)


def _limits(path: str, row: Any, low: str, high: str, faults: Faults) -> tuple[float, float]:
    lower = faults.optional(path, row, low, -math.inf, **SIGNED_LENGTH)
    upper = faults.optional(path, row, high, math.inf, **SIGNED_LENGTH)
    if row.HasField(low) and row.HasField(high) and getattr(row, low) >= getattr(row, high):
        faults.add(f"{path}.{low}", f"must be below {high}, which is {getattr(row, high):g}")
    return lower, upper
