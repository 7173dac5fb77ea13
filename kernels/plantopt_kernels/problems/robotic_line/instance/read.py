"""Reads the instance and the goal, and names every fault."""

import math
from typing import Any

import numpy as np

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt.notices import Notice, warning
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.robotic_line.instance.crew import MAX_BREAKS, MAX_MARGIN, read_crew
from plantopt_kernels.problems.robotic_line.instance.line import NOWHERE, Line, Models, Stations
from plantopt_kernels.problems.robotic_line.instance.operations import (
    MAX_PRECEDENCES,
    MAX_SECONDS,
    order_or_loop,
    read_assignments,
    read_groups,
    read_operations,
    read_precedences,
)
from plantopt_kernels.validation import MAX_NUMBER, Faults

MAX_ROWS = {
    "stations": 1_000,
    "models": 50,
    "operations": 5_000,
    "precedences": MAX_PRECEDENCES,
    "together": 5_000,
    "apart": 5_000,
    "pins": 5_000,
    "current_assignments": 5_000,
    "break_times": MAX_BREAKS,
    "demand_mixes": 1_000,
}
MAX_LOADS = 10_000
MAX_APART_PAIRS = 10_000
MAX_MIXES = 20
MIN_CYCLE = 0.001
_REQUIRED = ("stations", "models", "operations")


def read(instance: api.Instance, goal: api.Goal) -> Line:
    faults = Faults()
    faults.sizes("instance", instance, MAX_ROWS, required=_REQUIRED)
    if (loads := len(instance.stations) * len(instance.models)) > MAX_LOADS:
        faults.add("instance.stations", f"stations times models is {loads:,}; the limit is {MAX_LOADS:,}")
    faults.raise_any()
    warnings: list[Notice] = []
    period = faults.optional("instance", instance, "period_seconds", 6300, positive=True)
    break_count = int(faults.optional("instance", instance, "break_count", 72, least=1, most=MAX_BREAKS))
    models = _read_models(instance, faults)
    # Tips and revenue are reckoned on the same hours of production, unless the caller says otherwise.
    in_a_year = min(float(models.demand @ models.target_cycle) / (break_count * period), MAX_NUMBER)
    horizons = faults.optional("instance", instance, "horizons_per_year", in_a_year)
    stations = _read_stations(instance, horizons, faults)
    operations = read_operations(instance, stations, models, faults)
    precedences = read_precedences(instance, models, operations, faults)
    order, loop = order_or_loop(len(operations.ids), precedences)
    pin, current = (
        read_assignments(f"instance.{table}", getattr(instance, table), stations, models, operations, faults)
        for table in ("pins", "current_assignments")
    )
    together, apart = (read_groups(instance, t, models, operations, faults, warnings) for t in ("together", "apart"))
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
        move_cost=faults.number("goal", goal, "move_cost"),
        whole_parts=instance.whole_parts,
        mixes=_read_mixes(instance, models, faults),
        max_moves=min(movable, int(faults.optional("goal", goal, "max_move_count", movable))),
        max_stations=min(len(stations.ids), int(faults.optional("goal", goal, "max_station_count", 10**6, least=1))),
        warnings=warnings,
    )
    faults.raise_any()
    for model in np.flatnonzero(np.bincount(operations.model, operations.time, len(models.ids)) < MIN_CYCLE):
        faults.add(f"instance.models[{model}].id", "the model has no operation that takes any time")
    faults.raise_any()
    return line


def _read_stations(instance: api.Instance, horizons: float, faults: Faults) -> Stations:
    rows = instance.stations
    faults.index("instance.stations", rows)
    factor = faults.optional("instance", instance, "station_cost_factor", 1)
    margin = faults.number("instance", instance, "safety_margin", most=MAX_MARGIN)
    numbered = any(row.HasField("position") for row in rows)
    values = []
    for at, row in enumerate(rows):
        path = f"instance.stations[{at}]"
        position = faults.optional(path, row, "position", at)
        if numbered and not row.HasField("position"):
            faults.add(f"{path}.position", "is required, because other stations have one")
        values.append(
            (
                position,
                faults.number(path, row, "cost"),
                faults.number(path, row, "overhead_seconds", most=MAX_SECONDS),
                faults.optional(path, row, "time_factor", 1, least=0.01, most=100),
                faults.optional(path, row, "tip_life_spots", math.inf, least=1),
                faults.number(path, row, "tip_cost"),
            )
        )
    along = sorted(range(len(rows)), key=values.__getitem__)
    positions, cost, overhead, time_factor, life, tip_cost = np.array(values, float)[along].T.copy()
    ids = [rows[at].id for at in along]
    return Stations(
        ids=ids,
        number={station_id: at for at, station_id in enumerate(ids)},
        site=np.unique(positions, return_inverse=True)[1],
        yearly_cost=factor * cost,
        overhead=overhead,
        time_factor=time_factor,
        full_life=life,
        life=life * (1 - min(margin, MAX_MARGIN)),
        change_cost=horizons * tip_cost,
    )


def _read_models(instance: api.Instance, faults: Faults) -> Models:
    number = faults.index("instance.models", instance.models)
    limits: dict[str, Any] = {"least": MIN_CYCLE, "most": MAX_SECONDS}
    shared = faults.optional("instance", instance, "cycle_seconds", 1, **limits)
    values = []
    for at, row in enumerate(instance.models):
        path = f"instance.models[{at}]"
        target = faults.optional(path, row, "target_cycle_seconds", shared, **limits)
        given = row.target_cycle_seconds if row.HasField("target_cycle_seconds") else instance.cycle_seconds
        if not row.HasField("target_cycle_seconds") and not instance.HasField("cycle_seconds"):
            faults.add(f"{path}.target_cycle_seconds", "is required, unless instance.cycle_seconds is set")
        least = faults.optional(path, row, "min_cycle_seconds", target, **limits)
        most = faults.optional(path, row, "max_cycle_seconds", target, **limits)
        profit, excess_profit = faults.number(path, row, "profit"), faults.number(path, row, "excess_profit")
        # A field that had a fault was read as a harmless value, which is not worth comparing.
        if given == target < least == row.min_cycle_seconds:
            faults.add(f"{path}.min_cycle_seconds", f"must be at most the target cycle, {target:g}, not {least:g}")
        if given == target > most == row.max_cycle_seconds:
            faults.add(f"{path}.max_cycle_seconds", f"must be at least the target cycle, {target:g}, not {most:g}")
        if row.profit == profit < excess_profit == row.excess_profit:
            faults.add(f"{path}.excess_profit", f"must be at most the profit, {profit:g}, not {excess_profit:g}")
        values.append((faults.number(path, row, "demand", positive=True), least, target, most, profit, excess_profit))
    return Models([row.id for row in instance.models], number, *np.array(values, float).T.copy())


def _read_crew_room(instance: api.Instance, break_count: int, faults: Faults) -> Ints | None:
    crew = read_crew(instance, faults)
    if crew is None:
        if instance.break_times:
            faults.add("instance.crew.tip_seconds", "is required, because there are break_times")
        return None
    seconds = [crew.break_seconds] * break_count
    seen: set[int] = set()
    for at, row in enumerate(instance.break_times):
        path = f"instance.break_times[{at}]"
        number = int(faults.number(path, row, "break_number", least=1, most=break_count))
        faults.unique(f"{path}.break_number", row.break_number, seen, "break")
        seconds[number - 1] = faults.number(path, row, "crew_seconds")
    if not instance.break_times and crew.break_seconds == math.inf:
        faults.add("instance.crew.break_seconds", "is required, unless there are break_times")
    return np.array([crew.room(each, len(instance.stations)) for each in seconds], np.int64)


def _read_mixes(instance: api.Instance, models: Models, faults: Faults) -> dict[str, Floats]:
    mixes: dict[str, Floats] = {}
    seen: set[tuple[str, int]] = set()
    for at, row in enumerate(instance.demand_mixes):
        path = f"instance.demand_mixes[{at}]"
        model = faults.reference(path, row, "model_id", models.number, "model")
        demand = faults.number(path, row, "demand")
        if faults.id(f"{path}.mix", row.mix) and model is not None:
            faults.unique(f"{path}.model_id", (row.mix, model), seen, "mix and model")
            mixes.setdefault(row.mix, models.demand.copy())[model] = demand
    if len(mixes) > MAX_MIXES:
        faults.add("instance.demand_mixes", f"has {len(mixes):,} mixes; the limit is {MAX_MIXES}")
    return mixes
