"""A plan's rows as numbers, and a stale plan cut down to the rows that still apply."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt.notices import Notice
from plantopt_kernels.arrays import Ints
from plantopt_kernels.initial_plans import left_out
from plantopt_kernels.problems.robotic_line.instance.line import Line
from plantopt_kernels.problems.robotic_line.instance.operations import read_assignments
from plantopt_kernels.problems.robotic_line.instance.read import MIN_CYCLE
from plantopt_kernels.validation import Faults


class Rows(NamedTuple):
    station: Ints  # of each operation, or NOWHERE
    cycles: dict[int, float]  # by model
    changes: dict[int, list[int]]  # by station: rising break numbers


def read_rows(line: Line, plan: api.Plan) -> Rows:
    faults = Faults()
    station = read_assignments("assignments", plan.assignments, line.stations, line.models, line.operations, faults)
    cycles: dict[int, float] = {}
    for at, cycle in enumerate(plan.cycles):
        path = f"cycles[{at}]"
        seconds = faults.number(path, cycle, "cycle_seconds", least=MIN_CYCLE)
        if (model := faults.reference(path, cycle, "model_id", line.models.number, "model")) is not None:
            faults.unique(f"{path}.model_id", model, set(cycles), "model")
            cycles[model] = seconds
    changes: dict[int, list[int]] = {}
    seen: set[int] = set()
    for at, row in enumerate(plan.tip_changes):
        path = f"tip_changes[{at}]"
        if strays := [number for number in row.break_numbers if not 1 <= number <= line.break_count]:
            faults.add(f"{path}.break_numbers", f"must be from 1 to {line.break_count}, not {strays[0]}")
        if (place := faults.reference(path, row, "station_id", line.stations.number, "station")) is not None:
            faults.unique(f"{path}.station_id", place, seen, "station")
            changes[place] = sorted(set(row.break_numbers))
    faults.raise_any()
    return Rows(station, cycles, changes)


def adopt(line: Line, plan: api.Plan) -> tuple[api.Plan, list[Notice]]:
    models, stations = line.models.number, line.stations.number

    def operation(row: api.Assignment) -> int | None:
        known = row.model_id in models and row.station_id in stations
        return line.operations.number.get((models[row.model_id], row.operation_id)) if known else None

    def station(row: api.TipChanges) -> int | None:
        in_horizon = all(1 <= number <= line.break_count for number in row.break_numbers)
        return stations.get(row.station_id) if in_horizon else None

    keys: dict[str, Callable[[Any], Hashable]] = {
        "assignments": operation,
        "cycles": lambda row: models.get(row.model_id),
        "tip_changes": station,
    }
    faults = Faults()
    for at, cycle in enumerate(plan.cycles):
        faults.number(f"cycles[{at}]", cycle, "cycle_seconds", least=MIN_CYCLE)
    faults.raise_any()
    adopted, dropped = api.Plan(), 0
    for table, key in keys.items():
        kept: dict[Hashable, Any] = {}
        for row in getattr(plan, table):
            kept.setdefault(key(row), row)
        kept.pop(None, None)
        getattr(adopted, table).extend(kept.values())
        dropped += len(getattr(plan, table)) - len(kept)
    return adopted, left_out(dropped)
