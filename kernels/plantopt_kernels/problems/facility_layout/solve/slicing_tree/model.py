"""A site as the slicing-tree search sees it, a first tree for it, and trees back to layouts."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.facility_layout import slicing
from plantopt_kernels.problems.facility_layout.instance.site import Layout, Site

# A fixed thing gets a cell of its own from this share of a typical department's area. Later stages avoid the others.
_LEAST_ANCHOR = 0.3
_MOST_APART = 2000
# Nodes and flows visited in one step: about 20 ms.
_STEP_WORK = 2_500_000


class Model(NamedTuple):
    """The leaves are the free departments, then large fixed things, then fillers. Lengths are in typical sides."""

    area: Floats
    # [departments, upright or turned, axis]: the least sides of a cell.
    least: Floats
    mass: Floats
    at_wall: Ints
    # The centre and the sides that the cell of each fixed leaf should have.
    anchors: Floats
    fixed_centres: Floats
    # Each flow's two rows in the chain's `points`.
    ends: NDArray[np.uint32]
    weight: Floats
    # Pairs of departments that need more than the aisle, and how much more.
    apart: Ints
    extra_gap: Floats
    middle: Floats
    # The least and the most width of the region.
    widths: Floats
    perimeter_cost: float
    metric: int


class Region:
    """What a tree divides: the floor, or at most `spare` more than is needed if nothing ties the layout to it."""

    def __init__(self, site: Site, spare: float) -> None:
        self._site, side, aisle, free = site, site.typical_side, site.aisle_width, site.free
        anchors = _anchors(site)
        area = np.append(slicing.cell_areas(site)[free], anchors[:, 2:].prod(axis=1))
        total = area.sum() * (1 + spare)
        if site.floor is None:
            middle = site.places[site.is_fixed, :2].mean(axis=0) if site.is_fixed.any() else np.zeros(2)
            widths, self.width = np.sqrt(total * np.array([1 / 6, 6])), math.sqrt(total) / side
        else:
            middle, (width, height) = site.floor / 2, site.floor + aisle
            is_tied = site.is_fixed.any() or site.departments.needs_wall.any()
            total = width * height if is_tied else min(total, width * height)
            widths, self.width = np.array([total / height, width]), math.sqrt(total * width / height) / side
        area = slicing.with_fillers(area, total)

        point = np.empty(len(site.ids), np.int64)
        point[free], point[site.is_fixed] = np.arange(len(free)), len(area) + np.arange(site.is_fixed.sum())
        sides = np.stack([site.widths, site.departments.area[:, None] / site.widths], axis=2)
        least = np.where(site.is_machine[:, None, None], sides, sides.min(axis=1, keepdims=True))
        extra_gaps = np.triu(site.gaps[np.ix_(free, free)] - aisle, 1)
        apart = np.argwhere(extra_gaps > 0)[:_MOST_APART]
        self.model = Model(
            area=area / side**2,
            least=(least[free] + aisle) / side,
            mass=site.pulls[free] / site.typical_pull + 1,
            at_wall=np.flatnonzero(site.departments.needs_wall[free]),
            anchors=anchors / side,
            fixed_centres=site.places[site.is_fixed, :2] / side,
            ends=np.sort(point[np.column_stack(site.pairs[:2])], axis=1).astype(np.uint32),
            weight=site.pairs.weight / site.typical_pull,
            apart=np.ascontiguousarray(apart),
            extra_gap=extra_gaps[tuple(apart.T)] / side,
            middle=middle / side,
            widths=widths / side,
            perimeter_cost=site.prices.perimeter / site.typical_pull,
            metric=int(site.metric),
        )
        self.moves_per_step = max(1, _STEP_WORK // (4 * len(area) + len(site.pairs.weight) // 2 + len(apart) // 4))

    def layout_of(self, cells: Floats) -> Layout:
        """From the leaves' corners and sides."""
        site = self._site
        own = np.ones((site.count, 4))
        own[site.free] = cells[: len(site.free), :4] * site.typical_side
        return slicing.layout_in(site, own)

    def bisect(self, places: Floats, random: np.random.Generator) -> tuple[Ints, Layout]:
        """Recursive bisection of the leaves across the longer side, by their `places` in a unit square."""
        model = self.model
        size = np.array([self.width, model.area.sum() / self.width])
        # Fillers go to the edge.
        around = random.normal(size=(len(model.area) - len(places) - len(model.anchors), 2))
        around /= np.abs(around).max(axis=1, keepdims=True, initial=1e-9)
        places = np.concatenate([places, (model.anchors[:, :2] - model.middle) / size + 0.5, 0.5 + around / 2])
        cells = np.empty((len(places), 4))

        def divide(leaves: Ints, part: Floats) -> list[int]:
            if len(leaves) == 1:
                cells[leaves[0]] = part
                return [leaves[0]]
            axis = int(part[3] > part[2])
            leaves = leaves[np.argsort(places[leaves, axis], kind="stable")]
            shares = model.area[leaves].cumsum() / model.area[leaves].sum()
            last = int(np.abs(shares[:-1] - 0.5).argmin())
            low, high = slicing.cut(part, axis, shares[last])
            return [*divide(leaves[: last + 1], low), *divide(leaves[last + 1 :], high), -1 - axis]

        tree = divide(np.arange(len(places)), np.concatenate([model.middle - size / 2, size]))
        return np.array(tree, np.int64), self.layout_of(cells)


def spectral_embedding(site: Site) -> Floats:
    """[free, 2]: coordinates in which departments with much mutual traffic lie near, from the graph's spectrum."""
    weights = site.weights[np.ix_(site.free, site.free)] / site.typical_pull + 0.02 / len(site.free)
    scale = weights.sum(axis=1, keepdims=True) ** -0.5
    vectors = np.linalg.eigh(scale * weights * scale.T)[1] * scale
    return np.asarray(vectors[:, np.array([-2, -3]) % len(vectors)])


def spread(coordinates: Floats, random: np.random.Generator) -> Floats:
    """Turned by a random angle, and then evenly over the unit square."""
    cosine, sine = random.normal(size=2)
    turned = coordinates @ np.array([[cosine, sine], [-sine, cosine]])
    return np.asarray((turned.argsort(axis=0).argsort(axis=0) + 0.5) / len(turned))


def _anchors(site: Site) -> Layout:
    """The large fixed things. A pinned department takes half an aisle, and a block gives it."""
    sides = site.places[:, 2:] + np.where(np.arange(len(site.ids)) < site.count, 1, -1)[:, None] * site.aisle_width
    low, high = site.places[:, :2] - sides / 2, site.places[:, :2] + sides / 2
    if site.floor is not None:
        low, high = (np.clip(each, -site.aisle_width / 2, site.floor + site.aisle_width / 2) for each in (low, high))
    large = np.maximum(high - low, 0).prod(axis=1) >= _LEAST_ANCHOR * site.typical_side**2
    return np.asarray(np.column_stack([(low + high) / 2, high - low])[large])
