"""The model's equations: loads, cycles, volumes, wear, changes and money."""

from dataclasses import dataclass

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.grouping import grouped
from plantopt_kernels.problems.robotic_line.check.rows import Rows
from plantopt_kernels.problems.robotic_line.instance.line import LIFE_TOLERANCE, NOWHERE, PART_TOLERANCE, Line


@dataclass(frozen=True)
class Figures:
    is_open: Bools
    # [models, stations]
    load: Floats
    spots: Ints
    # By model.
    share: Floats
    cycle: Floats
    volume: Floats
    revenue: Floats
    # By station. A tip that never wears out lasts infinitely many periods.
    wear: Floats
    periods: Floats
    changes: list[list[int]]
    tip_cost: Floats
    moved: Ints
    station_cost: float
    move_cost: float

    @property
    def changes_by_break(self) -> dict[int, list[int]]:
        """The stations whose tips are changed, by rising break number."""
        stations = grouped((number, at) for at, breaks in enumerate(cancellable(self.changes)) for number in breaks)
        return dict(sorted(stations.items()))

    @property
    def profit(self) -> float:
        return float(self.revenue.sum() - self.station_cost - self.tip_cost.sum() - self.move_cost)


def figures_of(line: Line, rows: Rows, demand: Floats) -> Figures:
    stations, models, operations = line.stations, line.models, line.operations
    placed = rows.station != NOWHERE
    cells = operations.model[placed], rows.station[placed]
    is_open = np.isin(np.arange(len(stations.ids)), rows.station)
    load = np.tile(stations.overhead * is_open, (len(models.ids), 1))
    np.add.at(load, cells, operations.time[placed] * stations.time_factor[rows.station[placed]])
    spots = np.zeros(load.shape, np.int64)
    np.add.at(spots, cells, operations.spots[placed])

    # Only a plan that lacks operations can have no load at all.
    unpaced = np.where(load.any(axis=1), load.max(axis=1), models.min_cycle)
    cycle = np.array([rows.cycles.get(model, seconds) for model, seconds in enumerate(unpaced)])
    owned_seconds = demand * models.target_cycle
    volume = owned_seconds / np.maximum(cycle, models.min_cycle)
    if line.whole_parts:
        volume = np.floor(volume + PART_TOLERANCE)
    revenue = models.profit * np.minimum(volume, demand) + models.excess_profit * np.maximum(volume - demand, 0)

    share = owned_seconds / (owned_seconds.sum() or 1)
    wear = (line.period * share / cycle) @ spots
    with np.errstate(divide="ignore", over="ignore"):
        periods = np.floor(stations.life / wear * (1 + LIFE_TOLERANCE))
    changes = _calendar(line, periods, rows.changes)
    moved = np.flatnonzero(placed & (line.current != NOWHERE) & (rows.station != line.current))
    return Figures(
        is_open=is_open,
        load=load,
        spots=spots,
        share=share,
        cycle=cycle,
        volume=volume,
        revenue=revenue,
        wear=wear,
        periods=periods,
        changes=changes,
        tip_cost=stations.change_cost * [len(breaks) for breaks in changes],
        moved=moved,
        station_cost=float(stations.yearly_cost[is_open].sum()),
        move_cost=line.move_cost * len(moved),
    )


def _calendar(line: Line, periods: Floats, given: dict[int, list[int]]) -> list[list[int]]:
    """Each tip goes in the last break that it reaches and in which the crew has time; short-lived tips choose first."""
    last = line.break_count
    # By break number, which counts from 1.
    room = np.r_[0, np.full(last, len(periods)) if line.crew_room is None else line.crew_room]
    changes = [given.get(station, []) for station in range(len(periods))]
    for breaks in given.values():
        room[breaks] -= 1
    for station in cancellable(np.lexsort((-line.stations.change_cost, periods)).tolist()):
        if station not in given and periods[station] <= last:
            changes[station] = _latest_breaks(max(int(periods[station]), 1), room > 0)
            room[changes[station]] -= 1
    return changes


def _latest_breaks(lasts: int, has_room: Bools) -> list[int]:
    """For a tip that lasts so many periods. If no break within its life has room, it overworks the last of them."""
    if has_room[lasts::lasts].all() or not has_room.any():
        return list(range(lasts, len(has_room), lasts))
    latest_with_room = np.maximum.accumulate(np.arange(len(has_room)) * has_room).tolist()
    breaks, changed = [], 0
    while (due := changed + lasts) < len(has_room):
        changed = latest_with_room[due] if latest_with_room[due] > changed else due
        breaks.append(changed)
    return breaks
