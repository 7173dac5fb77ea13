"""Reads the instance and the goal, and names every fault."""

import math

import numpy as np

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt.notices import Notice, warning
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.columns import column, index, value
from plantopt_kernels.problems.robotic_line.instance.crew import read_crew
from plantopt_kernels.problems.robotic_line.instance.line import NOWHERE, Line, Models, Stations
from plantopt_kernels.problems.robotic_line.instance.operations import (
    order_or_loop,
    read_assignments,
    read_groups,
    read_operations,
    read_precedences,
)
from plantopt_kernels.validation import MAX_NUMBER, Faults, refuse

MAX_LOADS = 10_000
MAX_APART_PAIRS = 10_000
MAX_MIXES = 20
# A report names a station in every break in which its tip is changed.
MAX_LISTED_BYTES = 32_000_000
MIN_CYCLE = 0.001


def read(instance: api.Instance, goal: api.Goal) -> Line:
    faults = Faults()
    if (loads := len(instance.stations) * len(instance.models)) > MAX_LOADS:
        refuse("instance.stations", f"stations times models is {loads:,}; the limit is {MAX_LOADS:,}")
    warnings: list[Notice] = []
    period, break_count = value(instance, "period_seconds"), int(value(instance, "break_count"))
    models = _read_models(instance, faults)
    # Tips and revenue are reckoned on the same hours of production, unless the caller says otherwise.
    in_a_year = min(float(models.demand @ models.target_cycle) / (break_count * period), MAX_NUMBER)
    horizons = value(instance, "horizons_per_year", in_a_year)
    stations = _read_stations(instance, horizons, faults)
    wearing = (stations.ids[at] for at in np.flatnonzero(stations.life < np.inf))
    if (listed := break_count * len("".join(wearing).encode())) > MAX_LISTED_BYTES:
        size = f"times the bytes in the ids of stations with a tip life is {listed:,}"
        faults.add("instance.break_count", f"{size}; the limit is {MAX_LISTED_BYTES:,}, so shorten the ids")
    operations = read_operations(instance, stations, models, faults)
    precedences = read_precedences(instance, operations, faults)
    order, loop = order_or_loop(len(operations.ids), precedences)
    pin, current = (
        read_assignments(f"instance.{table}", getattr(instance, table), stations, models, operations, faults)
        for table in ("pins", "current_assignments")
    )
    together, apart = (read_groups(instance, t, operations, faults, warnings) for t in ("together", "apart"))
    if (pairs := sum(math.comb(len(members), 2) for members in apart.values())) > MAX_APART_PAIRS:
        faults.add("instance.apart", f"keeps {pairs:,} pairs of operations apart; the limit is {MAX_APART_PAIRS:,}")
    movable = int((current != NOWHERE).sum())
    if goal.HasField("max_move_count") and not instance.current_assignments:
        faults.add("goal.max_move_count", "needs instance.current_assignments, from which moves are counted")
    if goal.move_cost and not movable:
        warnings.append(warning("no_effect", "move_cost has no effect, because there are no current_assignments."))
    if instance.HasField("cycle_seconds") and all(row.HasField("target_cycle_seconds") for row in instance.models):
        text = "cycle_seconds has no effect, because every model has a target_cycle_seconds."
        warnings.append(warning("no_effect", text))
    line = Line(
        stations=stations,
        models=models,
        operations=operations,
        precedences=precedences,
        order=order,
        loop=loop,
        together=together,
        apart=apart,
        pin=pin,
        current=current,
        period=period,
        break_count=break_count,
        horizons_per_year=horizons,
        crew_room=_read_crew_room(instance, break_count, faults),
        move_cost=goal.move_cost,
        whole_parts=instance.whole_parts,
        mixes=_read_mixes(instance, models, faults),
        max_moves=min(movable, int(value(goal, "max_move_count", movable))),
        max_stations=min(len(stations.ids), int(value(goal, "max_station_count", len(stations.ids)))),
        warnings=warnings,
    )
    faults.raise_any()
    for model in np.flatnonzero(np.bincount(operations.model, operations.time, len(models.ids)) < MIN_CYCLE):
        faults.add(f"instance.models[{model}].id", "the model has no operation that takes any time")
    faults.raise_any()
    return line


def _read_stations(instance: api.Instance, horizons: float, faults: Faults) -> Stations:
    rows = instance.stations
    is_numbered = [row.HasField("position") for row in rows]
    for at in np.flatnonzero(np.logical_not(is_numbered) & any(is_numbered)):
        faults.add(f"instance.stations[{at}].position", "is required, because other stations have one")
    values = [column(rows, "position") if any(is_numbered) else np.arange(len(rows), dtype=float)]
    values += [column(rows, name) for name in ("cost", "overhead_seconds", "time_factor")]
    values += [column(rows, "tip_life_spots", math.inf), column(rows, "tip_cost")]
    # Stations at one position are sorted by their figures, so that the order of their rows plays no part.
    along = np.lexsort(values[::-1]).tolist()
    positions, cost, overhead, time_factor, life, tip_cost = (each[along] for each in values)
    ids = [rows[at].id for at in along]
    return Stations(
        ids=ids,
        number={station_id: at for at, station_id in enumerate(ids)},
        site=np.unique(positions, return_inverse=True)[1],
        yearly_cost=value(instance, "station_cost_factor") * cost,
        overhead=overhead,
        time_factor=time_factor,
        full_life=life,
        life=life * (1 - instance.safety_margin),
        change_cost=horizons * tip_cost,
    )


def _read_models(instance: api.Instance, faults: Faults) -> Models:
    values = []
    for at, row in enumerate(instance.models):
        path, target = f"instance.models[{at}]", value(row, "target_cycle_seconds", instance.cycle_seconds)
        least, most = value(row, "min_cycle_seconds", target), value(row, "max_cycle_seconds", target)
        if not target:
            faults.add(f"{path}.target_cycle_seconds", "is required, unless instance.cycle_seconds is set")
        elif least > target:
            faults.add(f"{path}.min_cycle_seconds", f"must be at most the target cycle, {target:g}, not {least:g}")
        if most < target:
            faults.add(f"{path}.max_cycle_seconds", f"must be at least the target cycle, {target:g}, not {most:g}")
        if row.excess_profit > row.profit:
            faults.add(
                f"{path}.excess_profit", f"must be at most the profit, {row.profit:g}, not {row.excess_profit:g}"
            )
        values.append((row.demand, least, target, most, row.profit, row.excess_profit))
    return Models([row.id for row in instance.models], index(instance.models), *np.array(values, float).T.copy())


def _read_crew_room(instance: api.Instance, break_count: int, faults: Faults) -> Ints | None:
    if (crew := read_crew(instance.crew)) is None:
        if instance.break_times:
            faults.add("instance.crew.tip_seconds", "is required, because there are break_times")
        return None
    seconds = [crew.break_seconds] * break_count
    for at, row in enumerate(instance.break_times):
        if row.break_number > break_count:
            faults.add(
                f"instance.break_times[{at}].break_number", f"must be at most {break_count}, not {row.break_number}"
            )
        else:
            seconds[row.break_number - 1] = row.crew_seconds
    if not instance.break_times and crew.break_seconds == math.inf:
        faults.add("instance.crew.break_seconds", "is required, unless there are break_times")
    return np.array([crew.room(each, len(instance.stations)) for each in seconds], np.int64)


def _read_mixes(instance: api.Instance, models: Models, faults: Faults) -> dict[str, Floats]:
    mixes: dict[str, Floats] = {}
    for row in instance.demand_mixes:
        mixes.setdefault(row.mix, models.demand.copy())[models.number[row.model_id]] = row.demand
    if len(mixes) > MAX_MIXES:
        faults.add("instance.demand_mixes", f"has {len(mixes):,} mixes; the limit is {MAX_MIXES}")
    return mixes
