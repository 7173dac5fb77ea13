"""How much two layouts differ. Shifting, turning or mirroring a whole layout, docks too, changes nothing."""

from collections.abc import Sequence

import numpy as np

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.problems.facility_layout.instance.site import Site


def spacing(site: Site, centres: Floats) -> Floats:
    """The distance from each department that is not pinned to each department and dock."""
    fixtures = site.places[site.count :]
    x, y = np.concatenate([centres, fixtures[fixtures[:, 2] == 0, :2]]).T
    return np.asarray(np.abs(x[site.free, None] - x) + np.abs(y[site.free, None] - y))


def change(one: Floats, other: Floats) -> float:
    """How two spacings differ, from 0 to 1: the sum of their differences over the sum of the larger distances."""
    return float(np.abs(one - other).sum() / (np.maximum(one, other).sum() or 1))


def difference(site: Site, first: api.Solution, second: api.Solution) -> float:
    return change(spacing(site, _centres(first)), spacing(site, _centres(second)))


def compare(site: Site, solutions: Sequence[api.Solution]) -> None:
    for solution in solutions[1:]:
        solution.report.difference = difference(site, solutions[0], solution)


def _centres(solution: api.Solution) -> Floats:
    return np.array([(row.x + row.width / 2, row.y + row.height / 2) for row in solution.plan.rectangles])
