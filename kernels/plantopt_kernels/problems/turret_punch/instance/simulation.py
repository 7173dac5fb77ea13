"""The thesis's simulation of nests: first-fit bin packing of the shuffled demand, by area alone."""

import math

import numpy as np

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.columns import value
from plantopt_kernels.problems.turret_punch.instance.batches import check_effort, check_unswept, staged_batches
from plantopt_kernels.problems.turret_punch.instance.demand import Parts
from plantopt_kernels.problems.turret_punch.instance.press import (
    LEAST_EFFORT_PER_TOOL,
    Basis,
    Routes,
    Study,
    Tools,
    Turret,
)
from plantopt_kernels.validation import Faults

_PATH = "instance.simulation"
_USUAL_SHEETS = 250
_MAX_PIECES = 20_000
_MAX_SHEETS = 50_000
# Pieces times sheets, over all schedules.
_MAX_FILLING = 10**9
_AREA_TOLERANCE = 1e-9
# It pads a list of pieces, and has no area and no tools.
_NO_PART = -1
COUNT_PATHS = {
    api.BASIS_TRAINING_SCHEDULES: f"{_PATH}.training_schedule_count",
    api.BASIS_FRESH_SCHEDULES: f"{_PATH}.schedule_count",
}
_SHEET_SETTINGS = ("demand_scale", "schedule_count", "training_schedule_count", "confidence")


def read_simulation(
    settings: api.Simulation, parts: Parts, turret: Turret, tools: Tools, trains: bool, faults: Faults
) -> tuple[Study, dict[Basis, Routes]]:
    sheet = settings.sheet_area_m2
    filled = float(np.nansum(parts.demand * parts.area))
    usual_scale = min(1.0, _USUAL_SHEETS * sheet / filled) if filled else 1.0
    study = Study(
        value(settings, "demand_scale", usual_scale),
        int(value(settings, "schedule_count")),
        settings.random_layout_count or None,
        value(settings, "confidence"),
        settings.seed,
    )
    if not sheet:
        for field, _ in settings.ListFields():
            if field.name in _SHEET_SETTINGS:
                faults.add(f"{_PATH}.{field.name}", "needs a sheet_area_m2")
        return study, {}
    faults.raise_any()
    counts = {api.BASIS_TRAINING_SCHEDULES: int(value(settings, "training_schedule_count"))} if trains else {}
    counts[api.BASIS_FRESH_SCHEDULES] = study.schedule_count
    # The parts are put in an order of their own, so that sorting their table changes no schedule.
    order = np.lexsort((np.argsort(np.argsort(list(parts.number))), parts.demand, parts.area))
    wanted = parts.demand[order] * study.demand_scale
    _check_size(parts, sheet, study.demand_scale, sum(counts.values()), faults)
    whole = np.floor(wanted + 0.5).astype(np.int64)
    work = {}
    for basis, count in counts.items():
        random = np.random.default_rng([study.seed, basis])
        rare = _rare_pieces(order, wanted * (whole == 0), count, random)
        lists = random.permuted(np.hstack([np.tile(np.repeat(order, whole), (count, 1)), rare]), axis=1)
        sheets = fill_sheets(np.append(parts.area, 0)[lists] / sheet)
        work[basis] = _routes(COUNT_PATHS[basis], lists, sheets, parts, turret, tools, faults)
    return study, work


def fill_sheets(areas: Floats) -> Ints:
    """The sheet of each piece, for [schedule, piece] shares of a sheet.

    Filling one sheet at a time with every piece down the list that fits is the same as giving each piece, in turn,
    the first sheet with room for it.
    """
    schedules = np.arange(len(areas))
    # First fit leaves at most one sheet half empty, which bounds their number.
    room = np.full((len(areas), 2 * math.ceil(areas.sum(axis=1).max()) + 2), 1 + _AREA_TOLERANCE)
    sheets, opened = np.zeros(areas.shape, np.int64), 1
    for piece, area in enumerate(cancellable(areas.T)):
        chosen = sheets[:, piece] = (room[:, :opened] >= area[:, None]).argmax(axis=1)
        room[schedules, chosen] -= area
        opened = max(opened, chosen.max() + 2)
    return sheets


def _rare_pieces(order: Ints, shares: Floats, schedule_count: int, random: np.random.Generator) -> Ints:
    """[schedule, piece] for the parts that would round to no piece. Systematic sampling gives each its share."""
    width = math.ceil(shares.sum())
    if not width:
        return np.zeros((schedule_count, 0), np.int64)
    points = np.arange(width) + (np.arange(schedule_count)[:, None] + random.random()) / schedule_count
    return np.append(order, _NO_PART)[np.cumsum(shares).searchsorted(points, side="right")]


def _check_size(parts: Parts, sheet: float, scale: float, schedule_count: int, faults: Faults) -> None:
    for at in np.flatnonzero((parts.demand > 0) & ~(parts.area <= sheet)):
        cause = "is required to simulate sheets" if np.isnan(parts.area[at]) else f"is above the sheet's {sheet:g} m²"
        faults.add(f"instance.parts[{at}].area_m2", cause)
    faults.raise_any()
    wanted = parts.demand * scale
    counts = np.where(wanted < 0.5, wanted, np.floor(wanted + 0.5))
    pieces, sheets = counts.sum(), schedule_count * np.nansum(counts * parts.area) / sheet
    if pieces < 1:
        faults.add(f"{_PATH}.demand_scale", f"leaves no piece of any part in a schedule, at {scale:g}")
    elif pieces > _MAX_PIECES or sheets > _MAX_SHEETS or pieces * sheets > _MAX_FILLING:
        size = f"gives {pieces:,.0f} pieces a schedule and {sheets:,.0f} sheets in all, at {scale:g}"
        limits = f"the limits are {_MAX_PIECES:,} and {_MAX_SHEETS:,}, and {_MAX_FILLING:,} for their product"
        faults.add(f"{_PATH}.demand_scale", f"{size}; {limits}")
    faults.raise_any()


def _routes(path: str, lists: Ints, sheets: Ints, parts: Parts, turret: Turret, tools: Tools, faults: Faults) -> Routes:
    """Each sheet of each schedule uses the tools of its pieces."""
    lengths, part_bits = sheets.max(axis=1) + 1, np.packbits(np.pad(parts.uses, ((0, 1), (0, 0))), axis=1)
    sheet_bits = []
    for pieces, sheet, length in cancellable(zip(lists, sheets, lengths, strict=True)):
        order = np.argsort(sheet, kind="stable")
        sheet_bits.append(
            np.bitwise_or.reduceat(part_bits[pieces[order]], sheet[order].searchsorted(np.arange(length)))
        )
    uses = np.unpackbits(np.vstack(sheet_bits), axis=1, count=len(tools.ids)).view(bool)
    # Too much work is refused before its batches are built.
    check_effort(path, LEAST_EFFORT_PER_TOOL * int(np.count_nonzero(uses)), faults)
    if not turret.is_swept:
        check_unswept(f"{_PATH}.sheet_area_m2", int(uses.sum(axis=1).max()), faults)
    faults.raise_any()
    batches = staged_batches(np.arange(len(uses)), uses, tools.stage, turret.is_swept)
    return Routes(np.full(len(uses), 1 / len(lists)), batches, [], np.repeat(np.arange(len(lists)), lengths))
