"""How much two layouts differ. Shifting, turning or mirroring a whole layout, fixed things too, changes nothing."""

from collections.abc import Sequence

import numpy as np

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.problems.facility_layout.instance.site import Site


def difference(site: Site, first: api.Solution, second: api.Solution) -> float:
    """From 0 to 1: the changes in the distances between centres, over the larger distances. Pins count as fixed."""
    one, other = _distances(site, first), _distances(site, second)
    return float(np.abs(one - other).sum() / (np.maximum(one, other).sum() or 1))


def compare(site: Site, solutions: Sequence[api.Solution]) -> None:
    for solution in solutions[1:]:
        solution.report.difference = difference(site, solutions[0], solution)


def _distances(site: Site, solution: api.Solution) -> Floats:
    """From each free department to each department and dock."""
    own = [(row.x + row.width / 2, row.y + row.height / 2) for row in solution.plan.rectangles]
    fixtures = site.places[site.count :]
    x, y = np.concatenate([own, fixtures[fixtures[:, 2] == 0, :2]]).T
    return np.asarray(np.abs(x[site.free, None] - x) + np.abs(y[site.free, None] - y))
