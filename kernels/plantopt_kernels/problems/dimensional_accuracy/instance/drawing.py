"""What the drawing says: features, their limits, the pairs that mate, and the caller's grades."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt_kernels.arrays import Bools, Floats
from plantopt_kernels.problems.dimensional_accuracy.instance.limits import (
    LENGTH,
    ROUNDING,
    SIGNED_LENGTH,
    check_signs,
    read_limits,
)
from plantopt_kernels.validation import Faults, quote

_WALL_SIGNS = {api.KIND_INTERNAL: -1.0, api.KIND_DISTANCE: 0.0}


@dataclass(frozen=True, eq=False)
class Features:
    ids: list[str]
    number_of: dict[str, int]
    nominal: Floats
    # Deviations from nominal; infinite where there is no limit.
    lower: Floats
    upper: Floats
    # The deviation to aim at; NaN where there is none.
    target: Floats
    # No compensation moves these.
    is_geometric: Bools
    # Those of them whose lower limit was 0. That is as low as they can be, and so no limit.
    ends_at_zero: Bools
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

    @cached_property
    def is_size(self) -> Bools:
        return (self.nominal > 0) & ~self.is_geometric

    @cached_property
    def in_fit(self) -> Bools:
        """Those that a model moves, and that have a target to move to."""
        return np.asarray((self.nominal != 0) & np.isfinite(self.target))

    @cached_property
    def rounding(self) -> Floats:
        """The difference in each feature that rounding alone can explain."""
        lengths = np.nan_to_num(np.abs([self.nominal, self.lower, self.upper]), posinf=0)
        return np.asarray(ROUNDING * lengths.max(axis=0))

    def off_target(self, error: Floats) -> Floats:
        """Of the features in the fit."""
        return (error - self.target)[self.in_fit]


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
        gauge = faults.optional(path, row, "gauge_sd_mm", math.nan, **LENGTH)
        table.append((*read_limits(path, row, faults), row.axis, row.kind, _WALL_SIGNS.get(row.kind, 1.0), gauge))
    check_signs(rows, faults)
    nominal, lower, upper, target, axes, kinds, signs, gauges = np.array(table).T
    is_geometric = (kinds == api.KIND_GEOMETRIC) | ((nominal == 0) & ~(np.isfinite(lower) & (lower < 0)))
    ends_at_zero = is_geometric & (nominal + lower == 0) & np.isfinite(upper)
    return Features(
        ids=[row.id for row in rows],
        number_of=number_of,
        nominal=nominal,
        lower=np.where(ends_at_zero, -np.inf, lower),
        upper=upper,
        target=np.where(is_geometric, np.nan, target),
        is_geometric=is_geometric,
        ends_at_zero=ends_at_zero,
        along=((axes[:, None] == [api.AXIS_X, api.AXIS_Y, api.AXIS_Z]) & ~is_geometric[:, None]).astype(np.float64),
        wall_sign=np.where((nominal > 0) & ~is_geometric, signs, 0.0),
        gauge_sd=gauges,
    )


def read_matings(rows: Any, features: Features, faults: Faults) -> list[Mating]:
    faults.index("instance.matings", rows)
    matings = []
    for number, row in enumerate(rows):
        path = f"instance.matings[{number}]"
        internal = faults.reference(path, row, "internal_feature_id", features.number_of, "feature")
        external = faults.reference(path, row, "external_feature_id", features.number_of, "feature")
        limits = _clearance(path, row, faults)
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


def _clearance(path: str, row: api.Mating, faults: Faults) -> tuple[float, float]:
    least = faults.optional(path, row, "min_clearance_mm", -math.inf, **SIGNED_LENGTH)
    most = faults.optional(path, row, "max_clearance_mm", math.inf, **SIGNED_LENGTH)
    if least >= most:
        faults.add(f"{path}.min_clearance_mm", f"must be below max_clearance_mm, which is {most:g}")
    return least, most
