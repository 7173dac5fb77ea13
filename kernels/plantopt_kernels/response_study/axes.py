"""The numeric factors that a design varies, and how its corners and axial runs are kept within their bounds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from plantopt.api.response_study.v1 import response_study_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.response_study.factors import Factor
from plantopt_kernels.response_study.instance.model_specs import read_factor_ids
from plantopt_kernels.response_study.messages import DesignRequest
from plantopt_kernels.validation import Faults, quote


@dataclass(frozen=True)
class Axis:
    number: int
    factor: Factor
    is_log: bool
    # No trial may lie outside these. They are infinite beside a corner that was given without its bound.
    least: float
    most: float
    has_own_corners: bool

    def _ends(self) -> Floats:
        return np.log(self.factor.corners) if self.is_log else np.array(self.factor.corners)

    def settings(self, codes: Floats) -> Floats:
        low, high = self._ends()
        along = (low * (1 - codes) + high * (1 + codes)) / 2
        return np.array([float(f"{value:.12g}") for value in (np.exp(along) if self.is_log else along)])

    def codes(self, settings: Floats) -> Floats:
        low, high = self._ends()
        return np.asarray((2 * (np.log(settings) if self.is_log else settings) - low - high) / (high - low))

    def allowed(self, setting: float) -> float:
        """The nearest step or level that is possible."""
        factor = self.factor
        nearest = factor.nearest(min(max(setting, self.least), self.most))
        # If rounding has passed a bound, the next step inward is taken.
        back = (nearest < self.least) - (nearest > self.most + 1e-9 * factor.step)
        return factor.nearest(nearest + back * factor.step)

    def axial_limit(self, wanted: float) -> float:
        """How far from the centre, in codes, axial runs may lie: at most `wanted`, and at least at the corners."""
        least, low = self.least, self.factor.corners[0]
        if least == -math.inf and low >= 0 and self.factor.nearest(self.settings(np.array([-wanted]))[0]) <= 0:
            # A feed or a depth of nothing is no trial, so the runs keep well clear of zero.
            least = low / 2
        with np.errstate(divide="ignore"):
            below, above = self.codes(np.array([max(least, 0) if self.is_log else least, self.most]))
        axial_limit = max(min(-below, above), 1.0)
        return wanted if axial_limit > wanted * (1 - 1e-9) else float(axial_limit)

    def inscribed(self, distance: float) -> "Axis":
        """With its corners moved inward, so that axial runs at this distance lie on the bounds.

        A factor whose few steps or levels cannot tell those corners from the centre stays as it is.
        """
        meant = self.settings(np.array([-1, 0, 1]) / distance).tolist()
        if self.has_own_corners or len({*map(self.allowed, meant), *map(self.allowed, self.factor.corners)}) < 5:
            return self
        return replace(self, factor=replace(self.factor, corners=(meant[0], meant[2])))


def read_axes(
    request: DesignRequest, factors: Sequence[Factor], pins: Floats, ceilings: Mapping[str, float], faults: Faults
) -> list[Axis]:
    logs = read_factor_ids("design.log_factor_ids", request.design.log_factor_ids, factors, faults, numeric=True)
    for factor in (factors[number] for number in logs):
        if (least := min(factor.corners[0], *factor.levels, math.inf)) <= 0:
            faults.add("design.log_factor_ids", f"{quote(factor.id)} goes as low as {least:g}, which has no logarithm")
    return [
        _axis(number, factor, row, number in logs, ceilings.get(factor.id, math.inf), faults)
        for number, (factor, row) in enumerate(zip(factors, request.instance.factors, strict=True))
        if not factor.categories and np.isnan(pins[number])
    ]


def _axis(number: int, factor: Factor, row: api.Factor, is_log: bool, ceiling: float, faults: Faults) -> Axis:
    path, has = f"instance.factors[{number}]", row.HasField
    least = factor.low if has("low") or factor.levels or not has("corner_low") else -math.inf
    most = min(factor.high if has("high") or factor.levels or not has("corner_high") else math.inf, ceiling)
    low, high = factor.corners[0], factor.corners[1] if has("corner_high") else most
    levels = tuple(level for level in factor.levels if level <= most)
    if low < least:
        faults.add(f"{path}.corner_low", f"must be at least the least setting possible, {least:g}, not {low:g}")
    elif high > most:
        faults.add(f"{path}.corner_high", f"must be at most the greatest setting possible, {most:g}, not {high:g}")
    elif ceiling <= low or (factor.levels and not levels):
        faults.add(f"{path}.low", f"must be below the greatest setting that the machine allows, {ceiling:g}")
    elif low == high:
        faults.add(f"{path}.high", "must be above low for trials to vary it; or pin it")
    factor = replace(factor, corners=(low, high), levels=levels)
    return Axis(number, factor, is_log, least, most, has("corner_low") or has("corner_high"))
