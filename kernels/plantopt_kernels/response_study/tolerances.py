"""By how much a limit may be passed. Each tolerance is a share of the quantity's size, so none depends on a unit."""

import math
import sys
from typing import NamedTuple

_LIMIT_SHARE, _TARGET_SHARE = 1e-6, 1e-8
# Rounding grows with the values that were added up, so a tolerance never rests on less than this share of them.
_ROUNDING_SHARE = 1e-3


class Scale(NamedTuple):
    """How large a quantity usually is within the factors' bounds, and how much it varies there."""

    typical: float = 0
    spread: float = math.inf

    def tolerance(self, limit: float) -> float:
        return _LIMIT_SHARE * self._size(limit)

    def target_tolerance(self, target: float) -> float:
        """It is always above 0, because the kernel takes a tolerance of 0 to mean that there is no target."""
        return _TARGET_SHARE * max(self._size(target), math.sqrt(sys.float_info.min))

    def _size(self, limit: float) -> float:
        """The limit's own size, unless it is nearly 0, or the quantity varies far less, as a diameter does."""
        return max(min(abs(limit), self.spread), _ROUNDING_SHARE * max(abs(limit), self.typical))
