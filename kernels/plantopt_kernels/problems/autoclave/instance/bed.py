"""Reads the shape of the bed, and what is numbered on it."""

from collections.abc import Sequence
from typing import Any

from plantopt_kernels.problems.autoclave.instance.cell import Bed
from plantopt_kernels.validation import Faults

MAX_ROWS, MAX_COLUMNS, MAX_AREAS = 25, 10, 100
# Of any weight, length or time. Products of two of them then still fit the solvers.
MAX_SIZE = 1e7


def whole(faults: Faults, path: str, row: Any, field: str, most: int) -> int:
    """A count or a number from 1."""
    return int(faults.number(path, row, field, least=1, most=most))


def read_bed(faults: Faults, path: str, holder: Any) -> Bed:
    bed = Bed(
        whole(faults, path, holder, "row_count", MAX_ROWS), whole(faults, path, holder, "column_count", MAX_COLUMNS)
    )
    if bed.area_count > MAX_AREAS:
        faults.add(f"{path}.row_count".lstrip("."), f"makes {bed.area_count} areas; the limit is {MAX_AREAS}")
    return bed


def read_area(faults: Faults, path: str, row: Any, bed: Bed) -> int:
    return whole(faults, path, row, "area", bed.area_count) - 1


def read_areas(faults: Faults, path: str, areas: Sequence[int], bed: Bed) -> frozenset[int]:
    listed = set(areas)
    if strangers := sorted(area for area in listed if not 1 <= area <= bed.area_count):
        faults.add(path, f"there is no area {strangers[0]}; they are numbered 1 to {bed.area_count}")
    return frozenset(area - 1 for area in listed.difference(strangers))


def read_sizes(faults: Faults, path: str, row: Any) -> list[float]:
    return [faults.number(path, row, field, positive=True, most=MAX_SIZE) for field in ("weight", "length", "width")]
