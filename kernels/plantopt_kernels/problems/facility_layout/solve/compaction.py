"""Compaction, which removes small overlaps without a solver.

Shapes stay, and departments are pushed along each axis in turn.
"""

import numpy as np

from plantopt_kernels.problems.facility_layout import shapes
from plantopt_kernels.problems.facility_layout.instance.site import Layout, Site


def compacted(site: Site, layout: Layout) -> Layout:
    """The result still breaks rules if a row of departments is longer than its room."""
    layout, held = layout.copy(), site.is_held(layout)
    parting = shapes.clearances(site, layout).argmax(axis=0)
    lowest, highest = np.full((len(layout), 2), -np.inf), np.full((len(layout), 2), np.inf)
    if site.floor is not None:
        lowest, highest = layout[:, 2:] / 2, site.floor - layout[:, 2:] / 2
        room = shapes.wall_clearances(site.floor, layout)
        for at in np.flatnonzero(site.departments.needs_wall):
            is_far, axis = divmod(shapes.nearest_wall(site, room[at]), 2)
            lowest[at, axis] = highest[at, axis] = (highest if is_far else lowest)[at, axis]
    lowest[held] = highest[held] = layout[held, :2]
    for axis in range(2):
        order = np.argsort(layout[:, axis], kind="stable")
        sides, pairs = layout[order, 2 + axis], np.ix_(order, order)
        spacing = np.where(parting[pairs] == axis, (sides[:, None] + sides) / 2 + site.gaps[pairs], -np.inf)
        centre, low, high = layout[order, axis], lowest[order, axis], highest[order, axis]
        loose = np.flatnonzero(~held[order])
        for at in loose[::-1]:
            high[at] = (high[at + 1 :] - spacing[at, at + 1 :]).min(initial=high[at])
        for at in loose:
            centre[at] = (centre[:at] + spacing[at, :at]).max(initial=max(min(centre[at], high[at]), low[at]))
        layout[order, axis] = centre
    return layout
