"""The Metropolis criterion for the papers' annealers, whose costs come from a solver or a JAX kernel.

Numba can call neither, so they cannot use the compiled loop. Workers import this module, so it needs only NumPy.
"""

import numpy as np

from plantopt_kernels.arrays import Bools, Floats


def accepts(cost: float | Floats, new_cost: float | Floats, temperature: float, random: np.random.Generator) -> Bools:
    """For one chain or for many: a rise is accepted with probability exp(-rise / temperature), and NaN never."""
    return np.asarray(new_cost <= cost + temperature * random.standard_exponential(np.shape(cost)))
