"""What the drawing says: features, their limits, and the pairs that mate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt_kernels.arrays import Bools, Floats
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.columns import column, index, value
from plantopt_kernels.problems.dimensional_accuracy.instance.limits import (
    ROUNDING,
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
    # How a wall offset moves it: 1 if external, -1 if internal, and 0 for a distance.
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
        """The distances from their targets of the features in the fit."""
        return (error - self.target)[self.in_fit]


class Mating(NamedTuple):
    id: str
    internal: int
    external: int
    lower: float
    upper: float


def read_features(rows: Sequence[api.Feature], faults: Faults) -> Features:
    limits = [read_limits(f"instance.features[{number}]", row, faults) for number, row in enumerate(cancellable(rows))]
    check_signs(rows, faults)
    nominal, lower, upper, target = np.array(limits).T
    axes, kinds = column(rows, "axis"), column(rows, "kind")
    signs = [_WALL_SIGNS.get(row.kind, 1.0) for row in rows]
    is_geometric = (kinds == api.KIND_GEOMETRIC) | ((nominal == 0) & ~(np.isfinite(lower) & (lower < 0)))
    ends_at_zero = is_geometric & (nominal + lower == 0) & np.isfinite(upper)
    return Features(
        ids=[row.id for row in rows],
        number_of=index(rows),
        nominal=nominal,
        lower=np.where(ends_at_zero, -np.inf, lower),
        upper=upper,
        target=np.where(is_geometric, np.nan, target),
        is_geometric=is_geometric,
        ends_at_zero=ends_at_zero,
        along=((axes[:, None] == [api.AXIS_X, api.AXIS_Y, api.AXIS_Z]) & ~is_geometric[:, None]).astype(np.float64),
        wall_sign=np.where((nominal > 0) & ~is_geometric, signs, 0.0),
        gauge_sd=column(rows, "gauge_sd_mm", math.nan),
    )


def read_matings(rows: Sequence[api.Mating], features: Features, faults: Faults) -> list[Mating]:
    matings = []
    for number, row in enumerate(rows):
        path = f"instance.matings[{number}]"
        internal, external = features.number_of[row.internal_feature_id], features.number_of[row.external_feature_id]
        least, most = value(row, "min_clearance_mm", -math.inf), value(row, "max_clearance_mm", math.inf)
        if least >= most:
            faults.add(f"{path}.min_clearance_mm", f"must be below max_clearance_mm, which is {most:g}")
        if internal == external:
            faults.add(f"{path}.external_feature_id", f"{quote(row.external_feature_id)} cannot mate with itself")
        matings.append(Mating(row.id, internal, external, least, most))
    return matings
