"""The default method. Slicing trees give starts, springs improve them beyond slicing, and the LP sizes them exactly."""

import math
from collections.abc import Generator
from functools import partial

import numpy as np

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt_kernels.arrays import Ints
from plantopt_kernels.problems.facility_layout import shapes
from plantopt_kernels.problems.facility_layout.instance.site import Layout, Site
from plantopt_kernels.problems.facility_layout.solve import first_plans, local
from plantopt_kernels.problems.facility_layout.solve.device_chains import DeviceChains
from plantopt_kernels.problems.facility_layout.solve.findings import Findings, Found
from plantopt_kernels.problems.facility_layout.solve.local import Cooling
from plantopt_kernels.problems.facility_layout.solve.plots import Parcel, flow_map, spread
from plantopt_kernels.problems.facility_layout.solve.proving import Prover
from plantopt_kernels.problems.facility_layout.solve.squeeze import squeezed
from plantopt_kernels.runtime.run import Run, Strand
from plantopt_kernels.search import portfolio

# Springs move up to this many departments at once; on a larger site, they work on a window at a time.
_MOST_AT_ONCE, _WINDOW = 64, 20
# For a round, times the square of the departments.
_TREE_MOVES, _HOP_WORK = 500, 250_000
_FEWEST_TREE_MOVES = 80_000
_QUICK_TREE_MOVES = 500
# A floor with less to spare leaves the LP no room to correct a shape.
_TIGHT = 0.04
_LEAST_PENALTY, _MOST_PENALTY, _NO_FAULT = 1.0, 30.0, 100.0
_MOST_MARGIN = 0.02
_MOST_REBUILT = 4


def hybrid(site: Site, start: api.Plan | None, run: Run) -> None:
    findings = Findings(site, start, run)
    if not findings.is_settled:
        _Hybrid(findings).search()


def _between(random: np.random.Generator, low: float, high: float) -> float:
    return low * math.exp(random.random() * math.log(high / low))


class _Hybrid:
    def __init__(self, findings: Findings) -> None:
        self._findings, self._site, self._run = findings, findings.site, findings.run
        self._flow_map = flow_map(self._site)
        self._device = DeviceChains(self._site, self._run)
        self._is_large = len(self._site.free) > _MOST_AT_ONCE
        floor, needed = self._site.floor, self._site.departments.area.sum()
        self._is_tight = floor is not None and needed > (1 - _TIGHT) * floor.prod()
        self._tree_count = 0
        # These follow how often trees can be sized within the rules, and how often springs then help.
        self._penalty, self._hop_success = 1.2, 0.3 if self._is_tight else 1.0
        # Few departments soon settle again, and the cost of a move is a wall that only heat gets over.
        self._hottest = 0.1 * math.sqrt(max(1, 30 / len(self._site.free))) * (4 if self._site.may_stay.any() else 1)

    def search(self) -> None:
        run, prover = self._run, Prover(self._findings)
        first_plans.first_plans(self._findings, self._flow_map, run.random(run.strand_count))
        has_trees, has_springs = (partial(run.is_compiled, step) for step in (local.TREES, local.HOPS))
        phases = [
            portfolio.Phase(self._from_tree, lambda: has_trees() and self._tree_share()),
            portfolio.Phase(self._from_device, lambda: has_springs() and self._device_share(), exclusive=True),
            portfolio.Phase(self._improve, lambda: has_springs() and self._hop_share()),
            portfolio.Phase(self._rebuild, lambda: 0.01 if has_springs() and self._findings.is_feasible else 0.2),
            portfolio.Phase(prover.play, prover.share, exclusive=True),
        ]
        portfolio.play(run, phases, lambda: prover.has_refuted and not self._findings.is_feasible)

    def _tree_share(self) -> float:
        """Trees know nothing of today's layout. On a large site a few of them are all that there is time for."""
        site, run = self._site, self._run
        if self._findings.is_feasible and site.is_capped:
            return 0
        if self._is_large and self._findings.is_feasible and not self._is_tight:
            return 20.0 * (run.progress < 0.4 or self._tree_count <= run.ledger.wanted_count)
        return (0.3 if site.prices.move.any() else 1) * (1.05 - run.progress) * (20 if self._is_large else 1)

    def _hop_share(self) -> float:
        return (0.1 + self._hop_success) * (0.2 + self._run.progress)

    def _device_share(self) -> float:
        if not (self._device.is_worthwhile and self._run.is_compiled(self._device.work)):
            return 0
        return 1 if self._run.hardware.kind == "gpu" else 0.02

    def _from_tree(self, random: np.random.Generator) -> Strand:
        site, run, count = self._site, self._run, len(self._site.free)
        self._tree_count += 1
        penalty = self._penalty * _between(random, 0.8, 1.25)
        penalties = (penalty, _NO_FAULT, _NO_FAULT) if self._is_tight else (penalty, penalty, 2 * penalty)
        moves = max(_FEWEST_TREE_MOVES, _TREE_MOVES * count**2)
        if self._is_large and self._tree_count == 1:
            # A fair layout soon, before the long search for a good one.
            cooling = Cooling(0.15, 0.03, _QUICK_TREE_MOVES * count, 0.3)
        elif self._is_large:
            cooling = Cooling(
                0.25, 0.06 if self._is_tight else 0.03, moves, 0.65 * min(1, run.strand_count / run.ledger.wanted_count)
            )
        else:
            hottest = _between(random, 0.4, 0.7) * max(1, math.sqrt(penalty), math.sqrt(30 / count))
            # Where trees are all that helps, they get longer as the run goes on.
            moves = round(moves * _between(random, 1, 1 + self._tree_count * (1 - self._hop_success) / 2))
            cooling = Cooling(hottest, hottest / max(5, count / 2), moves, 0.3 + 0.4 * (1 - self._hop_success))
        parcel = Parcel(site, _between(random, 0.05, 0.2))
        layout = yield from local.anneal_tree(run, parcel, spread(self._flow_map, random), cooling, penalties, random)
        if self._is_large:
            self._findings.add(squeezed(site, layout))
        found = yield from self._findings.polish(layout, most_passes=1 if self._is_large else 3)
        self._penalty = min(max(self._penalty * (1.15 if found.intrusion else 0.9), _LEAST_PENALTY), _MOST_PENALTY)
        yield from self._follow_up(found, random)

    def _from_device(self, random: np.random.Generator) -> Strand:
        layout = yield from self._device.anneal(random)
        yield from self._follow_up((yield from self._findings.polish(layout)), random)

    def _follow_up(self, found: Found, random: np.random.Generator) -> Strand:
        """A new start has to be improved before it can be compared with those kept."""
        if self._is_large:
            yield from self._mend(found)
        elif self._run.is_compiled(local.HOPS) and random.random() < 0.1 + self._hop_success:
            improved = yield from self._hop(found.layout, _between(random, 0.03, 0.7 * self._hottest), 0.6, random)
            has_helped = not improved.intrusion and improved.rank < (found.intrusion, found.cost * (1 + 1e-6))
            self._hop_success += 0.3 * (has_helped - self._hop_success)

    def _improve(self, random: np.random.Generator) -> Strand:
        found = self._pick(random)
        if self._is_large:
            yield from self._improve_window(found, random)
        else:
            yield from self._hop(found.layout, _between(random, 0.025, self._hottest), _between(random, 0.4, 2), random)

    def _improve_window(self, found: Found, random: np.random.Generator) -> Strand:
        free = self._window(found, random)
        cooling = Cooling(_between(random, 0.01, 0.05), 0.005, 0.1 * _HOP_WORK * len(free) ** 2, 0.5)
        margin = _MOST_MARGIN * (1 - self._hop_success) * random.random()
        layout = yield from local.hop(self._run, self._site, found.layout, free, cooling, margin, random)
        sized = yield from self._findings.polish(layout, free, most_passes=2)
        self._hop_success += 0.1 * ((sized.intrusion <= found.intrusion) - self._hop_success)
        # Another strand may have improved another window meanwhile.
        if (best := self._findings.best) is not sized and np.array_equal(best.layout[free], found.layout[free]):
            merged = best.layout.copy()
            merged[free] = sized.layout[free]
            self._findings.add(merged)

    def _hop(
        self, layout: Layout, temperature: float, length: float, random: np.random.Generator
    ) -> Generator[None, None, Found]:
        """If the LP cannot fit the result, a short search follows in which all keep a margin."""
        site, run = self._site, self._run
        cooling = Cooling(temperature, 0.008, length * _HOP_WORK * max(len(site.free), 8) ** 2, 0.85)
        found = yield from self._findings.polish(
            (yield from local.hop(run, site, layout, site.free, cooling, 0, random))
        )
        if found.intrusion:
            cooling = Cooling(0.02, 0.008, cooling.work / 5, 0.5)
            layout = yield from local.hop(
                run, site, found.layout, site.free, cooling, _MOST_MARGIN * random.random(), random
            )
            found = yield from self._findings.polish(layout)
        return found

    def _rebuild(self, random: np.random.Generator) -> Strand:
        """Places a few departments anew and sizes all. It needs no compile, and it can reach a far corner at once."""
        site, found = self._site, self._pick(random)
        if found.intrusion and random.random() < 0.5:
            yield from self._mend(found)
            return
        out = np.zeros(len(site.ids), bool)
        window = self._window(found, random)
        out[window[: random.integers(1, _MOST_REBUILT + 1)]] = True
        if (layout := first_plans.rebuilt(site, found.layout, out, random, lambda: self._run.stopped)) is not None:
            yield from self._findings.polish(layout, window if self._is_large else None, most_passes=1)

    def _mend(self, found: Found) -> Strand:
        layout = first_plans.mended(self._site, found.layout, lambda: self._run.stopped) if found.intrusion else None
        if layout is not None:
            self._findings.add(layout)
            yield from self._findings.polish(layout, most_passes=1)

    def _pick(self, random: np.random.Generator) -> Found:
        """Any of the layouts that the reply will hold; of the others, ever more seldom."""
        kept, wanted = self._findings.kept, self._run.ledger.wanted_count
        if self._is_large or (wanted > 1 and random.random() < 0.6):
            return kept[random.integers(min(wanted, len(kept)))]
        return kept[int(len(kept) * random.random() ** (1.5 + 4 * self._run.progress))]

    def _window(self, found: Found, random: np.random.Generator) -> Ints:
        """Free departments around one or two places, the nearest first; while rules are broken, around a culprit."""
        site, layout = self._site, found.layout
        odds = np.ones(site.count)
        if found.intrusion:
            odds += site.count * shapes.culprits(site, layout)
        if site.is_capped:
            odds += 0.1 * site.count * ~site.is_home(layout)
        seed = random.choice(site.free, p=odds[site.free] / odds[site.free].sum())
        away = np.abs(layout[site.free, :2] - layout[seed, :2]).max(axis=1)
        hauls = site.weights[seed] * np.abs(layout[:, :2] - layout[seed, :2]).sum(axis=1)
        if hauls.any() and random.random() < 0.4:
            partner = random.choice(len(hauls), p=hauls / hauls.sum())
            away = np.minimum(away, np.abs(layout[site.free, :2] - layout[partner, :2]).max(axis=1))
        return site.free[np.argsort(away, kind="stable")[:_WINDOW]]
