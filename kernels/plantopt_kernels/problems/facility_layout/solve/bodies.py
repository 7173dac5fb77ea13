"""A layout, or a window of it, as the spring search sees it, and back."""

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.facility_layout.instance.site import Layout, Site
from plantopt_kernels.problems.facility_layout.shapes import settled
from plantopt_kernels.problems.facility_layout.solve.springs import COLUMNS, HELD, SHAPE, WIDTH, Springs, X, Y

# A department without flows is this heavy, against one with the mean pull on it.
_LEAST_MASS = 0.5
_RECTANGLE = [X, Y, WIDTH, WIDTH + 1]


class Window:
    """Only the departments in `free` move. They keep `margin` typical sides more than they must from all else."""

    def __init__(self, site: Site, layout: Layout, free: Ints, margin: float = 0) -> None:
        self._site, self._layout, self._free = site, layout, free
        side, pull, departments = site.typical_side, site.typical_pull, site.departments
        order = np.concatenate([free, np.setdiff1d(np.arange(len(layout)), free)])
        weights = site.weights[np.ix_(free, order)] / pull
        source, partner = np.nonzero(weights)
        once = source < partner
        area, widths = departments.area[free] / side**2, site.widths[free] / side
        held = site.is_held(layout)
        moved_elsewhere = np.delete(site.has_current & ~site.is_home(layout), free).sum()
        must_move = (site.has_current & ~site.may_stay)[free].sum()
        walls = [[-np.inf, np.inf]] * 2 if site.floor is None else [[margin, end / side - margin] for end in site.floor]
        self.springs = Springs(
            area=area,
            shapes=widths - area[:, None] / widths,
            is_machine=site.is_machine[free],
            needs_wall=departments.needs_wall[free],
            mass=site.pulls[order] / pull + _LEAST_MASS,
            is_department=order < site.count,
            gaps=np.ascontiguousarray(site.gaps[np.ix_(free, order)] / side + margin),
            ends=np.column_stack([source[once], partner[once]]).astype(np.uint32),
            weight=weights[source[once], partner[once]],
            first_partner=np.searchsorted(source, np.arange(len(free) + 1)),
            partner=np.ascontiguousarray(partner),
            odds=np.sqrt(weights).cumsum(axis=1)[source, partner],
            home=np.nan_to_num(site.current[free]) / side,
            may_stay=site.may_stay[free],
            move_cost=site.prices.move[free] / (pull * side),
            carry_cost=site.prices.carry[free] / pull,
            walls=np.array(walls, float),
            perimeter_cost=site.prices.perimeter / pull,
            spare_moves=int(max(site.goal.max_move_count - moved_elsewhere - must_move, 0)),
            metric=int(site.metric),
        )
        self.bodies = np.zeros((len(order), COLUMNS))
        self.bodies[:, _RECTANGLE] = np.concatenate([settled(site, layout)[free], layout[order[len(free) :]]]) / side
        self.bodies[:, SHAPE] = self.bodies[:, WIDTH] - self.bodies[:, WIDTH + 1]
        self.bodies[:, HELD] = held[order]

    def layout_of(self, bodies: Floats) -> Layout:
        layout = self._layout.copy()
        layout[self._free] = bodies[: len(self._free), _RECTANGLE] * self._site.typical_side
        layout[self._free] = settled(self._site, layout)[self._free]
        return layout
