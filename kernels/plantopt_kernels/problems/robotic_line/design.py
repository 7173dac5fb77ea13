"""A design as the methods hold it, and the arithmetic that they share."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.robotic_line.instance.line import LIFE_TOLERANCE, Line

_CREW_WINDOWS = (1, 2, 3, 4, 6, 12)


class Design(NamedTuple):
    station: Ints  # of each operation
    # Each model runs at its pace, or at its largest load if that is slower.
    pace: Floats
    # Break numbers by station. Without them, the checker's own calendar holds.
    changes: Mapping[int, Sequence[int]] | None = None


class CheckedDesign(NamedTuple):
    """A design with the checker's verdict."""

    design: Design
    violation: float
    profit: float
    move_count: int
    station_count: int

    def rank(self) -> tuple[float, float, int, int]:
        return self.violation, -float(f"{self.profit:.12g}"), self.move_count, self.station_count


def by_cell(line: Line, station: Ints, values: Floats | Ints) -> Floats:
    """The operations' values, summed as [models, stations]."""
    shape = len(line.models.ids), len(line.stations.ids)
    sums = np.bincount(line.operations.model * shape[1] + station, values, shape[0] * shape[1])
    return np.asarray(sums, float).reshape(shape)


def largest_loads(line: Line, station: Ints) -> Floats:
    loads = by_cell(line, station, line.operations.time) * line.stations.time_factor + line.stations.overhead
    return np.asarray(loads[:, np.unique(station)].max(axis=1))


def cycles_of(line: Line, design: Design) -> Floats:
    return np.maximum(design.pace, largest_loads(line, design.station))


def sufficient_cycles(line: Line) -> Floats:
    """No faster cycle earns a model more."""
    models = line.models
    return np.select(
        [models.excess_profit > 0, models.profit > 0], [models.min_cycle, models.target_cycle], models.max_cycle
    )


def running_seconds(line: Line) -> Floats:
    """How long each model runs in one period."""
    owned = line.models.demand * line.models.target_cycle
    return np.asarray(line.period * owned / (owned.sum() or 1))


def periods_at(line: Line, wear: ArrayLike) -> Ints:
    """How many periods a tip lasts, up to one more than there are breaks. The stations are on the last axis."""
    with np.errstate(divide="ignore", over="ignore"):
        periods = line.stations.life / np.asarray(wear) * (1 + LIFE_TOLERANCE)
    return np.asarray(np.minimum(periods, line.break_count + 1), np.int64)


def periods_of(line: Line, design: Design) -> Ints:
    spots = by_cell(line, design.station, line.operations.spots)
    return periods_at(line, (running_seconds(line) / cycles_of(line, design)) @ spots)


def tightened(line: Line, design: Design) -> Design:
    """Each model in turn at the fastest cycle that earns more, and at which no tip is changed more often."""
    fastest = np.maximum(largest_loads(line, design.station), sufficient_cycles(line))
    cycles = np.maximum(design.pace, fastest)
    periods = np.maximum(periods_of(line, Design(design.station, cycles)), 1)
    if line.crew_room is None and design.changes is None:
        changes = line.break_count // periods
        periods = np.where(line.stations.change_cost > 0, line.break_count // (changes + 1) + 1, 1)
    most = line.stations.life / periods
    spots_per_rate = running_seconds(line)[:, None] * by_cell(line, design.station, line.operations.spots)
    for model in np.flatnonzero(cycles > fastest):
        own, busy = spots_per_rate[model], spots_per_rate[model] > 0
        room = (most - (1 / cycles) @ spots_per_rate + own / cycles[model])[busy]
        if (own[busy] / fastest[model] <= room + most[busy] * LIFE_TOLERANCE / 2).all():
            cycles[model] = fastest[model]
        elif (room > 0).all():
            cycles[model] = min(cycles[model], (own[busy] / room).max())
    return design._replace(pace=cycles)


def revenues(line: Line, cycles: ArrayLike) -> Floats:
    """With the models on the last axis. Volumes are not rounded, so it is never too low."""
    models = line.models
    volume = models.demand * models.target_cycle / np.maximum(cycles, models.min_cycle)
    surplus = models.profit - models.excess_profit
    return np.asarray(models.excess_profit * volume + surplus * np.minimum(volume, models.demand))


def crew_windows(line: Line) -> tuple[Ints, Ints]:
    """Lengths of runs of breaks, and the least room for changes in any run that long.

    A tip that lasts n periods needs length // n of that room, so these are limits that every calendar obeys.
    """
    if line.crew_room is None:
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    shut = np.diff(np.flatnonzero(np.r_[1, line.crew_room, 1])).max() - 1
    lengths = np.unique(np.clip([*_CREW_WINDOWS, shut, line.break_count], 1, line.break_count))
    total = np.r_[0, line.crew_room.cumsum()]
    return lengths, np.array([(total[length:] - total[:-length]).min() for length in lengths])


def plan_of(line: Line, design: Design) -> api.Plan:
    """It names only the cycles that are paced, so that the others follow when a planner edits the assignments."""
    plan, models, stations = api.Plan(), line.models.ids, line.stations.ids
    rows = zip(line.operations.model.tolist(), line.operations.ids, design.station.tolist(), strict=True)
    for model, operation_id, station in rows:
        plan.assignments.add(model_id=models[model], operation_id=operation_id, station_id=stations[station])
    for model in np.flatnonzero(design.pace > largest_loads(line, design.station) * (1 + 1e-11)):
        plan.cycles.add(model_id=models[model], cycle_seconds=design.pace[model])
    for station, breaks in (design.changes or {}).items():
        plan.tip_changes.add(station_id=stations[station], break_numbers=breaks)
    return plan
