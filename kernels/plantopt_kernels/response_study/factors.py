"""A factor: something that can be set, such as a speed or an insert grade."""

import math
from dataclasses import dataclass

import numpy as np

from plantopt_kernels.arrays import Floats
from plantopt_kernels.response_study.tolerances import Scale


@dataclass(frozen=True)
class Factor:
    """A factor with categories is a number that runs from 0 in steps of 1."""

    id: str
    unit: str
    low: float
    high: float
    step: float
    # In rising order, and within the bounds.
    levels: tuple[float, ...]
    categories: tuple[str, ...]
    corners: tuple[float, float]

    def tolerance(self, setting: float) -> float:
        """By how much a bound, a step or a pin at this setting may be missed."""
        return Scale(self.high - self.low, self.high - self.low).tolerance(setting)

    @property
    def step_count(self) -> int:
        """The steps from the low bound that stay within the high one."""
        return math.floor((self.high - self.low) / self.step + 1e-9) if self.step else 0

    def nearest(self, value: float) -> float:
        """The nearest level or step. Steps go on past the bounds."""
        if self.levels:
            return min(self.levels, key=lambda level: abs(level - value))
        if not self.step:
            return value
        # So that a dial reads 0.13, not 0.13000000000000003, and 0, not 1e-17.
        digits = 13 - math.floor(math.log10(max(abs(self.low), abs(self.high), self.step)))
        return round(self.low + round((value - self.low) / self.step) * self.step, digits)

    def in_words(self, setting: float) -> str:
        return self.categories[round(setting)] if self.categories else quantity(setting, self.unit)

    def choices(self) -> Floats:
        """Every level or step."""
        return np.array(self.levels) if self.levels else self.low + self.step * np.arange(self.step_count + 1.0)


def quantity(value: float, unit: str = "") -> str:
    """A number and its unit, for a sentence."""
    return f"{value:,.6g} {unit}".rstrip()


def same_unit(given: str, *spellings: str) -> bool:
    """A blank unit is taken to be the one that a formula needs."""
    return given.replace(" ", "").replace("²", "2").replace("^", "").lower() in ("", *map(str.lower, spellings))
