"""The frame's stiffness matrix as a band, factorised once for any number of loads."""

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from plantopt_kernels.arrays import Floats
from plantopt_kernels.cancellation import checkpoint
from plantopt_kernels.problems.carport.instance.frame import Members, Nodes


class Band:
    def __init__(self, nodes: Nodes, members: Members, matrices: Floats, shift: float = 0) -> None:
        """Sums the members' global matrices; raises LinAlgError if the sum is not positive definite."""
        checkpoint()
        self._free = nodes.unknown >= 0
        self._unknown = nodes.unknown[self._free]
        count, joined = nodes.unknown_count, nodes.unknown[members.ends].reshape(-1, 12)
        rows, columns = joined[:, :, None], joined[:, None, :]
        lower = (rows >= columns) & (columns >= 0)
        places = (columns * nodes.bandwidth + rows)[lower]
        band = np.bincount(places, matrices[lower], count * (nodes.bandwidth + 1)).astype(np.float64, copy=False)
        band = band.reshape(count, nodes.bandwidth + 1).T
        band[0] += shift
        self._factor = cholesky_banded(band, lower=True, overwrite_ab=True, check_finite=False) if count else band

    def solve(self, loads: Floats) -> Floats:
        """Displacements for loads, both [case, node, freedom]."""
        checkpoint()
        displacements = np.zeros(loads.shape)
        if len(self._unknown) and len(loads):
            ordered = np.empty((len(loads), len(self._unknown)))
            ordered[:, self._unknown] = loads[:, self._free]
            solved = cho_solve_banded((self._factor, True), ordered.T, check_finite=False)
            displacements[:, self._free] = solved.T[:, self._unknown]
        return displacements
