"""Reads a plan's rows, and matches each to a piece."""

import math
from collections import defaultdict, deque
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt.notices import Notice
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.grouping import grouped
from plantopt_kernels.plan_rows import PlanTable, dropped_rows
from plantopt_kernels.problems.autoclave.instance.bed import read_area, whole
from plantopt_kernels.problems.autoclave.instance.cell import MAX_LOADS, UNPINNED, Cell, Pieces
from plantopt_kernels.validation import Faults

_MAX_MINUTES = 1e7


class Row(NamedTuple):
    piece: int
    load: int
    area: int
    measured: float = math.nan


def _placements(cell: Cell, plan: api.Plan) -> PlanTable[api.Placement]:
    return PlanTable(plan, "placements", {"part_id": {name: own.start for name, own in cell.pieces.of_part.items()}})


def _load_and_reading(faults: Faults, path: str, row: api.Placement) -> tuple[int, float]:
    load = whole(faults, path, row, "load", MAX_LOADS) - 1 if row.HasField("load") else 0
    return load, faults.optional(path, row, "measured_minutes", math.nan, positive=True, most=_MAX_MINUTES)


def read_rows(cell: Cell, plan: api.Plan) -> list[Row]:
    """A piece may be missing, or have several rows."""
    faults, named, unnamed = Faults(), [], []
    for placement in _placements(cell, plan).read(faults):
        path, row = placement.path, placement.message
        (load, measured), area = _load_and_reading(faults, path, row), read_area(faults, path, row, cell.bed)
        if not (pieces := cell.pieces.of_part[row.part_id]):
            faults.unknown(f"{path}.part_id", "piece of part", row.part_id, ())
        elif row.HasField("piece"):
            named.append(Row(pieces[whole(faults, path, row, "piece", len(pieces)) - 1], load, area, measured))
        else:
            unnamed.append(Row(pieces[0], load, area, measured))
    faults.raise_any()
    return named + _numbered(cell.pieces, unnamed, {row.piece for row in named})


def _numbered(pieces: Pieces, unnamed: list[Row], taken: set[int]) -> list[Row]:
    """Pieces of a part are alike but for their pins, so each pinned piece takes a row that keeps its pin."""
    waiting = grouped((row.piece, row) for row in unnamed)
    return [row for first, own in cancellable(waiting.items()) for row in _of_one_part(pieces, first, own, taken)]


def _of_one_part(pieces: Pieces, first: int, rows: list[Row], taken: set[int]) -> Iterator[Row]:
    # Each row is indexed under every pin that it keeps, so that no piece has to scan the rows.
    keeping: dict[tuple[int, int], deque[int]] = defaultdict(deque)
    for at, row in enumerate(rows):
        for pin in product((row.load, UNPINNED), (row.area, UNPINNED)):
            keeping[pin].append(at)
    free = [piece for piece in pieces.of_part[pieces.part_ids[first]] if piece not in taken]
    pins = {piece: (int(pieces.pinned_load[piece]), int(pieces.pinned_area[piece])) for piece in free}
    unmatched = dict(enumerate(rows))
    for piece in sorted(free, key=lambda piece: pins[piece].count(UNPINNED)):
        candidates = keeping[pins[piece]]
        while candidates and candidates[0] not in unmatched:
            candidates.popleft()
        if candidates:
            del pins[piece]
            yield unmatched.pop(candidates[0])._replace(piece=piece)
    rest = iter(pins)
    yield from (row._replace(piece=next(rest, first)) for row in unmatched.values())


def adopt(cell: Cell, plan: api.Plan) -> tuple[api.Plan, list[Notice]]:
    """The rows that still apply, one for a piece."""
    faults, table = Faults(), _placements(cell, plan)
    for number, row in enumerate(plan.placements):
        path = f"placements[{number}]"
        faults.number(path, row, "area", least=1)
        faults.optional(path, row, "piece", 1, least=1)
        _load_and_reading(faults, path, row)
    faults.raise_any()
    taken: dict[str, list[int]] = defaultdict(list)

    def has_a_piece(row: api.Placement) -> bool:
        quantity, numbers = len(cell.pieces.of_part[row.part_id]), taken[row.part_id]
        is_new = not row.HasField("piece") or (row.piece <= quantity and row.piece not in numbers)
        if applies := is_new and len(numbers) < quantity and row.area <= cell.bed.area_count:
            numbers.append(row.piece)
        return applies

    kept = table.keep(has_a_piece, repeats=True)
    return api.Plan(placements=kept.rows), dropped_rows(kept)
