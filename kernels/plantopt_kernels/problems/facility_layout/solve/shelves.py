"""Shelf packing from the lower left corner, around whatever is fixed. It ignores the flows, and is very quick."""

import math

import numpy as np

from plantopt_kernels.cancellation import checkpoint
from plantopt_kernels.problems.facility_layout.instance.site import Layout, Site


def shelved(site: Site, given: Layout | None = None) -> Layout:
    """Places the free departments, or the rows of `given` that are NaN. The last of them may not fit.

    Those that need a wall go first, along the lower one. The others follow by falling height.
    """
    area, aisle = site.departments.area, site.aisle_width
    lowest, tallest = (area[:, None] / site.widths[:, ::-1]).T
    tallest = np.where(site.is_machine, lowest, tallest)
    natural = np.clip(np.sqrt(area), lowest, tallest)
    length = max(math.sqrt(2 * area.sum()), (area / natural).max()) if site.floor is None else site.floor[0]
    order = site.free[np.lexsort((-natural[site.free], ~site.departments.needs_wall[site.free]))]
    layout, x, y, row_height = (site.places if given is None else given).copy(), 0.0, 0.0, 0.0
    for at in order[np.isnan(layout[order, 0])]:
        gaps = site.gaps[at]
        while True:
            checkpoint()
            height = min(max(row_height or natural[at], lowest[at]), tallest[at])
            width = area[at] / height
            rectangle = np.array([x + width / 2, y + height / 2, width, height])
            apart = np.abs(layout[:, :2] - rectangle[:2]) - (layout[:, 2:] + rectangle[2:]) / 2
            in_the_way = apart.max(axis=1) < gaps - site.length_tolerance / 2
            if in_the_way.any():
                beyond = (layout[:, 0] + layout[:, 2] / 2 + gaps)[in_the_way].max()
                # Far from the origin, rounding could otherwise leave it standing.
                x = max(beyond, math.nextafter(x, math.inf))
                continue
            if x == 0 or x + width <= length:
                break
            # Where a whole row is blocked, the steps grow, so that even a vast block is soon passed.
            x, y, row_height = 0.0, y + (row_height + aisle if row_height else max(height, y / 20)), 0.0
        layout[at], x, row_height = rectangle, x + width, max(row_height, height)
    return layout
