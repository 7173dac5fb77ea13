"""A plan's rows as numbers, and a stale plan cut down to the rows that still apply."""

from operator import attrgetter
from typing import NamedTuple

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt.notices import Notice
from plantopt_kernels.arrays import Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.plan_rows import PlanTable, dropped_rows
from plantopt_kernels.problems.robotic_line.instance.line import Line
from plantopt_kernels.problems.robotic_line.instance.operations import read_assignments
from plantopt_kernels.problems.robotic_line.instance.read import MIN_CYCLE
from plantopt_kernels.validation import Faults


class Rows(NamedTuple):
    station: Ints  # of each operation, or NOWHERE
    cycles: dict[int, float]  # by model
    changes: dict[int, list[int]]  # by station: rising break numbers


def _cycles(line: Line, plan: api.Plan, faults: Faults) -> PlanTable[api.Cycle]:
    """A number out of range is a fault in an initial plan too."""
    for at, row in enumerate(plan.cycles):
        faults.number(f"cycles[{at}]", row, "cycle_seconds", least=MIN_CYCLE)
    return PlanTable(plan, "cycles", {"model_id": line.models.number})


def _tip_changes(line: Line, plan: api.Plan) -> PlanTable[api.TipChanges]:
    return PlanTable(plan, "tip_changes", {"station_id": line.stations.number})


def _outside_horizon(line: Line, row: api.TipChanges) -> int | None:
    return next((number for number in cancellable(row.break_numbers) if not 1 <= number <= line.break_count), None)


def read_rows(line: Line, plan: api.Plan) -> Rows:
    faults, changes = Faults(), {}
    station = read_assignments("assignments", plan.assignments, line.stations, line.models, line.operations, faults)
    cycles = {row.numbers[0]: row.message.cycle_seconds for row in _cycles(line, plan, faults).read_unique(faults)}
    for row in _tip_changes(line, plan).read_unique(faults):
        if (stray := _outside_horizon(line, row.message)) is not None:
            faults.add(f"{row.path}.break_numbers", f"must be from 1 to {line.break_count}, not {stray}")
        changes[row.numbers[0]] = sorted(set(row.message.break_numbers))
    faults.raise_any()
    return Rows(station, cycles, changes)


def adopt(line: Line, plan: api.Plan) -> tuple[api.Plan, list[Notice]]:
    faults, operation_of = Faults(), attrgetter("model_id", "operation_id")
    ids = {"model_id": line.models.number, "station_id": line.stations.number}
    assignments = PlanTable[api.Assignment](plan, "assignments", ids, operation_of).keep(
        lambda row: operation_of(row) in line.operations.number
    )
    cycles = _cycles(line, plan, faults).keep()
    changes = _tip_changes(line, plan).keep(lambda row: _outside_horizon(line, row) is None)
    faults.raise_any()
    adopted = api.Plan(assignments=assignments.rows, cycles=cycles.rows, tip_changes=changes.rows)
    return adopted, dropped_rows(assignments, cycles, changes)
