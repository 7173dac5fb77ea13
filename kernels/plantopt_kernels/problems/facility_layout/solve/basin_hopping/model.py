"""A layout, or a window of it, as the arrays that basin hopping works on, and back."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.problems.facility_layout.instance.site import Layout, Site
from plantopt_kernels.problems.facility_layout.shapes import with_allowed_shapes

# The columns of `bodies`, which has a row for each item. SHAPE is the width less the height, which treats both axes
# alike at a fixed area. HELD is 1 while a department keeps today's rectangle.
X, Y, SHAPE, WIDTH, HEIGHT, HELD = range(6)
COLUMNS = 6
_RECTANGLE = [X, Y, WIDTH, HEIGHT]
# A department without flows is this heavy, against one with the mean pull on it.
_LEAST_MASS = 0.5
_MOST_CONTACTS_PER_BODY = 64
# A hop computes all forces about this often.
_ITERATIONS_PER_HOP = 30


class Model(NamedTuple):
    """The free departments come first. Arrays are of those alone, unless they say otherwise."""

    area: Floats
    shapes: Floats  # [free, 2]: the least and the most SHAPE
    is_machine: Bools
    needs_wall: Bools
    mass: Floats  # of all items
    is_department: Bools  # of all items
    gaps: Floats  # [free, items]
    ends: NDArray[np.uint32]  # [flows, 2]
    weight: Floats
    # Each free department's flow partners, with the running sum of their odds.
    first_partner: Ints
    partner: Ints
    odds: Floats
    home: Floats  # [free, 4]: today's rectangle
    may_stay: Bools
    move_cost: Floats
    carry_cost: Floats
    walls: Floats  # [axis, low or high]; infinite on an open site
    perimeter_cost: float
    # How many of those that may stay may move.
    spare_moves: int
    metric: int
    softness: float


class Scratch(NamedTuple):
    force: Floats  # [items, 4]: the gradient by x, y, width and height
    speed: Floats  # [free, 3]
    listed_at: Floats  # [free, 4]: the rectangles when the contacts were listed
    contacts: NDArray[np.uint32]
    contact_terms: Floats  # the gap and the stiffness of each


def scratch_for(model: Model) -> Scratch:
    free, items = model.gaps.shape
    most = free * min(items, _MOST_CONTACTS_PER_BODY)
    return Scratch(
        np.zeros((items, 4)),
        np.zeros((free, 3)),
        np.zeros((free, 4)),
        np.zeros((most, 2), np.uint32),
        np.zeros((most, 2)),
    )


class Window:
    """Only the departments in `free` move. They keep `margin` typical sides more than they must from the rest."""

    def __init__(self, site: Site, layout: Layout, free: Ints, softness: float, margin: float = 0) -> None:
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
        self.model = Model(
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
            softness=float(softness),
        )
        # The forces and the distances that a hop computes, roughly. A department that stays has fewer.
        forces = len(self.model.weight) + 8 * len(free) - 2 * site.may_stay[free].sum() + len(order) / 4
        self.work_per_hop = _ITERATIONS_PER_HOP * forces + len(free) * (2 * len(order) - len(free))
        self.bodies = np.zeros((len(order), COLUMNS))
        self.bodies[:, _RECTANGLE] = (
            np.concatenate([with_allowed_shapes(site, layout)[free], layout[order[len(free) :]]]) / side
        )
        self.bodies[:, SHAPE] = self.bodies[:, WIDTH] - self.bodies[:, HEIGHT]
        self.bodies[:, HELD] = held[order]

    def layout_of(self, bodies: Floats) -> Layout:
        layout = self._layout.copy()
        layout[self._free] = bodies[: len(self._free), _RECTANGLE] * self._site.typical_side
        layout[self._free] = with_allowed_shapes(self._site, layout)[self._free]
        return layout
