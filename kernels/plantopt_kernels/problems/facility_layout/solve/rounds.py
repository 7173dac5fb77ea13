"""What the default method's rounds share, whatever the size of the site."""

import math
from abc import ABC, abstractmethod
from collections.abc import Generator

import numpy as np

from plantopt_kernels.arrays import Ints
from plantopt_kernels.problems.facility_layout import shapes
from plantopt_kernels.problems.facility_layout.instance.site import Layout
from plantopt_kernels.problems.facility_layout.solve import first_plans, local
from plantopt_kernels.problems.facility_layout.solve.device_chains import DeviceChains
from plantopt_kernels.problems.facility_layout.solve.findings import Findings, Found
from plantopt_kernels.problems.facility_layout.solve.local import Cooling
from plantopt_kernels.problems.facility_layout.solve.plots import Parcel, flow_map, spread
from plantopt_kernels.problems.facility_layout.solve.squeeze import squeezed
from plantopt_kernels.runtime.run import SearchTask

# For a round, times the square of the departments.
TREE_MOVES, SPRING_WORK = 500, 250_000
# What all keep clear, in typical sides, where the LP could not fit what the springs had found.
MOST_MARGIN = 0.02
# A floor with less to spare leaves the LP no room to correct a shape.
_TIGHT = 0.04
_LEAST_PENALTY, _MOST_PENALTY, _NO_FAULT = 1.0, 30.0, 100.0
_MOST_REBUILT, _WINDOW = 4, 20

Round = Generator[None, None, Found]


def between(random: np.random.Generator, low: float, high: float) -> float:
    """Evenly on a logarithmic scale."""
    return low * math.exp(random.random() * math.log(high / low))


class Rounds(ABC):
    def __init__(self, findings: Findings) -> None:
        self.findings, self.site, self.run = findings, findings.site, findings.run
        self.flow_map = flow_map(self.site)
        floor, needed = self.site.floor, self.site.departments.area.sum()
        self.is_tight = floor is not None and needed > (1 - _TIGHT) * floor.prod()
        self.is_rearranging = bool(self.site.may_stay.any())
        self.tree_count = 0
        # These follow how often trees can be sized within the rules, and how often springs help.
        self.penalty, self.spring_success = 1.2, 0.3 if self.is_tight else 1.0
        self._device = DeviceChains(self.site, self.run)

    @abstractmethod
    def tree_share(self) -> float: ...

    @abstractmethod
    def from_tree(self, random: np.random.Generator) -> SearchTask: ...

    @abstractmethod
    def follow_up(self, found: Found, random: np.random.Generator) -> SearchTask:
        """A new start has to be improved before it can be compared with those kept."""

    @abstractmethod
    def improve(self, random: np.random.Generator) -> SearchTask: ...

    @abstractmethod
    def pick(self, random: np.random.Generator) -> Found:
        """One of the layouts kept, to search from."""

    @abstractmethod
    def polish(self, layout: Layout, changed: Ints | None = None) -> Round: ...

    def spring_share(self) -> float:
        return (0.1 + self.spring_success) * (0.2 + self.run.progress)

    def rebuild_share(self) -> float:
        return 0.2 if not self.findings.is_feasible else 0.1 if self.is_rearranging else 0.01

    def device_share(self) -> float:
        if not (self._device.is_worthwhile and self.run.is_compiled(self._device.work)):
            return 0
        return 1 if self.run.hardware.kind == "gpu" else 0.02

    def from_device(self, random: np.random.Generator) -> SearchTask:
        found = yield from self.polish((yield from self._device.anneal(random)))
        yield from self.follow_up(found, random)

    def grow_tree(self, cooling: Cooling, random: np.random.Generator) -> Round:
        """With room to spare, cells may be a little too narrow, for the LP will widen them."""
        self.tree_count += 1
        penalty = self.penalty * between(random, 0.8, 1.25)
        penalties = (penalty, _NO_FAULT, _NO_FAULT) if self.is_tight else (penalty, penalty, 2 * penalty)
        parcel, places = Parcel(self.site, between(random, 0.05, 0.2)), spread(self.flow_map, random)
        layout = yield from local.anneal_tree(self.run, parcel, places, cooling, penalties, random)
        if not shapes.intrusion(self.site, unsized := squeezed(self.site, layout)):
            # In case the time limit comes before the LP's answer.
            self.findings.add(unsized)
        found = yield from self.polish(layout)
        self.penalty = min(max(self.penalty * (1.15 if found.intrusion else 0.9), _LEAST_PENALTY), _MOST_PENALTY)
        return found

    def rebuild(self, random: np.random.Generator) -> SearchTask:
        """Places a few departments anew. It needs no compile, and it can reach a far corner at once."""
        found = self.pick(random)
        if found.intrusion and random.random() < 0.5:
            yield from self.mend(found)
            return
        out, window = np.zeros(len(self.site.ids), bool), self.window(found, random)
        out[window[: random.integers(1, _MOST_REBUILT + 1)]] = True
        if (layout := first_plans.rebuilt(self.site, found.layout, out, random, lambda: self.run.stopped)) is not None:
            yield from self.polish(layout, window)

    def mend(self, found: Found) -> Round:
        if (
            not found.intrusion
            or (layout := first_plans.mended(self.site, found.layout, lambda: self.run.stopped)) is None
        ):
            return found
        self.findings.add(layout)
        return (yield from self.polish(layout))

    def window(self, found: Found, random: np.random.Generator) -> Ints:
        """Free departments around one or two places, the nearest first; while rules are broken, around a culprit."""
        site, layout = self.site, found.layout
        hauls = site.weights * (np.abs(layout[:, None, 0] - layout[:, 0]) + np.abs(layout[:, None, 1] - layout[:, 1]))
        odds = np.ones(site.count)
        if found.intrusion:
            odds += site.count * shapes.culprits(site, layout)
        elif self.is_rearranging:
            # Moves are scarce, so they go where most is to be gained.
            odds += (hauls[: site.count].sum(axis=1) / (hauls.sum() or 1) * site.count) ** 2
        seed = random.choice(site.free, p=odds[site.free] / odds[site.free].sum())
        away = np.abs(layout[site.free, :2] - layout[seed, :2]).max(axis=1)
        if hauls[seed].any() and random.random() < (0.8 if self.is_rearranging else 0.4):
            partner = random.choice(len(hauls), p=hauls[seed] / hauls[seed].sum())
            away = np.minimum(away, np.abs(layout[site.free, :2] - layout[partner, :2]).max(axis=1))
        near = site.free[np.argsort(away, kind="stable")[:_WINDOW]]
        if not site.is_capped:
            return near
        # Some that have moved come too, so that they can go back and leave their move to another.
        moved = np.setdiff1d(np.flatnonzero(site.may_stay & ~site.is_home(layout)), near)
        return np.concatenate([near, random.permutation(moved)[: _WINDOW // 2]])

    def softness(self, random: np.random.Generator) -> float:
        """Firm springs judge a layout better; soft ones let a department squeeze in between those that stay."""
        return between(random, 0.02, 0.08) if self.is_rearranging else between(random, 0.008, 0.018)
