"""Which stations to open: random subsets near a design's own, and the cheapest for its loads by dynamic programming."""

import numpy as np

from plantopt_kernels.arrays import Bools, Ints
from plantopt_kernels.assessment import ABSOLUTE_TOLERANCE
from plantopt_kernels.problems.robotic_line.blocks import Blocks
from plantopt_kernels.problems.robotic_line.design import Design, by_cell, cycles_of, periods_at, running_seconds
from plantopt_kernels.problems.robotic_line.instance.line import Line

_TRIES = 4


def subset_near(
    line: Line, blocks: Blocks, design: Design, count: int, exchange: bool, random: np.random.Generator
) -> tuple[Ints, Bools]:
    """About `count` stations that give every block a place, and the blocks' domains on them."""
    site = line.stations.site
    work = np.bincount(design.station, line.operations.time + ABSOLUTE_TOLERANCE, len(site))
    required = np.zeros(len(site), bool)
    required[blocks.allowed[blocks.allowed.sum(axis=1) == 1].argmax(axis=1)] = True
    for attempt in range(_TRIES):
        # The required stations first, then the busy ones, then any; later attempts prefer those that reach more.
        priority = np.where(work > 0, 1 + work / work.max() * random.random(len(site)), random.random(len(site)))
        if exchange:
            priority[random.choice(np.flatnonzero(work))] = random.random() - 0.5
        priority += 9 * required + attempt * blocks.allowed.mean(axis=0)
        ranked = np.argsort(-priority)
        chosen = np.sort(ranked[np.sort(np.unique(site[ranked], return_index=True)[1])][:count])
        if (domains := blocks.domains(chosen)) is not None:
            return chosen, domains
    for fallback in (np.flatnonzero(work), np.arange(len(site))):
        if (domains := blocks.domains(fallback)) is not None:
            return fallback, domains
    raise AssertionError("an evident conflict")


def places_on(
    blocks: Blocks, design: Design, stations: Ints, domains: Bools, spread: np.random.Generator | None
) -> Ints:
    """Each block's slot among other stations: the nearest to its own, or with `spread` as far along the line."""
    own = blocks.stations_of(design.station)
    if spread is None:
        preferred = np.abs(np.arange(own.max() + 1)[:, None] - stations).argmin(axis=1)[own]
    else:
        used, slot = np.unique(own, return_inverse=True)
        preferred = ((slot + spread.random(len(own))) * len(stations) / len(used)).astype(np.int64)
    return blocks.nearest(preferred, domains)


def on_cheapest_stations(line: Line, design: Design) -> Design:
    """The same groups of operations, in order and at the same cycles, on the stations where they cost least.

    Among equals it takes the first.
    """
    stations, (used, group) = line.stations, np.unique(design.station, return_inverse=True)
    cycles = cycles_of(line, design)
    work = by_cell(line, design.station, line.operations.time)[:, used]
    wear = (running_seconds(line) / cycles) @ by_cell(line, design.station, line.operations.spots)[:, used]
    periods = periods_at(line, wear[:, None])
    cost = stations.yearly_cost + stations.change_cost * (line.break_count // np.maximum(periods, 1))
    barred = periods < 1
    np.logical_or.at(barred, group, ~line.allowed)
    for model_work, cycle in zip(work, cycles, strict=True):
        barred |= stations.overhead + stations.time_factor * model_work[:, None] > cycle + ABSOLUTE_TOLERANCE
    cost[barred] = np.inf
    site_start = np.searchsorted(stations.site, stations.site)
    for row in range(1, len(used)):
        cost[row] += np.r_[np.inf, np.minimum.accumulate(cost[row - 1])][site_start]
    if cost[-1].min() == np.inf:
        return design
    chosen, end = np.empty_like(used), len(stations.ids)
    for row in reversed(range(len(used))):
        chosen[row] = cost[row, :end].argmin()
        end = site_start[chosen[row]]
    return Design(chosen[group], cycles)
