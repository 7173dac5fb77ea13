"""The t and F distributions. SciPy is loaded at first use, to keep the server's start short."""

import numpy as np
from numpy.typing import ArrayLike

from plantopt_kernels.arrays import Floats


def t_p_values(t: ArrayLike, degrees: int) -> Floats:
    """Two-sided."""
    from scipy.special import stdtr

    return np.asarray(2 * stdtr(degrees, -np.abs(t)))


def t_critical(alpha: float, degrees: int) -> float:
    """The t that is exceeded, either way, with chance `alpha`."""
    from scipy.special import stdtrit

    return float(-stdtrit(degrees, alpha / 2))


def f_p_value(f: float, upper_degrees: int, lower_degrees: int) -> float:
    from scipy.special import fdtrc

    return float(fdtrc(upper_degrees, lower_degrees, f))


def f_critical(alpha: float, upper_degrees: int, lower_degrees: int) -> float:
    """The F that is exceeded with chance `alpha`."""
    from scipy.special import fdtri

    return float(fdtri(upper_degrees, lower_degrees, 1 - alpha))
