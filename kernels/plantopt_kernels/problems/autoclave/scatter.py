"""The fixed sample from which expected and 90th-percentile figures come, so that a plan always has the same ones.

A load's pieces are put in order of area, weight, length and width. The k-th then scatters by row k of the draws
times its area's residual.
"""

from functools import cache
from statistics import NormalDist

import numpy as np

from plantopt_kernels.arrays import Floats

SAMPLE_COUNT = 1024
# More than any feasible load holds; an overfull one starts again at the first row.
ROW_COUNT = 256
# The place of the 90th percentile among the sorted samples.
P90_RANK = 921


@cache
def draws() -> Floats:
    """A Latin hypercube: each row holds the same quantiles of the standard normal, in an order of its own."""
    quantiles = np.array([NormalDist().inv_cdf((rank + 0.5) / SAMPLE_COUNT) for rank in range(SAMPLE_COUNT)])
    # Unlike a Generator's, this stream is the same in every release of NumPy.
    random = np.random.RandomState(0)
    return np.array([random.permutation(quantiles) for _ in range(ROW_COUNT)])
