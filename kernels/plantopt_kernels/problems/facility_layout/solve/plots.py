"""A site as the slicing-tree search sees it, a first tree for it, and trees back to layouts."""

import math

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.facility_layout import slicing
from plantopt_kernels.problems.facility_layout.instance.site import Layout, Site
from plantopt_kernels.problems.facility_layout.solve.trees import Plot

# A fixed thing gets a cell of its own from this share of a typical department's area. The springs avoid the others.
_LEAST_ANCHOR = 0.3
_MOST_APART = 2000


class Parcel:
    """The region is the floor. If nothing ties the layout to it, the region is at most `spare` more than is needed."""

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
        self.plot = Plot(
            area=area / side**2,
            least=(least[free] + aisle) / side,
            mass=site.pulls[free] / site.typical_pull + 1,
            at_wall=np.flatnonzero(site.departments.needs_wall[free]),
            anchors=anchors / side,
            points=np.concatenate([np.zeros((len(area), 2)), site.places[site.is_fixed, :2] / side]),
            ends=np.sort(point[np.column_stack(site.pairs[:2])], axis=1).astype(np.uint32),
            weight=site.pairs.weight / site.typical_pull,
            apart=np.ascontiguousarray(apart),
            extra_gap=extra_gaps[tuple(apart.T)] / side,
            middle=middle / side,
            widths=widths / side,
            perimeter_cost=site.prices.perimeter / site.typical_pull,
            metric=int(site.metric),
        )

    def layout_of(self, cells: Floats) -> Layout:
        """From the leaves' corners and sides."""
        site = self._site
        own = np.ones((site.count, 4))
        own[site.free] = cells[: len(site.free), :4] * site.typical_side
        return slicing.layout_in(site, own)

    def bisect(self, places: Floats, random: np.random.Generator) -> tuple[Ints, Layout]:
        """Halves the leaves across the longer side, again and again. `places` lie in a unit square."""
        plot = self.plot
        size = np.array([self.width, plot.area.sum() / self.width])
        # Fillers go to the edge.
        around = random.normal(size=(len(plot.area) - len(places) - len(plot.anchors), 2))
        around /= np.abs(around).max(axis=1, keepdims=True, initial=1e-9)
        places = np.concatenate([places, (plot.anchors[:, :2] - plot.middle) / size + 0.5, 0.5 + around / 2])
        cells = np.empty((len(places), 4))

        def divide(leaves: Ints, region: Floats) -> list[int]:
            if len(leaves) == 1:
                cells[leaves[0]] = region
                return [leaves[0]]
            axis = int(region[3] > region[2])
            leaves = leaves[np.argsort(places[leaves, axis], kind="stable")]
            shares = plot.area[leaves].cumsum() / plot.area[leaves].sum()
            last = int(np.abs(shares[:-1] - 0.5).argmin())
            low, high = slicing.cut(region, axis, shares[last])
            return [*divide(leaves[: last + 1], low), *divide(leaves[last + 1 :], high), -1 - axis]

        tree = divide(np.arange(len(places)), np.concatenate([plot.middle - size / 2, size]))
        return np.array(tree, np.int64), self.layout_of(cells)


def flow_map(site: Site) -> Floats:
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
