"""Runs the two Numba searches in steps."""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.facility_layout.instance.site import Layout, Site
from plantopt_kernels.problems.facility_layout.solve import hopping, trees
from plantopt_kernels.problems.facility_layout.solve.bodies import Window
from plantopt_kernels.problems.facility_layout.solve.plots import Parcel, flow_map, spread
from plantopt_kernels.problems.facility_layout.solve.springs import Springs
from plantopt_kernels.problems.facility_layout.warm_up import small_site
from plantopt_kernels.runtime.native import NativeStep
from plantopt_kernels.runtime.run import Run

# About 20 ms of each: in nodes and flows visited, and in springs visited.
_TREE_STEP_WORK = 2_500_000
_HOP_STEP_WORK = 5_000_000
_FEWEST_STEPS = 4

Search = Generator[None, None, Layout]


class Cooling(NamedTuple):
    """Temperatures are in typical pulls times typical sides."""

    first: float
    last: float
    # Moves of a tree, or springs visited.
    work: float
    # It is cut short so as to take no more than this share of what is left of the run.
    most_share: float


class Give(NamedTuple):
    """In typical sides: how far a typical pull presses a spring, and what all keep clear beyond their gaps."""

    softness: float
    margin: float = 0


def _tree_example() -> tuple[trees.Plot, trees.Chain, int, float, float, float]:
    site, random = small_site(), np.random.default_rng(0)
    parcel = Parcel(site, 0.1)
    tree, _ = parcel.bisect(spread(flow_map(site), random), random)
    return parcel.plot, trees.chain_from(parcel.plot, tree, parcel.width, random), 1, 1.0, 1.0, 1.0


def _hop_example() -> tuple[Springs, hopping.Walk, int, float, float]:
    site, random = small_site(), np.random.default_rng(0)
    window = Window(site, Parcel(site, 0.1).bisect(spread(flow_map(site), random), random)[1], site.free)
    return window.springs, hopping.walk_from(window.springs, window.bodies, random), 1, 1.0, 1.0


TREES = NativeStep(trees.anneal_tree, _tree_example)
HOPS = NativeStep(hopping.hop, _hop_example)


def anneal_tree(
    run: Run,
    parcel: Parcel,
    places: Floats,
    cooling: Cooling,
    penalties: tuple[float, float, float],
    random: np.random.Generator,
) -> Search:
    """From a tree that halves the departments by `places`. Penalties: the first, the last, and for the best tree."""
    plot, (first, last, strictness) = parcel.plot, penalties
    chain = trees.chain_from(plot, parcel.bisect(places, random)[0], parcel.width, random)
    most_moves = max(1, _TREE_STEP_WORK // (2 * len(chain.tree) + len(plot.weight) // 2 + len(plot.apart) // 4))
    for moves, temperature, done in _steps(run, cooling, most_moves):
        run.on_cpu(TREES, plot, chain, moves, temperature, float(first * (last / first) ** done**3), float(strictness))
        yield
    return parcel.layout_of(chain.cells[chain.trial_nodes])


def hop(
    run: Run, site: Site, layout: Layout, free: Ints, cooling: Cooling, give: Give, random: np.random.Generator
) -> Search:
    """The best layout met, still with the small overlaps that springs leave."""
    window = Window(site, layout, free, give.margin)
    walk = hopping.walk_from(window.springs, window.bodies, random)
    for work, temperature, _ in _steps(run, cooling, _HOP_STEP_WORK):
        run.on_cpu(HOPS, window.springs, walk, work, temperature, float(give.softness))
        yield
    return window.layout_of(walk.best)


def _steps(run: Run, cooling: Cooling, most_work: int) -> Iterator[tuple[int, float, float]]:
    """Each step's work and temperature, and how far the cooling has come."""
    count, began = max(_FEWEST_STEPS, round(cooling.work / most_work)), run.progress
    allowed = max(cooling.most_share * (1 - began), 1e-9)
    for step in range(count):
        done = min(max(step / (count - 1), (run.progress - began) / allowed), 1)
        yield int(cooling.work / count) + 1, float(cooling.first * (cooling.last / cooling.first) ** done), done
        if done == 1:
            return
