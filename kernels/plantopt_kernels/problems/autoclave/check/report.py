"""The detail of a plan: its timetable, each piece's time, and how measurements compare."""

import math

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt_kernels.cancellation import checkpoint
from plantopt_kernels.problems.autoclave.check.heating import Heated, Load, extrapolations
from plantopt_kernels.problems.autoclave.instance.cell import FRONT_WEIGHT, LOAD_WEIGHT, Cell

# Nine in ten draws of a normal lie within this many standard deviations.
_INTERVAL_DEVIATIONS = 1.6448536269514722


def write_solution(cell: Cell, loads: list[Load], solution: api.Solution) -> None:
    """All but the assessment."""
    report, row_count = solution.report, cell.bed.row_count
    report.min_load_count = cell.min_load_count
    free_at = 0.0
    for load in loads:
        free_at = _write_load(cell, load, free_at, report.loads.add())
        for heated in sorted(load.pieces, key=lambda each: (each.row.area % row_count, each.row.area)):
            _write_piece(cell, heated, report.loads[-1], solution)
    if errors := [row.error_minutes for row in report.pieces if row.HasField("error_minutes")]:
        report.bias_minutes = sum(errors) / len(errors)
        report.rmse_minutes = math.sqrt(sum(error**2 for error in errors) / len(errors))


def _write_load(cell: Cell, load: Load, free_at: float, row: api.LoadReport) -> float:
    """Returns when it has cooled. A load that mixes recipes runs the one that is listed first."""
    recipe = cell.recipes[min(cell.pieces.recipe[each.row.piece] for each in load.pieces)]
    row.load, row.recipe_id, row.piece_count = load.number + 1, recipe.id, len(load.pieces)
    row.weight = load.pieces[0].factors[LOAD_WEIGHT]
    for prefix, (heat_up, spread) in load.figures.items():
        setattr(row, f"{prefix}heat_up_minutes", heat_up)
        setattr(row, f"{prefix}spread_minutes", spread)
    if timed := [
        (each.minutes, cell.pieces.part_ids[each.row.piece]) for each in load.pieces if each.minutes is not None
    ]:
        row.slowest_part_id, row.fastest_part_id = max(timed)[1], min(timed)[1]
    if measured := [each.row.measured for each in load.pieces if not math.isnan(each.row.measured)]:
        row.measured_heat_up_minutes, row.measured_spread_minutes = max(measured), max(measured) - min(measured)
    row.start_minutes = free_at + recipe.changeover
    row.end_minutes = row.start_minutes + load.figures[cell.goal.prefix][0] + recipe.hold_and_cooling
    return float(row.end_minutes)


def _write_piece(cell: Cell, heated: Heated, load: api.LoadReport, solution: api.Solution) -> None:
    checkpoint()
    piece, _, area, measured = heated.row
    column, row_number = divmod(area, cell.bed.row_count)
    place = {
        "part_id": cell.pieces.part_ids[piece],
        "piece": cell.pieces.numbers[piece],
        "load": load.load,
        "area": area + 1,
    }
    solution.plan.placements.add(**place, measured_minutes=None if math.isnan(measured) else measured)
    row = solution.report.pieces.add(**place, row=row_number + 1, column=column + 1)
    row.front_weight = heated.factors[FRONT_WEIGHT]
    row.lateness_minutes = max(load.end_minutes - float(cell.pieces.due[piece]), 0)
    if (minutes := heated.minutes) is None:
        return
    margin = _INTERVAL_DEVIATIONS * cell.model[area].residual
    row.predicted_minutes, row.low_minutes, row.high_minutes = minutes, minutes - margin, minutes + margin
    row.wait_minutes = load.heat_up_minutes - minutes
    if not math.isnan(measured):
        row.error_minutes = minutes - measured
    for factor, limit in extrapolations(cell, heated):
        solution.report.extrapolations.add(**place, factor=factor + 1, value=heated.factors[factor], limit=limit)
