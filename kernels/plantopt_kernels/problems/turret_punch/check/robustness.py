"""Anderson's modified layout cost robustness index."""

import math

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.regression.distributions import t_critical

# A deviation below this share of the mean is rounding.
_NOISE = 1e-9


def robustness(own: Floats, others: Floats, confidence: float) -> api.Robustness:
    """From a layout's value on each schedule, and the [layout, schedule] values of random layouts."""

    def margin(deviation: float, count: int) -> float:
        return t_critical(1 - confidence, count - 1) * deviation / math.sqrt(count)

    layouts, schedules = others.shape
    means, variances = others.mean(axis=1), others.var(axis=1, ddof=1)
    lead, variance = means.mean() - own.mean(), variances.mean() + own.var(ddof=1)
    doubt = margin((variances**0.5).mean(), schedules) + margin(means.std(ddof=1), layouts)
    noise = _NOISE * means.mean()
    z, lcri = _index(lead, variance, noise)
    low_z, low_lcri = _index(lead - doubt, variance + margin(variances.std(ddof=1), layouts), noise)
    return api.Robustness(
        mean=own.mean(),
        deviation=own.std(ddof=1),
        saving=lead / means.mean() if means.mean() else 0,
        z=z,
        lcri=lcri,
        conservative_z=low_z,
        conservative_lcri=low_lcri,
    )


def _index(lead: float, variance: float, noise: float) -> tuple[float | None, float]:
    if math.sqrt(variance) <= noise:
        return None, 0.5 if abs(lead) <= noise else float(lead > 0)
    z = lead / math.sqrt(variance)
    return z, math.erfc(-z / math.sqrt(2)) / 2
